"""One square's static arrays, as pure functions of its land, its zones and the terrain.

A cell's *state* is 0 if it is not served, and otherwise one more than its level in the rules' heights.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from tvws.build import congestion
from tvws.build.chunk_runs import ChunkRuns
from tvws.build.scanline import PlaneSelection, States, sweep, touched
from tvws.build.site_limit import levels
from tvws.geo.places import Box
from tvws.geo.rings import Rings, rings_of
from tvws.geo.shore import shore_of
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.protection.reserved import reserved_zones
from tvws.protection.zones import Zone
from tvws.rules.model import Case, RuleSet
from tvws.terrain.surface import Terrain


def states_of(
    square: Square,
    box: Box,
    land: Sequence[Rings] | None,
    terrain: Terrain | None,
    rules: RuleSet,
    *,
    with_shore: bool = False,
) -> States:
    """Returns each cell's state.

    The cells of `box`, a part of the square, are served if they touch the land. If `land` is None, all of
    them are.
    """
    served = np.zeros((CELLS_PER_DEGREE,) * 2, np.bool_)
    window = square.cells_in(box)
    served[window] = land is None or touched(land, square)[window]
    if with_shore and not served[window].all() and not (shore := shore_of(square)).is_empty:
        served[window] |= touched([rings_of(shore)], square)[window]
    if terrain is None or not served.any():
        return served * np.uint8(1 + rules.heights.level_of(0))
    return levels(terrain, square, served, rules.heights.steps_m) + served


def coverage_of(states: States, rules: RuleSet) -> States:
    barred = 1 + rules.barred_level
    return np.add(states > 0, states >= barred, dtype=np.uint8)


def cases_in(states: States, rules: RuleSet) -> set[Case]:
    """Returns the cases that some class falls under between the square's lowest and highest served cells."""
    # State 0, which is not served, wraps round to the greatest value.
    levels = slice(int((states - np.uint8(1)).min()), int(states.max()))
    cases = {
        rules.occupied_at,
        *(case for by_level in rules.heights.cases.values() for case in by_level[levels]),
    }
    return set(filter(None, cases))


def with_reserved(square: Square, zones: Sequence[Zone], rules: RuleSet) -> list[Zone]:
    """Returns the zones in the square's own longitudes, and after them those of the reserved channels."""
    zones = [zone.beside(square) for zone in zones]
    return zones + reserved_zones(zones, square.box, rules)


def static_masks(
    square: Square, states: States, zones: Sequence[Zone], rules: RuleSet, flags: States | None = None
) -> Iterator[ChunkRuns]:
    """Returns the chunks, with a plane for each class. Rules with less congested areas need `flags`."""
    choice = _choice_of(rules)
    occurring = cases_in(states, rules)
    groups = {cases: number for number, cases in enumerate({zone.cases for zone in zones})}
    table = np.array([[case in cases for case in rules.cases] for cases in groups], np.uint64)
    table = table.reshape(-1, len(rules.cases)) * np.array([case in occurring for case in rules.cases])
    channels = np.array([zone.channels.mask for zone in zones], np.uint64) & np.uint64(rules.channels.mask)
    masks = table[[groups[zone.cases] for zone in zones]] * channels[:, None]
    needed = np.flatnonzero(masks.any(axis=1))
    if rules.congestion:
        assert flags is not None
        states = flags * np.uint16(len(choice.layers)) + states
        choice = congestion.restricted(choice, rules.devices, rules.congestion)
    return sweep([zones[number].rings for number in needed.tolist()], masks[needed], square, states, choice)


@lru_cache(maxsize=1)
def _choice_of(rules: RuleSet) -> PlaneSelection:
    planes = [(rules.heights.cases[device.name], device.channels.mask) for device in rules.devices]
    by_state = [[None] * len(planes), *zip(*(cases for cases, _ in planes), strict=True)]
    return PlaneSelection(
        [[rules.cases.index(case) if case else 0 for case in state_cases] for state_cases in by_state],
        [
            [mask * bool(case) for case, (_, mask) in zip(state_cases, planes, strict=True)]
            for state_cases in by_state
        ],
        flipped=True,
    )
