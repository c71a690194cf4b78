"""Keeping up with the registrations, corrections and syncs that a grid does not have yet.

Whatever needs SQLAlchemy or the records themselves is imported only once something is pending, since it
would slow every `tvws channels`.
"""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from tvws.errors import InputError, RegistryError
from tvws.grid.format import Description
from tvws.grid.reader import Grid
from tvws.lookup.earlier_grids import completed
from tvws.lookup.registry_lock import RegistryReadLock
from tvws.registry.change_watcher import NO_FILE, ChangeWatcher, Reading
from tvws.registry.version import RegistryVersion
from tvws.settings import Settings
from tvws.storage import hashing
from tvws.storage.home import Home
from tvws.times import stamp

if TYPE_CHECKING:
    from tvws.lookup.accepted import Accepted

NO_REGISTRY = "There is no registry here, so what was registered after the grid was built is not closed."

# An object store is asked for its snapshot this often, and believed for twice as long.
_RECHECK_STORE_S = 1.0


@dataclass(slots=True)
class _State:
    grid: Grid
    current: Grid  # with what is pending
    reading: object = None  # of the registry
    snapshot: str | None = None
    trusted_until: float = 0
    accepted: "Accepted | None" = None

    @property
    def version(self) -> RegistryVersion | None:
        return self.reading.version if isinstance(self.reading, Reading) else None

    def has_the_facilities_of(self, other: "_State") -> bool:
        """Whether nothing has been synced or corrected between the two."""
        if self.version is None or other.version is None:
            return False
        return (self.snapshot, self.version.last_correction) == (
            other.snapshot,
            other.version.last_correction,
        )


class PendingRecords:
    """Gives a grid with all that was accepted before the call."""

    def __init__(self, settings: Settings) -> None:
        self._home = Home.of(settings)
        self._watcher = ChangeWatcher(settings)
        self._snapshots = self._home.store(self._home.snapshots)
        self._read_lock = RegistryReadLock()
        self._state: _State | None = None
        self._store_asked_at = -math.inf

    def if_unchanged(self, grid: Grid) -> Grid | None:
        """It never waits, so the event loop may call it. None means that `added_to` is needed."""
        if (state := self._state) is None or state.grid is not grid:
            return None
        if self._snapshots.remote:
            if time.monotonic() > self._store_asked_at + 2 * _RECHECK_STORE_S:
                return None
        elif self._snapshots.current() != state.snapshot:
            return None
        if self._watcher.file is None:
            return state.current if time.monotonic() < state.trusted_until else None
        if not self._read_lock.lock.acquire(blocking=False):
            return None
        try:
            return state.current if self._watcher.read_state_unless_untouched() == state.reading else None
        finally:
            self._read_lock.lock.release()

    def added_to(self, grid: Grid, asked: float | None = None, *, with_syncs: bool = True) -> Grid:
        """Without syncs, the grid stays on the snapshot that it was built from."""
        asked = asked or time.monotonic()
        with self._read_lock.held(asked):
            state = self._state if self._state and self._state.grid is grid else None
            began, store_asked_at = time.monotonic(), self._store_asked_at
            if state and self._snapshots.remote and began < store_asked_at + _RECHECK_STORE_S:
                snapshot = state.snapshot
            else:
                snapshot, store_asked_at = self._snapshot_name(grid, with_syncs), began
            if state is None or snapshot != state.snapshot or asked >= state.trusted_until:
                # Before the reading, so that a change made during it is seen next time.
                reading = self._watcher.read_state_unless_untouched()
                if state is None or (reading, snapshot) != (state.reading, state.snapshot):
                    state = self._read(grid, state, reading, snapshot)
                state.trusted_until = began + self._watcher.trusted_for_s
            self._state, self._store_asked_at = state, store_asked_at
            return state.current

    def _snapshot_name(self, grid: Grid, with_syncs: bool) -> str | None:
        if with_syncs:
            return self._snapshots.current()
        return next((name for name in self._snapshots.versions() if _is_of(name, grid.description)), None)

    def _read(self, grid: Grid, old: _State | None, reading: object, snapshot: str | None) -> _State:
        about, state = completed(grid.description, self._home), _State(grid, grid, reading, snapshot)
        version = state.version
        has_registry = version and version.of_records == (
            about.registry_checksum,
            about.inputs.last_correction,
        )
        if has_registry and (snapshot is None or _is_of(snapshot, about)):
            state.current = _overlaid(grid, about)
        elif reading == NO_FILE and not self._home.registry_marker.exists():
            state.current = without_a_registry(grid, about)
        else:
            earlier = old.accepted if old and old.has_the_facilities_of(state) else None
            state.accepted = _accepted(grid, self._home, snapshot, earlier)
            state.current = _overlaid(grid, about, state.accepted, [snapshot, version and version.of_records])
        return state


def with_records_as_of(grid: Grid, settings: Settings, as_of: datetime) -> Grid:
    """With what was pending then, if the registry is at hand."""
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
    from tvws.lookup.accepted import accepted_since, with_later_registrations
    from tvws.registry.registry import Registry
    from tvws.sources.snapshots import Snapshots

    snapshots = Snapshots.of(home)
    with Registry.of(home.settings).read_session() as session:
        try:
            grown = earlier and with_later_registrations(earlier, grid, session.history)
            return grown or accepted_since(grid, session, snapshots, snapshots.named(snapshot), as_of)
        except InputError as damage:
            # A damaged snapshot can be done without only if the grid has all that is in it.
            about = grid.description
            if (
                not _is_of(snapshot or "", about)
                or session.version().last_correction != about.inputs.last_correction
            ):
                raise RegistryError(str(damage)) from None
            return accepted_since(grid, session, snapshots, None, as_of)


def _overlaid(
    grid: Grid, about: Description, accepted: "Accepted | None" = None, state: object = None
) -> Grid:
    closures = accepted.closures if accepted else []
    if about is grid.description and not closures:
        return grid
    from tvws.lookup.overlay import OverlaidGrid

    return OverlaidGrid(grid, about, closures, hashing.digest(state)[:8] if closures else "")
