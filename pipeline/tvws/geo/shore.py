"""The water that is served: that near US land, and in no other country.

The outline of the states is drawn at 1:500,000, and leaves out piers, marinas and small islands. The
outlines of the time zones follow the borders across water too, so they say what is foreign.
"""

import math
from functools import cache, lru_cache
from importlib.resources import files

import shapely
from shapely.affinity import scale, translate
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from tvws.geo.outline import Area, Outline, polygons, us_land
from tvws.geo.places import KM_PER_DEGREE, Box, Position
from tvws.geo.squares import Cell, Square, region_of

CREDIT = "Borders over water: © OpenStreetMap contributors (ODbL), by way of timezone-boundary-builder."

# 2 km are promised. The rest allows for the outline's own error, and for simplifying it.
SHORE_KM = 3.0
_SIMPLIFIED_KM = 0.15
# The zones are simplified by up to 111 m, and a cell that touches the shore reaches up to 131 m past it.
_FROM_BORDER_KM = 0.25
# Canada, Mexico, the British Virgin Islands and one zone of Russia: no other comes within reach.
_NEIGHBOURS = ("CA", "MX", "VG")
_RUSSIA = "Asia/Anadyr"


@lru_cache(maxsize=64)
def shore_of(square: Square) -> Area:
    """All in the square that is near US land and not abroad. It takes in most of that land too."""
    around = square.box.padded(SHORE_KM + _SIMPLIFIED_KM)
    land = _clipped(us_land(), around)
    if region_of(square) is None or not land:
        return Polygon()
    near = _grown(land, SHORE_KM, square, _SIMPLIFIED_KM)
    abroad = _clipped(_abroad(), around)
    shore = near.difference(_grown(abroad, _FROM_BORDER_KM, square, 0)) if abroad else near
    return polygons(shore.intersection(shapely.box(*square.box.bounds)))


def touches_shore(square: Square, box: Box) -> bool:
    """For a box within the square."""
    near_land = any(us_land().touches(each) for _, each in box.padded(SHORE_KM).split_at_antimeridian())
    return near_land and shore_of(square).intersects(shapely.box(*box.bounds))


def is_on_shore(position: Position) -> bool:
    cell = Cell.at(position)
    return touches_shore(cell.square, cell.box)


def _clipped(outline: Outline, box: Box) -> list[BaseGeometry]:
    """Far quicker than `Outline.within`, which joins the pieces."""
    pieces = (
        translate(shapely.clip_by_rect(outline.parts[number], *turned.bounds), -turn)
        for turn, turned in box.split_at_antimeridian()
        for number in outline.parts_near(turned)
    )
    return [each for each in pieces if not each.is_empty]


def _grown(areas: list[BaseGeometry], km: float, square: Square, simplified_km: float) -> BaseGeometry:
    """On a map whose degrees are as wide as they are high."""
    width = math.cos(math.radians(square.south + 0.5))
    flat = shapely.simplify(
        [scale(each, width, 1, origin=(0, 0)) for each in areas], simplified_km / KM_PER_DEGREE
    )
    grown = shapely.union_all(shapely.buffer(shapely.get_parts(flat), km / KM_PER_DEGREE, quad_segs=4))
    return scale(grown, 1 / width, 1, origin=(0, 0))


@cache
def _abroad() -> Outline:
    from tzfpy import get_tz_polygon_geojson, timezonenames

    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text("utf-8")
    rows = (line.split("\t") for line in table.splitlines())
    names = {row[2] for row in rows if row[0] in _NEIGHBOURS} | {_RUSSIA}
    zones = (
        shapely.from_geojson(get_tz_polygon_geojson(name)) for name in sorted(names & set(timezonenames()))
    )
    return Outline([part for zone in zones for part in shapely.get_parts(zone)])
