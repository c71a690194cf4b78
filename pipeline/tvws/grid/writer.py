"""A generation's arrays as files. Each square is a file of its own, so it can be made and shared alone."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import ZstdCodec
from zarr.core.buffer import Buffer
from zarr.storage import MemoryStore, StoreLike

from tvws.geo.squares import CELLS_PER_DEGREE
from tvws.grid import chunks
from tvws.grid import format as fmt
from tvws.grid.format import Coverage, Description, Extent

_ZSTD = ZstdCodec(level=3, checksum=True)
_WKT = (
    'GEOGCS["NAD83",DATUM["North_American_Datum_1983",SPHEROID["GRS 1980",6378137,298.257222101]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4269"]]'
)
_CRS: dict[str, Any] = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257222101,
    "crs_wkt": _WKT,
}
_LAYERS: dict[str, tuple[str, dict[str, Any]]] = {
    fmt.STATIC_MASK: (
        "uint64",
        {"long_name": "bit n set: channel n is available, before scheduled protection"},
    ),
    fmt.SCHEDULE_ID: ("uint32", {"long_name": "the cell's row of schedule_mask; 0: nothing is scheduled"}),
    fmt.COVERAGE: (
        "uint8",
        {
            "long_name": "whether the cell is served",
            "flag_values": [int(value) for value in Coverage],
            "flag_meanings": " ".join(value.name.lower() for value in Coverage),
        },
    ),
}


def encode(name: str, values: NDArray[Any]) -> bytes | None:
    """One square of an array as its shard. None if it is all zeros, which Zarr does not store."""
    stored: dict[str, Buffer] = {}
    array = _layer(MemoryStore(stored), name, values.shape)
    # Searching the masks for empty chunks would take a third of the time, to save a few bytes.
    array.with_config({"write_empty_chunks": name == fmt.STATIC_MASK})[...] = values
    return next((data.to_bytes() for key, data in stored.items() if key.startswith("c/")), None)


def decode_coverage(shard: bytes) -> NDArray[np.uint8]:
    blocks = np.array([chunks.planes(shard, number, "u1") for number in range(chunks.IN_A_SHARD)])
    by_row = blocks.reshape(chunks.ACROSS, chunks.ACROSS, fmt.CHUNK_CELLS, fmt.CHUNK_CELLS).swapaxes(1, 2)
    return by_row.reshape(CELLS_PER_DEGREE, CELLS_PER_DEGREE)


def frame(description: Description, schedules: Mapping[str, NDArray[np.uint64]]) -> dict[str, bytes]:
    """Every file but the squares' shards: metadata, coordinates, and each region's table of schedules."""
    stored: dict[str, Buffer] = {}
    store = MemoryStore(stored)
    root = zarr.create_group(store, attributes=description.model_dump(mode="json"))
    attributes = description.model_dump(
        mode="json", include={"title", "format_version", "generation", "made_up", "rules"}
    )
    for region, extent in description.regions.items():
        group = root.create_group(region, attributes={"Conventions": "CF-1.11", **attributes})
        _write_coordinates(group, extent, description)
        for name in _LAYERS:
            classes = (len(description.device_classes),) if name == fmt.STATIC_MASK else ()
            _layer(group.store_path / name, name, (*classes, *extent.shape))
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


def _layer(store: StoreLike, name: str, shape: tuple[int, ...]) -> zarr.Array[Any]:
    (dtype, attributes), classes = _LAYERS[name], shape[:-2]
    return zarr.create_array(
        store,
        dtype=dtype,
        shape=shape,
        shards=(*classes, CELLS_PER_DEGREE, CELLS_PER_DEGREE),
        chunks=(*classes, fmt.CHUNK_CELLS, fmt.CHUNK_CELLS),
        compressors=_ZSTD,
        fill_value=0,
        dimension_names=("device_class", "lat", "lon") if classes else ("lat", "lon"),
        attributes={**attributes, "grid_mapping": "crs", "coordinates": "crs"},
    )


def _write_coordinates(group: zarr.Group, extent: Extent, description: Description) -> None:
    def add(name: str, values: NDArray[Any], **attributes: str) -> None:
        group.create_array(
            name,
            data=values,
            chunks=values.shape,
            compressors=_ZSTD,
            dimension_names=(name,),
            attributes=dict(attributes),
        )

    lat, lon = ((np.arange(count) + 0.5) / CELLS_PER_DEGREE for count in extent.shape)
    add("lat", extent.south + lat, standard_name="latitude", units="degrees_north", axis="Y")
    add("lon", extent.west + lon, standard_name="longitude", units="degrees_east", axis="X")
    add(
        "time",
        int(description.start.timestamp()) // 3600 + np.arange(description.hour_count, dtype=np.int64),
        standard_name="time",
        units="hours since 1970-01-01 00:00:00",
        calendar="proleptic_gregorian",
        axis="T",
    )
    add("device_class", np.array(description.device_classes, np.dtypes.StringDType()))
    group.create_array("crs", shape=(), dtype="int32", fill_value=0, dimension_names=(), attributes=_CRS)
