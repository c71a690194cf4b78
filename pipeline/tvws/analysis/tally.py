"""How much land, and how many people, have each number of channels in some areas."""

from collections.abc import Container, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from tvws.analysis.area_cells import km2_by_value
from tvws.analysis.blocks import longest_block
from tvws.analysis.cells import cells_of, each_square, served_squares
from tvws.analysis.points import PointCells, points_in_areas
from tvws.analysis.selection import Selection
from tvws.analysis.square_channels import CellRuns, SquareChannels, kinds_of_cell
from tvws.geo.outline import NamedArea, us_land
from tvws.geo.places import Box
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.region_arrays import Floats, Masks
from tvws.progress import Progress
from tvws.user_files.population import Population

COUNTS = 65  # A mask has 0 to 64 channels.

_NOTHING = np.broadcast_to(0.0, COUNTS)  # Empty histograms share it.
_AREAS_AT_ONCE = 64  # which bounds the memory, however they overlap
_EARTH_KM = 6371.007  # the sphere with the earth's area
# Remote islets have no terrain and are not served, which does not make their state a part of itself.
_AS_GOOD_AS_WHOLE = 0.999


@dataclass(frozen=True, slots=True)
class Histogram:
    """How much land, or how many people, have each number of channels."""

    weights: Floats = field(default_factory=lambda: _NOTHING)

    def __add__(self, other: "Histogram") -> "Histogram":
        return Histogram(self.weights + other.weights)

    @property
    def total(self) -> float:
        """NaN if some of the weights are unknown."""
        return float(self.weights.sum())

    @property
    def mean(self) -> float | None:
        return float(self.weights @ np.arange(COUNTS)) / total if (total := self.total) > 0 else None

    @property
    def median(self) -> int | None:
        return int(self.weights.cumsum().searchsorted(total / 2)) if (total := self.total) > 0 else None

    def with_at_least(self, channels: int) -> float:
        return float(self.weights[channels:].sum())

    def share_with_at_least(self, channels: int) -> float | None:
        return self.with_at_least(channels) / total if (total := self.total) > 0 else None


@dataclass(frozen=True, slots=True)
class Availability:
    """Of land in km2, or of people."""

    by_count: Histogram = field(default_factory=Histogram)
    by_block: Histogram = field(default_factory=Histogram)  # by the most channels in a row

    @classmethod
    def of(cls, counts: NDArray[np.uint8], blocks: NDArray[np.uint8], weights: Floats) -> Self:
        return cls(
            *(Histogram(np.bincount(numbers, weights, COUNTS).astype(float)) for numbers in (counts, blocks))
        )

    def __add__(self, other: "Availability") -> "Availability":
        return Availability(self.by_count + other.by_count, self.by_block + other.by_block)

    @property
    def total(self) -> float:
        return self.by_count.total


@dataclass(slots=True)
class Tally:
    """Of one area and one selection. Only what the grid serves is in the histograms."""

    land: Availability = field(default_factory=Availability)
    booked_km2: Histogram = field(default_factory=Histogram)  # by the number that bookings take away
    km2_not_served: float = 0
    people: Availability = field(default_factory=Availability)
    rural_people: Availability = field(default_factory=Availability)
    people_not_served: float = 0
    points: int = 0  # of the population's. With none, its people are unknown.

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, part.name) + getattr(other, part.name) for part in fields(self)))

    @property
    def share_served(self) -> float:
        """Of its land."""
        return self.land.total / (self.land.total + self.km2_not_served) if self.land.total else 0.0

    @property
    def is_whole(self) -> bool:
        return self.share_served >= _AS_GOOD_AS_WHOLE

    @property
    def area_note(self) -> str:
        if self.is_whole:
            return ""
        percent = np.format_float_positional(100 * self.share_served, 3, fractional=False, trim="-")
        return f"only partly served: {percent}% of its land" if self.land.total else "not served"


class _SquareLand(NamedTuple):
    """Of the areas that reach one square."""

    km2: Floats  # by area; by selection; for counts, blocks and bookings; and by the number of channels
    km2_not_served: Floats  # by area


