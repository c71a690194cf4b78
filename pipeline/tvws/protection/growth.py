"""Growing a footprint by a separation: never by less, and by at most a few metres more.

GEOS's buffer first smooths away dents up to 1% of the distance, which at 14.4 km is more than the grid may
waste, and its arcs lie inside the true ones. So it is trusted only with single segments.
"""

import math
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from tvws.geo.geodesy import Floats
from tvws.geo.outline import Area, polygons
from tvws.geo.rings import Rings, ring_through, rings_of
from tvws.protection.footprint import Footprint
from tvws.protection.minkowski import Ring, farthest

ARC_EXCESS_M = 2.0
"""How far outside a true arc the corners of its polygon may lie."""

_THINNING_M = 2.0
_FEWEST_SIDES = 8
_HAIR_M = 1e-4


class FootprintBuffer:
    def __init__(self, footprint: Footprint) -> None:
        self._footprint = footprint
        self._rings = list[Ring]()
        if footprint.star_shaped:
            self._rings = [Ring(footprint.points[::-1])]
        elif isinstance(footprint.shape, Area):
            points = rings_of(polygons(shapely.remove_repeated_points(footprint.shape)))
            rings = np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1)[:-1]
            self._rings = [Ring(ring[:-2]) for ring in rings]

    def grown_by(self, metres: float) -> Rings:
        """Returns an area, on the footprint's own map, that holds every point within `metres` of it."""
        sides = max(math.ceil(math.pi / math.acos(metres / (metres + ARC_EXCESS_M))), _FEWEST_SIDES)
        disc = _polygon(sides) * metres
        pieces = [ring.pieces(disc, metres) for ring in self._rings]
        if self._footprint.star_shaped:
            return farthest(pieces[0])
        if len(points := self._footprint.points) == 1:
            return ring_through(points + disc)
        if pieces and (area := _enclosed(np.concatenate(pieces), self._footprint.shape, metres)):
            return rings_of(area)
        # GEOS rounds the number of chords in an arc, which can lengthen one by half.
        chords = math.ceil(1.5 * sides / 4)
        thinned = self._footprint.shape.simplify(_THINNING_M)
        return rings_of(_by_segments(thinned, metres + ARC_EXCESS_M + _THINNING_M, chords))


def _enclosed(pieces: Floats, shape: BaseGeometry, metres: float) -> Area | None:
    """Joins the pieces into the Minkowski sum, or returns None if rounding has left a face open.

    The pieces cut the map into faces, and each face is wholly inside the sum or wholly outside it.
    """
    starts = np.append(True, (pieces[1:, :2] != pieces[:-1, 2:]).any(axis=1))
    kept = np.column_stack([starts, np.ones_like(starts)]).ravel()
    chains = shapely.linestrings(pieces.reshape(-1, 2)[kept], indices=(starts.cumsum() - 1).repeat(2)[kept])
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(chains)]))
    shapely.prepare(shape)
    inside = faces[shapely.dwithin(shape, shapely.point_on_surface(faces), metres + ARC_EXCESS_M)]
    area = polygons(shapely.coverage_union_all(inside))
    shapely.prepare(area)
    # Every piece lies in the sum, so each must be in the area or on its edge.
    along = pieces[:, 2:] - pieces[:, :2]
    inward = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None] * _HAIR_M
    return area if shapely.intersects_xy(area, *(pieces[:, :2] + along / 2 + inward).T).all() else None


@lru_cache(maxsize=256)
def _polygon(sides: int) -> Floats:
    """Returns a regular polygon whose sides touch the unit circle. Its first corner is due east."""
    angles = np.arange(sides) * (2 * math.pi / sides)
    return np.asarray(np.column_stack([np.cos(angles), np.sin(angles)]) / math.cos(math.pi / sides))


def _by_segments(shape: BaseGeometry, metres: float, chords: int) -> Area:
    lines = shapely.get_parts(shape.boundary if isinstance(shape, Area) else shape)
    points, owners = shapely.get_coordinates(lines, return_index=True)
    segments = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[owners[:-1] == owners[1:]])
    # A slightly short GEOS buffer stands in for the many segments of a coast that never reach the edge.
    body = shape.buffer(0.95 * metres, quad_segs=16)
    rim = body.boundary
    shapely.prepare(rim)
    outer = segments[shapely.dwithin(rim, segments, 1.1 * metres)]
    return polygons(shapely.union_all([shape, body, *shapely.buffer(outer, metres, quad_segs=chords)]))
