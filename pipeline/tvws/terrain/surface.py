"""The ground's height: one bilinear surface, laid over all of the operator's elevation files."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from tvws.errors import MissingTerrainError
from tvws.geo.geodesy import Floats
from tvws.geo.outline import us_land
from tvws.geo.places import Box, Position
from tvws.geo.squares import CELLS_PER_DEGREE, Cell, Square
from tvws.storage.hashing import digest
from tvws.terrain.files import TerrainFile
from tvws.terrain.tiles import ElevationTile, Heights, tiles_of

FLAT = "flat"

# The surface's nodes are the corners of the grid's cells. Where the files are 30 arc-second ones,
# every tenth node describes the same surface, for a hundredth of the work.
FINE = CELLS_PER_DEGREE
COARSE = 120
_COARSEST_FINE_DEG = 3.1 / 3600

# The radials' 16.1 km, the 2 km within which `patch` looks for tiles, and some to spare.
_AROUND_KM = 21

# Tiles, each with the whole turn to add to a longitude to find it there.
_Placed = Sequence[tuple[ElevationTile, int]]


@dataclass(frozen=True, slots=True)
class TerrainPatch:
    """Heights at lattice nodes, northward and eastward from the one `row` and `col` steps from 0 N, 0 E."""

    heights_m: Heights
    unknown: NDArray[np.bool_]  # off US land and in no file: taken as sea level
    per_degree: int
    row: int
    col: int
    canopy_m: float  # the greatest of its tiles'

    def at(self, lat: Floats, lon: Floats) -> Floats:
        return self.between(*self.places(lat, lon))

    def places(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        return lat * self.per_degree - self.row, lon * self.per_degree - self.col

    def between(self, rows: NDArray[Any], cols: NDArray[Any]) -> NDArray[Any]:
        row, col = np.floor(rows), np.floor(cols)
        north, east, width = rows - row, cols - col, self.heights_m.shape[1]
        index, flat = (row * width + col).astype(np.intp), self.heights_m.ravel()
        sw, se, nw, ne = (flat[step:].take(index) for step in (0, 1, width, width + 1))
        south = sw + (se - sw) * east
        return np.asarray(south + (nw + (ne - nw) * east - south) * north)

    def known(self, lat: Floats, lon: Floats) -> NDArray[np.bool_]:
        row, col = np.rint(lat * self.per_degree) - self.row, np.rint(lon * self.per_degree) - self.col
        return np.asarray(~self.unknown[row.astype(np.intp), col.astype(np.intp)])


class Terrain:
    def __init__(self, tiles: Iterable[ElevationTile]) -> None:
        self.tiles = sorted(tiles, key=lambda tile: round(tile.step_deg, 9))

    @classmethod
    def of(cls, files: Iterable[TerrainFile]) -> "Terrain":
        return cls(tile for file in files for tile in tiles_of(file))

    @property
    def fingerprint(self) -> str:
        return digest(
            [(each.address, each.file.size, each.file.version, each.canopy_m) for each in self.tiles]
        )

    def is_coarse(self, box: Box) -> bool:
        """Whether some height in the box comes from a tile coarser than the grid's own cells."""
        coarse: list[shapely.Geometry] = []
        fine: list[shapely.Geometry] = []
        for tile in self.tiles:
            for _, turned in box.split_at_antimeridian():
                if part := tile.box.overlap(turned):
                    (coarse if tile.step_deg > _COARSEST_FINE_DEG else fine).append(shapely.box(*part.bounds))
        # Tiles that meet can leave a seam of part of a pixel.
        covered = shapely.union_all(fine).buffer(1 / FINE)
        return any(not covered.covers(each) for each in coarse)

    def around(self, squares: Iterable[Square]) -> "Terrain":
        """Only the tiles that a site in one of the squares can need."""
        near = np.zeros(len(self.tiles), bool)
        west, south, east, north = self._bounds
        for square in squares:
            for _, box in square.box.padded(_AROUND_KM).split_at_antimeridian():
                near |= (west <= box.east) & (east >= box.west) & (south <= box.north) & (north >= box.south)
        return Terrain(self.tiles[number] for number in np.flatnonzero(near))

    @cached_property
    def _bounds(self) -> Floats:
        return np.array([tile.box.bounds for tile in self.tiles]).reshape(-1, 4).T

    def _tiles_over(self, box: Box) -> _Placed:
        sides = box.split_at_antimeridian()
        return [(tile, turn) for tile in self.tiles for turn, turned in sides if tile.box.overlap(turned)]

    def lattice(self, square: Square, per_degree: int) -> Heights:
        """The square's nodes, edges included: sea level off US land, and NaN on it, where no file has one."""
        return _lattice(tuple(self.around([square])._tiles_over(square.box.padded(1))), square, per_degree)

    def patch(self, box: Box) -> TerrainPatch:
        """The surface over the box. Raises `MissingTerrainError` if US land in it has no height."""
        tiles = self._tiles_over(box.padded(2))
        canopy_m = max((tile.canopy_m for tile, _ in tiles), default=0)
        if all(tile.has_centres_on(COARSE) for tile, _ in tiles):
            lats, lons = _nodes(box, COARSE)
            patch = _patch(_mosaic(tiles, lats, lons), lats, lons, COARSE, canopy_m)
            # Only the fine lattice can follow the edge of a gap.
            if not patch.unknown.any():
                return patch
        lats, lons = _nodes(box, FINE)
        return _patch(_mended(tiles, lats, lons), lats, lons, FINE, canopy_m)


