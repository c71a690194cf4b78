"""Reading one generation, cell by cell. Every file is checked against the manifest as it is read."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from tvws import storage
from tvws.errors import DamagedGridError
from tvws.geo.squares import Cell, Square, region_of
from tvws.grid import format as fmt
from tvws.grid import shards
from tvws.grid.format import Coverage, Description, Manifest
from tvws.stores.shelf import Excerpt, Files

# A chunk of all three arrays takes 2.6 MB.
CACHED_CHUNKS = 64

_Chunk = tuple[NDArray[np.uint8], NDArray[np.uint64], NDArray[np.uint32]]


@dataclass(frozen=True, slots=True)
class CellValues:
    coverage: Coverage
    standing: NDArray[np.uint64]  # by device class
    taken: NDArray[np.uint64]  # by device class and hour

    @property
    def available(self) -> NDArray[np.uint64]:
        return self.standing[:, None] & ~self.taken


class _Versioned(BaseModel):
    format_version: int


class Grid:
    def __init__(self, files: Files) -> None:
        self.address = files.address
        self._files = _CheckedFiles(files)
        self.description = self._files.description
        # The caches do not refer back to the grid, so their memory goes as soon as it does.
        self._chunk = lru_cache(CACHED_CHUNKS)(self._files.chunk)
        self._schedules = lru_cache(CACHED_CHUNKS)(self._files.schedules)

    def at(self, cell: Cell) -> CellValues:
        region = region_of(cell.square) or ""
        extent = self.description.regions.get(region)
        if extent is None or not extent.holds(cell.square):
            shape = len(self.description.device_classes), self.description.hour_count
            return CellValues(Coverage.NOT_SERVED, np.zeros(shape[0], np.uint64), np.zeros(shape, np.uint64))
        row, col = cell.row % fmt.CHUNK_CELLS, cell.col % fmt.CHUNK_CELLS
        coverage, static, schedule_ids = self._chunk(region, cell.square, cell.row - row, cell.col - col)
        block, schedule = divmod(int(schedule_ids[row, col]), fmt.CHUNK_SCHEDULES)
        taken = self._schedules(region, block)[schedule]
        return CellValues(Coverage(int(coverage[row, col])), static[:, row, col], taken)

    @property
    def checksums(self) -> dict[str, str]:
        return self._files.checksums

    def damaged(self) -> list[str]:
        """The files that are missing or altered."""
        files, names = self._files, list(self.checksums)
        sound = files.source.each(lambda name: files.is_sound(name, files.raw(name)), names)
        return [name for name, good in zip(names, sound, strict=True) if not good]

    def verify(self) -> None:
        if damaged := self.damaged():
            raise _damaged(self._files.source, f"{fmt.ZARR}/{damaged[0]}")

    def excerpt(self, squares: Collection[Square]) -> Excerpt:
        """All that is needed to read those squares."""
        source, regions = self._files.source, self.description.regions
        arrays = fmt.COVERAGE, fmt.STATIC_MASK, fmt.SCHEDULE_ID
        tables = tuple({f"{region_of(square)}/{fmt.SCHEDULE_MASK}/c/" for square in squares})
        names = [fmt.shard_name(regions, array, square) for square in squares for array in arrays]
        names += [name for name in self.checksums if name.startswith(tables)]
        paths = [fmt.MANIFEST, *(f"{fmt.ZARR}/{name}" for name in ("zarr.json", *names))]
        return Excerpt(self.address, dict(zip(paths, source.each(source.read, paths), strict=True)))


class _CheckedFiles:
    def __init__(self, source: Files) -> None:
        self.source = source
        self.checksums = _read_manifest(source).files
        self._root = zarr.open_consolidated(
            shards.store_of({"zarr.json": self._checked("zarr.json")}), mode="r"
        )
        self.description = Description.model_validate(dict(self._root.attrs))

    def chunk(self, region: str, square: Square, row: int, col: int) -> _Chunk:
        regions = self.description.regions
        window = (..., *regions[region].window(square, row, col, fmt.CHUNK_CELLS))
        coverage, static, schedule_ids = (
            self._read(fmt.shard_name(regions, array, square), window)
            for array in (fmt.COVERAGE, fmt.STATIC_MASK, fmt.SCHEDULE_ID)
        )
        return coverage, static, schedule_ids

    def schedules(self, region: str, block: int) -> NDArray[np.uint64]:
        rows = slice(block * fmt.CHUNK_SCHEDULES, (block + 1) * fmt.CHUNK_SCHEDULES)
        return self._read(f"{region}/{fmt.SCHEDULE_MASK}/c/{block}/0/0", rows)

    def raw(self, name: str) -> bytes | None:
        return self.source.read(f"{fmt.ZARR}/{name}")

    def is_sound(self, name: str, data: bytes | None) -> bool:
        return (None if data is None else storage.checksum_of(data)) == self.checksums.get(name)

    def _checked(self, name: str) -> bytes | None:
        if not self.is_sound(name, data := self.raw(name)):
            raise _damaged(self.source, f"{fmt.ZARR}/{name}")
        return data

    def _read(self, name: str, selection: Any) -> NDArray[Any]:
        path, _, index = name.partition("/c/")
        array = self._root[path]
        assert isinstance(array, zarr.Array)
        return shards.read(array, f"c/{index}", self._checked(name), selection)


def _read_manifest(source: Files) -> Manifest:
    try:
        text = source.read(fmt.MANIFEST) or b""
        if (version := _Versioned.model_validate_json(text).format_version) > fmt.FORMAT_VERSION:
            raise DamagedGridError(f"{source.address} has grid format {version}; upgrade tvws to read it")
        return Manifest.model_validate_json(text)
    except ValidationError:
        raise _damaged(source, fmt.MANIFEST) from None


def _damaged(source: Files, name: str) -> DamagedGridError:
    return DamagedGridError(
        f"{source.address}/{name} is missing or altered; make a new grid with `tvws build`"
    )
