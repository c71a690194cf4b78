"""The closures of all that a registry and a snapshot hold, and that a grid lacks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain

from tvws.grid.format import Description
from tvws.grid.reader import Grid
from tvws.lookup.pending.closures import Closure, closures_of, closures_of_facility
from tvws.lookup.pending.newer_facilities import NewerFacilities
from tvws.records.facilities import ReceiveSite
from tvws.records.registrations import Registration, Use, with_venues_placed
from tvws.registry.history import History, RegistrationVersion
from tvws.registry.registry import RegistrySession
from tvws.sources.snapshots import Snapshot, Snapshots


@dataclass(frozen=True, slots=True)
class Accepted:
    """As of one state of the registry, from which a later one can be reached by reading only the new rows."""

    facilities: NewerFacilities | None  # None: there is no snapshot here
    of_facilities: list[Closure]
    of_registrations: dict[str, list[Closure]] = field(default_factory=dict)  # by label
    last: RegistrationVersion | None = None

    @property
    def closures(self) -> list[Closure]:
        return [*self.of_facilities, *chain.from_iterable(self.of_registrations.values())]


def accepted_since(
    grid: Grid,
    session: RegistrySession,
    snapshots: Snapshots,
    snapshot: Snapshot | None,
    as_of: datetime | None = None,
) -> Accepted:
    about, history = grid.description, session.history
    facilities, closures = None, list[Closure]()
    if snapshot:
        corrections = [each for each in session.corrections.history() if not as_of or each.time <= as_of]
        facilities = NewerFacilities(about, snapshots.with_id(about.inputs.snapshot), snapshot, corrections)
        records = list(facilities.records())
        if facilities.has_changed_stations:
            registered = (
                use for each in history.latest() if each.protected for use in each.registration.uses
            )
            for site in facilities.receiving_changed_stations(registered):
                records += facilities.toward_its_station(site)
        for record in records:
            closures += closures_of_facility(record, grid.rules, flat_terrain=about.inputs.flat)
    newer = [each for each in _after_the_grid(history, about) if not as_of or each.time <= as_of]
    return _with_registrations(Accepted(facilities, closures), newer, grid, history)


def with_later_registrations(accepted: Accepted, grid: Grid, history: History) -> Accepted | None:
    """None if the history has not just grown, as when an older backup was put in its place."""
    last = accepted.last
    if last is None or not history.holds(last.row, last.checksum):
        return None
    return _with_registrations(accepted, history.after(last.row), grid, history)


def _after_the_grid(history: History, about: Description) -> list[RegistrationVersion]:
    """Everything, if this is not the history that the grid was built from."""
    row = about.registry_row
    is_this_history = row and history.holds(row, about.registry_checksum, about.registry_time)
    return history.after(row) if row and is_this_history else history.latest()


def _with_registrations(
    accepted: Accepted, newer: Sequence[RegistrationVersion], grid: Grid, history: History
) -> Accepted:
    closures = dict(accepted.of_registrations)
    for label, registration in _latest_of(newer, history).items():
        is_protected = registration and (grid.rules.registration.venues or not registration.approval)
        uses = _as_built(registration.uses, accepted.facilities) if registration and is_protected else ()
        closures[label] = list(closures_of(uses, grid.rules, grid.hours))
    return replace(accepted, of_registrations=closures, last=history.at_row(history.last_row()))


def _as_built(uses: Iterable[Use], facilities: NewerFacilities | None) -> Iterator[Use]:
    """A build also protects a receive site toward its station as that is now."""
    for use in uses:
        yield from (
            facilities.toward_its_station(use) if facilities and isinstance(use, ReceiveSite) else [use]
        )


def _latest_of(newer: Sequence[RegistrationVersion], history: History) -> dict[str, Registration | None]:
    """By label. None for one that is no longer protected."""
    latest = {each.label: each.registration if each.protected else None for each in newer}
    # A venue's places also serve the other bookings under its file number, whichever came first.
    if numbers := {each.approval.file_number for each in latest.values() if each and each.approval}:
        venues = [
            each
            for each in history.latest()
            if each.protected and (own := each.registration.approval) and own.file_number in numbers
        ]
        placed = with_venues_placed([each.registration for each in venues])
        for version, whole in zip(venues, placed, strict=True):
            if whole != version.registration:
                latest[version.label] = whole
    return latest
