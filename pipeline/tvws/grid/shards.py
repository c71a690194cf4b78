"""Zarr arrays over bytes in memory, so that only the store's own code touches a disk or a network."""

from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.core.buffer import Buffer, default_buffer_prototype
from zarr.storage import MemoryStore, StorePath

Buffers = dict[str, Buffer]


def store_of(contents: dict[str, bytes | None]) -> MemoryStore:
    as_buffer = default_buffer_prototype().buffer.from_bytes
    return MemoryStore({name: as_buffer(data) for name, data in contents.items() if data is not None})


def read(array: zarr.Array[Any], key: str, data: bytes | None, selection: Any) -> NDArray[Any]:
    """A selection that lies within the one file of the array that is given."""
    loaded: zarr.Array[Any] = zarr.Array(zarr.AsyncArray(array.metadata, StorePath(store_of({key: data}))))
    return np.asarray(loaded[selection])
