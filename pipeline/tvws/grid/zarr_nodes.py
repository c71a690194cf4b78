"""Zarr 3's groups and small arrays, as files. Zarr's own writer would take a fifth of an hourly roll."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numcodecs import VLenUTF8
from numpy.typing import NDArray

from tvws.grid import chunks

Metadata = dict[str, Any]

_ZSTD = {"name": "zstd", "configuration": {"level": chunks.ZSTD_LEVEL, "checksum": True}}
_LITTLE_ENDIAN = {"name": "bytes", "configuration": {"endian": "little"}}
_TEXT = {"name": "vlen-utf8", "configuration": {}}


class ZarrNodes:
    """A node's path has no slash at either end."""

    def __init__(self, attributes: Metadata) -> None:
        self._root = _group(attributes)
        self._nodes: dict[str, Metadata] = {}
        self._chunks: dict[str, bytes] = {}

    def add_group(self, path: str, attributes: Metadata) -> None:
        self._nodes[path] = _group(attributes)

    def add_array(
        self,
        path: str,
        dtype: np.dtype[Any],
        sizes: Mapping[str, int],
        attributes: Metadata,
        *,
        chunk_shape: Sequence[int],
        shard_shape: Sequence[int] | None = None,
    ) -> None:
        """Without its values. `sizes` is by the dimensions' names."""
        is_text = dtype.kind == "O"
        codecs = [_TEXT if is_text else _LITTLE_ENDIAN if dtype.itemsize > 1 else {"name": "bytes"}, _ZSTD]
        if shard_shape:
            inner = {
                "chunk_shape": chunk_shape,
                "codecs": codecs,
                "index_codecs": [_LITTLE_ENDIAN, {"name": "crc32c"}],
                "index_location": "end",
            }
            codecs = [{"name": "sharding_indexed", "configuration": inner}]
        self._nodes[path] = {
            "shape": list(sizes.values()),
            "data_type": "string" if is_text else dtype.name,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": shard_shape or chunk_shape}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": "" if is_text else dtype.type(0).item(),
            "codecs": codecs,
            "attributes": attributes,
            **({"dimension_names": list(sizes)} if sizes else {}),
            "zarr_format": 3,
            "node_type": "array",
            "storage_transformers": [],
        }

    def add_values(
        self,
        path: str,
        values: NDArray[Any],
        dimensions: Sequence[str],
        attributes: Metadata,
        rows_a_chunk: int | None = None,
    ) -> None:
        """An array that is cut into chunks along its first dimension, if at all. Text is of type `object`."""
        rows, sizes = rows_a_chunk or len(values), dict(zip(dimensions, values.shape, strict=True))
        self.add_array(path, values.dtype, sizes, attributes, chunk_shape=(rows, *values.shape[1:]))
        for number, first in enumerate(range(0, len(values), rows)):
            chunk = np.zeros((rows, *values.shape[1:]), values.dtype.newbyteorder("<"))
            chunk[: len(values) - first] = values[first : first + rows]
            if values.dtype.kind == "O":
                chunk = np.frombuffer(VLenUTF8().encode(chunk), np.uint8)
            if chunk.any():
                self._chunks[f"{path}/c/{number}{'/0' * (values.ndim - 1)}"] = chunks.encode(chunk)

    def files(self) -> dict[str, bytes]:
        """The root has a copy of all the metadata, so that a reader needs no listing."""
        copies = {
            path: _consolidated(node, {}) if node["node_type"] == "group" else node
            for path, node in sorted(self._nodes.items(), key=lambda each: (each[0].count("/"), each[0]))
        }
        documents = {f"{path}/zarr.json": node for path, node in self._nodes.items()}
        documents["zarr.json"] = _consolidated(self._root, copies)
        return self._chunks | {name: json.dumps(each).encode() for name, each in documents.items()}


def _group(attributes: Metadata) -> Metadata:
    return {"attributes": attributes, "zarr_format": 3, "node_type": "group"}


def _consolidated(group: Metadata, members: Metadata) -> Metadata:
    return group | {
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": members}
    }
