"""A generation's metadata and small arrays, as files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvws.grid import format as fmt
from tvws.grid.answer import grid_warnings
from tvws.grid.attributes import dataset_attributes
from tvws.grid.format import FULL, Description, ResolutionLevel
from tvws.grid.zarr_nodes import ZarrNodes

_COMMENT = "available = static_mask & ~schedule_mask[schedule_id]; bit n is TV channel n"
_OVERVIEW_COMMENT = (
    "For analysis only, never for a radio: each cell is a sample, the middle one of {step} by {step}. "
    "schedule_id refers to the schedule_mask of the region's own group."
)
_LAYERS: dict[str, dict[str, Any]] = {
    fmt.STATIC_MASK: {"long_name": "bit n set: channel n is available, before scheduled protection"},
    fmt.SCHEDULE_ID: {"long_name": "the cell's row of schedule_mask; 0: nothing is scheduled"},
    fmt.COVERAGE: fmt.COVERAGE_ATTRIBUTES,
}
_PLACED = {"grid_mapping": "crs", "coordinates": "crs", **fmt.CRS_FOR_GDAL}
# What Zarr reads for a lost file: a row that no table has, and every channel taken. Zeros would mean free.
_LOST_IN_A_RELEASE = {fmt.SCHEDULE_ID: 2**32 - 1, fmt.SCHEDULE_MASK: 2**64 - 1}
_LAT = {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"}
_LON = {"standard_name": "longitude", "units": "degrees_east", "axis": "X"}
_TIME = {
    "standard_name": "time",
    "units": "hours since 1970-01-01 00:00:00",
    "calendar": "proleptic_gregorian",
    "axis": "T",
}


def metadata_files(
    description: Description, schedules: Mapping[str, NDArray[np.uint64]], *, for_release: bool = False
) -> dict[str, bytes]:
    """Every file but the squares' own: metadata, coordinates, and each region's table of schedules."""
    unused = {name for name in ("profiles", "congestion_bands", "study") if not getattr(description, name)}
    root = _hint("", description) | description.model_dump(mode="json", exclude=unused)
    nodes = ZarrNodes(root, write_empty_chunks=for_release)
    attributes = {
        **dataset_attributes(description, grid_warnings(description)),
        **description.model_dump(include={"format_version", "study"} - unused),
        "made_up": int(description.made_up),  # NetCDF has no booleans.
    }
    for level in description.levels[1:]:
        warning = {"analysis_only": 1, "comment": _OVERVIEW_COMMENT.format(step=level.step)}
        nodes.add_group(level.group("").rstrip("/"), _hint(level.group(""), description) | warning)
        for region in description.regions:
            _add_region(nodes, level, region, description, attributes | warning, for_release)
    hours = int(description.start.timestamp()) // 3600 + np.arange(description.hour_count, dtype=np.int64)
    for region in description.regions:
        _add_region(nodes, FULL, region, description, attributes | {"comment": _COMMENT}, for_release)
        nodes.add_values(f"{region}/time", hours, ["time"], _TIME)
        nodes.add_values(
            f"{region}/{fmt.SCHEDULE_MASK}",
            schedules[region],
            ["schedule", "device_class", "time"],
            {"long_name": "bit n set: channel n is taken during the UTC hour that starts at time"},
            fmt.CHUNK_SCHEDULES,
            _LOST_IN_A_RELEASE[fmt.SCHEDULE_MASK] if for_release else None,
        )
    return nodes.files()


def _hint(prefix: str, description: Description) -> dict[str, str]:
    """The first attribute of a group that has only other groups, which xarray shows as an empty dataset."""
    first, *others = sorted(description.regions, key=lambda region: region != "conus")
    choices = "".join(f', or "{prefix}{region}"' for region in others)
    return {"how_to_open": f'Give xarray.open_zarr a region: group="{prefix}{first}"{choices}'}


def _add_region(
    nodes: ZarrNodes,
    level: ResolutionLevel,
    region: str,
    description: Description,
    attributes: dict[str, Any],
    for_release: bool,
) -> None:
    nodes.add_group(group := level.group(region), attributes)
    extent = description.regions[region]
    classes = np.array(description.device_classes, object)
    lat, lon = level.centres(extent.south, extent.north), level.centres(extent.west, extent.east)
    for name, values, array_attributes in (
        ("lat", lat, _LAT),
        ("lon", lon, _LON),
        ("device_class", classes, {}),
    ):
        nodes.add_values(f"{group}/{name}", values, [name], array_attributes)
    nodes.add_array(f"{group}/crs", np.dtype("int32"), {}, fmt.CRS, chunk_shape=())[...] = 0
    congestion = (
        {fmt.LESS_CONGESTED: description.congestion_attributes} if description.congestion_bands else {}
    )
    for name, array_attributes in (_LAYERS | congestion).items():
        planes = {"device_class": len(classes)} if name == fmt.STATIC_MASK else {}
        chunk_shape, file_shape = (
            (*planes.values(), side, side) for side in (level.chunk_cells, level.file_cells)
        )
        if for_release:
            chunk_shape = file_shape = (*[1] * len(planes), level.file_cells, level.file_cells)
        nodes.add_array(
            f"{group}/{name}",
            np.dtype(fmt.DTYPES[name]),
            planes | {"lat": len(lat), "lon": len(lon)},
            array_attributes | _PLACED,
            chunk_shape=chunk_shape,
            shard_shape=None if file_shape == chunk_shape else file_shape,
            fill_value=_LOST_IN_A_RELEASE.get(name) if for_release else None,
        )
