"""A release's two Zarr stores: the whole grid in plain chunks, and a coarse `available` for each region."""

import json
import math
import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec

from tvws.analysis.variables import AVAILABLE, SERVED
from tvws.analysis.view import attributes, dataset
from tvws.grid import chunks, writer
from tvws.grid import format as fmt
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.region_arrays import Masks, RegionArrays
from tvws.progress import Progress
from tvws.storage.folder_store import Folder
from tvws.times import iso

COARSE_FOLDER = "available"
COARSE = fmt.OVERVIEWS[0]  # Only its cells and chunks are borrowed: an overview is a sample, and this is not.

_SQUARES_ACROSS = COARSE.chunk_cells // COARSE.per_degree
_MOST_THREADS = 4  # Each holds a square of every class, which is 160 MB under fcc-2024.


def write_stores(files: CheckedFiles, folder: Path, progress: Progress) -> None:
    about = files.description
    out = Folder(folder / fmt.ZARR)
    schedules = {region: _schedule_table(RegionArrays(files, region)) for region in about.regions}
    public = about.model_copy(update={"inputs": about.inputs.without_paths()})
    for name, data in writer.metadata_files(public, schedules, for_release=True).items():
        out.write(name, data)
    tasks: list[Callable[[], None]] = []
    for region, table in schedules.items():
        arrays = RegionArrays(files, region)
        coarse_store = folder / COARSE_FOLDER / f"{region}.zarr"
        _create_coarse_store(arrays, coarse_store)
        tasks += _RegionCopy(arrays, np.bitwise_or.reduce(table, axis=2), out, coarse_store).tasks()
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        for done, _ in enumerate(pool.map(lambda task: task(), tasks), 1):
            progress("release", done, len(tasks))


@dataclass(frozen=True)
class _RegionCopy:
    arrays: RegionArrays
    ever_taken: Masks  # by schedule id and class: the channels that are taken in any hour
    out: Folder
    coarse_store: Path

    def tasks(self) -> Iterator[Callable[[], None]]:
        for row, col in product(*_file_indices(replace(self.arrays, level=COARSE))):
            yield partial(self._copy_block, row, col)
        for level in self.arrays.files.description.levels[1:]:
            yield partial(self._copy_overview, replace(self.arrays, level=level))

    def _copy_overview(self, overview: RegionArrays) -> None:
        for row, col in product(*_file_indices(overview)):
            self._copy_chunks(overview, row, col)

    def _copy_block(self, block_row: int, block_col: int) -> None:
        """Copy the squares under one chunk of the coarse store, and write that chunk."""
        about = self.arrays.files.description
        coarse_rows = _span(block_row, COARSE.chunk_cells)
        coarse_cols = _span(block_col, COARSE.chunk_cells)
        square_rows, square_cols = _file_indices(self.arrays)
        square_rows = square_rows[_span(block_row, _SQUARES_ACROSS)]
        square_cols = square_cols[_span(block_col, _SQUARES_ACROSS)]
        served = np.zeros((len(square_rows) * COARSE.per_degree, len(square_cols) * COARSE.per_degree), bool)
        free = np.zeros((len(about.device_classes), *served.shape), np.uint64)
        for row, col in product(square_rows, square_cols):
            square = self._copy_chunks(self.arrays, row, col)
            rows = _span(row % _SQUARES_ACROSS, COARSE.per_degree)
            cols = _span(col % _SQUARES_ACROSS, COARSE.per_degree)
            if fmt.COVERAGE in square:
                served[rows, cols] = _common_to_all(square[fmt.COVERAGE][0] > 0)
            for plane, masks in enumerate(square.get(fmt.STATIC_MASK, ())):
                if fmt.SCHEDULE_ID in square:
                    masks &= ~self.ever_taken[square[fmt.SCHEDULE_ID][0], plane]
                free[plane, rows, cols] = _common_to_all(masks)
        self._coarse_array(SERVED)[coarse_rows, coarse_cols] = served
        available = self._coarse_array(AVAILABLE)
        bits = np.array([1 << channel for channel in sorted(about.channel_edges_mhz)], np.uint64)
        for plane, masks in enumerate(free):
            available[plane, :, coarse_rows, coarse_cols] = masks & bits[:, None, None] > 0

    def _coarse_array(self, name: str) -> "zarr.Array[Any]":
        return zarr.open_array(self.coarse_store / name).with_config({"write_empty_chunks": True})

    def _copy_chunks(self, arrays: RegionArrays, row: int, col: int) -> dict[str, NDArray[Any]]:
        """Copy each array's file at that position. Return the values of those that are not all zeros."""
        about = arrays.files.description
        level = arrays.level
        side = level.file_cells
        rows = np.arange(len(arrays.lat))[_span(row, side)]
        cols = np.arange(len(arrays.lon))[_span(col, side)]
        beyond_the_edge = (0, side - len(rows)), (0, side - len(cols))
        stored = {}
        for array, dtype in fmt.DTYPES.items():
            if array == fmt.LESS_CONGESTED and not about.congestion_bands:
                continue
            planes = range(len(about.device_classes) if array == fmt.STATIC_MASK else 1)
            encoded = [_blank_chunk(dtype, side)] * len(planes)
            name = level.file(arrays.region, array, row, col)
            # Reading a file that a damaged manifest omits raises, so it is not taken for zeros.
            if name in arrays.files.checksums or arrays.files.read(name):
                stored[array] = arrays.read(array, rows, cols, planes)
                encoded = [chunks.encode(np.pad(values, beyond_the_edge)) for values in stored[array]]
            for plane, data in enumerate(encoded):
                self.out.write(level.file(arrays.region, array, row, col, plane), data)
        return stored


