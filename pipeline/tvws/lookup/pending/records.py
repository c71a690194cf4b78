"""A grid with the registrations, corrections and syncs that it does not have yet.

Whatever needs SQLAlchemy or the records themselves is imported only once something is pending, since it
would slow every `tvws channels`.
"""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from tvws.errors import InputError, RegistryError
from tvws.grid.format import Description
from tvws.grid.reader import Grid
from tvws.lookup.earlier_grids import completed
from tvws.registry.version import RegistryVersion
from tvws.registry.version_reader import VersionReader
from tvws.settings import Settings
from tvws.storage import hashing
from tvws.storage.home import Home
from tvws.times import stamp

if TYPE_CHECKING:
    from tvws.lookup.pending.accepted import Accepted

NO_REGISTRY = "There is no registry here, so what was registered after the grid was built is not closed."


@dataclass(frozen=True, slots=True)
class GridInForce:
    built: Grid
    snapshot: str | None
    version: RegistryVersion | None  # It was read before the records, so they are at least as new.
    grid: Grid  # with what is pending
    accepted: "Accepted | None" = None


def grid_in_force(
    built: Grid,
    snapshot: str | None,
    version: RegistryVersion | None,
    home: Home,
    earlier: GridInForce | None,
) -> GridInForce:
    """The grid in force as of that snapshot and version. It reuses an `earlier` one where it can."""
    accepted = None
    if earlier and earlier.built is built and earlier.snapshot == snapshot and earlier.version and version:
        if earlier.version.of_records == version.of_records:
            return earlier
        if earlier.version.last_correction == version.last_correction:
            accepted = earlier.accepted
    about = completed(built.description, home)
    has_registry = version and version.of_records == (about.registry_checksum, about.inputs.last_correction)
    if has_registry and (snapshot is None or _is_of(snapshot, about)):
        return GridInForce(built, snapshot, version, _overlaid(built, about))
    if version is None and not home.registry_marker.exists():
        return GridInForce(built, snapshot, version, without_a_registry(built, about))
    accepted = _accepted(built, home, snapshot, accepted)
    grid = _overlaid(built, about, accepted, [snapshot, version and version.of_records])
    return GridInForce(built, snapshot, version, grid, accepted)


class PendingRecords:
    """Adds pending records to a grid, for commands and for Python callers.

    The service instead shares one reading among its requests: see `lookup/state.py`.
    """

    def __init__(self, settings: Settings) -> None:
        self._home = Home.of(settings)
        self._versions = VersionReader.of(settings)
        self._snapshots = self._home.store(self._home.snapshots)
        self._last: GridInForce | None = None

    def added_to(self, grid: Grid, *, with_syncs: bool = True) -> Grid:
        """The grid with all that was accepted before this call.

        Without syncs, the grid stays on its own snapshot.
        """
        if with_syncs:
            snapshot = self._snapshots.current()
        else:
            snapshot = next(
                (name for name in self._snapshots.versions() if _is_of(name, grid.description)), None
            )
        in_force = self._last = grid_in_force(grid, snapshot, self._versions.read(), self._home, self._last)
        return in_force.grid


def with_records_as_of(grid: Grid, settings: Settings, as_of: datetime) -> Grid:
    """The grid with the records that were pending at `as_of`, if the registry can be read."""
    home = Home.of(settings)
    about = completed(grid.description, home)
    made_by_then = (
        name for name in home.store(home.snapshots).versions() if name.partition("-")[0] <= stamp(as_of)
    )
    with suppress(RegistryError):
        return _overlaid(grid, about, _accepted(grid, home, max(made_by_then, default=None), None, as_of))
    return _overlaid(grid, about)


def without_a_registry(grid: Grid, about: Description) -> Grid:
    return _overlaid(grid, about.with_warning(NO_REGISTRY))


def _is_of(snapshot: str, about: Description) -> bool:
    return snapshot.endswith(f"-{about.inputs.snapshot}")


def _accepted(
    grid: Grid, home: Home, snapshot: str | None, earlier: "Accepted | None", as_of: datetime | None = None
) -> "Accepted":
    from tvws.lookup.pending.accepted import accepted_since, with_later_registrations
    from tvws.registry.registry import Registry
    from tvws.sources.snapshots import Snapshots

    snapshots = Snapshots.of(home)
    with Registry.of(home.settings).read_session() as session:
        try:
            extended = earlier and with_later_registrations(earlier, grid, session.history)
            return extended or accepted_since(grid, session, snapshots, snapshots.named(snapshot), as_of)
        except InputError as damage:
            # A damaged snapshot can be done without only if the grid has all that is in it.
            description = grid.description
            if (
                not _is_of(snapshot or "", description)
                or session.version().last_correction != description.inputs.last_correction
            ):
                raise RegistryError(str(damage)) from None
            return accepted_since(grid, session, snapshots, None, as_of)


def _overlaid(
    grid: Grid, about: Description, accepted: "Accepted | None" = None, state: object = None
) -> Grid:
    closures = accepted.closures if accepted else []
    if about is grid.description and not closures:
        return grid
    from tvws.lookup.pending.overlay import OverlaidGrid

    return OverlaidGrid(grid, about, closures, hashing.digest(state)[:8] if closures else "")
