"""Many points at once: their cells, their channels, and the areas that they belong to."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely
from numpy.typing import NDArray

from tvws.analysis.cells import checksum_of, each_square, square_in
from tvws.analysis.selection import Selection
from tvws.analysis.square_channels import runs_in_run_file, stored_order
from tvws.geo.outline import NamedArea, census
from tvws.geo.squares import CELLS_PER_DEGREE, Square, cell_numbers
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import COVERAGE, SCHEDULE_ID, STATIC_MASK
from tvws.grid.region_arrays import Floats, Indices, Masks
from tvws.progress import Progress, no_progress
from tvws.user_files.population import Population

# The outlines are cut at the shore and smoothed, so a centre of population may lie a little outside them all.
_OFF_SHORE_DEGREES = 0.1


class PointCells:
    """Each point's cell within its square, and the numbers of the points in each square."""

    def __init__(self, lat: Floats, lon: Floats) -> None:
        south, self.rows = np.divmod(cell_numbers(lat), CELLS_PER_DEGREE)
        west, self.cols = np.divmod(cell_numbers(lon), CELLS_PER_DEGREE)
        self.numbers = stored_order(self.rows, self.cols)
        keys = south * 360 + (west + 180) % 360
        order = np.argsort(keys, kind="stable")
        distinct, starts = np.unique(keys[order], return_index=True)
        self.by_square = {
            Square(key // 360, key % 360 - 180): numbers
            for key, numbers in zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)
        }

    def within(self, square: Square) -> Indices:
        return self.by_square.get(square, np.zeros(0, np.intp))


def masks_at(
    files: CheckedFiles,
    lat: Floats,
    lon: Floats,
    selections: Sequence[Selection],
    selection_of_point: Indices,
    progress: Progress = no_progress,
) -> tuple[NDArray[np.bool_], Masks]:
    """Whether each point is served, and those of its selection's channels that it has in all of the hours."""
    cells = PointCells(lat, lon)
    is_served = np.zeros(len(lat), bool)
    masks = np.zeros(len(lat), np.uint64)
    plane_of_point = np.array([selection.plane for selection in selections], np.intp)[selection_of_point]

    def read(square: Square) -> None:
        arrays, rows, cols = square_in(files, square)
        points = cells.within(square)
        rows = rows[cells.rows[points]]
        cols = cols[cells.cols[points]]
        planes, plane_numbers = np.unique(plane_of_point[points], return_inverse=True)
        if decoded := runs_in_run_file(files, square, planes.tolist()):
            coverage, *by_plane = (runs.at(cells.numbers[points]) for runs in decoded)
        else:
            [coverage] = arrays.pick(COVERAGE, rows, cols)
            by_plane = list(arrays.pick(STATIC_MASK, rows, cols, planes.tolist()))
        is_served[points] = coverage > 0
        masks[points] = np.array(by_plane)[plane_numbers, np.arange(len(points))]
        has_bookings = checksum_of(files, SCHEDULE_ID, square)
        ids = arrays.pick(SCHEDULE_ID, rows, cols)[0] if has_bookings else np.zeros(len(points), np.uint32)
        for number in np.unique(selection_of_point[points]).tolist():
            selection = selections[number]
            alike = selection_of_point[points] == number
            taken = booked = arrays.booked(ids[alike], selection.plane, selection.hours)
            if files.newer_records:
                places = lon[points[alike]], lat[points[alike]]
                static_masks = partial(arrays.pick, STATIC_MASK, rows[alike], cols[alike])
                closed = files.newer_records.closed_at(
                    *places, selection.plane, selection.hours, static_masks, booked.copy
                )
                taken = booked if closed is None else booked | closed
            masks[points[alike]] &= ~taken & selection.choice.mask

    squares = [square for square in cells.by_square if checksum_of(files, COVERAGE, square)]
    list(each_square(read, squares, progress))
    return is_served, masks


def points_in_areas(population: Population, areas: Sequence[NamedArea]) -> list[Indices]:
    """For each area, the numbers of its points. Each point is in one state and one county at most."""
    if not areas or not areas[0].geoid:
        tree = shapely.STRtree(np.asarray(shapely.points(population.lon, population.lat)))
        return [tree.query(each.area, "intersects") for each in areas]
    layer = census("state" if len(areas[0].geoid) == 2 else "county")
    numbers = {each.geoid: number for number, each in enumerate(layer)}
    owners = np.full(len(population.lat), -1)
    if population.counties is not None:
        codes, which = np.unique(population.counties, return_inverse=True)
        owners = np.array([numbers.get(f"{code:05}"[: len(areas[0].geoid)], -1) for code in codes.tolist()])[
            which
        ]
    # Also the points of a county whose code is older or newer than the outlines.
    if (rest := np.flatnonzero(owners < 0)).size:
        points = np.asarray(shapely.points(population.lon[rest], population.lat[rest]))
        outlines = [each.area for each in layer]
        owner, point = shapely.STRtree(points).query(outlines, "intersects")
        owners[rest[point]] = owner
        outside = np.flatnonzero(owners[rest] < 0)
        point, owner = shapely.STRtree(outlines).query_nearest(points[outside], _OFF_SHORE_DEGREES)
        owners[rest[outside[point]]] = owner
    order = np.argsort(owners, kind="stable")
    starts = np.searchsorted(owners[order], np.arange(len(layer) + 1))
    return [order[starts[numbers[each.geoid]] : starts[numbers[each.geoid] + 1]] for each in areas]
