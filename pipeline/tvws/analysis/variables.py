"""The dense variables, worked out from the stored ones for any selection of cells, classes and hours."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvws.grid.format import COVERAGE, LESS_CONGESTED, SCHEDULE_ID, STATIC_MASK
from tvws.grid.region_arrays import Indices, RegionArrays

AVAILABLE, CHANNEL_COUNT, SERVED = "available", "channel_count", "served"

DIMENSIONS = {
    AVAILABLE: ("device_class", "time", "channel", "lat", "lon"),
    CHANNEL_COUNT: ("device_class", "time", "lat", "lon"),
    SERVED: ("lat", "lon"),
    COVERAGE: ("lat", "lon"),
    LESS_CONGESTED: ("lat", "lon"),
}
_DTYPES = {AVAILABLE: "bool", CHANNEL_COUNT: "float32", SERVED: "bool"}

Key = int | np.integer[Any] | slice | NDArray[Any]


@dataclass(frozen=True, eq=False)
class DenseVariable:
    """Part of one variable. Nothing is read until `values`."""

    arrays: RegionArrays
    name: str
    # By the variable's dimension, as indices into the region. A bare number has been selected away.
    picks: tuple[Indices, ...]
    pointwise: bool = False  # Rows and columns pair off, into one dimension.

    @classmethod
    def whole(cls, arrays: RegionArrays, name: str) -> Self:
        about = arrays.files.description
        picks = {
            "device_class": np.arange(len(about.device_classes)),
            "time": np.arange(about.hour_count),
            "channel": np.array(sorted(about.channel_edges_mhz)),
            "lat": np.arange(len(arrays.lat)),
            "lon": np.arange(len(arrays.lon)),
        }
        return cls(arrays, name, tuple(picks[each] for each in DIMENSIONS[name]))

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(_DTYPES.get(self.name, "uint8"))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(each) for each in self.picks[: -1 if self.pointwise else None] if each.ndim)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def narrowed(self, keys: tuple[Key, ...]) -> Self:
        """One key for each dimension that is left, each applied on its own."""
        waiting = iter((*keys, keys[-1]) if self.pointwise else keys)
        picks = tuple(np.asarray(each[next(waiting)]) if each.ndim else each for each in self.picks)
        return replace(self, picks=picks, pointwise=self.pointwise and bool(picks[-1].ndim))

    def __getitem__(self, keys: tuple[Key, ...]) -> NDArray[Any]:
        return self.narrowed(keys).values()

    def scattered(self, keys: tuple[Any, ...]) -> NDArray[Any]:
        """As numpy indexes the whole field with arrays that broadcast together."""
        *others, rows, cols = keys
        width = len(self.picks[-1])
        cells = rows % len(self.picks[-2]) * width + cols % width
        distinct = [np.unique(each, return_inverse=True) for each in (*others, cells)]
        chosen = self.narrowed((*(each for each, _ in distinct[:-1]), *np.divmod(distinct[-1][0], width)))
        places = (
            which.reshape(np.shape(key)) for key, (_, which) in zip((*others, cells), distinct, strict=True)
        )
        return np.asarray(replace(chosen, pointwise=True).values()[tuple(places)])

    def values(self) -> NDArray[Any]:
        if 0 in self.shape:
            return np.zeros(self.shape, self.dtype)
        *others, rows, cols = map(np.atleast_1d, self.picks)
        read = self.arrays.pick if self.pointwise else self.arrays.read
        if not others:
            return (
                read(COVERAGE if self.name == SERVED else self.name, rows, cols)
                .astype(self.dtype)
                .reshape(self.shape)
            )
        devices, hours = others[:2]
        static_masks = read(STATIC_MASK, rows, cols, devices.tolist()).reshape(len(devices), 1, -1)
        found = self._of_masks(static_masks)
        if len(hours) > 1:
            found = found.repeat(len(hours), axis=1)
        # Few cells have a booking, so only those are worked out hour by hour.
        ids = read(SCHEDULE_ID, rows, cols).ravel()
        booked = np.flatnonzero(ids)
        distinct, which = np.unique(ids[booked], return_inverse=True)
        table = self.arrays.taken(distinct)[:, devices][:, :, hours].transpose(1, 2, 0)
        for hour in range(len(hours) * bool(len(booked))):
            masks = static_masks[..., booked] & ~table[:, hour : hour + 1, which]
            found[:, hour : hour + 1][..., booked] = self._of_masks(masks)
        pairs = product(enumerate(devices.tolist()), enumerate(hours.tolist()))
        for (plane, device), (column, hour) in pairs if self.arrays.files.newer_records else ():
            one_hour = range(hour, hour + 1)
            closed = self.arrays.newly_closed(rows, cols, device, one_hour, pointwise=self.pointwise)
            if closed is not None:
                free = static_masks[plane] & ~closed.ravel() & ~self.arrays.booked(ids, device, one_hour)
                found[plane, column] = self._of_masks(free[None])[0, 0]
        if self.name == CHANNEL_COUNT:
            found[..., read(COVERAGE, rows, cols).ravel() == 0] = np.nan
        return found.reshape(self.shape)

    def _of_masks(self, masks: NDArray[np.uint64]) -> NDArray[Any]:
        if self.name == CHANNEL_COUNT:
            return np.asarray(np.bitwise_count(masks), self.dtype)
        channels = np.atleast_1d(self.picks[2]).tolist()
        octets = np.ascontiguousarray(masks).view(np.uint8).reshape(*masks.shape, 8)
        apart = {each: octets[..., each].copy() for each in {channel // 8 for channel in channels}}
        found = np.empty((*masks.shape[:2], len(channels), masks.shape[2]), bool)
        for place, channel in enumerate(channels):
            np.not_equal(apart[channel // 8] & (1 << channel % 8), 0, out=found[:, :, place])
        return found
