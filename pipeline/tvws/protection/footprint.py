"""The shape of what is protected, before any separation is added."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
import shapely
from shapely.geometry import LineString, MultiPoint, Point, Polygon
from shapely.geometry.base import BaseGeometry

from tvws.geo.geodesy import Floats, LocalProjection, polar
from tvws.geo.outline import Outline, polygons, repaired
from tvws.geo.places import Box, Position
from tvws.propagation.contour import Contour
from tvws.propagation.radius import BEARINGS_DEG

_ARC_STEP_DEG = 0.25
# A line this long that is straight in degrees is straight on a local map to within a few centimetres.
_STRAIGHT_DEG = 0.01
_THIN_M = 1.0


@dataclass(frozen=True, slots=True, eq=False)
class Footprint:
    """A point, line or area on a map in metres about its own origin."""

    plane: LocalProjection
    # Bare points are the clockwise corners of a polygon whose whole edge can be seen from the origin. Nearly
    # all footprints are such, and an array is far cheaper than a geometry to make and to send.
    figure: BaseGeometry | Floats
    reach_km: float  # from the origin to the farthest point

    @classmethod
    def of(cls, origin: Position, figure: BaseGeometry | Floats) -> Self:
        points = figure if isinstance(figure, np.ndarray) else shapely.get_coordinates(figure)
        return cls(LocalProjection(origin), figure, float(np.hypot(*points.T).max()) / 1000)

    @property
    def star_shaped(self) -> bool:
        return isinstance(self.figure, np.ndarray)

    @property
    def points(self) -> Floats:
        return self.figure if isinstance(self.figure, np.ndarray) else shapely.get_coordinates(self.figure)

    @property
    def shape(self) -> BaseGeometry:
        # `Polygon` would walk the points one by one.
        return (
            cast(Polygon, shapely.polygons(self.figure))
            if isinstance(self.figure, np.ndarray)
            else self.figure
        )

    @classmethod
    def point(cls, position: Position) -> Self:
        return cls.of(position, Point(0, 0))

    @classmethod
    def area(cls, corners: Sequence[Position]) -> Self:
        """Joins the corners by lines that are straight in degrees, or takes their hull if those cross."""
        first = corners[0]
        points = np.array(
            [(first.lon + (corner.lon - first.lon + 180) % 360 - 180, corner.lat) for corner in corners]
        )
        if (points == points[0]).all():
            return cls.point(first)
        # Not the centroid, which rounding can put anywhere if the area is a sliver.
        lon, lat = ((points.min(axis=0) + points.max(axis=0)) / 2).tolist()
        origin = Position(lat, (lon + 180) % 360 - 180)
        if len(points) < 4 or not Polygon(points).is_valid:
            points = shapely.get_coordinates(MultiPoint(points).convex_hull)
        # As a line, since GEOS drops the thin parts of a polygon that it segmentizes.
        edge = LineString([*points, points[0]]).segmentize(_STRAIGHT_DEG)
        edge = shapely.remove_repeated_points(shapely.transform(edge, LocalProjection(origin).project))
        if len(edge.coords) > 3 and (area := Polygon(edge)).is_valid and area.minimum_clearance > _THIN_M:
            return cls.of(origin, area)
        # A line, a sliver or a spike is given some width, so that it has an inside.
        widened = shapely.union_all(shapely.buffer(_segments(edge), _THIN_M / 2, quad_segs=2))
        return cls.of(
            origin, max(map(Polygon, shapely.get_rings(shapely.get_parts(widened))), key=shapely.area)
        )

    def enclosed(self) -> "Footprint":
        """Returns a circle around this footprint."""
        return Footprint.wedge(self.origin, 0, 180, self.reach_km + _THIN_M / 1000)

    @classmethod
    def wedge(cls, apex: Position, bearing_deg: float, half_angle_deg: float, length_km: float) -> Self:
        count = math.ceil(2 * half_angle_deg / _ARC_STEP_DEG) + 1
        bearings = bearing_deg + np.linspace(-half_angle_deg, half_angle_deg, count)
        # Chords cut inside an arc, so push the vertices out.
        arc = polar(bearings, length_km * 1000 / math.cos(math.radians(_ARC_STEP_DEG / 2)))
        corners = arc[:-1] if half_angle_deg == 180 else np.vstack([[0, 0], arc])
        return cls.of(apex, corners)

    @classmethod
    def contour(cls, contour: Contour) -> Self:
        return cls.of(contour.station.position, polar(BEARINGS_DEG, contour.radii_km * 1000))

    @property
    def origin(self) -> Position:
        return self.plane.origin

    def outside(self, outline: Outline) -> "Footprint | None":
        """Returns the part that the outline does not cover, or None if it covers everything."""
        land = outline.within(Box.at(self.origin).padded(self.reach_km + 1))
        land = repaired(shapely.transform(land.segmentize(_STRAIGHT_DEG), self.plane.project))
        if not land.intersects(self.shape):
            return self
        rest = polygons(self.shape.difference(land))
        return None if rest.is_empty else Footprint.of(self.origin, rest)


def _segments(line: LineString) -> Any:
    points = shapely.get_coordinates(line)
    return shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
