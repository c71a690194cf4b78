"""An area and a period as dense Zarr, NetCDF or a Cloud-Optimized GeoTIFF."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from dask.callbacks import Callback
from rasterio.transform import from_origin
from rasterio.windows import Window

from tvws.analysis.lazy import LazyVariable
from tvws.analysis.selection import Selection
from tvws.analysis.variables import AVAILABLE, CHANNEL_COUNT, SERVED, DenseVariable
from tvws.analysis.view import attributes, dataset
from tvws.errors import InputError
from tvws.grid.format import CHUNK_CELLS, CRS_FOR_GDAL
from tvws.grid.region_arrays import Indices, RegionArrays
from tvws.progress import Progress
from tvws.storage import durable
from tvws.times import HOUR, iso

MAX_VALUES = 20 * 10**9
MAX_BANDS = 1000
NOT_SERVED = 255

_TILE = 512


@dataclass(frozen=True)
class RasterSelection:
    arrays: RegionArrays
    rows: Indices
    cols: Indices
    terms: Sequence[Selection]  # one for each class, all with the same hours
    channels: Sequence[int]  # none: all of them, or in a GeoTIFF their number

    def refuse_over(self, layers: int) -> None:
        if (count := layers * len(self.rows) * len(self.cols)) > MAX_VALUES:
            raise InputError(
                f"that is {count / 1e9:,.0f} billion values, over the limit of {MAX_VALUES // 10**9}; "
                "ask for a smaller area, fewer hours, classes or channels, or an --overview"
            )


def write_raster(cut: RasterSelection, out: Path, progress: Progress) -> None:
    """The format is told by the name."""
    writers = {".zarr": _zarr, ".nc": _netcdf, ".tif": _geotiff, ".tiff": _geotiff}
    if (writer := writers.get(out.suffix.lower())) is None:
        raise InputError(f"--out {out} must end in .zarr, .nc or .tif")
    if (out / "zarr.json").is_file() and b'"format_version"' in (out / "zarr.json").read_bytes():
        raise InputError(f"--out {out} is a generation of the grid, not an export")
    with durable.atomic_output(out, folder_with="zarr.json") as pending:
        writer(cut, pending, progress)


def _dense(cut: RasterSelection) -> xr.Dataset:
    found = dataset(cut.arrays, LazyVariable.of).drop_vars(SERVED)
    found = found.isel(lat=cut.rows, lon=cut.cols, time=list(cut.terms[0].hours))
    found = found.sel(device_class=[each.device for each in cut.terms])
    found = found.sel(channel=list(cut.channels)) if cut.channels else found
    found.attrs = attributes(cut.arrays, cut.terms[0])
    cut.refuse_over(math.prod(found[AVAILABLE].shape[:-2]))
    for variable in found.data_vars.values():
        variable.data = variable.data.in_squares(4 * CHUNK_CELLS)  # No two tasks write to one stored chunk.
    found[CHANNEL_COUNT].encoding = {"dtype": "uint8", "_FillValue": NOT_SERVED}
    found.time.encoding = {"units": "hours since 1970-01-01", "dtype": "int32"}
    for name in ("lat", "lon", "cell_km2"):
        found[name].encoding = {"_FillValue": None}
    return found


def _stored_chunks(variable: xr.DataArray) -> tuple[int, ...]:
    most = {"lat": CHUNK_CELLS, "lon": CHUNK_CELLS, "channel": 64}
    return tuple(min(size, most.get(str(name), 1)) for name, size in variable.sizes.items())


def _zarr(cut: RasterSelection, out: Path, progress: Progress) -> None:
    found = _dense(cut)
    for variable in found.data_vars.values():
        variable.encoding["chunks"] = _stored_chunks(variable)
        variable.attrs |= CRS_FOR_GDAL
    with _with_progress(progress), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        found.to_zarr(out, zarr_format=3)


def _netcdf(cut: RasterSelection, out: Path, progress: Progress) -> None:
    found = _dense(cut)
    for variable in found.data_vars.values():
        variable.encoding |= {"zlib": True, "complevel": 1, "chunksizes": _stored_chunks(variable)}
    with _with_progress(progress):
        found.to_netcdf(out, engine="netcdf4")


def _geotiff(cut: RasterSelection, out: Path, progress: Progress) -> None:
    arrays, period = cut.arrays, cut.terms[0].period
    devices, hours = np.array([each.plane for each in cut.terms]), np.array(cut.terms[0].hours)
    names = [
        f"{what}, {terms.device}, {iso(period.start + hour * HOUR)}"
        for terms, hour in product(cut.terms, range(period.count))
        for what in [f"channel {each}" for each in cut.channels] or ["channel count"]
    ]
    if len(names) > MAX_BANDS:
        raise InputError(f"that is {len(names):,} bands, over the limit of {MAX_BANDS:,}; use .nc or .zarr")
    cut.refuse_over(len(names))
    # North is up in a GeoTIFF.
    rows, cols, size = cut.rows[::-1], cut.cols, 1 / arrays.level.per_degree
    corner = from_origin(arrays.lon[cols[0]] - size / 2, arrays.lat[rows[0]] + size / 2, size, size)
    layout = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE, "compress": "zstd", "zstd_level": 1}
    layout |= {"bigtiff": "if_safer", "photometric": "minisblack", "dtype": "uint8", "nodata": NOT_SERVED}
    side = _TILE * (2 if len(names) <= 32 else 1)
    windows = list(product(range(0, len(rows), side), range(0, len(cols), side)))
    plain = out.with_name(f"plain-{out.name}")
    with rasterio.open(
        plain, "w", "GTiff", len(cols), len(rows), len(names), "EPSG:4269", corner, **layout
    ) as file:
        file.descriptions = names
        file.update_tags(**attributes(arrays, cut.terms[0]))
        for done, (row, col) in enumerate(windows, 1):
            cells = rows[row : row + side], cols[col : col + side]
            if (served := DenseVariable(arrays, SERVED, cells).values()).any():
                picks = (devices, hours, *[np.array(cut.channels)] * bool(cut.channels), *cells)
                values = DenseVariable(arrays, AVAILABLE if cut.channels else CHANNEL_COUNT, picks).values()
                bands = np.nan_to_num(values, copy=False).astype(np.uint8).reshape(-1, *served.shape)
                bands[:, ~served] = NOT_SERVED
                file.write(bands, window=Window(col, row, *served.shape[::-1]))
            progress("export", done, len(windows))
    options = {
        "compress": "deflate",
        "resampling": "nearest",
        "bigtiff": "if_safer",
        "num_threads": "all_cpus",
    }
    rasterio.shutil.copy(plain, out, driver="COG", **options)


@contextmanager
def _with_progress(progress: Progress) -> Iterator[None]:
    def finished(key: object, result: object, graph: object, state: dict[str, Any], worker: object) -> None:
        done = len(state["finished"])
        progress("export", done, done + sum(len(state[each]) for each in ("ready", "waiting", "running")))

    with Callback(posttask=finished):
        yield
