"""What is in force in a home: the current snapshot and the registry."""

from collections.abc import Sequence
from pathlib import Path

from tvws.errors import DamagedGridError, InputError, NoGridError
from tvws.grid.store import GridStore
from tvws.home import Home
from tvws.propagation.terrain import Terrain
from tvws.protection.gather import Inputs
from tvws.records.registrations import Registration, Use
from tvws.registry.store import Registry, digest_of
from tvws.rules import rule_set
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshot, Snapshots


def current_snapshot(home: Home) -> Snapshot:
    snapshot, place = Snapshots.of(home).current(), home.settings.store or home.root
    if snapshot is None:
        raise InputError(f"there is no snapshot of FCC records in {place}; make one with `tvws sync`")
    if "US" not in snapshot.manifest.stations_by_country:
        raise InputError(
            f"the snapshot in {place} has no US TV station, so every channel would look free; "
            "load the stations with `tvws sync`"
        )
    return snapshot


def load_inputs(settings: Settings, snapshot: Snapshot, terrain: Terrain | None, rules: RuleSet) -> Inputs:
    uses = uses_under(rules, Registry.of(settings).registrations())
    return Inputs(snapshot.facilities(), uses, terrain, rules)


def uses_under(rules: RuleSet, registrations: Sequence[Registration]) -> list[Use]:
    kept = (each for each in registrations if rules.registration.venues or not each.approval)
    return [use for each in kept for use in each.uses]


def rules_in_force(settings: Settings) -> RuleSet:
    """Those that the operator has set, or else those of the grid in service."""
    chosen = carrying_on(settings)
    return rule_set(chosen.rules, chosen.devices)


def grid_is_behind(settings: Settings) -> bool:
    """Whether records have changed since the grid in service was built, or there is none."""
    home = Home.of(settings)
    try:
        built = GridStore(home).current().description.inputs
    except (NoGridError, DamagedGridError):
        return True
    loaded = current_snapshot(home).manifest.id, digest_of(Registry.of(settings).registrations())
    return (built.snapshot, built.registry) != loaded


def like_the_grid(settings: Settings, terrain: Sequence[str] | None) -> Settings:
    """The settings that the grid in service was built with, so that exact answers agree with it."""
    return settings.model_copy(
        update=_built_with(settings) | ({"terrain": tuple(terrain)} if terrain else {})
    )


def carrying_on(settings: Settings) -> Settings:
    """For unattended builds: what the operator has not set stays as in the grid in service."""
    unset = {
        name: value for name, value in _built_with(settings).items() if name not in settings.model_fields_set
    }
    return settings.model_copy(update=unset)


def _built_with(settings: Settings) -> dict[str, object]:
    try:
        about = GridStore(Home.of(settings)).current().description
    except (NoGridError, DamagedGridError):
        return {}
    inputs, bbox = about.inputs, None
    if inputs.bbox:
        west, south, east, north = inputs.bbox
        bbox = f"{west},{south},{east - 360 if east > 180 else east},{north}"
    outline = Path(inputs.outline) if inputs.outline else None
    return {
        "terrain": tuple(inputs.terrain),
        "outline": outline,
        "rules": about.rules,
        "devices": tuple(about.profiles),
        "bbox": bbox,
        "hours": about.hour_count,
    }
