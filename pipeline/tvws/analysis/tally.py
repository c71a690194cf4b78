"""How much land, and how many people, have each number of channels in some areas."""

from collections.abc import Container, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields
from functools import partial

import numpy as np
import rasterio
import shapely
from numpy.typing import NDArray

from tvws.analysis.cells import cells_of, checksum_of, each_square, served_squares, square_in
from tvws.analysis.points import PointCells, longest_block, points_in_areas
from tvws.analysis.selection import DeviceAndHours
from tvws.geo.outline import NamedArea, us_land
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import COVERAGE, SCHEDULE_ID, STATIC_MASK
from tvws.grid.region_arrays import Floats, Masks, cell_km2
from tvws.progress import Progress
from tvws.user_files.population import Population

COUNTS = 65  # A mask has 0 to 64 channels.

_histogram = partial(np.zeros, COUNTS)


@dataclass(slots=True)
class Tally:
    """Of one area and one class. Each array is indexed by a number of channels."""

    km2: Floats = field(default_factory=_histogram)
    booked_km2: Floats = field(default_factory=_histogram)  # by the number that bookings take away
    people: Floats = field(default_factory=_histogram)
    people_by_block: Floats = field(default_factory=_histogram)  # by their longest contiguous block
    people_not_served: float = 0
    points: int = 0  # of the population's. With none, its people are unknown.

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))


def mean_of(weights: Floats) -> float | None:
    return float(weights @ np.arange(COUNTS) / weights.sum()) if weights.any() else None


def median_of(weights: Floats) -> int | None:
    return int(np.searchsorted(weights.cumsum(), weights.sum() / 2)) if weights.any() else None


def share_with_at_least(weights: Floats, channels: int) -> float | None:
    return float(weights[channels:].sum() / weights.sum()) if weights.any() else None


class AreaCounter:
    """It finds each area's squares and points once, for any number of grids."""

    def __init__(self, areas: Sequence[NamedArea], population: Population | None) -> None:
        self.areas, self.population = areas, population
        self._tree = shapely.STRtree([each.area for each in areas])
        lat, lon = (population.lat, population.lon) if population else (np.zeros(0), np.zeros(0))
        self._cells, self._point_count = PointCells(lat, lon), len(lat)
        self.points = points_in_areas(population, areas) if population else []
        self._last: tuple[dict[Square, Floats], NDArray[np.bool_], Masks] | None = None

    def count(
        self,
        files: CheckedFiles,
        terms: Sequence[DeviceAndHours],
        progress: Progress,
        changed: Container[Square] | None = None,
    ) -> tuple[list[list[Tally]], Masks]:
        """Returns the tallies by area and class, and the channels by class at the areas' points.

        With `changed`, every other square is as in the grid that was counted last.
        """
        # Only land counts. The Census Bureau's areas hold no shore, and nor does an operator's outline.
        land_only = files.description.inputs.outline is None and not all(e.all_land for e in self.areas)
        near = {e: self._tree.query(shapely.box(*e.box.bounds), "intersects") for e in served_squares(files)}
        wanted, served = np.zeros((2, self._point_count), bool)
        for points in self.points:
            wanted[points] = True
        squares = [each for each in near if len(near[each]) or wanted[self._cells.within(each)].any()]
        by_square, masks = dict[Square, Floats](), np.zeros((len(terms), self._point_count), np.uint64)
        if changed is not None and self._last:
            by_square, served, masks = deepcopy(self._last)
            squares = [each for each in squares if each in changed]

        def work(square: Square) -> tuple[Square, Floats]:
            found, points = _SquareChannels(files, square, terms), self._cells.within(square)
            at = self._cells.rows[points], self._cells.cols[points]
            served[points], masks[:, points] = found.served[at], [each[at] for each in found.masks]
            with rasterio.Env():  # Or each area would set one up.
                return square, found.km2_in([self.areas[each] for each in near[square]], land_only=land_only)

        by_square |= each_square(work, squares, progress)
        self._last, km2 = (by_square, served, masks), np.zeros((len(self.areas), len(terms), 2, COUNTS))
        for square, found in by_square.items():
            km2[near[square]] += found
        tallies = [[Tally(free, booked) for free, booked in by_class] for by_class in km2]
        self._add_people(tallies, served, masks)
        return tallies, masks

    def _add_people(self, tallies: list[list[Tally]], served: NDArray[np.bool_], masks: Masks) -> None:
        if self.population is None:
            return
        people, counts, blocks = self.population.people, np.bitwise_count(masks), longest_block(masks)
        for by_class, points in zip(tallies, self.points, strict=True):
            inside = points[served[points]]
            for tally, count, block in zip(by_class, counts, blocks, strict=True):
                tally.people += np.bincount(count[inside], people[inside], COUNTS)
                tally.people_by_block += np.bincount(block[inside], people[inside], COUNTS)
                tally.points, tally.people_not_served = len(points), people[points[~served[points]]].sum()


