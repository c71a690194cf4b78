"""Opening and reading elevation files with GDAL. It is slow to import, and an hourly roll does without it."""

import atexit
import threading
import warnings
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
from tvws.geo.places import Box
from tvws.terrain.files import TerrainFile

Span = tuple[int, int]

# Anything else is a mark for "no data" that the file did not declare.
_LOWEST_M, _HIGHEST_M = -500, 9000
_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}


def extent(file: TerrainFile, member: str) -> tuple[Box, int, int]:
    """The outer edge, and the numbers of rows and columns."""
    try:
        _, view = _opened(file, member, threading.get_ident())
    except RasterioError as error:
        raise InputError(f"terrain {file.name} is not a readable GeoTIFF or SRTM tile: {error}") from None
    return Box(*view.bounds), view.height, view.width


def read_metres(file: TerrainFile, member: str, rows: Span, cols: Span) -> NDArray[np.float32]:
    """NaN where the file has no height."""
    window = Window.from_slices(rows, cols)
    try:
        source, view = _opened(file, member, threading.get_ident())
        raw, flags = view.read(1, window=window, out_dtype="float32"), view.mask_flag_enums[0]
        if MaskFlags.nodata in flags:
            raw[raw == np.float32(view.nodata)] = np.nan
        elif MaskFlags.all_valid not in flags:
            raw[view.read_masks(1, window=window) == 0] = np.nan
    except RasterioError as error:
        address = f"{file.name}/{member}".rstrip("/")
        raise InputError(f"terrain {address} is damaged: {error.__cause__ or error}") from None
    unit = _METRES_PER_UNIT.get((source.units[0] or "").lower(), 1.0)
    scale, offset = source.scales[0], source.offsets[0]
    pixels: NDArray[np.float32] = raw if (scale, offset, unit) == (1, 0, 1) else (raw * scale + offset) * unit
    pixels[(pixels < _LOWEST_M) | (pixels > _HIGHEST_M)] = np.nan
    return pixels


def with_voids_filled(pixels: NDArray[np.float32], reach: int) -> NDArray[np.float32]:
    """From their rims, up to `reach` pixels away."""
    return np.asarray(fillnodata(pixels, mask=~np.isnan(pixels), max_search_distance=reach))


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


# Few, since each open file keeps a buffer as large as its blocks; but enough for the tiles in and
# around a block of squares, so that none of those is decoded twice.
@lru_cache(maxsize=36)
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
