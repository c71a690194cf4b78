"""Channels by state or by any polygons, each cell weighted by its area."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from tvws.analysis.cells import cells_of, each_square, served_squares, square_in
from tvws.analysis.selection import DeviceAndHours
from tvws.geo.outline import NamedArea, us_land
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import COVERAGE, SCHEDULE_ID, STATIC_MASK
from tvws.grid.region_arrays import Floats
from tvws.progress import Progress
from tvws.times import iso

COLUMNS = (
    *("name", "code", "device", "start", "end", "served_km2", "mean_channels", "median_channels"),
    *("min_channels", "max_channels", "share_with_none", "booked_km2", "mean_channels_booked", "generation"),
    *("warnings", "credit"),
)

_COUNTS = 65


@dataclass(slots=True)
class AreaByChannelCount:
    """Square kilometres, by the number of channels."""

    free: Floats
    booked: Floats  # that bookings take away

    def row(self) -> list[object]:
        km2, booked_km2 = self.free.sum(), self.booked[1:].sum()
        if not km2:
            return [0.0, *[None] * 7]
        counts, met = np.arange(_COUNTS), np.flatnonzero(self.free).tolist()
        median = int(np.searchsorted(self.free.cumsum(), km2 / 2))
        mean, booked = self.free @ counts / km2, self.booked @ counts / (booked_km2 or 1)
        figures = [km2, mean, median, met[0], met[-1], self.free[0] / km2, booked_km2, booked]
        return [round(float(each), 4) if isinstance(each, float) else each for each in figures]


def summarise(
    files: CheckedFiles, areas: Sequence[NamedArea], terms: Sequence[DeviceAndHours], progress: Progress
) -> Iterator[list[object]]:
    """A row for each area and class. A channel counts if it is available in all of the hours."""
    about = files.description
    # Only land counts. The Census Bureau's areas hold nothing else, and an operator's outline has no shore.
    to_clip = about.inputs.outline is None and not all(each.all_land for each in areas)
    tree = shapely.STRtree([each.area for each in areas])
    near = {each: tree.query(shapely.box(*each.box.bounds), "intersects") for each in served_squares(files)}
    totals = np.zeros((len(areas), len(terms), 2, _COUNTS))

    def work(square: Square) -> tuple[Square, Floats]:
        return square, _tally(files, square, [areas[each] for each in near[square]], terms, land_only=to_clip)

    for square, found in each_square(work, [each for each in near if len(near[each])], progress):
        totals[near[square]] += found
    for area, by_class in zip(areas, totals, strict=True):
        for each, (free, booked) in zip(terms, by_class, strict=True):
            asked = [area.name, area.code, each.device, iso(each.period.start), iso(each.period.end)]
            yield [
                *asked,
                *AreaByChannelCount(free, booked).row(),
                about.generation,
                " ".join(each.warnings),
                " ".join(about.credits),
            ]


def _tally(
    files: CheckedFiles,
    square: Square,
    areas: Sequence[NamedArea],
    terms: Sequence[DeviceAndHours],
    *,
    land_only: bool,
) -> Floats:
    arrays, rows, cols = square_in(files, square)
    served, ids = arrays.read(COVERAGE, rows, cols)[0] > 0, arrays.read(SCHEDULE_ID, rows, cols)[0]
    if land_only and not us_land().covers(square.box):
        land = np.zeros_like(served)
        if not (within := us_land().within(square.box)).is_empty:
            window, touched = cells_of(within, square, touched=True)
            land[window] = touched
        served &= land
    layers = []
    for each, masks in zip(
        terms, arrays.read(STATIC_MASK, rows, cols, [e.plane for e in terms]), strict=True
    ):
        static_count = np.bitwise_count(masks)
        free = (
            np.bitwise_count(masks & ~arrays.booked(ids, each.plane, each.hours))
            if ids.any()
            else static_count
        )
        layers.append((free, static_count - free))
    found = np.zeros((len(areas), len(terms), 2, _COUNTS))
    for tallies, area in zip(found, areas, strict=True):
        window, inside = cells_of(area.area, square, touched=False)
        if not inside.any() and area.area.area < 4 / CELLS_PER_DEGREE**2:  # It lies between the centres.
            window, inside = cells_of(area.area, square, touched=True)
        inside, km2 = inside & served[window], arrays.cell_km2[rows][window[0]]
        for by_layer, pair in zip(tallies, layers, strict=True):
            for tally, counts in zip(by_layer, pair, strict=True):
                tally += _areas_by_count(np.where(inside, counts[window], np.uint8(_COUNTS)), km2)
    return found


def _areas_by_count(counts: np.typing.NDArray[np.uint8], row_km2: Floats) -> Floats:
    """By runs of equal cells within a row, of which there are a hundredth as many as cells."""
    begins = np.ones(counts.shape, bool)
    begins[:, 1:] = counts[:, 1:] != counts[:, :-1]
    starts = np.flatnonzero(begins)
    km2 = np.diff(starts, append=counts.size) * row_km2[starts // max(counts.shape[1], 1)]
    return np.asarray(np.bincount(counts.ravel()[starts], km2, _COUNTS + 1)[:_COUNTS], float)
