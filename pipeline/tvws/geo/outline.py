"""Outlines of land: the Census Bureau's states and territories, or an operator's own."""

import json
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np
import shapefile
import shapely
from shapely.affinity import scale, translate
from shapely.errors import ShapelyError
from shapely.geometry import MultiPolygon, Polygon, shape
from shapely.geometry.base import BaseGeometry

from tvws.errors import InputError
from tvws.geo.places import Box, Position

Area = Polygon | MultiPolygon

_PREPARED = threading.Lock()  # A prepared geometry builds its index as it is used.


def polygons(geometry: BaseGeometry) -> Area:
    """The geometry without the stray points and lines that clipping leaves."""
    if isinstance(geometry, Area):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return MultiPolygon([part for part in parts if isinstance(part, Polygon) and not part.is_empty])


def repaired(geometry: BaseGeometry) -> Area:
    """A valid area with all that the geometry's rings enclose."""
    return polygons(geometry if geometry.is_valid else shapely.make_valid(geometry, method="structure"))


class Outline:
    def __init__(self, areas: Sequence[BaseGeometry]) -> None:
        self.parts = shapely.get_parts([repaired(area) for area in areas])
        self._tree, self._areas = shapely.STRtree(self.parts), shapely.area(self.parts)

    def within(self, box: Box) -> Area:
        """The land in the box, in the box's own longitudes."""
        pieces = []
        for turn, turned in box.split_at_antimeridian():
            frame = shapely.box(*turned.bounds)
            for part in self.parts[self._tree.query(frame)]:
                piece = polygons(part.intersection(frame))
                pieces.append(translate(piece, -turn) if turn else piece)
        return polygons(shapely.union_all(pieces))

    def parts_near(self, box: Box) -> list[int]:
        return sorted(self._tree.query(shapely.box(*box.bounds)).tolist())

    def covers(self, box: Box) -> bool:
        """With one part alone."""
        near = self.parts[self._tree.query(frame := shapely.box(*box.bounds))]
        with _PREPARED:
            shapely.prepare(near)
            return bool(shapely.covers(near, frame).any())

    def touches(self, box: Box) -> bool:
        near = self.parts[self._tree.query(frame := shapely.box(*box.bounds))]
        with _PREPARED:
            shapely.prepare(near)
            return bool(shapely.intersects(near, frame).any())

    def holds(self, positions: Sequence[Position]) -> list[bool]:
        if not positions:
            return []
        lat, lon = np.array([(each.lat, each.lon) for each in positions]).T
        found = np.zeros(len(positions), bool)
        for part in self.parts[self._tree.query(shapely.box(lon.min(), lat.min(), lon.max(), lat.max()))]:
            west, south, east, north = part.bounds
            near = (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
            found[near] |= shapely.intersects_xy(part, lon[near], lat[near])
        return list(map(bool, found))

    def near(self, position: Position, km: float) -> bool:
        """Whether land lies within about that distance."""
        box, point = Box.at(position).padded(km), shapely.Point(position.lon, position.lat)
        circle = scale(point.buffer(1), box.east - position.lon, box.north - position.lat)
        candidates = self.parts[self._tree.query(circle)]
        with _PREPARED:
            shapely.prepare(candidates)
            return bool(shapely.intersects(candidates, circle).any())

    def square_degrees_touching(self, box: Box) -> float:
        """The whole area of the islands and mainlands that the box touches."""
        frames = [shapely.box(*turned.bounds) for _, turned in box.split_at_antimeridian()]
        frame, part = self._tree.query(frames)
        with _PREPARED:
            shapely.prepare(near := self.parts[part])
            return float(self._areas[part[shapely.intersects(near, np.array(frames)[frame])]].sum())


@dataclass(frozen=True, slots=True)
class NamedArea:
    name: str
    area: BaseGeometry
    code: str = ""
    all_land: bool = False
    geoid: str = ""  # the Census Bureau's digits, of a state or county
    state: str = ""  # its postal code
    fields: tuple[tuple[str, object], ...] = ()  # of a user's own polygon, with their names


@cache
def census(layer: Literal["state", "county"]) -> list[NamedArea]:
    """The Census Bureau's 2016 1:500,000 outlines, as the plotly-geo package ships them."""
    code = "STUSPS" if layer == "state" else "GEOID"
    with shapefile.Reader(_census_file(layer)) as reader:
        found: Any = reader.iterShapeRecords()
        shapes = [(each.record, _area(each.shape)) for each in found]
    postal = _postal_codes()
    return [
        NamedArea(record["NAME"], area, record[code], True, record["GEOID"], postal[record["STATEFP"]])
        for record, area in shapes
    ]


def _census_file(layer: str) -> str:
    return str(files("_plotly_geo") / "package_data" / f"cb_2016_us_{layer}_500k.shp")


def _postal_codes(key: str = "STATEFP") -> dict[str, str]:
    """By the state's two digits, or by another of its fields."""
    with shapefile.Reader(_census_file("state")) as reader:
        records: Any = reader.iterRecords()
        return {each[key]: each["STUSPS"] for each in records}


def postal_codes_by_name() -> dict[str, str]:
    return _postal_codes("NAME")


def _area(found: Any) -> Area:
    """Much faster than by way of GeoJSON. In a shapefile, holes run anticlockwise."""
    points = np.fromiter(chain.from_iterable(found.points), float).reshape(-1, 2)
    sizes = np.diff([*found.parts, len(points)])
    rings = np.asarray(shapely.linearrings(points, indices=np.arange(len(sizes)).repeat(sizes)))
    filled, is_hole = np.asarray(shapely.polygons(rings)), shapely.is_ccw(rings)
    holes, shells = filled[is_hole], filled[~is_hole]
    for hole in holes:
        around = min(np.flatnonzero(shapely.covers(shells, hole)), key=lambda number: shells[number].area)
        shells[around] = Polygon(shells[around].exterior, [*shells[around].interiors, hole.exterior])
    return cast(Area, shells[0] if len(shells) == 1 else shapely.multipolygons(shells))


def states() -> dict[str, BaseGeometry]:
    """By postal code."""
    return {each.code: each.area for each in census("state")}


def state_named(name: str) -> NamedArea:
    """By its name or its postal code."""
    known = {key.lower(): each for each in census("state") for key in (each.name, each.code)}
    if found := known.get(wanted := " ".join(name.lower().split())):
        return found
    near = [known[each].name for each in get_close_matches(wanted, known, 1)]
    hint = f"did you mean {near[0]}?" if near else "give its name or postal code, such as CO"
    raise InputError(f"there is no state or territory {name!r}; {hint}")


@cache
def us_land() -> Outline:
    return Outline(list(states().values()))


def read_outline(path: Path | None) -> Outline:
    """The polygons of a GeoJSON file in degrees; with no file, the United States."""
    if path is None:
        return us_land()
    try:
        document = json.loads(path.read_bytes())
        features = document.get("features", [document])
        outline = Outline([shape(feature.get("geometry", feature)) for feature in features])
    except (OSError, ValueError, KeyError, TypeError, AttributeError, ShapelyError) as error:
        raise InputError(f"outline {path} is not readable as GeoJSON: {error}") from None
    if not outline.parts.size or np.abs(shapely.total_bounds(outline.parts)).max() > 180:
        raise InputError(f"outline {path} must hold polygons in degrees of longitude and latitude")
    return outline
