"""What is in force in a home: the current snapshot and the registry."""

from collections.abc import Sequence
from pathlib import Path

from tvws.errors import DamagedGridError, InputError, NoGridError
from tvws.grid.store import GridStore
from tvws.home import Home
from tvws.propagation.terrain import Terrain
from tvws.protection.gather import Inputs
from tvws.registry.store import Registry
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshot, Snapshots


def current_snapshot(home: Home) -> Snapshot:
    snapshot = Snapshots(home.snapshots).current()
    if snapshot is None:
        raise InputError(f"there is no snapshot of FCC records in {home.root}; make one with `tvws sync`")
    if "US" not in snapshot.manifest.stations_by_country:
        raise InputError(
            f"the snapshot in {home.root} has no US TV station, so every channel would look free; "
            "load the stations with `tvws sync`"
        )
    return snapshot


def load_inputs(settings: Settings, snapshot: Snapshot, terrain: Terrain | None, rules: RuleSet) -> Inputs:
    return Inputs(snapshot.facilities(), Registry.of(settings).registrations(), terrain, rules)


def like_the_grid(settings: Settings, terrain: Sequence[str] | None) -> Settings:
    """The settings that the grid in service was built with, so that exact answers agree with it."""
    try:
        about = GridStore(Home(settings.home)).current().description
    except (NoGridError, DamagedGridError):
        built = {}
    else:
        outline = Path(about.inputs.outline) if about.inputs.outline else None
        built = {"terrain": tuple(about.inputs.terrain), "outline": outline, "rules": about.rules}
    return settings.model_copy(update=built | ({"terrain": tuple(terrain)} if terrain else {}))
