"""The grid's geometry: cells, one-degree squares and regions. All index arithmetic lives here."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tvws.geo.places import Box, Position

CELLS_PER_DEGREE = 1200


@dataclass(frozen=True, slots=True, order=True)
class Square:
    """One degree by one degree, named by its south-west corner."""

    south: int
    west: int

    @classmethod
    def covering(cls, box: Box) -> Iterator[Self]:
        for south in range(math.floor(box.south), math.floor(box.north) + 1):
            for west in range(max(math.floor(box.west), -180), min(math.floor(box.east), 179) + 1):
                yield cls(south, west)

    @property
    def box(self) -> Box:
        return Box(self.west, self.south, self.west + 1, self.south + 1)

    def cells_in(self, box: Box) -> tuple[slice, slice]:
        """The rows and columns that a box within the square overlaps."""
        return _cells(box.south - self.south, box.north - self.south), _cells(
            box.west - self.west, box.east - self.west
        )

    def snapped(self, box: Box) -> Box:
        """A box within the square, widened to whole cells."""
        rows, cols = self.cells_in(box)
        low, high = (
            Cell(self, rows.start, cols.start).position(0, 0),
            Cell(self, rows.stop, cols.stop).position(0, 0),
        )
        return Box(low.lon, low.lat, high.lon, high.lat)

    def __str__(self) -> str:
        """The name that SRTM gives the square, such as N39W105."""
        lat = f"{'S' if self.south < 0 else 'N'}{abs(self.south):02}"
        return f"{lat}{'W' if self.west < 0 else 'E'}{abs(self.west):03}"


def _cells(low_deg: float, high_deg: float) -> slice:
    # Rounded first, since a cell's edge in degrees is seldom an exact binary fraction.
    low, high = (round(degrees * CELLS_PER_DEGREE, 6) for degrees in (low_deg, high_deg))
    return slice(math.floor(low), math.ceil(high))


@dataclass(frozen=True, slots=True)
class Cell:
    """Three arc-seconds by three; rows count northward and columns eastward within the square."""

    square: Square
    row: int
    col: int

    @classmethod
    def at(cls, position: Position) -> Self:
        south, west, row, col = locate(position.lat, position.lon)
        return cls(Square(south, west), row, col)

    def position(self, north: float, east: float) -> Position:
        """The point that far across the cell, each from 0 to 1."""
        return Position(
            self.square.south + (self.row + north) / CELLS_PER_DEGREE,
            self.square.west + (self.col + east) / CELLS_PER_DEGREE,
        )

    @property
    def box(self) -> Box:
        low, high = self.position(0, 0), self.position(1, 1)
        return Box(low.lon, low.lat, high.lon, high.lat)


def locate(lat: float, lon: float) -> tuple[int, int, int, int]:
    """Returns the south and west edges of a point's square, and its cell's row and column there."""
    south, row = divmod(math.floor(lat * CELLS_PER_DEGREE), CELLS_PER_DEGREE)
    west, col = divmod(math.floor(lon * CELLS_PER_DEGREE), CELLS_PER_DEGREE)
    return south, -180 if west == 180 else west, row, col


def cell_numbers(degrees: NDArray[np.float64], per_degree: int = CELLS_PER_DEGREE) -> NDArray[np.intp]:
    """As `locate` counts cells, for many latitudes or longitudes: from the equator, or from Greenwich."""
    return np.floor(degrees * per_degree).astype(np.intp)


# Wide enough for an outline that takes in the territorial sea. A grid's groups span only what they serve.
REGIONS = {
    "conus": Box(-127, 23, -65, 50),
    "alaska": Box(-180, 50, -129, 73),
    "aleutians_west": Box(171, 50, 180, 55),
    "hawaii": Box(-180, 18, -153, 30),
    "puerto_rico": Box(-69, 17, -63, 20),
    "marianas": Box(143, 12, 148, 22),
    "samoa": Box(-173, -16, -167, -10),
}

# The regions with room for the Canadian and Mexican stations that can reach them.
_BORDER_ZONE = (Box(-180, 14, -50, 76), REGIONS["aleutians_west"], REGIONS["marianas"], REGIONS["samoa"])


def region_of(square: Square) -> str | None:
    corner = Position(square.south, square.west)
    return next((name for name, box in REGIONS.items() if box.contains(corner)), None)


def in_border_zone(position: Position) -> bool:
    """Whether a record at this position can concern a US device at all."""
    return position.lon == 180 or any(box.contains(position) for box in _BORDER_ZONE)


def sign_hint(position: Position) -> str:
    """Words to end an error with, where a slip in the longitude's sign is the likely cause."""
    slipped = position.lon > 0 and not in_border_zone(position)
    return "; is the minus sign missing?" if slipped and in_border_zone(mirrored(position)) else ""


def likely_meant(lat: float, lon: float) -> tuple[Position, str] | None:
    """For coordinates far from the US: where a common slip would explain them, and that slip."""
    for north, east, slip in (
        (lat, -lon, "the longitude's sign is wrong"),
        (lon, lat, "latitude and longitude are swapped"),
        (lon, -lat, "latitude and longitude are swapped, and the longitude's sign is wrong"),
    ):
        if abs(north) <= 90 and abs(east) <= 180 and region_of(Cell.at(Position(north, east)).square):
            return Position(north, east), slip
    return None


def mirrored(position: Position) -> Position:
    return Position(position.lat, -position.lon)
