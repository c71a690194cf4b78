"""What an analyst asks about: an area, and a device class over some hours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from tvws.errors import InputError, OutsideCoverageError, OutsideHoursError
from tvws.geo.outline import state_named
from tvws.geo.places import Box
from tvws.grid.answer import check_hours, grid_warnings, how_to_serve
from tvws.grid.format import Description
from tvws.records.summary import records_line
from tvws.rules.model import device_name
from tvws.times import HOUR, Hours, iso, now, time_or_now


@dataclass(frozen=True, slots=True)
class DeviceAndHours:
    about: Description
    device: str
    period: Hours
    fell_back: bool = False  # The present was meant, but the grid does not hold it.

    @classmethod
    def of(cls, about: Description, device: str | None, at: datetime | str | None, hours: int = 1) -> Self:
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
        return cls(about, name, Hours.starting_at(time, hours), fell_back)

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
    about: Description, devices: Sequence[str], at: datetime | str | None, hours: int
) -> list[DeviceAndHours]:
    """Each name may be a list with commas, or `all`. With none, the default class."""
    first = DeviceAndHours.of(about, None, at, hours)
    names = [name.strip().lower() for each in devices or [""] for name in each.split(",")]
    return [
        replace(first, device=device_name(each or None, about.device_classes, about.default_device))
        for each in dict.fromkeys(about.device_classes if "all" in names else names)
    ]


def channels_of(about: Description, wanted: Sequence[int]) -> list[int]:
    if unknown := [each for each in wanted if each not in about.channel_edges_mhz]:
        raise InputError(f"no device may use channel {unknown[0]} under {about.rules}")
    return sorted(set(wanted))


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
