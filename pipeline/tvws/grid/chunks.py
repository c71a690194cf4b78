"""A shard's chunks, straight from and to its bytes. Zarr's own reader and writer take many times as long."""

import struct
from collections.abc import Sequence
from typing import Any, TypeVar

import google_crc32c
import numpy as np
from numcodecs import zstd
from numpy.typing import NDArray

from tvws.geo.squares import CELLS_PER_DEGREE
from tvws.grid.format import CHUNK_CELLS, ResolutionLevel

Index = TypeVar("Index", int, NDArray[np.intp])  # one, or many at once

ACROSS = CELLS_PER_DEGREE // CHUNK_CELLS
IN_A_SHARD = ACROSS**2
CELLS = CHUNK_CELLS**2
ZSTD_LEVEL = 3

# A shard ends with each chunk's offset and length, and then a checksum of those.
_ENTRY = struct.Struct("<QQ")
_INDEX_BYTES = IN_A_SHARD * _ENTRY.size + 4
_ABSENT = 2**64 - 1


def decode(data: bytes, dtype: str) -> NDArray[Any]:
    return np.frombuffer(zstd.decompress(data), dtype)


def encode(values: NDArray[Any]) -> bytes:
    return bytes(zstd.compress(np.ascontiguousarray(values), ZSTD_LEVEL, True))


def encode_unless_blank(chunk: NDArray[Any]) -> bytes | None:
    # A sparse sample is enough to show that most chunks are not blank.
    return encode(chunk) if chunk[..., ::47, ::47].any() or chunk.max() else None


def shard(encoded: Sequence[bytes | None]) -> bytes | None:
    """Join encoded chunks into a shard, as Zarr's sharding codec would write it."""
    index, offset = b"", 0
    for data in encoded:
        index += _ENTRY.pack(offset, len(data)) if data else _ENTRY.pack(_ABSENT, _ABSENT)
        offset += len(data or b"")
    checksum = google_crc32c.value(index).to_bytes(4, "little")
    return b"".join([*filter(None, encoded), index, checksum]) if offset else None


def shard_of(values: NDArray[Any]) -> bytes | None:
    """Encode one square of an array as a shard."""
    return shard([encode_unless_blank(values[..., *cells_of(number)]) for number in range(IN_A_SHARD)])


def chunk_holding(row: Index, col: Index) -> tuple[Index, Index]:
    """For a cell of a square, returns its chunk's number in the shard, and its own number in that chunk."""
    chunk_row, row_in_chunk = divmod(row, CHUNK_CELLS)
    chunk_col, col_in_chunk = divmod(col, CHUNK_CELLS)
    return chunk_row * ACROSS + chunk_col, row_in_chunk * CHUNK_CELLS + col_in_chunk


def file_holding(level: ResolutionLevel, chunk_row: int, chunk_col: int) -> tuple[int, int, int | None]:
    """For a chunk of a region, returns its file's row and column, and its number there if that is a shard."""
    across = level.file_cells // level.chunk_cells
    number = chunk_row % across * across + chunk_col % across
    return chunk_row // across, chunk_col // across, number if across > 1 else None


def cells_of(number: int) -> tuple[slice, slice]:
    """A chunk's rows and columns within its square."""
    row, col = (index * CHUNK_CELLS for index in divmod(number, ACROSS))
    return slice(row, row + CHUNK_CELLS), slice(col, col + CHUNK_CELLS)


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
