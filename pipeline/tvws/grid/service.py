"""Which generation was in service when."""

from contextlib import suppress
from datetime import UTC, datetime

from pydantic import BaseModel, ValidationError

from tvws.errors import DamagedGridError
from tvws.stores.shelf import Shelf
from tvws.times import CLOCK_ERROR

FORMAT_VERSION = 1

_NAME = "service.json"


class Spell(BaseModel):
    """It lasts until the next one begins."""

    generation: str
    since: datetime
    rollback_by: str | None = None
    estimated: bool = False  # The switch is not on record, so this is when the build began.


class _Log(BaseModel):
    format_version: int = FORMAT_VERSION
    spells: list[Spell] = []


def spells(shelf: Shelf) -> list[Spell]:
    """Oldest first; the last is the generation in service."""
    found, current = _recorded(shelf), shelf.current()
    if current is None:
        return []
    if not found:
        return [_estimated(name) for name in sorted({*shelf.editions(), current}) if name <= current]
    if found[-1].generation == current:
        return found
    # A switch is recorded before it is made, and may never have been.
    if len(found) > 1 and found[-2].generation == current:
        return found[:-1]
    return [*found, Spell(generation=current, since=max(found[-1].since, begun(current)), estimated=True)]


def switch(shelf: Shelf, generation: str, time: datetime, rollback_by: str | None = None) -> None:
    before, kept = spells(shelf), set(shelf.editions())
    while before and before[0].generation not in kept:
        del before[0]
    # The switches of a fast clock were made by now, and must not post-date all that follow.
    before = [e.model_copy(update={"since": time}) if e.since > time + CLOCK_ERROR else e for e in before]
    # A clock that was set back a little must not put the spells out of order.
    since = max([time, *(each.since for each in before)])
    log = _Log(spells=[*before, Spell(generation=generation, since=since, rollback_by=rollback_by)])
    shelf.put_note(_NAME, log.model_dump_json(indent=1))
    shelf.switch(generation)


def begun(generation: str) -> datetime:
    return datetime.strptime(generation.partition("-")[0], "%Y%m%dT%H%M%SZ").replace(tzinfo=UTC)


def _estimated(generation: str) -> Spell:
    return Spell(generation=generation, since=begun(generation), estimated=True)


def _recorded(shelf: Shelf) -> list[Spell]:
    if (data := shelf.note(_NAME)) is None:
        return []
    # Damage to the record of the past must not stop the next grid.
    with suppress(ValidationError):
        log = _Log.model_validate_json(data)
        if log.format_version > FORMAT_VERSION:
            raise DamagedGridError(f"{shelf.address}/{_NAME} has format {log.format_version}; upgrade tvws")
        return log.spells
    return []
