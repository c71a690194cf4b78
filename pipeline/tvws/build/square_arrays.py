"""One square's static arrays, as pure functions of its land, its zones and the terrain.

A cell's *state* is 0 if it is not served, and otherwise one more than its level in the rules' heights.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tvws.build.scanline import Masks, PlaneSelection, States, Sweep, rasterise
from tvws.build.site_limit import levels
from tvws.geo.places import Box
from tvws.geo.rings import Rings, rings_of
from tvws.geo.shore import shore_of
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid.chunks import ACROSS
from tvws.grid.format import CHUNK_CELLS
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
    """The cells of `box`, a part of the square, are served if they touch the land; with None, all are."""
    served, window = np.zeros((CELLS_PER_DEGREE,) * 2, np.bool_), square.cells_in(box)
    served[window] = land is None or rasterise(land, np.ones((len(land), 1)), square)[0][window]
    if with_shore and not served[window].all() and not (shore := shore_of(square)).is_empty:
        served[window] |= rasterise([rings_of(shore)], np.ones((1, 1)), square)[0][window] > 0
    if terrain is None or not served.any():
        return served * np.uint8(1 + rules.heights.level_of(0))
    return levels(terrain, square, served, rules.heights.steps_m) + served


def coverage_of(states: States, rules: RuleSet) -> States:
    barred = 1 + rules.barred_level
    return np.add(states > 0, states >= barred, dtype=np.uint8)


def cases_in(states: States, rules: RuleSet) -> set[Case]:
    """Those that some class falls under between the square's lowest served cell and its highest."""
    # State 0, which is not served, wraps round to the greatest value.
    levels = slice(int((states - np.uint8(1)).min()), int(states.max()))
    found = {rules.occupied_at, *(case for each in rules.heights.cases.values() for case in each[levels])}
    return set(filter(None, found))


def with_reserved(square: Square, zones: Sequence[Zone], rules: RuleSet) -> list[Zone]:
    """All the square's zones, in its own longitudes."""
    zones = [each.beside(square) for each in zones]
    return zones + reserved_zones(zones, square.box, rules)


def strips(square: Square, states: States, zones: Sequence[Zone], rules: RuleSet) -> Iterator[Masks]:
    """Each row of chunks from the south, by chunk, class, row and column. The next overwrites it.

    Under rules with less congested areas, their test case follows the classes.
    """
    rows = {cases: [each in cases for each in rules.cases] for cases in {zone.cases for zone in zones}}
    masks = np.array([rows[zone.cases] for zone in zones], np.uint64).reshape(len(zones), len(rules.cases))
    masks *= np.array([zone.channels.mask for zone in zones], np.uint64)[:, None]
    sweep, choice = Sweep([zone.rings for zone in zones], masks, square), choice_of(rules)
    out = np.empty((ACROSS, choice.layers.shape[1], CHUNK_CELLS, CHUNK_CELLS), np.uint64)
    for row in range(0, CELLS_PER_DEGREE, CHUNK_CELLS):
        sweep.fill(row, states, choice, out)
        yield out


def choice_of(rules: RuleSet) -> PlaneSelection:
    planes = [(rules.heights.cases[each.name], each.channels.mask) for each in rules.devices]
    if rules.congestion:
        planes.append(((rules.congestion.case,) * len(planes[0][0]), 2**64 - 1))
    by_state = [[None] * len(planes), *zip(*(cases for cases, _ in planes), strict=True)]
    return PlaneSelection(
        [[rules.cases.index(case) if case else 0 for case in each] for each in by_state],
        [[mask * bool(case) for case, (_, mask) in zip(each, planes, strict=True)] for each in by_state],
        flipped=True,
    )
