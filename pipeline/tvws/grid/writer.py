"""A generation's metadata and small arrays, as files."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec
from zarr.core.buffer import Buffer
from zarr.storage import MemoryStore, StoreLike

from tvws.grid import chunks
from tvws.grid import format as fmt
from tvws.grid.format import FULL, Description, ResolutionLevel

_ZSTD = ZstdCodec(level=chunks.ZSTD_LEVEL, checksum=True)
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


def metadata_files(description: Description, schedules: Mapping[str, NDArray[np.uint64]]) -> dict[str, bytes]:
    """Every file but the squares' shards: metadata, coordinates, and each region's table of schedules."""
    stored: dict[str, Buffer] = {}
    store = MemoryStore(stored)
    unused = {name for name in ("profiles", "congestion_bands", "study") if not getattr(description, name)}
    root = zarr.create_group(store, attributes=description.model_dump(mode="json", exclude=unused))
    attributes = description.model_dump(
        mode="json", include={"title", "format_version", "generation", "made_up", "rules", "study"} - unused
    )
    for level in description.levels[1:]:
        warning = {"analysis_only": True, "comment": _OVERVIEW_COMMENT.format(step=level.step)}
        root.create_group(level.group("").rstrip("/"), attributes=warning)
        for region in description.regions:
            _write_group(root, level, region, description, attributes | warning)
    for region in description.regions:
        group = _write_group(root, FULL, region, description, attributes | {"comment": _COMMENT})
        _write_times(group, description)
        group.create_array(
            fmt.SCHEDULE_MASK,
            data=schedules[region],
            chunks=(fmt.CHUNK_SCHEDULES, *schedules[region].shape[1:]),
            compressors=_ZSTD,
            fill_value=0,
            dimension_names=("schedule", "device_class", "time"),
            attributes={"long_name": "bit n set: channel n is taken during the UTC hour that starts at time"},
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(store)
    return {name: data.to_bytes() for name, data in stored.items()}


def _write_group(
    root: zarr.Group,
    level: ResolutionLevel,
    region: str,
    description: Description,
    attributes: dict[str, Any],
) -> zarr.Group:
    group = root.create_group(level.group(region), attributes={"Conventions": "CF-1.11", **attributes})
    extent = description.regions[region]
    lat, lon = level.centres(extent.south, extent.north), level.centres(extent.west, extent.east)
    _axis(group, "lat", lat, standard_name="latitude", units="degrees_north", axis="Y")
    _axis(group, "lon", lon, standard_name="longitude", units="degrees_east", axis="X")
    _axis(group, "device_class", np.array(description.device_classes, np.dtypes.StringDType()))
    group.create_array("crs", shape=(), dtype="int32", fill_value=0, dimension_names=(), attributes=fmt.CRS)
    congestion = (
        {fmt.LESS_CONGESTED: description.congestion_attributes} if description.congestion_bands else {}
    )
    for name, about in (_LAYERS | congestion).items():
        classes = (len(description.device_classes),) if name == fmt.STATIC_MASK else ()
        _layer(group.store_path / name, name, about, (*classes, len(lat), len(lon)), level)
    return group


def _layer(
    store: StoreLike, name: str, about: dict[str, Any], shape: tuple[int, ...], level: ResolutionLevel
) -> zarr.Array[Any]:
    classes, sharded = shape[:-2], level.file_cells > level.chunk_cells
    # `_CRS` is where GDAL looks.
    placed: dict[str, Any] = {
        "grid_mapping": "crs",
        "coordinates": "crs",
        "_CRS": {"wkt": fmt.CRS["crs_wkt"]},
    }
    return zarr.create_array(
        store,
        dtype=fmt.DTYPES[name],
        shape=shape,
        shards=(*classes, level.file_cells, level.file_cells) if sharded else None,
        chunks=(*classes, level.chunk_cells, level.chunk_cells),
        compressors=_ZSTD,
        fill_value=0,
        dimension_names=("device_class", "lat", "lon") if classes else ("lat", "lon"),
        attributes=about | placed,
    )


def _write_times(group: zarr.Group, description: Description) -> None:
    _axis(
        group,
        "time",
        int(description.start.timestamp()) // 3600 + np.arange(description.hour_count, dtype=np.int64),
        standard_name="time",
        units="hours since 1970-01-01 00:00:00",
        calendar="proleptic_gregorian",
        axis="T",
    )


def _axis(group: zarr.Group, name: str, values: NDArray[Any], **attributes: str) -> None:
    group.create_array(
        name,
        data=values,
        chunks=values.shape,
        compressors=_ZSTD,
        dimension_names=(name,),
        attributes=dict(attributes),
    )
