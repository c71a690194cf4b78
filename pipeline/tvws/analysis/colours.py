"""What a map shows in each cell, and in which colour. All are told apart with any colour vision."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib import colormaps
from numpy.typing import NDArray

from tvws.analysis.selection import DeviceAndHours
from tvws.grid.format import COVERAGE, Description
from tvws.grid.region_arrays import Indices, RegionArrays

Codes = NDArray[np.uint8]

NOT_SERVED = 255
NONE_RGB, OPEN_RGB, CLOSED_RGB = (20, 20, 20), (240, 228, 66), (0, 80, 140)


@dataclass(frozen=True)
class MapTheme:
    """The number of channels or, with a channel, 1 where that one is available."""

    terms: DeviceAndHours
    channel: int | None = None

    def codes(self, arrays: RegionArrays, rows: Indices, cols: Indices) -> Codes:
        served = arrays.read(COVERAGE, rows, cols)[0] > 0
        found = np.full(served.shape, NOT_SERVED, np.uint8)
        if served.any():
            masks = arrays.free(rows, cols, self.terms.plane, self.terms.hours)
            chosen = masks if self.channel is None else masks & np.uint64(1 << self.channel)
            np.copyto(found, np.bitwise_count(chosen), where=served)
        return found

    @cached_property
    def palette(self) -> Codes:
        """Red, green, blue and opacity, by code."""
        return count_palette(self.terms.about) if self.channel is None else _opaque([CLOSED_RGB, OPEN_RGB])


def count_palette(about: Description) -> Codes:
    """The same for every class, so that maps can be compared. None at all stands apart from one."""
    shades = colormaps["viridis"](np.linspace(0.08, 1, len(about.channel_edges_mhz)), bytes=True)
    return _opaque([NONE_RGB, *map(tuple, shades[:, :3])])


def _opaque(colours: list[tuple[int, int, int]]) -> Codes:
    palette = np.zeros((256, 4), np.uint8)
    palette[: len(colours)] = [(*each, 255) for each in colours]
    return palette
