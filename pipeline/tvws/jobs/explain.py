"""The exact answer at one point, from the records in force."""

from collections.abc import Sequence
from datetime import datetime

from tvws.errors import OutsideCoverageError
from tvws.geo.outline import read_outline
from tvws.geo.places import Box, Position
from tvws.geo.shore import is_on_shore
from tvws.geo.squares import Cell, sign_hint
from tvws.grid.answer import input_warnings
from tvws.jobs.inputs import current_snapshot, load_inputs, with_terrain
from tvws.progress import Announce, Progress, no_announcements, no_progress
from tvws.protection import exact
from tvws.protection.causes import Explanation
from tvws.protection.explanation import explain
from tvws.protection.gather import Inputs, gather
from tvws.protection.model import Protection
from tvws.rules import rule_set
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.terrain.haat import RADIAL_END_KM


def explain_point(
    settings: Settings,
    position: Position,
    device: str | None,
    at: datetime,
    progress: Progress = no_progress,
    announce: Announce = no_announcements,
) -> Explanation:
    home, rules = Home.of(settings), rule_set(settings.rules, settings.devices)
    device_class, snapshot = rules.device(device), current_snapshot(home)
    on_land = read_outline(settings.outline).touches(Cell.at(position).box)
    if not on_land and (settings.outline or not is_on_shore(position)):
        raise OutsideCoverageError(f"{position} is outside the area that is served{sign_hint(position)}")
    choice, area = TerrainChoice.of(settings), [Box.at(position)]
    inputs = with_terrain(
        load_inputs(settings, snapshot, choice.files, rules), choice, area, progress, announce
    )
    return explanation_at(home, choice, inputs, gather(inputs, area, []), position, device_class.name, at)


def explanation_at(
    home: Home,
    choice: TerrainChoice,
    inputs: Inputs,
    protections: Sequence[Protection],
    position: Position,
    device: str,
    at: datetime,
) -> Explanation:
    terrain, rules = inputs.terrain, inputs.rules
    ground_haat_m = exact.ground_haat_m(terrain, position) if terrain else None
    found = explain(protections, position, ground_haat_m, rules.device(device), at, rules)
    found.warnings, found.credits = exact_warnings(home, inputs, [Box.at(position)], at), choice.credits
    return found


def exact_warnings(home: Home, inputs: Inputs, places: Sequence[Box], at: datetime) -> list[str]:
    """Those that a grid of the same inputs would carry."""
    terrain = inputs.terrain
    coarse = terrain is not None and any(terrain.is_coarse(each.padded(RADIAL_END_KM)) for each in places)
    return list(
        input_warnings(inputs.rules.name, at, made_up=home.made_up, flat=terrain is None, coarse=coarse)
    )
