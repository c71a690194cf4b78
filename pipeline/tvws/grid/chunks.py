"""A shard's chunks, decoded straight from its bytes and kept as runs of equal cells.

Zarr's own reader takes milliseconds a point, and a decoded chunk 2.4 MB. As runs, the nation fits in memory.
"""

import struct
import sys
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import zstd
from numpy.typing import NDArray

from tvws.geo.squares import CELLS_PER_DEGREE
from tvws.grid.format import CHUNK_CELLS

ACROSS = CELLS_PER_DEGREE // CHUNK_CELLS
IN_A_SHARD = ACROSS**2
CELLS = CHUNK_CELLS**2
ZSTD_LEVEL = 3

# A shard ends with each chunk's offset and length, and then a checksum of those.
_ENTRY = struct.Struct("<QQ")
_INDEX_BYTES = IN_A_SHARD * _ENTRY.size + 4
_ABSENT = 2**64 - 1
_OBJECT_BYTES = 150
_MIXERS = np.array([pow(0x9E3779B97F4A7C15, n + 1, 2**64) for n in range(256)], np.uint64)


def decode(data: bytes, dtype: str) -> NDArray[Any]:
    return np.frombuffer(zstd.decompress(data), dtype)


def encode(values: NDArray[Any]) -> bytes:
    return bytes(zstd.compress(np.ascontiguousarray(values), ZSTD_LEVEL, True))


def encode_unless_blank(chunk: NDArray[Any]) -> bytes | None:
    # Most show at a glance that they are not.
    return encode(chunk) if chunk[..., ::47, ::47].any() or chunk.max() else None


def shard(found: Sequence[bytes | None]) -> bytes | None:
    """As Zarr's sharding codec would write these chunks."""
    index, offset = b"", 0
    for data in found:
        index += _ENTRY.pack(offset, len(data)) if data else _ENTRY.pack(_ABSENT, _ABSENT)
        offset += len(data or b"")
    checksum = google_crc32c.value(index).to_bytes(4, "little")
    return b"".join([*filter(None, found), index, checksum]) if offset else None


def shard_of(values: NDArray[Any]) -> bytes | None:
    """One square of an array."""
    spans = [slice(start, start + CHUNK_CELLS) for start in range(0, CELLS_PER_DEGREE, CHUNK_CELLS)]
    return shard([encode_unless_blank(values[..., rows, cols]) for rows in spans for cols in spans])


def within(shard: bytes, number: int) -> bytes | None:
    """One chunk's bytes. Zarr stores neither a shard nor a chunk of zeros."""
    offset, length = _ENTRY.unpack_from(shard, len(shard) - _INDEX_BYTES + number * _ENTRY.size)
    return None if offset == _ABSENT else shard[offset : offset + length]


def planes(shard: bytes | None, number: int, dtype: str, count: int = 1) -> NDArray[Any]:
    """One chunk, as `count` rows of its cells."""
    if shard is not None and (data := within(shard, number)):
        return decode(data, dtype).reshape(count, CELLS)
    return np.broadcast_to(np.zeros((), dtype), (count, CELLS))


def square(shard: bytes | None, dtype: str, count: int = 1) -> NDArray[Any]:
    """A whole shard, by plane, row and column."""
    blocks = np.array([planes(shard, number, dtype, count) for number in range(IN_A_SHARD)])
    by_row = blocks.reshape(ACROSS, ACROSS, count, CHUNK_CELLS, CHUNK_CELLS).transpose(2, 0, 3, 1, 4)
    return by_row.reshape(count, CELLS_PER_DEGREE, CELLS_PER_DEGREE)


class Runs:
    """Each cell of a chunk has one value from every plane. Cells are numbered row by row."""

    __slots__ = ("_labels", "_picks", "_planes", "_starts", "_words")

    def __init__(self, *layers: NDArray[Any]) -> None:
        changes = np.zeros(CELLS, bool)
        changes[0] = True
        rows = [row for layer in layers for row in layer]
        for row in rows:
            changes[1:] |= row[1:] != row[:-1]
        starts = np.flatnonzero(changes)
        values = np.array([row.take(starts) for row in rows], np.uint64)
        # Any order will do that nearly always brings equal values together.
        order = np.argsort(_MIXERS[: len(rows)] @ (values ^ values >> 29))
        ordered = values[:, order]
        new = np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0))
        labels = np.empty(len(starts), np.intp)
        labels[order] = new.cumsum() - 1
        # A run has a label; a label picks a word for each plane.
        words, picks = np.unique(ordered[:, new].T.ravel(), return_inverse=True)
        self._starts, self._labels, self._picks, self._words = map(_packed, (starts, labels, picks, words))
        self._planes = len(values)

    @property
    def size(self) -> int:
        parts = self._starts, self._labels, self._picks, self._words
        return sum(map(sys.getsizeof, parts)) + _OBJECT_BYTES

    def at(self, cell: int) -> tuple[int, ...]:
        return self._labelled(self._labels[bisect_right(self._starts, cell) - 1])

    def among(self, cells: NDArray[np.bool_]) -> list[tuple[int, ...]]:
        """The distinct values of the marked cells."""
        met = np.logical_or.reduceat(cells.ravel(), np.asarray(self._starts, np.intp))
        return list(map(self._labelled, set(np.asarray(self._labels)[met].tolist())))

    def _labelled(self, label: int) -> tuple[int, ...]:
        first = label * self._planes
        return tuple(map(self._words.__getitem__, self._picks[first : first + self._planes]))


def _packed(numbers: NDArray[Any]) -> "array[int]":
    kind = np.min_scalar_type(numbers.max())
    # A slice has none of the room to grow that a new array is given.
    return array(kind.char, numbers.astype(kind).tobytes())[:]
