"""TV channels and their frequencies (§73.603)."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from itertools import groupby
from typing import Self

WIDTH_MHZ = 6
ALL_CHANNELS = range(2, 70)

# Runs of channels that touch in frequency, with the lower edge of the first.
_BLOCKS = ((range(2, 5), 54), (range(5, 7), 76), (range(7, 14), 174), (range(14, 70), 470))
LOW_EDGE_MHZ = {
    channel: edge + WIDTH_MHZ * (channel - block.start) for block, edge in _BLOCKS for channel in block
}


class Band(StrEnum):
    LOW_VHF = "low_vhf"
    HIGH_VHF = "high_vhf"
    UHF = "uhf"


def centre_mhz(channel: int) -> float:
    return LOW_EDGE_MHZ[channel] + WIDTH_MHZ / 2


def band_of(channel: int) -> Band:
    return Band.LOW_VHF if channel <= 6 else Band.HIGH_VHF if channel <= 13 else Band.UHF


def adjacent_to(channel: int) -> list[int]:
    """Returns the channels that touch this one in frequency, which 4/5, 6/7 and 13/14 do not."""
    edge = LOW_EDGE_MHZ[channel]
    return [
        other for other in (channel - 1, channel + 1) if abs(LOW_EDGE_MHZ.get(other, 0) - edge) == WIDTH_MHZ
    ]


@dataclass(frozen=True, slots=True)
class ChannelSet:
    """Channels as the grid stores them: bit n is channel n."""

    mask: int

    @classmethod
    def of(cls, *groups: Iterable[int]) -> Self:
        # No device may use a channel above 51, so those that have no bit are never missed.
        return cls(sum({1 << channel for group in groups for channel in group if channel < 64}))

    def __iter__(self) -> Iterator[int]:
        return (channel for channel in range(self.mask.bit_length()) if channel in self)

    def __contains__(self, channel: int) -> bool:
        return bool(self.mask >> channel & 1)

    def __len__(self) -> int:
        return self.mask.bit_count()


def channel_at(mhz: float) -> int | None:
    return next((channel for channel, low in LOW_EDGE_MHZ.items() if low <= mhz < low + WIDTH_MHZ), None)


def touching_runs(channels: Iterable[int]) -> list[list[int]]:
    """Returns the channels in order, split wherever two do not touch in frequency."""
    runs: list[list[int]] = []
    for channel in sorted(channels):
        if runs and channel in adjacent_to(runs[-1][-1]):
            runs[-1].append(channel)
        else:
            runs.append([channel])
    return runs


def as_ranges(channels: Iterable[int]) -> str:
    """Formats channels as ranges, such as "2-4 14 21-23"."""
    runs = (
        [channel for _, channel in run]
        for _, run in groupby(enumerate(channels), lambda pair: pair[1] - pair[0])
    )
    return " ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs) or "none"


@cache
def channels_of(band: Band) -> ChannelSet:
    return ChannelSet.of(channel for channel in ALL_CHANNELS if band_of(channel) is band)


_BANDS_BY_NAME = {
    "lowvhf": [Band.LOW_VHF],
    "highvhf": [Band.HIGH_VHF],
    "vhf": [Band.LOW_VHF, Band.HIGH_VHF],
    "uhf": [Band.UHF],
    "all": list(Band),
}


def channel_groups(listed: object) -> list[list[int]]:
    """Reads a list such as "7-13, 21, uhf" or [21, "30-36"], and returns the channels of each item."""
    text = ",".join(map(str, listed)) if isinstance(listed, list | tuple | set | range) else str(listed)
    text = re.sub(r"\s*[-\N{EN DASH}]\s*", "-", re.sub(r"(low|high)[-_ ]", r"\1", text.lower()))
    groups = []
    for item in re.findall(r"[^\s,;/|]+", text):
        ends = re.fullmatch(r"(\d\d?)(?:-(\d\d?))?", item)
        if item in _BANDS_BY_NAME:
            groups.append([channel for channel in ALL_CHANNELS if band_of(channel) in _BANDS_BY_NAME[item]])
        elif ends and ALL_CHANNELS[0] <= int(ends[1]) <= int(ends[2] or ends[1]) <= ALL_CHANNELS[-1]:
            groups.append(list(range(int(ends[1]), int(ends[2] or ends[1]) + 1)))
        else:
            raise ValueError(
                f"{item[:40]!r} is not a TV channel from 2 to 69, a range such as 14-36, "
                "or a band: uhf, vhf, low-vhf or high-vhf"
            )
    return groups


def listed_channels(listed: object) -> list[int]:
    """Returns, in order, all the channels of a list that `channel_groups` reads."""
    return sorted({channel for group in channel_groups(listed) for channel in group})
