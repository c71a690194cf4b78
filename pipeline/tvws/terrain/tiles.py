"""Elevation files: reading heights at given latitudes and longitudes."""

import atexit
import math
import threading
import warnings
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import MaskFlags, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.fill import fillnodata
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from tvws.errors import InputError
from tvws.geo.geodesy import Floats
from tvws.geo.places import KM_PER_DEGREE, Box
from tvws.terrain.files import TerrainFile, is_raster

Heights = NDArray[np.float32]

MAX_VOID_REACH_KM = 3.0

# Anything else is a mark for "no data" that the file did not declare.
_LOWEST_M, _HIGHEST_M = -500, 9000
_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}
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

    def heights(self, lats: Floats, lons: Floats, *, to_edge: bool, fill: bool) -> Heights:
        """Bilinear heights at every pair of `lats` and `lons`; NaN where the tile has none.

        `to_edge` holds the outer pixels' heights out to the tile's edge; `fill` fills voids from their rims.
        """
        rows = (self.box.north - lats) / self.step_deg - 0.5
        cols = (lons - self.box.west) / (self.box.east - self.box.west) * self.cols - 0.5
        heights = np.full((len(lats), len(lons)), np.nan, np.float32)
        row_span, rows = _inside(rows, self.rows, to_edge)
        col_span, cols = _inside(cols, self.cols, to_edge)
        if rows.size and cols.size:
            reach = math.ceil(MAX_VOID_REACH_KM / KM_PER_DEGREE / self.step_deg) if fill else 0
            top, bottom = _window(rows, self.rows, reach)
            left, right = _window(cols, self.cols, reach)
            pixels = self._pixels(top, bottom, left, right)
            if fill and np.isnan(pixels).any():
                pixels = fillnodata(pixels, mask=~np.isnan(pixels), max_search_distance=reach)
            heights[row_span, col_span] = _between(_between(pixels, cols - left, 1), rows - top, 0)
        return heights

    def _pixels(self, top: int, bottom: int, left: int, right: int) -> Heights:
        """A small window is cut from a larger one that is kept, since the next site is often near."""
        if max(bottom - top, right - left) > _KEPT_SIDE // 2:
            return self._read(Window.from_slices((top, bottom), (left, right)))
        row, col = (each // (_KEPT_SIDE // 2) * (_KEPT_SIDE // 2) for each in (top, left))
        return _kept(self, row, col)[top - row : bottom - row, left - col : right - col].copy()

    def _read(self, window: Window) -> Heights:
        try:
            source, view = _opened(self.file, self.member, threading.get_ident())
            raw, flags = view.read(1, window=window, out_dtype="float32"), view.mask_flag_enums[0]
            if MaskFlags.nodata in flags:
                raw[raw == np.float32(view.nodata)] = np.nan
            elif MaskFlags.all_valid not in flags:
                raw[view.read_masks(1, window=window) == 0] = np.nan
        except RasterioError as error:
            raise InputError(f"terrain {self.address} is damaged: {error.__cause__ or error}") from None
        unit = _METRES_PER_UNIT.get((source.units[0] or "").lower(), 1.0)
        pixels: Heights = (raw * source.scales[0] + source.offsets[0]) * unit
        pixels[(pixels < _LOWEST_M) | (pixels > _HIGHEST_M)] = np.nan
        return pixels


@lru_cache(maxsize=16)
def _kept(tile: ElevationTile, row: int, col: int) -> Heights:
    spans = (row, min(row + _KEPT_SIDE, tile.rows)), (col, min(col + _KEPT_SIDE, tile.cols))
    return tile._read(Window.from_slices(*spans))


def tiles_of(file: TerrainFile) -> list[ElevationTile]:
    """Zip archives are read in place."""
    return [_describe(file, member) for member in _members(file)]


def check_whole(path: Path, box: Box) -> None:
    """Raises `InputError` unless the file is a GeoTIFF of that place, and every pixel of it can be read."""
    try:
        with rasterio.open(path, driver="GTiff") as source:
            source.read(1)
            covered = box.overlap(Box(*source.bounds))
    except RasterioError:
        raise InputError(f"{path} is not a whole GeoTIFF") from None
    if not covered or min(covered.east - covered.west, covered.north - covered.south) < 0.9:
        raise InputError(f"{path} is a tile of some other place")


def has_gaps(path: Path) -> bool:
    """Whether some pixel of the file has no height."""
    tiles = tiles_of(TerrainFile.at(path.resolve()))
    return any(np.isnan(each._read(Window(0, 0, each.cols, each.rows))).any() for each in tiles)


def _members(file: TerrainFile) -> list[str]:
    if not file.name.lower().endswith(".zip"):
        return [""]
    try:
        with zipfile.ZipFile(file.on_disk()) as archive:
            return [name for name in archive.namelist() if is_raster(name)]
    except zipfile.BadZipFile:
        raise InputError(f"terrain {file.name} is not a whole zip archive; download it again") from None


def _describe(file: TerrainFile, member: str) -> ElevationTile:
    try:
        _, view = _opened(file, member, threading.get_ident())
    except RasterioError as error:
        raise InputError(f"terrain {file.name} is not a readable GeoTIFF or SRTM tile: {error}") from None
    return ElevationTile(file, member, Box(*view.bounds), view.height, view.width)


# Few, since each open file keeps a buffer as large as its blocks.
@lru_cache(maxsize=16)
def _opened(file: TerrainFile, member: str, thread: int) -> tuple[Any, Any]:
    """The dataset, and a north-up view of it in degrees. GDAL's handles serve one thread each."""
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        source = rasterio.open(f"/vsizip/{file.on_disk()}/{member}" if member else file.on_disk())
    if source.crs is None:
        raise InputError(f"terrain {file.name} does not say which coordinate system it is in")
    if source.crs.is_geographic and source.transform.is_rectilinear and source.transform.e < 0:
        return source, source
    view = WarpedVRT(source, crs="EPSG:4269", resampling=Resampling.bilinear, nodata=np.nan, dtype="float32")
    return source, view


# Files left open until the interpreter is torn down make rasterio 1.5 print errors.
atexit.register(_opened.cache_clear)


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
        return pixels.take(whole, axis)
    low, high = (pixels.take(end(indices).astype(int), axis) for end in (np.floor, np.ceil))
    share = np.expand_dims((indices % 1).astype(np.float32), 1 - axis)
    return low + (high - low) * share
