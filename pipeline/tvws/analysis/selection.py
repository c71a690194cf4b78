"""What an analyst asks about: an area, some channels, and a device class over some hours."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from tvws.errors import InputError, OutsideCoverageError, OutsideHoursError
from tvws.geo.outline import state_named
from tvws.geo.places import Box
from tvws.grid.answer import check_hours, grid_warnings, how_to_serve
from tvws.grid.format import Description
from tvws.records.summary import records_line
from tvws.rules.channels import Band, ChannelSet, as_ranges, channel_groups, channels_of
from tvws.rules.model import device_name
from tvws.times import HOUR, Hours, iso, now, time_or_now

_MARGIN_AROUND_AREAS = 0.08  # of their extent

# What `--channels` takes: text such as "uhf" or "7-13,21", one number, or several of either.
ChannelList = str | int | Sequence[str | int] | None


@dataclass(frozen=True, slots=True)
class ChannelChoice:
    """The channels that count."""

    channels: ChannelSet | None = None  # None: all of them
    name: str = "all channels"

    @classmethod
    def of(cls, about: Description, listed: ChannelList, also_usable: Iterable[int] = ()) -> Self:
        """A range or a band stands for those of its channels that some device may use.

        A comparison gives the other grid's channels too.
        """
        if listed is None:
            return cls()
        try:
            groups = channel_groups(listed if isinstance(listed, str | int) else list(listed))
        except ValueError as error:
            raise InputError(f"--channels: {error}") from None
        if not groups:
            raise InputError("--channels names no channel; give a list such as 14-36, or uhf")
        usable = {*about.channel_edges_mhz, *also_usable}
        if unusable := [group for group in groups if usable.isdisjoint(group)]:
            raise InputError(f"no device may use {_named(unusable[0])} under {about.rules}")
        chosen = usable.intersection(ChannelSet.of(*groups))
        if chosen == usable:
            return cls(ChannelSet.of(chosen))
        is_uhf = chosen == usable.intersection(channels_of(Band.UHF))
        return cls(ChannelSet.of(chosen), "UHF " * is_uhf + _named(sorted(chosen)))

    @property
    def mask(self) -> np.uint64:
        return ~np.uint64(0) if self.channels is None else np.uint64(self.channels.mask)

    @property
    def is_uhf(self) -> bool:
        return self.name.startswith("UHF")

    def count(self, about: Description) -> int:
        return len(about.channel_edges_mhz if self.channels is None else self.channels)


EVERY_CHANNEL = ChannelChoice()


def _named(channels: Sequence[int]) -> str:
    return f"channel{'s' * (len(channels) > 1)} {as_ranges(channels).replace(' ', ', ')}"


@dataclass(frozen=True, slots=True)
class Selection:
    """A device class, a period, and the channels that count."""

    about: Description
    device: str
    period: Hours
    fell_back: bool = False  # The present was meant, but the grid does not hold it.
    choice: ChannelChoice = EVERY_CHANNEL

    @classmethod
    def of(
        cls,
        about: Description,
        device: str | None,
        at: datetime | str | None,
        hours: int = 1,
        channels: ChannelList = None,
    ) -> Self:
        """With no time, the present; or the first hour of a grid that does not hold the present."""
        time = time_or_now(at)
        if fell_back := not at and not about.hours.holds(time):
            time = about.start
        check_hours(about.hours, time)
        if not 1 <= hours <= (left := about.hour_count - about.hours.index(time)):
            raise OutsideHoursError(
                f"--hours {hours} is not 1 to {left}; the grid ends at {iso(about.hours.end)}"
            )
        name = device_name(device or None, about.device_classes, about.default_device)
        return cls(about, name, Hours.starting_at(time, hours), fell_back, ChannelChoice.of(about, channels))

    @property
    def warnings(self) -> list[str]:
        """For the terminal, and for the file."""
        state = "has expired" if self.about.hours.end <= now() else "has not begun"
        fallback = f"The grid {state}: this shows its first hours, {self.when}, and not the present."
        return [fallback] * self.fell_back + list(grid_warnings(self.about))

    @property
    def records(self) -> str:
        return records_line(self.about.records)

    @property
    def plane(self) -> int:
        return self.about.device_classes.index(self.device)

    @property
    def hours(self) -> range:
        first = self.about.hours.index(self.period.start)
        return range(first, first + self.period.count)

    @property
    def when(self) -> str:
        start, end = self.period.start, self.period.end
        same_day = (end - HOUR).date() == start.date()
        until = f"{end.hour or 24:02}:00" if same_day else f"{end:%Y-%m-%d %H:%M}"
        return f"{start:%Y-%m-%d %H:%M} to {until} UTC"


def each_device(
    about: Description,
    devices: Sequence[str],
    at: datetime | str | None,
    hours: int,
    channels: ChannelList = None,
) -> list[Selection]:
    """Each name may be a list with commas, or `all`. With none, the default class."""
    first = Selection.of(about, None, at, hours, channels)
    names = [name.strip().lower() for each in devices or [""] for name in each.split(",")]
    return [
        replace(first, device=device_name(each or None, about.device_classes, about.default_device))
        for each in dict.fromkeys(about.device_classes if "all" in names else names)
    ]


@dataclass(frozen=True, slots=True)
class AreaOfInterest:
    """A state or a box. One that crosses 180 degrees has its longitudes below -180 or above 180."""

    name: str
    area: BaseGeometry

    @classmethod
    def of(cls, state: str | None, bbox: str | None) -> Self | None:
        if state and bbox:
            raise InputError("give --state or --bbox, not both")
        if bbox:
            return cls("", shapely.box(*Box.parse(bbox).bounds))
        if not state:
            return None
        found = state_named(state)
        parts = list(shapely.get_parts(found.area))
        if found.area.bounds[2] - found.area.bounds[0] > 180:
            parts = [translate(each, -360) if each.bounds[0] > 0 else each for each in parts]
        return cls(found.name, shapely.MultiPolygon(parts))

    @classmethod
    def around(cls, areas: Sequence[BaseGeometry]) -> Self:
        west, south, east, north = shapely.total_bounds(areas)
        margin = _MARGIN_AROUND_AREAS * max(east - west, north - south)
        return cls("", shapely.box(west - margin, south - margin, east + margin, north + margin))

    @property
    def box(self) -> Box:
        return Box(*self.area.bounds)

    def regions(self, about: Description) -> list[str]:
        """Those of the grid that it reaches, the one with most of it first."""
        shares = {}
        for name, each in about.regions.items():
            frames = (
                shapely.box(each.west + t, each.south, each.east + t, each.north) for t in (-360, 0, 360)
            )
            shares[name] = sum(self.area.intersection(frame).area for frame in frames)
        if not any(shares.values()):
            name, way_out = self.name or "the box", how_to_serve(about, self.box)
            raise OutsideCoverageError(f"{name} is outside the area that the grid serves{way_out}")
        return sorted(filter(shares.__getitem__, shares), key=shares.__getitem__, reverse=True)
