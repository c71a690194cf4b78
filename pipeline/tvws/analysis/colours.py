"""What a map shows in each cell, and in which colour. The usual ones suit any colour vision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from matplotlib import colormaps
from numpy.typing import NDArray

from tvws.analysis.blocks import has_block
from tvws.analysis.selection import Selection
from tvws.errors import InputError
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import COVERAGE, Description
from tvws.grid.region_arrays import Indices, RegionArrays
from tvws.rules.channels import WIDTH_MHZ, touching_runs

Codes = NDArray[np.uint8]

NOT_SERVED, _SWAPPED = 255, 254
USUAL_COLOURS, MOST_ON_A_SCALE = "viridis", 64
NONE_RGB, OPEN_RGB, CLOSED_RGB = (20, 20, 20), (240, 228, 66), (0, 80, 140)


@dataclass(frozen=True, slots=True)
class Legend:
    """A bar for the values `low` to `high`, whose codes begin at 0; and other codes by name."""

    caption: str = ""  # Without one there is no bar.
    low: int = 0
    high: int = 0
    beyond: Literal["neither", "min", "max", "both"] = "neither"  # which ends also stand for further values
    named: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class MapTheme:
    """The number of the chosen channels; or 1 where one channel, or a block of some size, is available."""

    terms: Selection
    channel: int | None = None
    # The numbers at the ends of the colour bar. None: 0 and all the chosen channels.
    scale: tuple[int, int] | None = None
    colours: str = USUAL_COLOURS
    block: int | None = None  # channels in a row

    county_lines = "white"

    @classmethod
    def of(
        cls,
        terms: Selection,
        channel: int | None,
        scale: Sequence[int] | None,
        colours: str | None,
        block: int | None = None,
    ) -> Self:
        """From what a user gave."""
        if channel is not None and channel not in terms.about.channel_edges_mhz:
            raise InputError(f"no device may use channel {channel} under {terms.about.rules}")
        if channel is not None and (block is not None or terms.choice.channels is not None):
            raise InputError("--channel shows one channel; leave out --block and --channels")
        if (channel, block) != (None, None) and (scale or colours):
            shown = "one channel" if block is None else "a block"
            raise InputError(f"a map of {shown} has two fixed colours; leave out the scale and the colours")
        if block is not None:
            longest = max(map(len, touching_runs(terms.choice.channels or terms.about.channel_edges_mhz)))
            if not 1 <= block <= longest:
                raise InputError(
                    f"--block {block} is not 1 to {longest}, the most in a row among {terms.choice.name}"
                )
        if scale is not None and not (len(scale) == 2 and 0 <= scale[0] < scale[1] <= MOST_ON_A_SCALE):
            raise InputError(
                f"the scale must be two rising numbers from 0 to {MOST_ON_A_SCALE}, such as 0,30"
            )
        names = {name.lower(): name for name in colormaps}
        if (name := names.get((colours or USUAL_COLOURS).lower())) is None:
            raise InputError(f"matplotlib has no colour map {colours!r}; try viridis, cividis or magma")
        return cls(terms, channel, (int(scale[0]), int(scale[1])) if scale else None, name, block)

    @property
    def title(self) -> str:
        kind = "UHF" if self.terms.choice.is_uhf else "TV"
        if self.block is not None:
            return (
                f"{self.block} {kind} channels in a row" if self.block > 1 else f"At least one {kind} channel"
            )
        if self.channel is None:
            return f"Available {kind} channels"
        low, high = self.terms.about.channel_edges_mhz[self.channel]
        return f"Channel {self.channel} ({low}\N{EN DASH}{high} MHz)"

    @property
    def legend(self) -> Legend:
        if self.channel is not None:
            return Legend(named={"available": 1, "closed": 0})
        if self.block is not None:
            return Legend(named={f"{self.block * WIDTH_MHZ} MHz in one block": 1, "no such block": 0})
        low, high = self._ends
        more = high < self.terms.choice.count(self.terms.about)
        beyond: Literal["neither", "min", "max", "both"] = (
            ("both" if more else "min") if low else ("max" if more else "neither")
        )
        return Legend("Channels of 6 MHz" + "; black is none" * (not low), low, high, beyond)

    def codes(self, arrays: RegionArrays, rows: Indices, cols: Indices) -> Codes:
        served = arrays.read(COVERAGE, rows, cols)[0] > 0
        codes = np.full(served.shape, NOT_SERVED, np.uint8)
        if served.any():
            masks = arrays.free(rows, cols, self.terms.plane, self.terms.hours)
            masks &= self.terms.choice.mask if self.channel is None else np.uint64(1 << self.channel)
            numbers = (
                np.bitwise_count(masks) if self.block is None else has_block(masks, self.block).view(np.uint8)
            )
            low, high = self._ends
            np.copyto(codes, numbers.clip(low, high) - np.uint8(low), where=served)
        return codes

    @cached_property
    def palette(self) -> Codes:
        """Red, green, blue and opacity, by code."""
        return _ramp(self.colours, *self._ends) if self.legend.caption else _opaque([CLOSED_RGB, OPEN_RGB])

    @property
    def _ends(self) -> tuple[int, int]:
        return self.scale or (0, self.terms.choice.count(self.terms.about))


@dataclass(frozen=True, kw_only=True)
class ChangeTheme(MapTheme):
    """How many more channels there are than in another grid of the same area."""

    before: CheckedFiles
    terms_before: Selection
    greatest: int  # gain or loss, at the ends of the colour bar

    county_lines = "#777777"

    @property
    def title(self) -> str:
        return "Change in available TV channels"

    @property
    def legend(self) -> Legend:
        named = {"as many, but others": _SWAPPED}
        return Legend("Channels gained (blue) or lost (red)", -self.greatest, self.greatest, "both", named)

    def codes(self, arrays: RegionArrays, rows: Indices, cols: Indices) -> Codes:
        old = replace(arrays, files=self.before).free(
            rows, cols, self.terms_before.plane, self.terms_before.hours
        )
        new = arrays.free(rows, cols, self.terms.plane, self.terms.hours)
        old &= self.terms.choice.mask
        new &= self.terms.choice.mask
        change = np.bitwise_count(new).astype(np.int16) - np.bitwise_count(old)
        found: Codes = (change.clip(-self.greatest, self.greatest) + self.greatest).astype(np.uint8)
        found[(change == 0) & (old != new)] = _SWAPPED
        found[arrays.read(COVERAGE, rows, cols)[0] == 0] = NOT_SERVED
        return found

    @cached_property
    def palette(self) -> Codes:
        # The least change must stand out from none.
        steps = np.linspace(0.14, 0.48, self.greatest)
        shades = colormaps["RdBu"](np.concatenate([0.5 - steps[::-1], [0.5], 0.5 + steps]), bytes=True)
        palette = _opaque(list(map(tuple, shades[:, :3])))
        palette[_SWAPPED] = (*OPEN_RGB, 255)
        return palette


def count_palette(about: Description) -> Codes:
    """The same for every class, so that maps can be compared."""
    return _ramp(USUAL_COLOURS, 0, len(about.channel_edges_mhz))


def _ramp(colours: str, low: int, high: int) -> Codes:
    """No channel at all stands apart from one."""
    shades = colormaps[colours](np.linspace(0.08, 1, high - max(low, 1) + 1), bytes=True)
    return _opaque([*[NONE_RGB] * (not low), *map(tuple, shades[:, :3])])


def _opaque(colours: list[tuple[int, int, int]]) -> Codes:
    palette = np.zeros((256, 4), np.uint8)
    palette[: len(colours)] = [(*each, 255) for each in colours]
    return palette
