"""Areas as bare arrays, which cost nothing to make or to join.

Each ring is closed, has the inside on its left, and is followed by a row of NaN.
"""

from typing import Any

import numpy as np
import shapely
from shapely.geometry import Polygon

from tvws.geo.geodesy import Floats
from tvws.geo.outline import Area, polygons, repaired

Rings = Floats


def ring_through(points: Floats) -> Rings:
    """The points run anticlockwise, and the first is not repeated."""
    return np.concatenate([points, points[:1], [[np.nan, np.nan]]])


def rings_of(area: Area) -> Rings:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    ends = shapely.get_num_coordinates(rings).cumsum()
    return np.insert(shapely.get_coordinates(rings), ends, np.nan, axis=0)


def area_of(rings: Rings) -> Area:
    ends = np.flatnonzero(np.isnan(rings[:, 0]))
    parts: list[list[shapely.LinearRing]] = []
    for start, end in zip([0, *(ends + 1)], ends, strict=False):
        ring: Any = shapely.linearrings(rings[start:end])
        if parts and not ring.is_ccw:
            parts[-1].append(ring)
        else:
            parts.append([ring])
    found = [Polygon(shell, holes) for shell, *holes in parts]
    return repaired(found[0] if len(found) == 1 else polygons(shapely.MultiPolygon(found)))
