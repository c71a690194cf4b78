"""The cells that an ellipse, a polygon or a box touches. With no geometry library; it errs toward more."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tvws.errors import InputError, OutsideCoverageError
from tvws.geo.places import Box, Position
from tvws.geo.squares import CELLS_PER_DEGREE, Cell, Square

MAX_SPAN_KM = 150
MAX_CORNERS = 500

Floats = NDArray[np.float64]

_RADIUS_M, _FLATTENING = 6378137.0, 1 / 298.257222101
_SQUASH = (1 - _FLATTENING) ** 2
_CELL_M = 92.6  # at most, north to south
_ELLIPSE_SIDES = 96
_LONGEST_EDGE_M = 2000
# For the flat map around an ellipse's centre, and for a 2 km edge drawn straight in degrees.
_STRETCH, _MARGIN_CELLS = 1.0002, 0.02
_FARTHEST_LAT = 80


@dataclass(frozen=True, slots=True)
class CellPolygon:
    """A closed ring, in cells from 0 N, 0 E. Its columns run on past 180 degrees."""

    rows: Floats
    cols: Floats
    margin: float = _MARGIN_CELLS

    def __post_init__(self) -> None:
        if np.abs(self.rows).max() > _FARTHEST_LAT * CELLS_PER_DEGREE:
            raise OutsideCoverageError("the area is near a pole, far from any that is served")
        if max(self.spans_km) > MAX_SPAN_KM * 1.005:
            raise _too_wide()

    @property
    def extent(self) -> Box:
        lons, lats = self.cols / CELLS_PER_DEGREE, self.rows / CELLS_PER_DEGREE
        return Box(float(lons.min()), float(lats.min()), float(lons.max()), float(lats.max()))

    @classmethod
    def box(cls, box: Box) -> Self:
        rows = np.array([box.south, box.south, box.north, box.north, box.south]) * CELLS_PER_DEGREE
        return cls(rows, np.array([box.west, box.east, box.east, box.west, box.west]) * CELLS_PER_DEGREE, 0)

    @classmethod
    def ellipse(cls, centre: Position, major_m: float, minor_m: float, bearing_deg: float) -> Self:
        """The semi-axes; the bearing is the first one's, from north toward east."""
        if max(major_m, minor_m) > MAX_SPAN_KM * 500:
            raise _too_wide()
        # The sides touch the ellipse from outside.
        angles = np.linspace(0, 2 * math.pi, _ELLIPSE_SIDES + 1)
        scale, turn = _STRETCH / math.cos(math.pi / _ELLIPSE_SIDES), math.radians(bearing_deg % 360)
        along, across = major_m * scale * np.cos(angles), minor_m * scale * np.sin(angles)
        north = along * math.cos(turn) - across * math.sin(turn)
        east = along * math.sin(turn) + across * math.cos(turn)
        lat, lon = math.radians(centre.lat), math.radians(centre.lon)
        northward = [-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat)]
        eastward = [-math.sin(lon), math.cos(lon), 0]
        return cls._through(_in_space(centre) + np.outer(north, northward) + np.outer(east, eastward), centre)

    @classmethod
    def polygon(cls, corners: Sequence[Position]) -> Self:
        """Its edges are the shortest ways between its corners, in either order."""
        if not 3 <= len(set(corners)) <= MAX_CORNERS or len(corners) > MAX_CORNERS + 1:
            raise InputError(f"a polygon has from 3 to {MAX_CORNERS} distinct corners")
        points = np.array([_in_space(each) for each in (*corners, corners[0])])
        if np.linalg.norm(points - points[0], axis=1).max() > MAX_SPAN_KM * 1500:
            raise _too_wide()
        return cls._through(points, corners[0])

    @classmethod
    def _through(cls, points: Floats, near: Position) -> Self:
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1) // _LONGEST_EDGE_M + 1
        if steps.max() > 1:
            marks = np.append(0, steps.cumsum())
            points = np.stack([np.interp(np.arange(marks[-1] + 1), marks, axis) for axis in points.T], axis=1)
        x, y, z = points.T
        lats = np.degrees(np.arctan2(z, _SQUASH * np.hypot(x, y)))
        lons = (np.degrees(np.arctan2(y, x)) - near.lon + 180) % 360 - 180 + near.lon
        # Points off the ground, at a long chord's middle or a wide ellipse's rim, come out up to 3 m astray.
        astray = float(np.ptp(lats) + np.ptp(lons)) ** 2 / 30
        return cls(lats * CELLS_PER_DEGREE, lons * CELLS_PER_DEGREE, _MARGIN_CELLS + min(astray, 0.1))

    @property
    def spans_km(self) -> tuple[float, float]:
        lat = float(self.rows.mean()) / CELLS_PER_DEGREE
        north, east = (float(np.ptp(each)) * _CELL_M / 1000 for each in (self.rows, self.cols))
        return north, east * math.cos(math.radians(lat))

    @property
    def km2(self) -> float:
        """Of its bounding box."""
        return math.prod(self.spans_km)

    def tiles(self, size: int) -> Iterator[tuple[Cell, NDArray[np.bool_]]]:
        """Each block of `size` by `size` that it touches: its south-west cell, and the cells touched."""
        first_row, first_col, touched = self._touched()
        rows, cols = (
            pairwise([first, *range(first // size * size + size, first + count, size), first + count])
            for first, count in zip((first_row, first_col), touched.shape, strict=True)
        )
        columns = list(cols)
        for low, high in rows:
            for left, right in columns:
                part = touched[low - first_row : high - first_row, left - first_col : right - first_col]
                if part.any():
                    cells = np.zeros((size, size), bool)
                    cells[low % size :, left % size :][: high - low, : right - left] = part
                    south, row = divmod(low - low % size, CELLS_PER_DEGREE)
                    west, col = divmod(left - left % size, CELLS_PER_DEGREE)
                    yield Cell(Square(south, (west + 180) % 360 - 180), row, col), cells

    def _touched(self) -> tuple[int, int, NDArray[np.bool_]]:
        """A cell is touched if an edge passes through it, or the ring winds around its middle."""
        margin, (y0, y1), (x0, x1) = (
            self.margin,
            (self.rows[:-1], self.rows[1:]),
            (self.cols[:-1], self.cols[1:]),
        )
        first_row, first_col = (math.floor(each.min() - margin) for each in (self.rows, self.cols))
        height = math.floor(self.rows.max() + margin) - first_row + 1
        width = math.floor(self.cols.max() + margin) - first_col + 1

        lowest = np.floor(np.minimum(y0, y1) - margin).astype(np.intp)
        counts = np.floor(np.maximum(y0, y1) + margin).astype(np.intp) - lowest + 1
        edge = np.repeat(np.arange(len(counts)), counts)
        row = lowest[edge] + np.arange(len(edge)) - np.repeat(counts.cumsum() - counts, counts)
        y0, y1, x0, x1 = y0[edge], y1[edge], x0[edge], x1[edge]
        level = y0 == y1

        def crossing(y: Floats, if_level: int) -> Floats:
            share = np.where(level, if_level, np.clip((y - y0) / np.where(level, 1, y1 - y0), 0, 1))
            return np.asarray(x0 + share * (x1 - x0))

        def column(x: Floats) -> NDArray[np.intp]:
            return np.asarray(np.clip(np.floor(x).astype(np.intp) - first_col, 0, width - 1))

        below, above, line = crossing(row - margin, 0), crossing(row + 1 + margin, 1), row - first_row
        edges, winding = np.zeros((2, height, width + 1), np.int16)
        np.add.at(edges, (line, column(np.minimum(below, above) - margin)), 1)
        np.add.at(edges, (line, column(np.maximum(below, above) + margin) + 1), -1)
        turns = (y1 > row + 0.5).astype(np.int16) - (y0 > row + 0.5)
        np.add.at(winding, (line, column(crossing(row + 0.5, 0))), turns)
        found = edges.cumsum(axis=1, dtype=np.int16) | winding.cumsum(axis=1, dtype=np.int16)
        return first_row, first_col, found[:, :-1] != 0


def _in_space(position: Position) -> Floats:
    lat, lon = math.radians(position.lat), math.radians(position.lon)
    normal = _RADIUS_M / math.sqrt(1 - (1 - _SQUASH) * math.sin(lat) ** 2)
    ring = normal * math.cos(lat)
    return np.array([ring * math.cos(lon), ring * math.sin(lon), normal * _SQUASH * math.sin(lat)])


def _too_wide() -> InputError:
    return InputError(f"an area may span at most {MAX_SPAN_KM} km each way")
