"""Elevation files: reading heights at given latitudes and longitudes."""

import math
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tvws.errors import InputError
from tvws.geo.geodesy import Floats
from tvws.geo.places import KM_PER_DEGREE, Box
from tvws.terrain.files import TerrainFile, is_raster

Heights = NDArray[np.float32]

MAX_VOID_REACH_KM = 3.0

# A point this near to a pixel's centre, in pixels, is on it.
_SNAP = 1e-4
_KEPT_SIDE = 512


@dataclass(frozen=True, slots=True)
class ElevationTile:
    """One raster. `box` is its outer edge."""

    file: TerrainFile
    member: str  # of a zip archive
    box: Box
    rows: int
    cols: int
    canopy_m: float = 0  # how far its heights may lie above the ground, for trees and buildings

    @property
    def address(self) -> str:
        return f"{self.file.name}/{self.member}".rstrip("/")

    @property
    def step_deg(self) -> float:
        return (self.box.north - self.box.south) / self.rows

    def has_centres_on(self, per_degree: int) -> bool:
        """Whether every pixel's centre is a node of the lattice with that many steps a degree."""
        width = (self.box.east - self.box.west) / self.cols
        lengths = [self.step_deg, width, self.box.north - self.step_deg / 2, self.box.west + width / 2]
        steps = [each * per_degree for each in lengths]
        return all(abs(each - round(each)) < _SNAP for each in steps) and min(steps[:2]) > 0.5

    def add_heights(self, heights: Heights, lats: Floats, lons: Floats, *, to_edge: bool, fill: bool) -> None:
        """Replaces the NaNs with bilinear heights at every pair of `lats` and `lons`, where the tile has any.

        `to_edge` holds the outer pixels' heights out to the tile's edge; `fill` fills voids from their rims.
        """
        rows = (self.box.north - lats) / self.step_deg - 0.5
        cols = (lons - self.box.west) / (self.box.east - self.box.west) * self.cols - 0.5
        row_span, rows = _inside(rows, self.rows, to_edge)
        col_span, cols = _inside(cols, self.cols, to_edge)
        if (lacking := np.isnan(part := heights[row_span, col_span])).any():
            reach = math.ceil(MAX_VOID_REACH_KM / KM_PER_DEGREE / self.step_deg) if fill else 0
            top, bottom = _window(rows, self.rows, reach)
            left, right = _window(cols, self.cols, reach)
            pixels = self._pixels(top, bottom, left, right)
            if fill and np.isnan(pixels).any():
                from tvws.terrain.rasters import with_voids_filled

                pixels = with_voids_filled(pixels, reach)
            found = _between(_between(pixels, cols - left, 1), rows - top, 0)
            np.copyto(part, found, where=True if lacking.all() else lacking)

    def _pixels(self, top: int, bottom: int, left: int, right: int) -> Heights:
        """A small window is cut from a larger one that is kept, since the next site is often near."""
        if max(bottom - top, right - left) > _KEPT_SIDE // 2:
            return self._read((top, bottom), (left, right))
        row, col = (each // (_KEPT_SIDE // 2) * (_KEPT_SIDE // 2) for each in (top, left))
        return _kept(self, row, col)[top - row : bottom - row, left - col : right - col].copy()

    def _read(self, rows: tuple[int, int], cols: tuple[int, int]) -> Heights:
        from tvws.terrain.rasters import read_metres

        return read_metres(self.file, self.member, rows, cols)


@lru_cache(maxsize=16)
def _kept(tile: ElevationTile, row: int, col: int) -> Heights:
    spans = (row, min(row + _KEPT_SIDE, tile.rows)), (col, min(col + _KEPT_SIDE, tile.cols))
    return tile._read(*spans)


def tiles_of(file: TerrainFile) -> list[ElevationTile]:
    """Zip archives are read in place."""
    from tvws.terrain.rasters import extent

    return [ElevationTile(file, member, *extent(file, member)) for member in _members(file)]


def has_gaps(path: Path) -> bool:
    """Whether some pixel of the file has no height."""
    tiles = tiles_of(TerrainFile.at(path.resolve()))
    return any(np.isnan(each._read((0, each.rows), (0, each.cols))).any() for each in tiles)


def _members(file: TerrainFile) -> list[str]:
    if not file.name.lower().endswith(".zip"):
        return [""]
    try:
        with zipfile.ZipFile(file.on_disk()) as archive:
            return [name for name in archive.namelist() if is_raster(name)]
    except zipfile.BadZipFile:
        raise InputError(f"terrain {file.name} is not a whole zip archive; download it again") from None


def _inside(indices: Floats, size: int, to_edge: bool) -> tuple[slice, Floats]:
    """Which of the sorted fractional indices the raster has, and those indices."""
    indices = np.where(np.abs(indices - indices.round()) < _SNAP, indices.round(), indices)
    rim = 0.5 + _SNAP if to_edge else 0
    found = np.flatnonzero((indices >= -rim) & (indices <= size - 1 + rim))
    span = slice(found[0], found[-1] + 1) if found.size else slice(0, 0)
    return span, np.clip(indices[span], 0, size - 1)


def _window(indices: Floats, size: int, pad: int) -> tuple[int, int]:
    return max(math.floor(indices.min()) - pad, 0), min(math.ceil(indices.max()) + 1 + pad, size)


def _between(pixels: Heights, indices: Floats, axis: int) -> Heights:
    if (indices == (whole := indices.astype(int))).all():
        if abs(whole[-1] - whole[0]) + 1 == len(whole) == pixels.shape[axis] and np.diff(whole).all():
            return pixels if whole[0] == 0 else np.flip(pixels, axis)
        return pixels.take(whole, axis)
    low, high = (pixels.take(end(indices).astype(int), axis) for end in (np.floor, np.ceil))
    share = np.expand_dims((indices % 1).astype(np.float32), 1 - axis)
    return low + (high - low) * share
