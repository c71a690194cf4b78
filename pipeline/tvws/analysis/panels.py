"""One projected picture of the grid, and its outlines."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from pyproj import Proj
from shapely.geometry.base import BaseGeometry

from tvws.analysis.colours import NOT_SERVED, Codes, MapTheme
from tvws.analysis.selection import AreaOfInterest
from tvws.geo.places import Box
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.region_arrays import Floats, RegionArrays

# An overview is used if its cells are at most this many pixels wide.
_COARSEST_PIXELS = 1.5
_MESH_PIXELS = 16


@dataclass(frozen=True)
class Panel:
    where: AreaOfInterest
    projection: Proj
    projection_name: str

    @classmethod
    def of(cls, where: AreaOfInterest) -> Self:
        """Equal-area, so that the eye weighs places fairly."""
        box = where.box
        lat, lon, sixth = (box.south + box.north) / 2, (box.west + box.east) / 2, (box.north - box.south) / 6
        common: dict[str, Any] = {"lat_0": lat, "lon_0": (lon + 180) % 360 - 180, "ellps": "GRS80"}
        if box.east - box.west > 20 and box.south > 0:
            conic = Proj(proj="aea", lat_1=box.south + sixth, lat_2=box.north - sixth, **common)
            return cls(where, conic, "Albers equal-area")
        return cls(where, Proj(proj="laea", **common), "Lambert azimuthal equal-area")

    def projected(self, shape: BaseGeometry) -> BaseGeometry:
        return shapely.transform(shape, lambda points: np.column_stack(self.projection(*points.T)))

    @cached_property
    def bounds_m(self) -> tuple[float, float, float, float]:
        west, south, east, north = self.projected(self.where.area.convex_hull.segmentize(0.25)).bounds
        if len(shapely.get_coordinates(self.where.area)) > 5:  # A hull's chords bulge when projected.
            west, south, east, north = self.projected(self.where.area).bounds
        margin = 0.025 * max(east - west, north - south)
        return west - margin, south - margin, east + margin, north + margin

    @property
    def aspect(self) -> float:
        west, south, east, north = self.bounds_m
        return (north - south) / (east - west)

    @cached_property
    def box(self) -> Box:
        """Of all that it shows."""
        lon, lat = self._degrees(32, 32)
        return Box(lon.min(), lat.min(), lon.max(), lat.max())

    def codes(self, files: CheckedFiles, theme: MapTheme, width: int) -> tuple[Codes, int]:
        """By pixel, north first; and the step of the level that they came from."""
        height, box = max(round(width * self.aspect), 1), self.box
        lon, lat = self._degrees(width, height)
        lon = (lon + 180) % 360 - 180
        metres = (self.bounds_m[2] - self.bounds_m[0]) / width
        per_degree = 111_000 * math.cos(math.radians((box.south + box.north) / 2)) / metres
        levels = files.description.levels
        level = next((e for e in levels[::-1] if e.per_degree * _COARSEST_PIXELS >= per_degree), levels[0])
        stride, found = (
            max(int(level.per_degree / per_degree / 1.5), 1),
            np.full(lat.shape, NOT_SERVED, np.uint8),
        )
        for region in files.description.regions:
            arrays = RegionArrays(files, region, level)
            rows, cols = arrays.rows_of(lat), arrays.cols_of(lon)
            inside = (rows >= 0) & (rows < len(arrays.lat)) & (cols >= 0) & (cols < len(arrays.lon))
            if inside.any():
                rows, cols = rows[inside] // stride, cols[inside] // stride
                axes = (
                    np.minimum(np.arange(each.min(), each.max() + 1) * stride + stride // 2, len(axis) - 1)
                    for each, axis in ((rows, arrays.lat), (cols, arrays.lon))
                )
                found[inside] = theme.codes(arrays, *axes)[rows - rows.min(), cols - cols.min()]
        return found, level.step

    def _degrees(self, width: int, height: int) -> tuple[Floats, Floats]:
        """Of each pixel's centre: exact in every sixteenth column, and straight between."""
        west, south, east, north = self.bounds_m
        knots = np.arange(0, width + _MESH_PIXELS, _MESH_PIXELS)
        x, y = (
            west + (knots + 0.5) * (east - west) / width,
            north - (np.arange(height) + 0.5) * (north - south) / height,
        )
        lon, lat = self.projection(*np.meshgrid(x, y), inverse=True)
        middle = (self.where.box.west + self.where.box.east) / 2
        lon = (lon - middle + 180) % 360 - 180 + middle
        share = np.arange(_MESH_PIXELS) / _MESH_PIXELS
        lon, lat = (
            (each[:, :-1, None] + np.diff(each)[:, :, None] * share).reshape(height, -1)[:, :width]
            for each in (lon, lat)
        )
        return lon, lat
