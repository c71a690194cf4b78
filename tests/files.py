"""Writing input files, and stepping over the earth without the code under test."""

import csv

import numpy as np
import rasterio
from pyproj import Geod
from rasterio.transform import from_origin

from tvws.geo.places import Position
from tvws.terrain.files import files_at
from tvws.terrain.surface import Terrain

GRS80 = Geod(ellps="GRS80")


def moved(start, bearing_deg, km):
    lon, lat, _ = GRS80.fwd(start.lon, start.lat, bearing_deg, km * 1000)
    return Position(lat, lon)


def km_between(one, other):
    return GRS80.inv(one.lon, one.lat, other.lon, other.lat)[2] / 1000


def station_row(uid="KAAA", channel=25, latitude=38.5, longitude=-98.5, **more):
    return {
        "uid": uid,
        "entity_type": "TV_US",
        "channel": channel,
        "tx_type": "DT",
        "erp_watts": 1000,
        "rcamsl_meters": 600,
        "haat_meters": 100,
        "latitude": latitude,
        "longitude": longitude,
    } | more


def microphone_row(uid="MIC1", channel="30;31", geometry="38.5 -98.5", **more):
    return {
        "uid": uid,
        "entity_type": "LP_AUX",
        "channel": channel,
        "location_type": "MULTI_POINT",
        "geometry": geometry,
        "event_start": "2014/07/10-18:00:00.000",
        "event_end": "2014/07/10-20:30:00.000",
        "event_rrule": "",
    } | more


def write_csv(path, rows, encoding="utf-8", **dialect):
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)), **dialect)
        writer.writeheader()
        writer.writerows(rows)
    return path


def write_tile(path, west, south, east, north, height, per_degree=120, nodata=None):
    """A GeoTIFF with pixel centres on the box's edges; `height` takes latitudes and longitudes."""
    lats = north - np.arange(round((north - south) * per_degree) + 1) / per_degree
    lons = west + np.arange(round((east - west) * per_degree) + 1) / per_degree
    values = np.broadcast_to(height(lats[:, None], lons), (len(lats), len(lons))).astype("float32")
    step = 1 / per_degree
    profile = {"driver": "GTiff", "dtype": "float32", "count": 1, "crs": "EPSG:4326", "nodata": nodata}
    corner = from_origin(west - step / 2, north + step / 2, step, step)
    with rasterio.open(path, "w", height=len(lats), width=len(lons), transform=corner, **profile) as file:
        file.write(values, 1)
    return path


def terrain_at(path):
    return Terrain.of(files_at(path))
