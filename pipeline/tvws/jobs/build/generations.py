"""The generations that are kept: listing them, going back to one, and discarding the old."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import zip_longest

from pydantic import BaseModel, Field

from tvws.errors import DamagedGridError, InputError, RegistryError
from tvws.grid.format import Description
from tvws.grid.generations import Generations
from tvws.jobs.saved_settings import remember_rollback
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshots, id_in
from tvws.storage.home import Home
from tvws.times import iso


class PublicationPeriod(BaseModel):
    generation: str
    since: datetime
    until: datetime | None = Field(description="Null for the generation in service")
    rollback_by: str | None = Field(description="Who put it back in service")
    estimated: bool = Field(description="The switch is not on record, so `since` is when the build began")


@dataclass(frozen=True, slots=True)
class RollbackResult:
    to: Description
    left: Description | None  # None: it cannot be read


def publication_history(generations: Generations) -> list[PublicationPeriod]:
    """When each kept generation was in service, oldest first."""
    publications = generations.publications()
    kept = set(generations.names())
    return [
        PublicationPeriod(**publication.model_dump(), until=following.since if following else None)
        for publication, following in zip_longest(publications, publications[1:])
        if publication.generation in kept
    ]


def roll_back(
    settings: Settings, name: str | None, by: str, time: datetime, *, with_snapshot: bool = False
) -> RollbackResult:
    """Put a generation back in service; with no name, the one that the current one replaced."""
    home = Home.of(settings)
    left = None
    generations = Generations(home)
    with suppress(DamagedGridError):
        left = generations.current().description
    with generations.locked():
        grid = generations.named(name or _replaced(generations))
        about = grid.description
        if about.generation == generations.store.current() and not with_snapshot:
            raise InputError(f"generation {about.generation} is in service already")
        if left and left.hours.holds(time) and not about.hours.holds(time):
            raise InputError(
                f"generation {about.generation} holds {iso(about.hours.start)} to {iso(about.hours.end)}, "
                "so no radio would get an answer; choose a later one"
            )
        grid.verify()
        if with_snapshot:
            _restore_snapshot(Snapshots.of(home), about)
        generations.put_in_service(about.generation, time, by)
        with suppress(RegistryError):  # A rollback must work when nothing else does.
            remember_rollback(settings, left, about)
    return RollbackResult(about, left)


@dataclass(frozen=True, slots=True)
class Pruned:
    generations: list[str]
    generations_kept: list[str]
    snapshots: list[str]


def prune(settings: Settings, time: datetime) -> Pruned:
    home = Home.of(settings)
    generations = Generations(home)
    snapshots = Snapshots.of(home)
    if not generations.names():
        generations.current()
    with generations.locked():
        discarded = generations.prune(time - timedelta(days=settings.keep_days))
    with snapshots.store.locked("sync"):
        return Pruned(discarded, generations.names(), prune_snapshots(settings, snapshots, time))


def prune_snapshots(settings: Settings, snapshots: Snapshots, time: datetime) -> list[str]:
    """Discard the old snapshots that no kept generation was built from. Hold the snapshots' lock."""
    old = snapshots.replaced_by(time - timedelta(days=settings.keep_days))
    generations = Generations(Home.of(settings))
    for generation in generations.names():
        if not old:
            break
        with suppress(DamagedGridError, InputError):  # It is of no use, or has just been pruned.
            in_use = generations.named(generation).description.inputs.snapshot
            old = [name for name in old if id_in(name) != in_use]
    for name in old:
        snapshots.store.discard(name)
    return old


def _replaced(generations: Generations) -> str:
    """The generation that the current one replaced when it was first published.

    So a second rollback goes further back, and never undoes the first.
    """
    served = [publication.generation for publication in generations.publications()]
    earlier = served[: served.index(served[-1])] if served else []
    if not earlier or earlier[-1] not in generations.names():
        raise InputError(
            "the generation that the current one replaced is not kept; `tvws status` lists the rest"
        )
    return earlier[-1]


def _restore_snapshot(snapshots: Snapshots, about: Description) -> None:
    with snapshots.store.locked("sync"):
        if (snapshot := snapshots.with_id(about.inputs.snapshot)) is None:
            raise InputError(f"snapshot {about.inputs.snapshot} of generation {about.generation} is not kept")
        if snapshot.name != snapshots.store.current():
            snapshots.go_back_to(snapshot)
