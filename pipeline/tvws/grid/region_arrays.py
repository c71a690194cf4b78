"""Many cells at once, as arrays: one region at one level. Each file is verified against its checksum."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvws.geo.places import Box
from tvws.geo.squares import cell_numbers
from tvws.grid import chunks
from tvws.grid import format as fmt
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import FULL, Extent, ResolutionLevel

Indices = NDArray[np.intp]
Masks = NDArray[np.uint64]
Floats = NDArray[np.float64]
# Gives some planes of the chunk at a row and column, or None if the chunk is all zeros.
ChunkReader = Callable[[int, int], Iterable[NDArray[Any]] | None]

_EQUATOR_KM = 6378.137  # GRS 80
_ECCENTRICITY = 0.0818191910428  # GRS 80


@dataclass(frozen=True)
class RegionArrays:
    files: CheckedFiles
    region: str
    level: ResolutionLevel = FULL

    @property
    def extent(self) -> Extent:
        return self.files.description.regions[self.region]

    @property
    def chunk_cells(self) -> int:
        return self.level.chunk_cells

    @cached_property
    def lat(self) -> Floats:
        return self.level.centres(self.extent.south, self.extent.north)

    @cached_property
    def lon(self) -> Floats:
        return self.level.centres(self.extent.west, self.extent.east)

    @cached_property
    def cell_km2(self) -> Floats:
        """The area of one cell in each row."""
        return cell_km2(self.lat) * self.level.step**2

    def rows_of(self, lat: Floats) -> Indices:
        """The row of each latitude. The rows may lie outside the region."""
        return cell_numbers(lat, self.level.per_degree) - self.extent.south * self.level.per_degree

    def cols_of(self, lon: Floats) -> Indices:
        return cell_numbers(lon, self.level.per_degree) - self.extent.west * self.level.per_degree

    def window(self, box: Box) -> tuple[Indices, Indices]:
        """The rows and columns that the box overlaps."""
        reach = 0.5 / self.level.per_degree - 1e-9
        east_of_west = (self.lon + reach - box.west) % 360
        return (
            np.flatnonzero((self.lat + reach > box.south) & (self.lat - reach < box.north)),
            np.flatnonzero(east_of_west < box.east - box.west + 2 * reach),
        )

    def read(self, array: str, rows: Indices, cols: Indices, planes: Sequence[int] = (0,)) -> NDArray[Any]:
        """An array's values, by plane, row and column. The planes of `static_mask` are the device classes."""
        values = np.zeros((len(planes), len(rows), len(cols)), fmt.DTYPES[array])
        side = self.chunk_cells
        chunk_at = self._reader(array, planes)
        col_groups = [
            (col, positions, _as_slice(cols[positions] % side)) for col, positions in _grouped(cols // side)
        ]
        for row, out_rows in _grouped(rows // side):
            chunk_rows = _as_slice(rows[out_rows] % side)
            for col, out_cols, chunk_cols in col_groups:
                if (chunk := chunk_at(row, col)) is not None:
                    target_rows = (
                        out_rows
                        if isinstance(out_rows, slice) or isinstance(out_cols, slice)
                        else out_rows[:, None]
                    )
                    for out_plane, plane in zip(values, chunk, strict=True):
                        out_plane[target_rows, out_cols] = plane[chunk_rows][:, chunk_cols]
        return values

    def pick(self, array: str, rows: Indices, cols: Indices, planes: Sequence[int] = (0,)) -> NDArray[Any]:
        """An array's values at the cells (`rows[n]`, `cols[n]`), by plane and point."""
        values = np.zeros((len(planes), len(rows)), fmt.DTYPES[array])
        side = self.chunk_cells
        chunk_at = self._reader(array, planes)
        for key, points in _grouped(rows // side << 20 | cols // side):
            if (chunk := chunk_at(*divmod(key, 1 << 20))) is not None:
                cells = rows[points] % side, cols[points] % side
                values[:, points] = [plane[cells] for plane in chunk]
        return values

    def taken(self, ids: NDArray[Any]) -> Masks:
        """The rows of `schedule_mask` with these ids, by row, device class and hour."""
        description = self.files.description
        masks = np.zeros((len(ids), len(description.device_classes), description.hour_count), np.uint64)
        for block, positions in _grouped(ids.astype(np.intp) // fmt.CHUNK_SCHEDULES):
            if data := self.files.read(f"{self.region}/{fmt.SCHEDULE_MASK}/c/{block}/0/0"):
                table = chunks.decode(data, "<u8").reshape(fmt.CHUNK_SCHEDULES, *masks.shape[1:])
                masks[positions] = table[ids[positions] % fmt.CHUNK_SCHEDULES]
        return masks

    def booked(self, ids: NDArray[Any], device: int, hours: range) -> Masks:
        """For each of an array of schedule ids, the channels that are taken in any of those hours."""
        masks = np.zeros(ids.shape, np.uint64)
        is_scheduled = ids > 0
        distinct, inverse = np.unique(ids[is_scheduled], return_inverse=True)
        table = self.taken(distinct)[:, device, hours.start : hours.stop]
        masks[is_scheduled] = np.bitwise_or.reduce(table, axis=1)[inverse]
        return masks

    def free(self, rows: Indices, cols: Indices, device: int, hours: range) -> Masks:
        """By row and column, the channels that are available in all of those hours."""
        masks: Masks = self.read(fmt.STATIC_MASK, rows, cols, [device])[0]
        if (ids := self.read(fmt.SCHEDULE_ID, rows, cols)[0]).any():
            masks &= ~self.booked(ids, device, hours)
        if (closed := self.newly_closed(rows, cols, device, hours)) is not None:
            masks &= ~closed
        return masks

    def newly_closed(
        self, rows: Indices, cols: Indices, device: int, hours: range, *, pointwise: bool = False
    ) -> Masks | None:
        """The channels that records newer than the grid close in any of those hours.

        The result is by row and column or, if `pointwise`, by point.
        """
        if (newer := self.files.newer_records) is None:
            return None
        lats, read = (self.lat[rows], self.pick) if pointwise else (self.lat[rows, None], self.read)
        return newer.closed_at(
            self.lon[cols],
            lats,
            device,
            hours,
            partial(read, fmt.STATIC_MASK, rows, cols),
            lambda: self.booked(read(fmt.SCHEDULE_ID, rows, cols)[0], device, hours),
        )

    def _reader(self, array: str, planes: Sequence[int]) -> ChunkReader:
        """The reader caches one row of files."""
        level = self.level
        dtype = fmt.DTYPES[array]
        side = level.chunk_cells
        cached: dict[int, tuple[str, bytes | None]] = {}  # by the files' column: a name and its bytes

        def chunk_at(row: int, col: int) -> list[NDArray[Any]] | None:
            file_row, file_col, number = chunks.file_holding(level, row, col)
            name = level.file(self.region, array, file_row, file_col)
            if file_col not in cached or cached[file_col][0] != name:
                cached[file_col] = name, self.files.read(name) if name in self.files.checksums else None
            if (data := cached[file_col][1]) and number is not None:
                data = chunks.within(data, number)
            if not data:
                return None
            chunk = chunks.decode(data, dtype).reshape(-1, side, side)
            return [chunk[plane] for plane in planes]

        return chunk_at


def cell_km2(lat: Floats) -> Floats:
    """The area on the ellipsoid of the full grid's cells at those latitudes."""
    side = math.radians(1 / FULL.per_degree) * _EQUATOR_KM
    e2 = _ECCENTRICITY**2
    angle = np.radians(lat)
    return np.asarray(side**2 * np.cos(angle) * (1 - e2) / (1 - e2 * np.sin(angle) ** 2) ** 2)


def _grouped(keys: Indices) -> Iterator[tuple[int, Indices | slice]]:
    """Yield each distinct key, with the positions where it occurs."""
    order = np.argsort(keys, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else ():
        yield int(keys[positions[0]]), _as_slice(positions)


def _as_slice(indices: Indices) -> Indices | slice:
    """Turn consecutive indices into a slice, which copies several times faster."""
    return slice(indices[0], indices[-1] + 1) if (np.diff(indices) == 1).all() else indices
