"""Keeping up with the registrations that the grid in service does not have yet."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from tvws.errors import RegistryError
from tvws.grid.format import Description
from tvws.grid.reader import Grid
from tvws.lookup.registry_lock import RegistryReadLock
from tvws.registry.change_watcher import NO_FILE, ChangeWatcher
from tvws.settings import Settings
from tvws.storage.home import Home

if TYPE_CHECKING:
    from tvws.lookup.closures import Closure
    from tvws.records.registrations import Registration
    from tvws.registry.history import History, RegistrationVersion

NO_REGISTRY = "There is no registry here, so what was registered after the grid was built is not closed."

LAST_ROW = "SELECT id, recorded_at FROM registration_versions ORDER BY id DESC LIMIT 1"


@dataclass(slots=True)
class _State:
    grid: Grid
    current: Grid  # with what is pending
    reading: object = None
    trusted_until: float = 0
    last: "RegistrationVersion | None" = None
    closures: "dict[str, list[Closure]]" = field(default_factory=dict)  # by the registration's label


class PendingRegistrations:
    """Gives a grid with all that was registered before the call."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._watcher, self._read_lock = (
            settings,
            ChangeWatcher(settings, LAST_ROW),
            RegistryReadLock(),
        )
        self._state: _State | None = None

    def if_unchanged(self, grid: Grid) -> Grid | None:
        """It never waits, so the event loop may call it. None means that `added_to` is needed."""
        if (state := self._state) is None or state.grid is not grid:
            return None
        if self._watcher.file is None:
            return state.current if time.monotonic() < state.trusted_until else None
        if not self._read_lock.lock.acquire(blocking=False):
            return None
        try:
            return state.current if self._watcher.read_state_unless_untouched() == state.reading else None
        finally:
            self._read_lock.lock.release()

    def added_to(self, grid: Grid, asked: float | None = None) -> Grid:
        asked = asked or time.monotonic()
        with self._read_lock.held(asked):
            state = self._state if self._state and self._state.grid is grid else _State(grid, grid)
            if asked >= state.trusted_until:
                began = time.monotonic()
                # Before the reading, so that a change made during it is seen next time.
                reading = self._watcher.read_state_unless_untouched()
                if reading != state.reading:
                    state = self._read(state, reading)
                state.reading, state.trusted_until = reading, began + self._watcher.trusted_for_s
                self._state = state
            return state.current

    def _read(self, state: _State, reading: object) -> _State:
        grid, about = state.grid, state.grid.description
        if _ends_with_the_grid(reading, about):
            return _State(grid, grid)
        if reading == NO_FILE and not Home.of(self._settings).registry_marker.exists():
            return _State(grid, _overlaid(grid, {}, NO_REGISTRY))
        # Not before something is pending, since SQLAlchemy would slow every `tvws channels`.
        from tvws.registry.registry import Registry

        with Registry.of(self._settings).read_session() as session:
            history, last = session.history, state.last
            # Unless an older backup was put in its place, the history has only grown.
            grown = last is not None and history.holds(last.row, last.time)
            newer = history.after(last.row) if last and grown else _after_the_grid(history, about)
            closures = (state.closures if grown else {}) | dict(_closures(history, newer, grid))
            last = history.at_row(history.last_row())
        return _State(grid, _overlaid(grid, closures), last=last, closures=closures)


def with_registrations_as_of(grid: Grid, settings: Settings, as_of: datetime) -> Grid:
    """With what was pending then, if the registry is at hand."""
    from tvws.registry.registry import Registry

    with suppress(RegistryError), Registry.of(settings).read_session() as session:
        newer = [each for each in _after_the_grid(session.history, grid.description) if each.time <= as_of]
        return _overlaid(grid, dict(_closures(session.history, newer, grid)))
    return grid


def _ends_with_the_grid(reading: object, about: Description) -> bool:
    match reading:
        case (_, [(row, stored)]) if row == about.registry_row:
            with suppress(ValueError, TypeError):
                at = stored if isinstance(stored, datetime) else datetime.fromisoformat(f"{stored}Z")
                return about.registry_time in (None, at.astimezone(UTC))
    return False


def _after_the_grid(history: "History", about: Description) -> "list[RegistrationVersion]":
    """Everything, if this is not the history that the grid was built from."""
    row = about.registry_row
    return history.after(row) if row and history.holds(row, about.registry_time) else history.latest()


def _closures(
    history: "History", newer: "Sequence[RegistrationVersion]", grid: Grid
) -> "Iterator[tuple[str, list[Closure]]]":
    from tvws.lookup.closures import closures_of
    from tvws.records.registrations import with_venues_placed

    latest = {each.label: each for each in newer}
    found: dict[str, Registration | None] = {
        k: v.registration if v.protected else None for k, v in latest.items()
    }
    # A venue's places also serve the other bookings under its file number, whichever came first.
    if numbers := {each.approval.file_number for each in found.values() if each and each.approval}:
        venues = [
            each
            for each in history.latest()
            if each.protected and (own := each.registration.approval) and own.file_number in numbers
        ]
        for version, whole in zip(
            venues, with_venues_placed([each.registration for each in venues]), strict=True
        ):
            if whole != version.registration:
                found[version.label] = whole
    for label, registration in found.items():
        yield label, list(closures_of(registration, grid.rules, grid.hours)) if registration else []


def _overlaid(grid: Grid, closures: "dict[str, list[Closure]]", warning: str | None = None) -> Grid:
    if not (warning or any(closures.values())):
        return grid
    from tvws.lookup.overlay import OverlaidGrid

    return OverlaidGrid(grid, grid.rules, (each for some in closures.values() for each in some), warning)
