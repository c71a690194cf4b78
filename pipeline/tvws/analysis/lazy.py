"""A field as a Dask array that is cut into chunks only once it has been selected from.

Plain Dask would work out a whole chunk for each class and hour to give one point.
"""

import math
from dataclasses import replace
from typing import Any, Self

import dask.array as da
import numpy as np
from dask.base import tokenize

from tvws.analysis.variables import DenseVariable, Key
from tvws.grid.region_arrays import Indices

CHUNK_BYTES = 72 * 2**20  # a square's channels for one class and hour
_POINTS_A_CHUNK = 20_000


class _EqualToDasks(type):
    """xarray refuses operands of two types, even if one is the other's subclass."""

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is da.Array

    def __hash__(cls) -> int:
        return hash(da.Array)


class LazyVariable(da.Array, metaclass=_EqualToDasks):
    _field: DenseVariable
    _made_as: str

    @classmethod
    def of(cls, field: DenseVariable, chunks: tuple[Any, ...] | None = None) -> Self:
        arrays, chunks = field.arrays, chunks or chunks_of(field)
        token = tokenize(arrays.files.source.address, arrays.region, arrays.level, field.picks, chunks)
        meta = np.empty((0,) * field.ndim, field.dtype)
        plain = da.from_array(field, chunks, f"{field.name}-{token}", asarray=False, meta=meta)
        made = cls(plain.dask, plain.name, plain.chunks, meta=meta)
        made._field, made._made_as = field, made.name
        return made

    def in_squares(self, side: int) -> Self:
        """Cut evenly across space, as a file to be written is."""
        return self.of(self._field, chunks_of(self._field, side))

    def __getitem__(self, key: Any) -> Any:
        keys = self._spelt_out(key)
        arrays = [each for each in keys or () if isinstance(each, np.ndarray)]
        # With several arrays, numpy pairs them off; xarray then falls back on one at a time.
        if keys is None or len(arrays) > 1 or any(each.ndim != 1 for each in arrays):
            return da.Array.__getitem__(self, key)
        return self.of(self._field.narrowed(keys))

    def _vindex(self, key: Any) -> Any:
        """Many points at once. As in Dask, their dimension comes first."""
        keys, field = self._spelt_out(key), self._field
        flat = keys and all(isinstance(each, np.ndarray) and each.ndim == 1 for each in keys[-2:])
        if not (keys and flat and all(each.ndim for each in field.picks[-2:])) or field.pointwise:
            return da.Array._vindex(self, key)
        if not all(isinstance(each, slice) for each in keys[:-2]):
            return self._each_apart(keys)
        narrowed = field.narrowed(keys)
        paired = (*narrowed.picks[:-2], *np.broadcast_arrays(*narrowed.picks[-2:]))
        return da.moveaxis(self.of(replace(narrowed, picks=paired, pointwise=True)), -1, 0)

    def _each_apart(self, keys: tuple[Key, ...]) -> Any:
        """xarray turns a class or an hour that is selected with the points into an array of its own."""
        *others, rows, cols = keys
        single = [each if isinstance(each, slice) else np.unique(each) for each in others]
        if any(isinstance(each, np.ndarray) and each.size != 1 for each in single):
            return da.Array._vindex(self, keys)
        rest = self[tuple(each if isinstance(each, slice) else int(each[0]) for each in single)]
        return rest._vindex((*[slice(None)] * (rest.ndim - 2), rows, cols))

    def _spelt_out(self, key: Any) -> tuple[Key, ...] | None:
        """None unless it is made of numbers, slices and arrays, and the array was never assigned to."""
        keys = key if isinstance(key, tuple) else (key,)
        plain = all(isinstance(each, int | np.integer | slice | np.ndarray) for each in keys)
        if not plain or len(keys) > self.ndim or self.name != self._made_as or not self.ndim:
            return None
        return (*keys, *[slice(None)] * (self.ndim - len(keys)))


def chunks_of(field: DenseVariable, even: int = 0) -> tuple[tuple[int, ...], ...]:
    """Space is cut along the files' edges; then channels, hours and classes are taken while they fit."""
    *others, rows, cols = field.picks
    side = field.arrays.level.file_cells
    space = (
        [_even(len(rows), _POINTS_A_CHUNK)]
        if field.pointwise
        else [_even(len(each), even) if even else _by_file(each, side) for each in (rows, cols) if each.ndim]
    )
    size, found = field.dtype.itemsize * math.prod(max(*each, 1) for each in space), space
    for count in (len(each) for each in reversed(others) if each.ndim):
        found.insert(0, _even(count, most := min(max(CHUNK_BYTES // size, 1), max(count, 1))))
        size *= most
    return tuple(found)


def _by_file(indices: Indices, side: int) -> tuple[int, ...]:
    files = indices // side
    edges = np.flatnonzero(np.diff(files)) + 1
    if len(edges) >= len(np.unique(files)):  # They are in no order.
        return _even(len(indices), side)
    return tuple(np.diff([0, *edges, len(indices)]).tolist())


def _even(count: int, most: int) -> tuple[int, ...]:
    return (most,) * (count // most) + (count % most,) * bool(count % most) or (0,)