@lru_cache(maxsize=400)
def _lattice(tiles: _Placed, square: Square, per_degree: int) -> Heights:
    lats, lons = (low + np.arange(per_degree + 1) / per_degree for low in (square.south, square.west))
    heights = _mosaic(tiles, lats, lons, to_edge=True)
    if (gaps := np.isnan(heights)).any():
        heights[gaps & ~_land(lats, lons, per_degree)] = 0
    return heights


def _nodes(box: Box, per_degree: int) -> tuple[Floats, Floats]:
    rows = np.arange(math.floor(box.south * per_degree) - 2, math.ceil(box.north * per_degree) + 3)
    cols = np.arange(math.floor(box.west * per_degree) - 2, math.ceil(box.east * per_degree) + 3)
    return rows / per_degree, cols / per_degree


def _patch(heights: Heights, lats: Floats, lons: Floats, per_degree: int, canopy_m: float) -> TerrainPatch:
    unknown = np.isnan(heights)
    heights[unknown] = 0
    row, col = round(lats[0] * per_degree), round(lons[0] * per_degree)
    return TerrainPatch(heights, unknown, per_degree, row, col, canopy_m)


def _mosaic(
    tiles: _Placed, lats: Floats, lons: Floats, *, to_edge: bool = False, fill: bool = False
) -> Heights:
    """Each node takes the first tile, and so the finest, that has a height for it."""
    heights = np.full((len(lats), len(lons)), np.nan, np.float32)
    for tile, turn in tiles:
        tile.add_heights(heights, lats, lons + turn, to_edge=to_edge, fill=fill)
    return heights


def _mended(tiles: _Placed, lats: Floats, lons: Floats) -> Heights:
    """The mosaic with the seams between tiles closed, and voids on land filled."""
    heights = _mosaic(tiles, lats, lons)
    if (seams := np.isnan(heights)).any():
        heights[seams] = _mosaic(tiles, lats, lons, to_edge=True)[seams]
    if (gaps := np.isnan(heights)).any() and (voids := gaps & _land(lats, lons)).any():
        heights[voids] = _mosaic(tiles, lats, lons, to_edge=True, fill=True)[voids]
        _refuse(voids & np.isnan(heights), lats, lons)
    return heights


def _land(lats: Floats, lons: Floats, per_degree: int = FINE) -> NDArray[np.bool_]:
    from rasterio.features import geometry_mask
    from rasterio.transform import Affine

    step = 1 / per_degree
    land = us_land().within(Box(lons[0] - step, lats[0] - step, lons[-1] + step, lats[-1] + step))
    if land.is_empty:
        return np.zeros((len(lats), len(lons)), bool)
    transform = Affine(step, 0, lons[0] - step / 2, 0, step, lats[0] - step / 2)
    return np.asarray(geometry_mask([land], (len(lats), len(lons)), transform, invert=True))


def _refuse(missing: NDArray[np.bool_], lats: Floats, lons: Floats) -> None:
    rows, cols = np.nonzero(missing)
    if rows.size:
        middle = rows.size // 2
        place = Position(lats[rows[middle]], (lons[cols[middle]] + 180) % 360 - 180)
        raise MissingTerrainError(
            f"terrain is missing over land in square {Cell.at(place).square} (at {place}); "
            "add a tile that covers it to --terrain"
        )