def _schedule_table(arrays: RegionArrays) -> Masks:
    metadata = json.loads(arrays.files.read(f"{arrays.region}/{fmt.SCHEDULE_MASK}/zarr.json") or b"")
    return arrays.taken(np.arange(metadata["shape"][0]))


def _create_coarse_store(arrays: RegionArrays, path: Path) -> None:
    """Write its metadata and coordinates."""
    hours = arrays.files.description.hours
    template = dataset(
        replace(arrays, level=COARSE), lambda field: da.zeros(field.shape, chunks=-1, dtype=bool)
    )
    template = template[[AVAILABLE, SERVED]].isel(time=0, drop=True)
    template.attrs = attributes(arrays) | {
        "time_coverage_start": iso(hours.start),
        "time_coverage_end": iso(hours.end),
    }
    template[AVAILABLE].attrs["long_name"] = "the channel may be used all over the cell, in all of the hours"
    template[SERVED].attrs["long_name"] = "the grid has an answer all over the cell"
    chunk_sizes = {"device_class": 1, "channel": template.sizes["channel"]}
    chunk_sizes |= {"lat": COARSE.chunk_cells, "lon": COARSE.chunk_cells}
    for variable in template.data_vars.values():
        variable.attrs |= fmt.CRS_FOR_GDAL
        variable.encoding["chunks"] = tuple(chunk_sizes[str(name)] for name in variable.dims)
        variable.encoding["compressors"] = [ZstdCodec(level=chunks.ZSTD_LEVEL, checksum=True)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        template.to_zarr(path, zarr_format=3, compute=False, write_empty_chunks=True)


def _common_to_all(values: NDArray[Any]) -> NDArray[Any]:
    """For each coarse cell of a square, the bits that are set in every one of its cells."""
    side = COARSE.per_degree
    rows = np.bitwise_and.reduce(values.reshape(side, COARSE.step, -1), axis=1)
    return np.asarray(np.bitwise_and.reduce(rows.reshape(side, side, COARSE.step), axis=2))


def _file_indices(arrays: RegionArrays) -> list[range]:
    """The rows and the columns of an array's files."""
    return [range(math.ceil(len(axis) / arrays.level.file_cells)) for axis in (arrays.lat, arrays.lon)]


def _span(index: int, size: int) -> slice:
    return slice(index * size, (index + 1) * size)


@cache
def _blank_chunk(dtype: str, side: int) -> bytes:
    return chunks.encode(np.zeros((side, side), dtype))
