"""What is in force in a home: the current snapshot and the registry."""

from collections.abc import Sequence
from dataclasses import replace

from tvws.errors import DamagedGridError, InputError, NoGridError
from tvws.geo.places import Box
from tvws.grid.format import Description
from tvws.grid.generations import Generations
from tvws.progress import Announce, Progress, no_announcements, no_progress
from tvws.protection.gather import Inputs, stations_needed
from tvws.records.corrections import Correction, apply_corrections
from tvws.records.facilities import Facilities
from tvws.records.registrations import Registration, Use
from tvws.records.summary import RecordsSummary
from tvws.registry.history import History, RegistrationVersion
from tvws.registry.registry import Registry, digest_of, protected_registrations
from tvws.rules import rule_set
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.sources.provenance import provenance_of
from tvws.sources.snapshots import Snapshot, Snapshots
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.terrain.surface import Terrain


def current_snapshot(home: Home) -> Snapshot:
    snapshot = Snapshots.of(home).current()
    place = home.settings.store or home.root
    if snapshot is None:
        raise InputError(f"there is no snapshot of FCC records in {place}; make one with `tvws sync`")
    if "US" not in snapshot.manifest.stations_by_country:
        raise InputError(
            f"the snapshot in {place} has no US TV station, so every channel would look free; "
            "load the stations with `tvws sync`"
        )
    return snapshot


def records_in_force(settings: Settings) -> RecordsSummary:
    home = Home.of(settings)
    return provenance_of(current_snapshot(home), Snapshots.of(home)).records


def load_inputs(settings: Settings, snapshot: Snapshot, terrain: Terrain | None, rules: RuleSet) -> Inputs:
    with Registry.of(settings).read_session() as session:
        registrations = protected_registrations(session.history.latest())
        corrections = session.corrections.in_force()
    return Inputs(
        facilities_in_force(snapshot, corrections), uses_under(rules, registrations), terrain, rules
    )


def facilities_in_force(snapshot: Snapshot, corrections: Sequence[Correction]) -> Facilities:
    # Not at the top, since the hourly refresh reads no record and is quicker without the readers.
    from tvws.sources.wavedb_comparison import facilities_of

    return apply_corrections(facilities_of(snapshot), corrections)


def uses_under(rules: RuleSet, registrations: Sequence[Registration]) -> list[Use]:
    kept = (
        registration
        for registration in registrations
        if rules.registration.venues or not registration.approval
    )
    return [use for registration in kept for use in registration.uses]


def grid_is_behind(settings: Settings) -> bool:
    """Whether records have changed since the grid in service was built, or there is none."""
    home = Home.of(settings)
    try:
        description = Generations(home).current().description
    except (NoGridError, DamagedGridError):
        return True
    with Registry.of(settings).read_session() as session:
        registry = (
            digest_of(protected_registrations(session.history.latest())),
            session.version().last_correction,
        )
    same = description.inputs.records == (current_snapshot(home).manifest.id, *registry)
    return not (same and is_described_rightly(description, settings))


def is_described_rightly(about: Description, settings: Settings) -> bool:
    """Whether what a grid of the records in force says of them still holds.

    It does not after a sync that found no change, which makes them younger. Nor does it after a restore,
    when the lookup must take every registration for newer than the grid.
    """
    home = Home.of(settings)
    row = about.registry_row
    if (about.records, about.synced, about.kinds_not_synced, about.sources) != provenance_of(
        current_snapshot(home), Snapshots.of(home)
    ):
        return False
    with Registry.of(settings).read_session() as session:
        return not row or session.history.holds(row, about.registry_checksum)


def with_terrain(
    inputs: Inputs,
    choice: TerrainChoice,
    area: Sequence[Box],
    progress: Progress = no_progress,
    announce: Announce = no_announcements,
) -> Inputs:
    """Adds to the operator's own files the downloads for the area, and for the stations that reach it."""
    if not choice.caches:
        return inputs
    sites, farther = (
        [Box.at(station.position) for station in stations] for stations in stations_needed(inputs, area)
    )
    return replace(inputs, terrain=choice.covering([*area, *sites], progress, announce, farther))


def versions_built_from(history: History, about: Description) -> list[RegistrationVersion]:
    row = about.registry_row
    return history.as_of(history.last_row_by(about.created) if row is None else row)


def inputs_built_from(settings: Settings, about: Description) -> Inputs:
    """The records and rules of that generation, with no terrain."""
    snapshot = Snapshots.of(Home.of(settings)).with_id(about.inputs.snapshot)
    with Registry.of(settings).read_session() as session:
        registrations = protected_registrations(versions_built_from(session.history, about))
        corrections = session.corrections.in_force(about.inputs.corrections)
    if snapshot is None or digest_of(registrations) != about.inputs.registry:
        raise InputError(f"the records that {about.generation} was built from are not kept")
    rules = rule_set(about.rules, about.profiles)
    return Inputs(facilities_in_force(snapshot, corrections), uses_under(rules, registrations), None, rules)
