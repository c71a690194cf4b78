"""Growing a footprint by a separation: never by less, and by at most a few metres more.

GEOS's buffer first smooths away dents up to 1% of the distance, which at 14.4 km is more than the grid may
waste, and its arcs lie inside the true ones. So it is trusted only with single segments.
"""

import math
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from tvws.geo.geodesy import Floats
from tvws.geo.outline import Area, polygons
from tvws.geo.rings import Rings, ring_through, rings_of
from tvws.protection.footprint import Footprint
from tvws.protection.star import Star

ARC_EXCESS_M = 2.0
"""How far outside a true arc the corners of its polygon may lie."""

_THINNING_M = 2.0
_FEWEST_SIDES = 8


class Growing:
    def __init__(self, footprint: Footprint) -> None:
        self._shape, self._points = footprint.shape, shapely.get_coordinates(footprint.shape)
        # Footprints run clockwise, and repeat their first point.
        self._star = Star(self._points[:0:-1]) if footprint.star_shaped else None

    def by(self, metres: float) -> Rings:
        """An area, on the footprint's own map, that holds every point within `metres` of it."""
        sides = max(math.ceil(math.pi / math.acos(metres / (metres + ARC_EXCESS_M))), _FEWEST_SIDES)
        disc = _polygon(sides) * metres
        if self._star:
            return self._star.plus(disc, metres)
        if len(self._points) == 1:
            return ring_through(self._points + disc)
        # GEOS rounds the number of chords in an arc, which can lengthen one by half.
        chords, thinned = math.ceil(1.5 * sides / 4), self._shape.simplify(_THINNING_M)
        return rings_of(_by_segments(thinned, metres + ARC_EXCESS_M + _THINNING_M, chords))


@lru_cache(maxsize=256)
def _polygon(sides: int) -> Floats:
    """Its sides touch the unit circle. Its first corner is due east."""
    angles = np.arange(sides) * (2 * math.pi / sides)
    return np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]) / math.cos(math.pi / sides))


def _by_segments(shape: BaseGeometry, metres: float, chords: int) -> Area:
    lines = shapely.get_parts(shape.boundary if isinstance(shape, Polygon | MultiPolygon) else shape)
    points, line = shapely.get_coordinates(lines, return_index=True)
    segments = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]])
    # A slightly short GEOS buffer stands in for the many segments of a coast that never reach the edge.
    body = shape.buffer(0.95 * metres, quad_segs=16)
    rim = body.boundary
    shapely.prepare(rim)
    outer = segments[shapely.dwithin(rim, segments, 1.1 * metres)]
    return polygons(shapely.union_all([shape, body, *shapely.buffer(outer, metres, quad_segs=chords)]))
