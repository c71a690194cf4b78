"""Working through the grid a square at a time, and finding an area's cells in one."""

import json
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio.features import rasterize
from rasterio.transform import Affine
from shapely.geometry.base import BaseGeometry

from tvws.geo.squares import CELLS_PER_DEGREE, Square, region_of
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import COVERAGE, shard_name
from tvws.grid.region_arrays import Indices, RegionArrays
from tvws.progress import Progress

R = TypeVar("R")

_MOST_THREADS = 8

# rasterio changes the warning filters while it works in memory, which two threads cannot do at once.
ONE_RASTER = threading.Lock()


def served_squares(files: CheckedFiles) -> list[Square]:
    regions = files.description.regions
    every = (
        Square(s, w) for e in regions.values() for s in range(e.south, e.north) for w in range(e.west, e.east)
    )
    return [each for each in every if checksum_of(files, COVERAGE, each)]


def checksum_of(files: CheckedFiles, array: str, square: Square) -> str | None:
    regions = files.description.regions
    extent = regions.get(str(region_of(square)))
    return (
        files.checksums.get(shard_name(regions, array, square)) if extent and extent.holds(square) else None
    )


def square_in(files: CheckedFiles, square: Square) -> tuple[RegionArrays, Indices, Indices]:
    arrays = RegionArrays(files, str(region_of(square)))
    rows, cols = (np.arange(each.start, each.stop) for each in arrays.extent.window(square))
    return arrays, rows, cols


def transform_of(square: Square, row: int = 0, col: int = 0) -> Affine:
    step = 1 / CELLS_PER_DEGREE
    return Affine(step, 0, square.west + col * step, 0, step, square.south + row * step)


def cells_of(
    area: BaseGeometry, square: Square, *, touched: bool
) -> tuple[tuple[slice, slice], NDArray[np.bool_]]:
    """A window of the square, and in it the cells whose centres the area holds, or all that it touches."""
    margin = 2 / CELLS_PER_DEGREE
    piece = shapely.clip_by_rect(
        area, square.west - margin, square.south - margin, *np.add(square.box.bounds[2:], margin)
    )
    if piece.is_empty:
        return (slice(0), slice(0)), np.zeros((0, 0), bool)
    bounds = (np.reshape(piece.bounds, (2, 2)) - (square.west, square.south)) * CELLS_PER_DEGREE
    (west, south), (east, north) = np.clip(np.floor(bounds) + np.c_[0:2], 0, CELLS_PER_DEGREE).astype(int)
    window, shape = (slice(south, north), slice(west, east)), (north - south, east - west)
    if 0 in shape or piece.area >= (1 + 2 * margin) ** 2 - 1e-12:
        return window, np.ones(shape, bool)
    corner = transform_of(square, south, west)
    outline = json.loads(shapely.to_geojson(piece))  # Quicker than the way that rasterio would take.
    with ONE_RASTER:
        cells = rasterize([outline], shape, transform=corner, all_touched=touched, dtype="uint8")
    return window, cells.view(bool)


def each_square(work: Callable[[Square], R], squares: Sequence[Square], progress: Progress) -> Iterator[R]:
    """On threads, since decoding and numpy let go of the interpreter."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        for done, result in enumerate(pool.map(work, squares), 1):
            progress("squares", done, len(squares))
            yield result
    finally:
        pool.shutdown(cancel_futures=True)
