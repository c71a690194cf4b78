"""Web Mercator tiles: of the grid, and of the outlines that go over it."""

import io
import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from tvws.analysis.colours import NOT_SERVED, MapTheme
from tvws.errors import InputError
from tvws.geo.outline import census
from tvws.geo.places import Box
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.region_arrays import Floats, RegionArrays

SIDE = 256
MAX_ZOOM = 17
# Below this zoom a tile of the full grid would decode more than a few dozen chunks.
FULL_FROM_ZOOM = 9

_SHARP = 2  # Lines are drawn at twice the size, for dense screens.
_COUNTIES_FROM_ZOOM, _NAMES_FROM_ZOOM = 7, 8


@dataclass(frozen=True, slots=True)
class MapTile:
    zoom: int
    x: int
    y: int

    def __post_init__(self) -> None:
        if not (0 <= self.zoom <= MAX_ZOOM and 0 <= self.x < 2**self.zoom and 0 <= self.y < 2**self.zoom):
            raise InputError(f"there is no tile {self.zoom}/{self.x}/{self.y}")

    @property
    def across(self) -> int:
        return 1 << self.zoom

    def lon(self, shares: Floats) -> Floats:
        return (self.x + shares) / self.across * 360 - 180

    def lat(self, shares: Floats) -> Floats:
        return np.degrees(np.arctan(np.sinh(math.pi * (1 - 2 * (self.y + shares) / self.across))))

    def box(self, margin: float) -> Box:
        shares = np.array([-margin, 1 + margin])
        (west, east), (north, south) = self.lon(shares), self.lat(shares)
        return Box(west, south, east, north)

    def shares(self, points: Floats) -> Floats:
        """Of its width and height, for longitudes and latitudes."""
        x, y = (points[:, 0] + 180) / 360, (1 - np.arcsinh(np.tan(np.radians(points[:, 1]))) / math.pi) / 2
        return np.column_stack([x, y]) * self.across - (self.x, self.y)


def grid_tile(files: CheckedFiles, theme: MapTheme, tile: MapTile) -> bytes:
    about, shares = files.description, (np.arange(SIDE) + 0.5) / SIDE
    full, *coarse = about.levels
    if tile.zoom < FULL_FROM_ZOOM and not coarse:
        raise InputError("this grid has no overviews; zoom in, or add them with `tvws build`")
    fine_enough = (each for each in coarse[::-1] if each.per_degree >= SIDE * 2**tile.zoom / 360 / 1.5)
    level = full if tile.zoom >= FULL_FROM_ZOOM else next(fine_enough, coarse[0])
    codes = np.full((SIDE, SIDE), NOT_SERVED, np.uint8)
    for arrays in (RegionArrays(files, region, level) for region in about.regions):
        rows, cols = arrays.rows_of(tile.lat(shares)), arrays.cols_of(tile.lon(shares))
        height, width = (each * level.per_degree // full.per_degree for each in arrays.extent.shape)
        down, across = (rows >= 0) & (rows < height), (cols >= 0) & (cols < width)
        if down.any() and across.any():
            codes[np.ix_(down, across)] = theme.codes(arrays, rows[down], cols[across])
    picture = Image.fromarray(codes)
    picture.putpalette(theme.palette.tobytes(), "RGBA")
    return _png(picture)


def outline_tile(tile: MapTile, *, names: bool = True) -> bytes:
    picture = Image.new("RGBA", (SIDE * _SHARP,) * 2)
    pen, detail = ImageDraw.Draw(picture), min(tile.zoom, 10)
    counties = tile.zoom >= _COUNTIES_FROM_ZOOM
    for line in _lines("county", detail, tile) if counties else ():
        pen.line(line, (150, 150, 150, 200), 2)
    states = _lines("state", detail, tile)
    for colour, width in (((255, 255, 255, 190), 3 + counties), ((30, 30, 30, 255), 1 + counties)):
        for line in states:
            pen.line(line, colour, width)
    if names and tile.zoom >= 4:
        labels, points = _labels("county" if tile.zoom >= _NAMES_FROM_ZOOM else "state")
        style = {"font": _font(), "anchor": "mm", "stroke_width": 3, "stroke_fill": "white", "fill": "black"}
        for name, place in zip(labels, tile.shares(points), strict=True):
            if (abs(place - 0.5) < 0.9).all():
                pen.text(tuple(place * SIDE * _SHARP), name, **style)  # type: ignore[arg-type]
    return _png(picture)


Layer = Literal["state", "county"]


def _lines(layer: Layer, detail: int, tile: MapTile) -> list[list[float]]:
    tree, box = _borders(layer), tile.box(0.02)
    near = shapely.clip_by_rect(tree.geometries[tree.query(shapely.box(*box.bounds))], *box.bounds)
    simple = shapely.simplify(shapely.get_parts(near), 360 / 2**detail / SIDE / 3, preserve_topology=False)
    points, owners = shapely.get_coordinates(simple, return_index=True)
    lines = np.split(tile.shares(points) * SIDE * _SHARP, np.flatnonzero(np.diff(owners)) + 1)
    return [each.ravel().tolist() for each in lines if len(each) > 1]


@cache
def _borders(layer: Layer) -> shapely.STRtree:
    rings = shapely.get_rings(shapely.get_parts([each.area for each in census(layer)]))
    points, owners = shapely.get_coordinates(rings, return_index=True)
    return shapely.STRtree(np.asarray(shapely.linestrings(points, indices=owners)))


@cache
def _labels(layer: Layer) -> tuple[list[str], NDArray[np.float64]]:
    largest = [max(shapely.get_parts(each.area), key=shapely.area) for each in census(layer)]
    return [each.code if layer == "state" else each.name for each in census(layer)], shapely.get_coordinates(
        shapely.centroid(largest)
    )


@cache
def _font() -> ImageFont.FreeTypeFont:
    from matplotlib.font_manager import findfont

    return ImageFont.truetype(findfont("DejaVu Sans"), 11 * _SHARP)


def _png(picture: Image.Image) -> bytes:
    picture.save(made := io.BytesIO(), "PNG", compress_level=3)
    return made.getvalue()
