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
    """The closures as of one state of the registry. A later state needs only the new rows to be read."""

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
    description = grid.description
    history = session.history
    facilities = None
    closures = list[Closure]()
    if snapshot:
        corrections = [
            correction
            for correction in session.corrections.history()
            if not as_of or correction.time <= as_of
        ]
        facilities = NewerFacilities(
            description, snapshots.with_id(description.inputs.snapshot), snapshot, corrections
        )
        records = list(facilities.records())
        if facilities.has_changed_stations:
            registered = (
                use for version in history.latest() if version.protected for use in version.registration.uses
            )
            for site in facilities.receiving_changed_stations(registered):
                records += facilities.toward_its_station(site)
        for record in records:
            closures += closures_of_facility(record, grid.rules, flat_terrain=description.inputs.flat)
    newer = [
        version for version in _after_the_grid(history, description) if not as_of or version.time <= as_of
    ]
    return _with_registrations(Accepted(facilities, closures), newer, grid, history)


def with_later_registrations(accepted: Accepted, grid: Grid, history: History) -> Accepted | None:
    """Add the registrations that were made since `accepted` was read.

    Returns None if the history has not simply grown, as when an older backup was put in its place.
    """
    last = accepted.last
    if last is None or not history.holds(last.row, last.checksum):
        return None
    return _with_registrations(accepted, history.after(last.row), grid, history)


def _after_the_grid(history: History, about: Description) -> list[RegistrationVersion]:
    """The versions that are newer than the grid, or all if the grid was built from another history."""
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
    """The latest registration under each label, or None for one that is no longer protected."""
    latest = {version.label: version.registration if version.protected else None for version in newer}
    # A venue's places also serve the other bookings under its file number, whichever came first.
    if file_numbers := {
        registration.approval.file_number
        for registration in latest.values()
        if registration and registration.approval
    }:
        venues = [
            version
            for version in history.latest()
            if version.protected
            and (approval := version.registration.approval)
            and approval.file_number in file_numbers
        ]
        placed = with_venues_placed([venue.registration for venue in venues])
        for version, with_places in zip(venues, placed, strict=True):
            if with_places != version.registration:
                latest[version.label] = with_places
    return latest
