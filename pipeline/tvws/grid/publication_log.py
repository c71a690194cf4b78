"""Which generation was in service when."""

from contextlib import suppress
from datetime import UTC, datetime

from pydantic import BaseModel, ValidationError

from tvws.errors import DamagedGridError
from tvws.storage.versioned import VersionedStore
from tvws.times import CLOCK_ERROR

FORMAT_VERSION = 1

_NAME = "service.json"


class Publication(BaseModel):
    """It lasts until the next one begins."""

    generation: str
    since: datetime
    rollback_by: str | None = None
    estimated: bool = False  # The switch is not on record, so this is when the build began.


class _Log(BaseModel):
    format_version: int = FORMAT_VERSION
    spells: list[Publication] = []  # the stored key


def publications(store: VersionedStore) -> list[Publication]:
    """The publications, oldest first. The last is the generation in service."""
    recorded = _recorded(store)
    current = store.current()
    if current is None:
        return []
    if not recorded:
        return [_estimated(name) for name in sorted({*store.versions(), current}) if name <= current]
    if recorded[-1].generation == current:
        return recorded
    # A switch is recorded before it is made, and may never have been.
    if len(recorded) > 1 and recorded[-2].generation == current:
        return recorded[:-1]
    return [
        *recorded,
        Publication(generation=current, since=max(recorded[-1].since, build_time(current)), estimated=True),
    ]


def switch(store: VersionedStore, generation: str, time: datetime, rollback_by: str | None = None) -> None:
    earlier = publications(store)
    kept = set(store.versions())
    while earlier and earlier[0].generation not in kept:
        del earlier[0]
    # The switches of a fast clock were made by now, and must not post-date all that follow.
    earlier = [
        entry.model_copy(update={"since": time}) if entry.since > time + CLOCK_ERROR else entry
        for entry in earlier
    ]
    # A clock that was set back a little must not put the publications out of order.
    since = max([time, *(entry.since for entry in earlier)])
    log = _Log(spells=[*earlier, Publication(generation=generation, since=since, rollback_by=rollback_by)])
    store.write_metadata(_NAME, log.model_dump_json(indent=1))
    store.switch(generation)


def build_time(generation: str) -> datetime:
    return datetime.strptime(generation.partition("-")[0], "%Y%m%dT%H%M%SZ").replace(tzinfo=UTC)


def _estimated(generation: str) -> Publication:
    return Publication(generation=generation, since=build_time(generation), estimated=True)


def _recorded(store: VersionedStore) -> list[Publication]:
    if (data := store.read_metadata(_NAME)) is None:
        return []
    # Damage to the record of the past must not stop the next grid.
    with suppress(ValidationError):
        log = _Log.model_validate_json(data)
        if log.format_version > FORMAT_VERSION:
            raise DamagedGridError(f"{store.address}/{_NAME} has format {log.format_version}; upgrade tvws")
        return log.spells
    return []
