"""The generations that are kept: listing them, going back to one, and discarding the old."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import zip_longest

from pydantic import BaseModel, Field

from tvws.errors import DamagedGridError, InputError, RegistryError
from tvws.grid.format import Description
from tvws.grid.store import GridStore
from tvws.home import Home
from tvws.jobs.kept_settings import remember_rules
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshots
from tvws.times import iso


class ServiceSpell(BaseModel):
    generation: str
    since: datetime
    until: datetime | None = Field(description="Null for the generation in service")
    rollback_by: str | None = Field(description="Who put it back in service")
    estimated: bool = Field(description="The switch is not on record, so `since` is when the build began")


@dataclass(frozen=True, slots=True)
class RolledBack:
    to: Description
    left: Description | None  # None: it cannot be read


def service_history(store: GridStore) -> list[ServiceSpell]:
    """Of the generations that are kept, oldest first."""
    spells, kept = store.spells(), set(store.generations())
    return [
        ServiceSpell(**spell.model_dump(), until=following.since if following else None)
        for spell, following in zip_longest(spells, spells[1:])
        if spell.generation in kept
    ]


def roll_back(
    settings: Settings, name: str | None, by: str, time: datetime, *, with_snapshot: bool = False
) -> RolledBack:
    """With no name, to the generation that the current one replaced."""
    home, left = Home.of(settings), None
    store = GridStore(home)
    with suppress(DamagedGridError):
        left = store.current().description
    with store.locked():
        grid = store.generation(name or _replaced(store))
        about = grid.description
        if about.generation == store.shelf.current() and not with_snapshot:
            raise InputError(f"generation {about.generation} is in service already")
        if left and left.hours.holds(time) and not about.hours.holds(time):
            raise InputError(
                f"generation {about.generation} holds {iso(about.hours.start)} to {iso(about.hours.end)}, "
                "so no radio would get an answer; choose a later one"
            )
        grid.verify()
        if with_snapshot:
            _restore_snapshot(Snapshots.of(home), about)
        store.put_in_service(about.generation, time, by)
        with suppress(RegistryError):  # A rollback must work when nothing else does.
            remember_rules(settings, about.rules, about.profiles)
    return RolledBack(about, left)


def prune(settings: Settings, time: datetime) -> tuple[list[str], list[str]]:
    """Gives the generations discarded, and those kept."""
    store = GridStore(Home.of(settings))
    if not store.generations():
        store.current()
    with store.locked():
        return store.prune(time - timedelta(days=settings.keep_days)), store.generations()


def _replaced(store: GridStore) -> str:
    """By its first spell, so that rolling back again goes further back, and never to what was rolled back."""
    served = [each.generation for each in store.spells()]
    earlier = served[: served.index(served[-1])] if served else []
    if not earlier or earlier[-1] not in store.generations():
        raise InputError(
            "the generation that the current one replaced is not kept; `tvws status` lists the rest"
        )
    return earlier[-1]


def _restore_snapshot(snapshots: Snapshots, about: Description) -> None:
    with snapshots.shelf.locked("sync"):
        if (snapshot := snapshots.with_id(about.inputs.snapshot)) is None:
            raise InputError(f"snapshot {about.inputs.snapshot} of generation {about.generation} is not kept")
        if snapshot.name != snapshots.shelf.current():
            snapshots.go_back_to(snapshot)
