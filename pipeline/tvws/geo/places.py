"""Positions and boxes in NAD83 degrees."""

import math
from dataclasses import dataclass
from typing import Self

from tvws.errors import InputError

# The shortest degree of latitude, so that a distance turned into degrees is never too small.
KM_PER_DEGREE = 110.5


@dataclass(frozen=True, slots=True, order=True)
class Position:
    lat: float
    lon: float

    def __post_init__(self) -> None:
        if not -90 <= self.lat <= 90:
            raise InputError(f"latitude {self.lat} is not between -90 and 90; latitude comes first")
        if not -180 <= self.lon <= 180:
            raise InputError(f"longitude {self.lon} is not between -180 and 180")

    def __str__(self) -> str:
        return f"{self.lat:.5f}, {self.lon:.5f}"


@dataclass(frozen=True, slots=True)
class Box:
    """A range of latitude and longitude. One that was padded may reach past 180 degrees."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def at(cls, position: Position) -> Self:
        return cls(position.lon, position.lat, position.lon, position.lat)

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            west, south, east, north = (float(part) for part in text.split(","))
        except ValueError:
            raise InputError(f"--bbox {text!r} is not four numbers W,S,E,N such as -106,39,-104,41") from None
        if not (-180 <= west <= 180 and -180 <= east <= 180 and -90 <= south < north <= 90 and west != east):
            raise InputError(f"--bbox {text} is not W,S,E,N in degrees, with south below north")
        if west > east and not west > 0 > east:
            raise InputError(f"--bbox {text} has its west edge east of its east edge")
        return cls(west, south, east + 360 if west > east else east, north)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return self.west, self.south, self.east, self.north

    @property
    def middle(self) -> Position:
        return Position((self.south + self.north) / 2, ((self.west + self.east) / 2 + 180) % 360 - 180)

    @property
    def text(self) -> str:
        """As `parse` reads it."""
        west, east = (round(lon - 360 * round(lon / 360), 10) for lon in (self.west, self.east))
        return f"{west},{self.south},{east},{self.north}"

    def rounded_out(self, decimals: int) -> "Box":
        steps = 10**decimals
        west, south = (math.floor(round(edge * steps, 6)) / steps for edge in (self.west, self.south))
        east, north = (math.ceil(round(edge * steps, 6)) / steps for edge in (self.east, self.north))
        return Box(west, south, east, north)

    def joined(self, other: "Box") -> "Box":
        """The smallest box that holds both, across 180 degrees if that is shorter."""
        turn = 360 * round((self.west - other.west) / 360)
        west, east = min(self.west, other.west + turn), max(self.east, other.east + turn)
        return Box(west, min(self.south, other.south), east, max(self.north, other.north))

    def contains(self, position: Position) -> bool:
        return self.south <= position.lat < self.north and self.west <= position.lon < self.east

    def padded(self, km: float) -> "Box":
        """A box that holds every point within `km` of this one."""
        lat = km / KM_PER_DEGREE
        poleward = min(max(abs(self.south), abs(self.north)) + lat, 89)
        lon = lat / math.cos(math.radians(poleward))
        return Box(self.west - lon, self.south - lat, self.east + lon, self.north + lat)

    def split_at_antimeridian(self) -> list[tuple[int, "Box"]]:
        """The box under each name that it has between -180 and 180, with the degrees added to get it."""
        return [
            (turn, Box(self.west + turn, self.south, self.east + turn, self.north))
            for turn in (0, 360, -360)
            if self.west + turn <= 180 and self.east + turn >= -180
        ]

    def overlap(self, other: "Box") -> "Box | None":
        west, east = max(self.west, other.west), min(self.east, other.east)
        south, north = max(self.south, other.south), min(self.north, other.north)
        return Box(west, south, east, north) if west < east and south < north else None
