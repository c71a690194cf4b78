"""The grid as a dense xarray Dataset that is worked out as it is read."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from tvws.analysis.selection import Selection
from tvws.analysis.variables import AVAILABLE, CHANNEL_COUNT, DIMENSIONS, SERVED, DenseVariable
from tvws.grid import format as fmt
from tvws.grid.answer import grid_warnings
from tvws.grid.attributes import dataset_attributes
from tvws.grid.region_arrays import RegionArrays

_ATTRIBUTES: dict[str, dict[str, Any]] = {
    AVAILABLE: {"long_name": "the channel may be used all over the cell, for the whole hour"},
    CHANNEL_COUNT: {"long_name": "number of available channels", "comment": "NaN: the cell is not served"},
    SERVED: {"long_name": "the grid has an answer for the cell"},
    fmt.COVERAGE: fmt.COVERAGE_ATTRIBUTES,
}
_LAT = {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}
_LON = {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}


def dataset(arrays: RegionArrays, wrap: Callable[[DenseVariable], Any]) -> xr.Dataset:
    """`wrap` makes each variable's lazy array."""
    about = arrays.files.description
    channels = sorted(about.channel_edges_mhz)
    low, high = np.array([about.channel_edges_mhz[each] for each in channels]).T
    start = np.datetime64(about.start.replace(tzinfo=None), "ns")
    times = start + np.arange(about.hour_count) * np.timedelta64(1, "h")
    powers = [about.max_eirp_dbm[each] for each in about.device_classes]
    coordinates = {
        "device_class": ("device_class", np.array(about.device_classes, object)),
        "time": ("time", times, {"standard_name": "time", "long_name": "start of the UTC hour", "axis": "T"}),
        "channel": ("channel", channels, {"long_name": "TV channel"}),
        "lat": ("lat", arrays.lat, _LAT),
        "lon": ("lon", arrays.lon, _LON),
        "low_mhz": ("channel", low, {"long_name": "lower edge", "units": "MHz"}),
        "high_mhz": ("channel", high, {"long_name": "upper edge", "units": "MHz"}),
        "max_eirp_dbm": ("device_class", powers, {"long_name": "greatest EIRP", "units": "dBm"}),
        "cell_km2": ("lat", arrays.cell_km2, {"standard_name": "cell_area", "units": "km2"}),
        "crs": ((), np.int32(0), fmt.CRS),
    }
    congestion = {fmt.LESS_CONGESTED: about.congestion_attributes} if about.congestion_bands else {}
    variables = {
        name: (DIMENSIONS[name], wrap(DenseVariable.whole(arrays, name)), own | {"grid_mapping": "crs"})
        for name, own in (_ATTRIBUTES | congestion).items()
    }
    return xr.Dataset(variables, coordinates, attributes(arrays))


def attributes(arrays: RegionArrays, terms: Selection | None = None) -> dict[str, str]:
    about, step = arrays.files.description, arrays.level.step
    sampled = [f"For analysis only: each cell is a sample, the middle one of {step} by {step}."] * (step > 1)
    warnings = [*(terms.warnings if terms else grid_warnings(about)), *sampled]
    return dataset_attributes(about, warnings) | {"region": arrays.region}
