"""Some rows of a chunk as runs of equal cells: a hundredth of their size, and read without being unpacked.

Cells are numbered row by row, and each plane has runs of its own. The bytes hold, in this order:

    sizes    how many planes, distinct values and runs there are, and the bytes of a pick
    values   each distinct 64-bit value
    first    the number of each plane's first run, and then the number of runs
    picks    for each run, which of the values it has
    starts   for each run, its first cell
"""

import struct
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, pairwise
from operator import getitem
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvws.grid.chunks import IN_A_SHARD
from tvws.grid.format import CHUNK_CELLS

# An answer reads all the runs that are packed with its own, so a chunk's masks are packed in bands of rows.
BAND_ROWS = 40
BAND_CELLS = BAND_ROWS * CHUNK_CELLS
BANDS_A_CHUNK = CHUNK_CELLS // BAND_ROWS
BANDS_A_SHARD = BANDS_A_CHUNK * IN_A_SHARD

_SIZES = struct.Struct("=4I")
_CODES: dict[int, Any] = {1: "B", 2: "H", 4: "I"}


def pack_runs(*layers: NDArray[Any]) -> bytes:
    """Pack the layers, each of which is indexed by plane and cell."""
    counts, starts, values = zip(*map(_runs_in, layers), strict=True)
    distinct = np.unique(all_values := np.concatenate(values))
    return pack(list(chain(*counts)), np.concatenate(starts), np.searchsorted(distinct, all_values), distinct)


def _runs_in(layer: NDArray[Any]) -> tuple[list[int], NDArray[np.uint16], NDArray[np.uint64]]:
    """How many runs each plane has, and the start and the value of every run."""
    cells = layer.shape[1]
    flat = layer.ravel()
    changes = np.empty(flat.size, bool)
    np.not_equal(flat[1:], flat[:-1], out=changes[1:])
    changes[::cells] = True
    run_starts = np.flatnonzero(changes)
    first = np.searchsorted(run_starts, np.arange(len(layer) + 1) * cells)
    return (
        (first[1:] - first[:-1]).tolist(),
        (run_starts % cells).astype(np.uint16),
        flat[run_starts].astype(np.uint64),
    )


def pack(
    counts: list[int], starts: NDArray[np.uint16], picks: NDArray[Any], values: NDArray[np.uint64]
) -> bytes:
    picks = picks.astype(np.min_scalar_type(len(values) - 1))
    first = np.array([0, *accumulate(counts)], np.uint32)
    sizes = _SIZES.pack(len(counts), len(values), len(picks), picks.itemsize)
    return b"".join([sizes, *(array.tobytes() for array in (values, first, picks, starts))])


def values_at(packed: bytes, cell: int) -> list[int]:
    """The value of one cell in each plane."""
    values, first, picks, starts = _parts(packed)
    return [values[picks[bisect_right(starts, cell, low, high) - 1]] for low, high in pairwise(first)]


def unpack(packed: bytes, cells: int) -> NDArray[np.uint64]:
    """All the values, by plane and cell."""
    values, first, picks, starts = map(np.asarray, _parts(packed))
    ends = np.roll(starts, -1).astype(np.intp)
    ends[first[1:] - 1] = cells
    unpacked: NDArray[np.uint64] = values[picks].repeat(ends - starts)
    return unpacked.reshape(len(first) - 1, cells)


def values_among(packed: bytes, cells: NDArray[np.bool_]) -> list[list[int]]:
    """By plane, the distinct values of the marked cells."""
    values, first, picks, starts = map(np.asarray, _parts(packed))
    ends = np.roll(starts, -1).astype(np.intp)
    ends[first[1:] - 1] = cells.size
    marked_before = np.append(0, cells.cumsum(dtype=np.int32))
    has_marked_cell = marked_before[ends] > marked_before[starts]
    is_used = np.zeros((len(first) - 1, len(values)), np.bool_)
    is_used[first[1:].searchsorted(runs := np.flatnonzero(has_marked_cell), "right"), picks[runs]] = True
    return [values[used_in_plane].tolist() for used_in_plane in is_used]


def runs_of_planes(
    bands: Sequence[bytes], planes: Iterable[int]
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.uint64]]]:
    """For each of those planes, every run's first cell and value. Cells are numbered on from band to band."""
    values, firsts, picks, starts = zip(*map(_parts, bands), strict=True)
    all_values = np.frombuffer(b"".join(values), np.uint64)
    first_value = np.cumsum([0, *map(len, values[:-1])])
    for plane in planes:
        spans = [slice(first[plane], first[plane + 1]) for first in firsts]
        band = np.arange(len(bands)).repeat([span.stop - span.start for span in spans])
        plane_starts = np.frombuffer(b"".join(map(getitem, starts, spans)), np.uint16)
        plane_picks = np.concatenate(list(map(getitem, picks, spans)))
        yield plane_starts + band * BAND_CELLS, all_values[plane_picks + first_value[band]]


def _parts(packed: bytes) -> tuple[Any, Any, Any, Any]:
    planes, distinct, runs, pick_bytes = _SIZES.unpack_from(packed)
    view = memoryview(packed)
    first_at = _SIZES.size + 8 * distinct
    starts_at = (picks_at := first_at + 4 * (planes + 1)) + pick_bytes * runs
    return (
        view[_SIZES.size : first_at].cast("Q"),
        view[first_at:picks_at].cast("I"),
        view[picks_at:starts_at].cast(_CODES[pick_bytes]),
        view[starts_at : starts_at + 2 * runs].cast("H"),
    )
