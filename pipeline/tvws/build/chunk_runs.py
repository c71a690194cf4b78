"""A chunk as the sweep gives it, in runs of equal cells, and the two forms that are made from those."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tvws.grid.chunks import CELLS
from tvws.grid.format import CHUNK_CELLS
from tvws.grid.runs import BAND_CELLS, pack
from tvws.jit import kernel

Masks = NDArray[np.uint64]

_SCRAMBLER = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio, which spreads like masks far apart


@dataclass(frozen=True, slots=True)
class ChunkRuns:
    """Cells are numbered row by row. The first `counts[plane]` of a plane's starts and values are runs."""

    counts: NDArray[np.int64]
    starts: NDArray[np.uint16]
    values: Masks

    def cells(self) -> Masks:
        """Returns the cells' values, by plane, row and column."""
        cells = np.empty((len(self.counts), CELLS), np.uint64)
        _expand(self.counts, self.starts, self.values, cells)
        return cells.reshape(-1, CHUNK_CELLS, CHUNK_CELLS)

    def plane(self, number: int, dtype: DTypeLike) -> NDArray[Any]:
        """Returns one plane by row and column. Its values must fit `dtype`."""
        count = self.counts[number]
        lengths = np.diff(self.starts[number, :count], append=CELLS)
        return self.values[number, :count].astype(dtype).repeat(lengths).reshape(CHUNK_CELLS, CHUNK_CELLS)

    def packed_bands(self, coverage: NDArray[np.uint8]) -> Iterator[bytes]:
        """Yields each band as the lookup reads it, with the chunk's coverage as the first plane."""
        planes = len(self.counts)
        capacity = BAND_CELLS + int(self.counts.sum())
        counts = np.empty(planes + 1, np.int64)
        next_runs = np.zeros(planes, np.int64)
        starts = np.empty(capacity, np.uint16)
        values = np.empty(capacity, np.uint64)
        picks = np.empty(capacity, np.uint32)
        for number, band_coverage in enumerate(np.ascontiguousarray(coverage).reshape(-1, BAND_CELLS)):
            arrays = self.counts, self.starts, self.values, next_runs, counts, starts, values
            size = _list_band(number * BAND_CELLS, band_coverage, *arrays)
            distinct = _number_values(values[:size], np.zeros(1 << (2 * size).bit_length(), np.uint32), picks)
            yield pack(counts.tolist(), starts[:size], picks[:size], values[:distinct])


@kernel
def _expand(counts: NDArray[np.int64], starts: NDArray[np.uint16], values: Masks, out: Masks) -> None:
    for plane in range(counts.shape[0]):
        for run in range(counts[plane]):
            value = values[plane, run]
            end = starts[plane, run + 1] if run + 1 < counts[plane] else CELLS
            for cell in range(np.uint64(starts[plane, run]), np.uint64(end)):
                out[plane, cell] = value


@kernel
def _list_band(
    first_cell: int,
    coverage: NDArray[np.uint8],
    counts: NDArray[np.int64],
    starts: NDArray[np.uint16],
    values: Masks,
    next_runs: NDArray[np.int64],
    band_counts: NDArray[np.int64],
    band_starts: NDArray[np.uint16],
    band_values: Masks,
) -> int:
    """Lists one band's runs, plane after plane, and returns their number.

    `next_runs` has each plane's first run that does not start in an earlier band, and is moved on.
    """
    size = 0
    for cell in range(BAND_CELLS):
        if cell == 0 or coverage[cell] != band_values[size - 1]:
            band_starts[size], band_values[size] = cell, coverage[cell]
            size += 1
    band_counts[0] = size
    for plane in range(counts.shape[0]):
        run, before = next_runs[plane], size
        if run == counts[plane] or starts[plane, run] > first_cell:
            run -= 1  # The last band's last run goes on.
        while run < counts[plane] and starts[plane, run] < first_cell + BAND_CELLS:
            band_starts[size], band_values[size] = max(starts[plane, run] - first_cell, 0), values[plane, run]
            size, run = size + 1, run + 1
        next_runs[plane], band_counts[plane + 1] = run, size - before
    return size


@kernel
def _number_values(values: Masks, slots: NDArray[np.uint32], picks: NDArray[np.uint32]) -> int:
    """Moves the distinct values to the front, and returns their number. `picks` says which each value is.

    `slots` is a hash table, whose size is a power of two. It holds one more than a value's number.
    """
    count = 0
    last_slot = np.uint64(slots.shape[0] - 1)
    for index in range(values.shape[0]):
        value = values[index]
        slot = (value * np.uint64(_SCRAMBLER)) >> np.uint64(40) & last_slot
        while slots[slot] and values[slots[slot] - 1] != value:
            slot = (slot + np.uint64(1)) & last_slot
        if not slots[slot]:
            values[count] = value
            count += 1
            slots[slot] = count
        picks[index] = slots[slot] - 1
    return count
