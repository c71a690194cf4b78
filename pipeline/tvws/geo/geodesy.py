"""Geodesics on the NAD83 ellipsoid, and a flat map around any point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

from tvws.geo.places import Position

Floats = NDArray[np.float64]

GEOD = Geod(ellps="GRS80")


def distance_km(start: Position, end: Position) -> float:
    return float(GEOD.inv(start.lon, start.lat, end.lon, end.lat)[2]) / 1000


def bearing_deg(start: Position, end: Position) -> float:
    return float(GEOD.inv(start.lon, start.lat, end.lon, end.lat)[0])


def travel(
    lat: ArrayLike, lon: ArrayLike, bearings_deg: ArrayLike, metres: ArrayLike
) -> tuple[Floats, Floats]:
    """Latitudes and longitudes reached. Longitudes run on past 180 rather than jump."""
    given = np.empty((4, *np.broadcast(lat, lon, bearings_deg, metres).shape))
    given[0], given[1], given[2], given[3] = lon, lat, bearings_deg, metres
    end_lon, end_lat, _ = GEOD.fwd(*given)
    return np.asarray(end_lat), np.asarray(given[0] + (end_lon - given[0] + 180) % 360 - 180)


def polar(bearings_deg: ArrayLike, metres: ArrayLike) -> Floats:
    """Rows of (east, north)."""
    angle = np.radians(bearings_deg)
    return np.column_stack([np.sin(angle) * metres, np.cos(angle) * metres])


@dataclass(frozen=True, slots=True)
class LocalProjection:
    """The azimuthal equidistant map about `origin`, in metres: true in distance and bearing from there."""

    origin: Position

    def project(self, lon_lat: Floats) -> Floats:
        count = len(lon_lat)
        bearings, _, metres = GEOD.inv(
            np.full(count, self.origin.lon), np.full(count, self.origin.lat), lon_lat[:, 0], lon_lat[:, 1]
        )
        return polar(bearings, metres)

    def unproject(self, east_north: Floats) -> Floats:
        east, north = east_north.T
        bearings = np.degrees(np.arctan2(east, north))
        lat, lon = travel(self.origin.lat, self.origin.lon, bearings, np.hypot(east, north))
        return np.column_stack([lon, lat])
