"""A grid that also closes what was registered after it was built."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import product
from operator import or_

import numpy as np

from tvws.geo.cell_polygons import CellPolygon
from tvws.geo.places import Box
from tvws.geo.squares import CELLS_PER_DEGREE
from tvws.grid.reader import CellValues, Grid
from tvws.lookup.closures import Closure, Floats
from tvws.rules.model import RuleSet

WARNING = "A registration near here is newer than the grid, so for now it closes a little more than it need."

_BLOCKS_A_DEGREE = 4
_AROUND_THE_WORLD = 360 * _BLOCKS_A_DEGREE


class OverlaidGrid(Grid):
    def __init__(
        self, grid: Grid, rules: RuleSet, closures: Iterable[Closure], warning: str | None = None
    ) -> None:
        """It shares all that the grid has decoded. `warning` is for every answer."""
        vars(self).update(vars(grid))
        self._rules, self._warning = rules, warning
        self._by_block: dict[tuple[int, int], list[Closure]] = defaultdict(list)
        for each in closures:
            for block in _blocks(each.box):
                self._by_block[block].append(each)

    def at_point(self, lat: float, lon: float) -> CellValues:
        values = super().at_point(lat, lon)
        block = math.floor(lat * _BLOCKS_A_DEGREE), math.floor(lon * _BLOCKS_A_DEGREE) % _AROUND_THE_WORLD
        if block not in self._by_block and not self._warning:
            return values
        near = [
            each
            for each in self._by_block.get(block, ())
            if (box := each.box).south <= lat <= box.north and (lon - box.west) % 360 <= box.east - box.west
        ]
        return self._closed(values, near, np.array([lon]), np.array([lat]))

    def over(self, patch: CellPolygon) -> CellValues:
        lons, lats = patch.cols / CELLS_PER_DEGREE, patch.rows / CELLS_PER_DEGREE
        box = Box(lons.min(), lats.min(), lons.max(), lats.max())
        near = {each for block in _blocks(box) for each in self._by_block.get(block, ())}
        return self._closed(super().over(patch), near, lons, lats)

    def _closed(self, values: CellValues, near: Iterable[Closure], lons: Floats, lats: Floats) -> CellValues:
        taken = np.zeros((len(values.static_masks), self.hours.count), np.uint64)
        always = occupied = 0
        for each in near:
            if classes := each.classes_reached(lons, lats):
                hours = range(self.hours.count) if each.hours is None else list(each.hours)
                taken[np.ix_(classes, hours)] |= np.uint64(each.channels)
                always |= each.channels * (each.hours is None)
                occupied |= each.channels * (each.hours is None and each.co_channel)
        if not taken.any():
            return values._replace(warning=self._warning)
        if always:
            taken |= np.uint64(self._newly_reserved(values, occupied))
            taken |= np.array(list(self._newly_congested(values, always)), np.uint64)[:, None]
        return values._replace(taken=taken if values.taken is None else taken | values.taken, warning=WARNING)

    def _newly_reserved(self, values: CellValues, occupied: int) -> int:
        """Occupying a channel that is reserved for microphones moves the reservation to the next free one."""
        if not (rule := self._rules.reservation):
            return 0
        free, sides = reduce(or_, values.static_masks), (rule.below, rule.above)
        # The reserved channels are among those that come before the first free one.
        if not any(occupied >> n & 1 for side in sides for n in _before_the_first(free, side)):
            return 0
        following = ([n for n in side if (free & ~occupied) >> n & 1] for side in sides)
        return sum(1 << n for side in following for n in side[: min(occupied.bit_count(), 2)])

    def _newly_congested(self, values: CellValues, closed: int) -> Iterator[int]:
        """By class. A class that needs a less congested area has no more free channels than the test does."""
        rule = self._rules.congestion
        for device, free in zip(self._rules.devices, values.static_masks, strict=True):
            bands = rule.bands.values() if rule and rule.restricts(device) else ()
            yield sum(
                band.mask
                for band, enough in bands
                if band.mask & closed and (band.mask & free & ~closed).bit_count() < enough
            )


def _before_the_first(mask: int, channels: Iterable[int]) -> Iterator[int]:
    for each in channels:
        if mask >> each & 1:
            return
        yield each


def _blocks(box: Box) -> Iterator[tuple[int, int]]:
    west, south, east, north = (math.floor(each * _BLOCKS_A_DEGREE) for each in box.bounds)
    return product(range(south, north + 1), {each % _AROUND_THE_WORLD for each in range(west, east + 1)})
