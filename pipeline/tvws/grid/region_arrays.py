"""Many cells at once, as arrays: one region at one level. Each file is held to its checksum."""

import math
from collections.abc import Callable, Iterator, Sequence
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

_EQUATOR_KM, _ECCENTRICITY = 6378.137, 0.0818191910428  # GRS 80


@dataclass(frozen=True)
class RegionArrays:
    files: CheckedFiles
    region: str
    level: ResolutionLevel = FULL

    @property
    def extent(self) -> Extent:
        return self.files.description.regions[self.region]

    @cached_property
    def lat(self) -> Floats:
        return self.level.centres(self.extent.south, self.extent.north)

    @cached_property
    def lon(self) -> Floats:
        return self.level.centres(self.extent.west, self.extent.east)

    @cached_property
    def cell_km2(self) -> Floats:
        """By row."""
        return cell_km2(self.lat) * self.level.step**2

    def rows_of(self, lat: Floats) -> Indices:
        """They may lie beyond the region."""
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
        """By plane, row and column. The planes of `static_mask` are the device classes."""
        found = np.zeros((len(planes), len(rows), len(cols)), fmt.DTYPES[array])
        side, chunk_at = self.level.chunk_cells, self._reader(array)
        across = [(col, at, _as_slice(cols[at] % side)) for col, at in _grouped(cols // side)]
        for row, these in _grouped(rows // side):
            north = _as_slice(rows[these] % side)
            for col, those, east in across:
                if (chunk := chunk_at(row, col)) is not None:
                    target = these if isinstance(these, slice) or isinstance(those, slice) else these[:, None]
                    for place, plane in zip(found, planes, strict=True):
                        place[target, those] = chunk[plane][north][:, east]
        return found

    def pick(self, array: str, rows: Indices, cols: Indices, planes: Sequence[int] = (0,)) -> NDArray[Any]:
        """By plane and point, for the cells (`rows[n]`, `cols[n]`)."""
        found = np.zeros((len(planes), len(rows)), fmt.DTYPES[array])
        side, chunk_at = self.level.chunk_cells, self._reader(array)
        for key, these in _grouped(rows // side << 20 | cols // side):
            if (chunk := chunk_at(*divmod(key, 1 << 20))) is not None:
                found[:, these] = chunk[:, rows[these] % side, cols[these] % side][list(planes)]
        return found

    def taken(self, ids: NDArray[Any]) -> Masks:
        """Those rows of `schedule_mask`, by row, device class and hour."""
        about = self.files.description
        found = np.zeros((len(ids), len(about.device_classes), about.hour_count), np.uint64)
        for block, these in _grouped(ids.astype(np.intp) // fmt.CHUNK_SCHEDULES):
            if data := self.files.read(f"{self.region}/{fmt.SCHEDULE_MASK}/c/{block}/0/0"):
                table = chunks.decode(data, "<u8").reshape(fmt.CHUNK_SCHEDULES, *found.shape[1:])
                found[these] = table[ids[these] % fmt.CHUNK_SCHEDULES]
        return found

    def booked(self, ids: NDArray[Any], device: int, hours: range) -> Masks:
        """For each of an array of schedule ids, the channels that are taken in any of those hours."""
        found, some = np.zeros(ids.shape, np.uint64), ids > 0
        distinct, which = np.unique(ids[some], return_inverse=True)
        table = self.taken(distinct)[:, device, hours.start : hours.stop]
        found[some] = np.bitwise_or.reduce(table, axis=1)[which]
        return found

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
        """By row and column, or by point, what records newer than the grid close in any of those hours."""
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

    def _reader(self, array: str) -> Callable[[int, int], NDArray[Any] | None]:
        """Gives a chunk by its row and column, or None if it is all zeros. It keeps one row of files."""
        level, dtype = self.level, fmt.DTYPES[array]
        side = level.chunk_cells
        held: dict[int, tuple[str, bytes | None]] = {}  # by the files' column: a name and its bytes

        def chunk_at(row: int, col: int) -> NDArray[Any] | None:
            file_row, file_col, number = chunks.file_holding(level, row, col)
            name = level.file(self.region, array, file_row, file_col)
            if file_col not in held or held[file_col][0] != name:
                held[file_col] = name, self.files.read(name) if name in self.files.checksums else None
            if (data := held[file_col][1]) and number is not None:
                data = chunks.within(data, number)
            return chunks.decode(data, dtype).reshape(-1, side, side) if data else None

        return chunk_at


def cell_km2(lat: Floats) -> Floats:
    """The area on the ellipsoid of the full grid's cells at those latitudes."""
    side, e2, angle = math.radians(1 / FULL.per_degree) * _EQUATOR_KM, _ECCENTRICITY**2, np.radians(lat)
    return np.asarray(side**2 * np.cos(angle) * (1 - e2) / (1 - e2 * np.sin(angle) ** 2) ** 2)


def _grouped(keys: Indices) -> Iterator[tuple[int, Indices | slice]]:
    """Each distinct key, with where it occurs."""
    order = np.argsort(keys, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else ():
        yield int(keys[places[0]]), _as_slice(places)


def _as_slice(indices: Indices) -> Indices | slice:
    """Where they run without a gap, since a slice copies several times faster."""
    return slice(indices[0], indices[-1] + 1) if (np.diff(indices) == 1).all() else indices