class AreaCounter:
    """It finds each area's squares and points once, for any number of grids."""

    def __init__(self, areas: Sequence[NamedArea], population: Population | None) -> None:
        self.areas = areas
        self.population = population
        self.points = points_in_areas(population, areas) if population else []
        self._tree = shapely.STRtree([area.area for area in areas])
        self._cells = PointCells(*(population.lat, population.lon) if population else np.zeros((2, 0)))
        self._last: tuple[dict[Square, _SquareLand], NDArray[np.bool_], Masks] | None = None

    def count(
        self,
        files: CheckedFiles,
        selections: Sequence[Selection],
        progress: Progress,
        changed: Container[Square] | None = None,
    ) -> tuple[list[list[Tally]], Masks]:
        """Returns the tallies by area and selection, and the channels by selection at the areas' points.

        With `changed`, every other square is as in the grid that was counted last.
        """
        # Only land counts. The Census Bureau's areas hold no shore, and nor does an operator's outline.
        land_only = files.description.inputs.outline is None and not all(area.all_land for area in self.areas)
        near = {square: self._tree.query(shapely.box(*square.box.bounds)) for square in served_squares(files)}
        is_wanted = np.zeros(len(self._cells.numbers), bool)
        for points in self.points:
            is_wanted[points] = True
        squares = [
            square for square in near if len(near[square]) or is_wanted[self._cells.within(square)].any()
        ]
        by_square: dict[Square, _SquareLand] = {}
        is_served = np.zeros_like(is_wanted)
        masks = np.zeros((len(selections), len(is_wanted)), np.uint64)
        if changed is not None and self._last:
            by_square, is_served, masks = deepcopy(self._last)
            squares = [square for square in squares if square in changed]

        def count_square(square: Square) -> tuple[Square, _SquareLand]:
            channels = SquareChannels(files, square, selections)
            points = self._cells.within(square)
            is_served[points] = channels.is_served.at(self._cells.numbers[points])
            masks[:, points], _ = channels.masks_at(self._cells.numbers[points])
            land = _us_land_in(square) if land_only else CellRuns.constant(np.True_)
            return square, _land_in(self._tree.geometries[near[square]], square, channels, land)

        by_square |= each_square(count_square, squares, progress)
        self._last = by_square, is_served, masks
        km2 = np.zeros((len(self.areas), len(selections), 3, COUNTS))
        km2_not_served = self._km2_beyond(list(near), land_only=land_only)
        for square, square_land in by_square.items():
            km2[near[square]] += square_land.km2
            km2_not_served[near[square]] += square_land.km2_not_served
        tallies = [
            [
                Tally(Availability(Histogram(counts), Histogram(blocks)), Histogram(booked), not_served)
                for counts, blocks, booked in by_selection
            ]
            for by_selection, not_served in zip(km2, km2_not_served.tolist(), strict=True)
        ]
        self._add_people(tallies, is_served, masks)
        return tallies, masks

    def _km2_beyond(self, squares: Sequence[Square], *, land_only: bool) -> Floats:
        """Of each area, the land that lies in none of those squares."""
        frame = shapely.union_all([shapely.box(*square.box.bounds) for square in squares])
        shapely.prepare(frame)
        km2 = np.zeros(len(self.areas))
        for number in np.flatnonzero(~shapely.covers(frame, self._tree.geometries)).tolist():
            beyond = self.areas[number].area
            if frame.intersects(beyond):
                beyond = beyond.difference(frame)
            if land_only and not beyond.is_empty:
                beyond = beyond.intersection(us_land().within(Box(*beyond.bounds)))
            km2[number] = shapely.transform(beyond, _on_an_equal_area_map).area
        return km2

    def _add_people(self, tallies: list[list[Tally]], is_served: NDArray[np.bool_], masks: Masks) -> None:
        if (population := self.population) is None:
            return
        counts = np.bitwise_count(masks)
        blocks = longest_block(masks)
        for by_selection, points in zip(tallies, self.points, strict=True):
            served = points[is_served[points]]
            for tally, count, block in zip(by_selection, counts, blocks, strict=True):
                tally.people = Availability.of(count[served], block[served], population.people[served])
                if population.rural is not None:
                    tally.rural_people = Availability.of(
                        count[served], block[served], population.rural[served]
                    )
                tally.people_not_served = population.people[points[~is_served[points]]].sum()
                tally.points = len(points)


def _on_an_equal_area_map(lon_lat: Floats) -> Floats:
    lon, lat = np.radians(lon_lat).T
    return np.column_stack([_EARTH_KM * lon, _EARTH_KM * np.sin(lat)])


def _us_land_in(square: Square) -> CellRuns:
    if us_land().covers(square.box):
        return CellRuns.constant(np.True_)
    is_land = np.zeros((CELLS_PER_DEGREE, CELLS_PER_DEGREE), bool)
    if not (land := us_land().within(square.box)).is_empty:
        window, touched = cells_of(land, square, touched=True)
        is_land[window] = touched
    return CellRuns.of(is_land)


def _land_in(
    areas: NDArray[np.object_], square: Square, channels: SquareChannels, land: CellRuns
) -> _SquareLand:
    """It sums each area's land by kind of cell, and then the kinds by their numbers of channels."""
    kinds, examples = kinds_of_cell([*channels.layers, land])
    free, booked = channels.masks_at(examples)
    # By selection; for counts, blocks and bookings; and by kind.
    numbers = np.stack([np.bitwise_count(free), longest_block(free), np.bitwise_count(booked)], axis=1)
    is_land = land.at(examples)
    is_served = channels.is_served.at(examples)
    result = _SquareLand(np.zeros((len(areas), *numbers.shape[:2], COUNTS)), np.zeros(len(areas)))
    for first in range(0, len(areas), _AREAS_AT_ONCE):
        batch = slice(first, first + _AREAS_AT_ONCE)
        km2 = km2_by_value(list(areas[batch]), square, kinds) * is_land
        result.km2_not_served[batch] = km2[:, ~is_served].sum(axis=1)
        bins = np.arange(len(km2))[:, None] * COUNTS
        for index in np.ndindex(numbers.shape[:2]):
            sums = np.bincount((bins + numbers[index]).ravel(), (km2 * is_served).ravel(), bins.size * COUNTS)
            result.km2[batch, *index] = sums.reshape(-1, COUNTS)
    return result
