"""Geodesic distances from points to a footprint."""

import numpy as np
import shapely
from shapely.geometry import MultiPolygon, Polygon

from tvws.geo.geodesy import GEOD, Floats
from tvws.geo.places import Position
from tvws.protection.footprint import Footprint


def gaps_km(footprint: Footprint, lon_lat: Floats) -> Floats:
    """Returns the distance from each point to the footprint's nearest edge, negative inside it."""
    shape = footprint.shape
    projected = footprint.plane.project(lon_lat)
    edge = shape.boundary if isinstance(shape, Polygon | MultiPolygon) else shape
    # The map finds the nearest point; the distance to it is measured on the ellipsoid.
    nearest = shapely.get_coordinates(shapely.shortest_line(shapely.points(projected), edge))[1::2]
    metres = GEOD.inv(*lon_lat.T, *footprint.plane.unproject(nearest).T)[2]
    return np.asarray(np.where(shapely.contains_xy(shape, *projected.T), -metres, metres) / 1000)


def gap_km(footprint: Footprint, position: Position) -> float:
    return float(gaps_km(footprint, np.array([[position.lon, position.lat]]))[0])