class _SquareChannels:
    def __init__(self, files: CheckedFiles, square: Square, terms: Sequence[DeviceAndHours]) -> None:
        arrays, rows, cols = square_in(files, square)
        self._square, self._row_km2 = (
            square,
            cell_km2(square.south + (np.arange(len(rows)) + 0.5) / CELLS_PER_DEGREE),
        )
        self.served = arrays.read(COVERAGE, rows, cols)[0] > 0
        self.masks = arrays.read(STATIC_MASK, rows, cols, [each.plane for each in terms])
        self._booked = np.zeros(self.masks.shape, np.uint8)
        if checksum_of(files, SCHEDULE_ID, square):
            ids = arrays.read(SCHEDULE_ID, rows, cols)[0].ravel()
            cells = np.flatnonzero(ids > 0)
            for each, masks, booked in zip(terms, self.masks, self._booked, strict=True):
                taken = masks.ravel()[cells] & arrays.booked(ids[cells], each.plane, each.hours)
                masks.ravel()[cells] ^= taken
                booked.ravel()[cells] = np.bitwise_count(taken)
        for each, masks, booked in zip(terms, self.masks, self._booked, strict=True):
            if (closed := arrays.newly_closed(rows, cols, each.plane, each.hours)) is not None:
                booked += np.bitwise_count(masks & closed)
                masks &= ~closed

    def km2_in(self, areas: Sequence[NamedArea], *, land_only: bool) -> Floats:
        """By area and class; then for the channels available and those booked; and by their number."""
        square, counted, counts = self._square, self.served, np.bitwise_count(self.masks)
        if land_only and not us_land().covers(square.box):
            land = np.zeros_like(counted)
            if not (within := us_land().within(square.box)).is_empty:
                window, touched = cells_of(within, square, touched=True)
                land[window] = touched
            counted = counted & land
        found = np.zeros((len(areas), len(counts), 2, COUNTS))
        for by_class, area in zip(found, areas, strict=True):
            window, inside = cells_of(area.area, square, touched=False)
            if not inside.any() and area.area.area < 4 / CELLS_PER_DEGREE**2:  # It lies between the centres.
                window, inside = cells_of(area.area, square, touched=True)
            left_out = (~(inside & counted[window])).view(np.uint8) * np.uint8(COUNTS)
            for km2, *layers in zip(by_class, counts, self._booked, strict=True):
                for number, layer in enumerate(layers):
                    if not number or layer[window].any():
                        km2[number] = _km2_by_count(
                            np.maximum(layer[window], left_out), self._row_km2[window[0]]
                        )
        return found


def _km2_by_count(counts: NDArray[np.uint8], row_km2: Floats) -> Floats:
    """It sums runs of equal cells in a row, which are a hundredth as many. `COUNTS` is left out."""
    begins = np.ones(counts.shape, bool)
    begins[:, 1:] = counts[:, 1:] != counts[:, :-1]
    starts = np.flatnonzero(begins)
    km2 = np.diff(starts, append=counts.size) * row_km2[starts // max(counts.shape[1], 1)]
    return np.asarray(np.bincount(counts.ravel()[starts], km2, COUNTS + 1)[:COUNTS], float)
