"""A chunk as the sweep gives it, in runs of equal cells, and the two forms that are made from those."""

from dataclasses import dataclass
from operator import getitem
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tvws.grid import runs
from tvws.grid.chunks import CELLS
from tvws.grid.format import CHUNK_CELLS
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
        """By plane, row and column."""
        found = np.empty((len(self.counts), CELLS), np.uint64)
        _expand(self.counts, self.starts, self.values, found)
        return found.reshape(-1, CHUNK_CELLS, CHUNK_CELLS)

    def plane(self, number: int, dtype: DTypeLike) -> NDArray[Any]:
        """By row and column, for values that fit a smaller type."""
        count = self.counts[number]
        lengths = np.diff(self.starts[number, :count], append=CELLS)
        return self.values[number, :count].astype(dtype).repeat(lengths).reshape(CHUNK_CELLS, CHUNK_CELLS)

    def packed_after(self, coverage: NDArray[np.uint8]) -> bytes:
        """As the lookup reads it."""
        counts, own_starts, own_values = runs.runs_in(coverage.reshape(1, -1))
        counts += self.counts.tolist()
        starts = np.concatenate([own_starts, *map(getitem, self.starts, map(slice, counts[1:]))])
        values = np.concatenate([own_values, *map(getitem, self.values, map(slice, counts[1:]))])
        slots = np.zeros(1 << (2 * len(values)).bit_length(), np.uint32)
        picks = np.empty(len(values), np.uint32)
        return runs.pack(counts, starts, picks, values[: _number_values(values, slots, picks)])


@kernel
def _expand(counts: NDArray[np.int64], starts: NDArray[np.uint16], values: Masks, out: Masks) -> None:
    for plane in range(counts.shape[0]):
        for run in range(counts[plane]):
            value, end = values[plane, run], starts[plane, run + 1] if run + 1 < counts[plane] else CELLS
            for cell in range(np.uint64(starts[plane, run]), np.uint64(end)):
                out[plane, cell] = value


@kernel
def _number_values(values: Masks, slots: NDArray[np.uint32], picks: NDArray[np.uint32]) -> int:
    """Moves the distinct values to the front, and returns their number. `picks` says which each value is.

    `slots` is a hash table, whose size is a power of two. It holds one more than a value's number.
    """
    count, last_slot = 0, np.uint64(slots.shape[0] - 1)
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
