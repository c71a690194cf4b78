"""A grid that also closes what was accepted after it was built."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tvws.geo.cell_polygons import CellPolygon
from tvws.geo.places import Box
from tvws.geo.squares import CELLS_PER_DEGREE, Cell
from tvws.grid.format import Description
from tvws.grid.reader import CellValues, Grid
from tvws.lookup.pending.closures import Closure, Floats
from tvws.rules.model import Reservation, RuleSet

WARNING = "A record near here is newer than the grid, so for now it closes more than it need."
WARNING_FOR_AN_AREA = (
    "Some records are newer than the grid, so until the next build they close more than they need."
)

Masks = NDArray[np.uint64]

_BLOCKS_A_DEGREE = 4
_AROUND_THE_WORLD = 360 * _BLOCKS_A_DEGREE


class Overlay:
    """Closures, indexed by place.

    A closure can also make a band congested. The grid does not hold the channels that the rule counts, so a
    class's own stand in for them: it keeps at least as far off as the rule's test, and so has no more.
    """

    def __init__(self, rules: RuleSet, closures: Iterable[Closure]) -> None:
        self._rules = rules
        self.by_block: dict[tuple[int, int], list[Closure]] = defaultdict(list)
        for closure in closures:
            for block in _blocks(closure.box):
                self.by_block[block].append(closure)

    def near(self, box: Box) -> set[Closure]:
        return {closure for block in _blocks(box) for closure in self.by_block.get(block, ())}

    def closed_over(
        self, near: Iterable[Closure], lons: Floats, lats: Floats, values: CellValues, hours: int
    ) -> Masks:
        """By class and hour, what is closed anywhere in the hull of those points. `values` is the grid's."""
        rules = self._rules
        static_masks = np.array(values.static_masks, np.uint64)[:, None]
        closed = np.zeros((len(static_masks), hours), np.uint64)
        occupied = 0
        for closure in near:
            if classes := closure.classes_reached(lons, lats):
                closure_hours = range(hours) if closure.hours is None else list(closure.hours)
                closed[np.ix_(classes, closure_hours)] |= np.uint64(closure.channels)
                occupied |= closure.channels * (closure.hours is None and closure.co_channel)
        if rules.reservation and occupied:
            free = np.bitwise_or.reduce(static_masks)
            closed |= _newly_reserved(rules.reservation, free, np.array([occupied], np.uint64))
        if rules.congestion and closed.any():
            free = static_masks if values.taken is None else static_masks & ~values.taken
            restricted = list(map(rules.congestion.restricts, rules.devices))
            closed[restricted] |= rules.congestion.tipped(~free[restricted], closed[restricted])
        return closed

    def closed_at(
        self,
        lons: Floats,
        lats: Floats,
        device: int,
        hours: range,
        static_masks: Callable[[Sequence[int]], Masks],
        booked: Callable[[], Masks],
    ) -> Masks | None:
        """Implements `grid.checked_files.NewerRecords.closed_at`."""
        if not lons.size or not lats.size:
            return None
        rules = self._rules
        near = self.near(Box(lons.min(), lats.min(), lons.max(), lats.max()))
        near = {closure for closure in near if closure.hours is None or not closure.hours.isdisjoint(hours)}
        if not near:
            return None
        closed, occupied = np.zeros((2, *np.broadcast_shapes(lons.shape, lats.shape)), np.uint64)
        for closure in near:
            channels = np.uint64(closure.channels)
            closed[closure.reaches(lons, lats, closure.clearances_km[device])] |= channels
            if rules.reservation and closure.hours is None and closure.co_channel:
                occupied[closure.reaches(lons, lats, max(closure.clearances_km))] |= channels
        if rules.reservation and occupied.any():
            free = np.bitwise_or.reduce(static_masks(range(len(rules.devices))))
            closed |= _newly_reserved(rules.reservation, free, occupied)
        if rules.congestion and rules.congestion.restricts(rules.devices[device]) and closed.any():
            closed |= rules.congestion.tipped(~static_masks([device])[0] | booked(), closed)
        return np.asarray(closed)


class OverlaidGrid(Grid):
    def __init__(
        self, grid: Grid, about: Description, closures: Sequence[Closure] = (), revision: str = ""
    ) -> None:
        """Share all that `grid` has decoded. `revision` tells one set of closures from another."""
        vars(self).update(vars(grid))
        self.description = about
        self.revision = revision
        self._overlay = Overlay(grid.rules, closures)
        self.files = copy(grid.files)
        self.files.description = about
        if closures:
            self.files.newer_records = self._overlay
            self.files.description = about.with_warning(WARNING_FOR_AN_AREA)

    def at(self, cell: Cell) -> CellValues:
        centre = cell.position(0.5, 0.5)  # A closure's margin covers the rest of the cell.
        return self.at_point(centre.lat, centre.lon)

    def at_point(self, lat: float, lon: float) -> CellValues:
        values = super().at_point(lat, lon)
        block = math.floor(lat * _BLOCKS_A_DEGREE), math.floor(lon * _BLOCKS_A_DEGREE) % _AROUND_THE_WORLD
        near = [
            closure
            for closure in self._overlay.by_block.get(block, ())
            if (box := closure.box).south <= lat <= box.north
            and (lon - box.west) % 360 <= box.east - box.west
        ]
        return self._closed(values, near, np.array([lon]), np.array([lat])) if near else values

    def over(self, patch: CellPolygon) -> CellValues:
        lons, lats = patch.cols / CELLS_PER_DEGREE, patch.rows / CELLS_PER_DEGREE
        return self._closed(super().over(patch), self._overlay.near(patch.extent), lons, lats)

    def _closed(self, values: CellValues, near: Iterable[Closure], lons: Floats, lats: Floats) -> CellValues:
        taken = self._overlay.closed_over(near, lons, lats, values, self.hours.count)
        if not taken.any():
            return values
        return values._replace(taken=taken if values.taken is None else taken | values.taken, warning=WARNING)


def revision_of(grid: Grid) -> str:
    """An identifier that changes whenever what the grid offers does."""
    newer = grid.revision if isinstance(grid, OverlaidGrid) else ""
    return grid.description.generation + f"+{newer}" * bool(newer)


def _newly_reserved(rule: Reservation, free: Masks, occupied: Masks) -> Masks:
    """Occupying a channel that is reserved for microphones moves the reservation to the next free one."""
    sides = rule.below, rule.above
    has_moved = np.zeros(free.shape, bool)
    for side in sides:
        # The reserved channels are among those that come before the first free one.
        before_the_first = np.ones(free.shape, bool)
        for channel in side:
            before_the_first &= ~_has(free, channel)
            has_moved |= before_the_first & _has(occupied, channel)
    reserved = np.zeros(free.shape, np.uint64)
    still_free = free & ~occupied
    for side in sides if has_moved.any() else ():
        wanted = np.minimum(np.bitwise_count(occupied), 2) * has_moved
        for channel in side:
            is_next = (wanted > 0) & _has(still_free, channel)
            reserved[is_next] |= np.uint64(1 << channel)
            wanted -= is_next
    return reserved


def _has(masks: Masks, channel: int) -> NDArray[np.bool_]:
    return masks & np.uint64(1 << channel) > 0


def _blocks(box: Box) -> Iterator[tuple[int, int]]:
    west, south, east, north = (math.floor(edge * _BLOCKS_A_DEGREE) for edge in box.bounds)
    return product(range(south, north + 1), {col % _AROUND_THE_WORLD for col in range(west, east + 1)})
