"""`xr.open_dataset(path, engine="tvws")`. xarray imports this whatever it opens, so it imports little."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from xarray import Dataset
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

if TYPE_CHECKING:
    from tvws.analysis.variables import DenseVariable

# A larger selection is handed to Dask, so that a reduction over a whole state does not exhaust memory.
MOST_BYTES_AT_ONCE = 2**28


class Engine(BackendEntrypoint):
    description = "TV white space availability by device class, hour, channel and place"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        region: str | None = None,
        group: str | None = None,
        overview: int | None = None,
        generation: str | None = None,
    ) -> Dataset:
        from tvws.analysis.addresses import arrays_at
        from tvws.analysis.lazy import chunks_of
        from tvws.analysis.variables import DenseVariable
        from tvws.analysis.view import dataset

        arrays = arrays_at(filename_or_obj, region or group, overview, generation)
        found = dataset(arrays, lambda field: indexing.LazilyIndexedArray(_Array(field)))
        for name, variable in found.data_vars.items():
            sizes = (each[0] for each in chunks_of(DenseVariable.whole(arrays, str(name))))
            variable.encoding["preferred_chunks"] = dict(zip(variable.dims, sizes, strict=True))
        return found.drop_vars(drop_variables or (), errors="ignore")


class _Array(BackendArray):
    def __init__(self, field: "DenseVariable") -> None:
        self.field, self.shape, self.dtype = field, field.shape, field.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        if isinstance(key, indexing.VectorizedIndexer) and not any(isinstance(e, slice) for e in key.tuple):
            return self.field.scattered(key.tuple)
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, keys: tuple[Any, ...]) -> Any:
        from tvws.analysis.lazy import LazyVariable

        field = self.field.narrowed(keys)
        small = math.prod(field.shape) * field.dtype.itemsize <= MOST_BYTES_AT_ONCE
        return field.values() if small else LazyVariable.of(field)
