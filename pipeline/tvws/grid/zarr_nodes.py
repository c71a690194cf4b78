"""Zarr 3's groups and small arrays, written by Zarr into memory and given as files."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec
from zarr.storage import MemoryStore

from tvws.grid.chunks import ZSTD_LEVEL

Metadata = dict[str, Any]


class ZarrNodes:
    def __init__(self, attributes: Metadata, *, write_empty_chunks: bool = False) -> None:
        self._write_empty_chunks = write_empty_chunks
        self._files: dict[str, Any] = {}
        self._store = MemoryStore(self._files)
        self.add_group("", attributes)

    def add_group(self, path: str, attributes: Metadata) -> None:
        zarr.create_group(self._store, path=path, attributes=attributes, zarr_format=3)

    def add_array(
        self,
        path: str,
        dtype: np.dtype[Any],
        sizes: Mapping[str, int],
        attributes: Metadata,
        *,
        chunk_shape: Sequence[int],
        shard_shape: Sequence[int] | None = None,
        fill_value: int | None = None,
    ) -> Any:
        """Add an array without its values. `sizes` is keyed by dimension, and text has the type `object`."""
        return zarr.create_array(
            self._store,
            name=path,
            shape=tuple(sizes.values()),
            dtype=str if dtype.kind == "O" else dtype,
            chunks=tuple(chunk_shape),
            shards=tuple(shard_shape) if shard_shape else None,
            compressors=ZstdCodec(level=ZSTD_LEVEL, checksum=True),
            fill_value=fill_value,
            config={"write_empty_chunks": self._write_empty_chunks},
            attributes=attributes,
            dimension_names=list(sizes) or None,
            zarr_format=3,
        )

    def add_values(
        self,
        path: str,
        values: NDArray[Any],
        dimensions: Sequence[str],
        attributes: Metadata,
        rows_a_chunk: int | None = None,
        fill_value: int | None = None,
    ) -> None:
        """Add an array with its values. It is cut into chunks along its first dimension, if at all."""
        sizes = dict(zip(dimensions, values.shape, strict=True))
        chunk_shape = rows_a_chunk or len(values), *values.shape[1:]
        array = self.add_array(
            path, values.dtype, sizes, attributes, chunk_shape=chunk_shape, fill_value=fill_value
        )
        array[...] = values

    def files(self) -> dict[str, bytes]:
        """The nodes as files. The root has a copy of all the metadata, so that a reader needs no listing."""
        with warnings.catch_warnings(action="ignore"):  # Zarr warns that its specification lacks that copy.
            zarr.consolidate_metadata(self._store)
        return {name: data.to_bytes() for name, data in self._files.items()}
