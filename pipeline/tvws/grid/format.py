"""The grid's format: what the arrays are called, how they are cut up, and what the root says of them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from enum import IntEnum
from pathlib import PurePath
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field
from pydantic.json_schema import SkipJsonSchema

from tvws.geo.squares import CELLS_PER_DEGREE, Square, region_of
from tvws.records.summary import RecordsSummary
from tvws.settings import DeviceSetting
from tvws.times import Hours

FORMAT_VERSION = 1

ZARR = "grid.zarr"
MANIFEST = "manifest.json"
# A study's grid has this in its place, so that no release can take it for a generation.
STUDY_MANIFEST = "study-manifest.json"

STATIC_MASK = "static_mask"
SCHEDULE_ID = "schedule_id"
SCHEDULE_MASK = "schedule_mask"
COVERAGE = "coverage"
LESS_CONGESTED = "less_congested"

DTYPES = {STATIC_MASK: "<u8", SCHEDULE_ID: "<u4", COVERAGE: "u1", LESS_CONGESTED: "u1"}

CHUNK_CELLS = 240
CHUNK_SCHEDULES = 64

FLAT_WARNING = "Flat terrain: for comparisons only, not for radios."
COARSE_WARNING = "Terrain coarser than 3 arc-seconds: contours and height limits may protect too little."


class Coverage(IntEnum):
    NOT_SERVED = 0
    SERVED = 1
    TOO_HIGH_FOR_FIXED = 2


COVERAGE_ATTRIBUTES: dict[str, Any] = {
    "long_name": "whether the cell is served",
    "flag_values": [int(value) for value in Coverage],
    "flag_meanings": " ".join(value.name.lower() for value in Coverage),
}
_WKT = (
    'GEOGCS["NAD83",DATUM["North_American_Datum_1983",SPHEROID["GRS 1980",6378137,298.257222101]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4269"]]'
)
CRS: dict[str, Any] = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257222101,
    "crs_wkt": _WKT,
}
# GDAL does not always follow `grid_mapping`. Its own `_CRS` is a mapping, which NetCDF cannot hold.
CRS_FOR_GDAL = {"proj:epsg": 4269}


@dataclass(frozen=True, slots=True)
class ResolutionLevel:
    """The full grid, or an overview of it."""

    step: int  # cells of the full grid along one cell's side; odd, so that one of them is at its centre
    chunk_cells: int
    file_cells: int

    @property
    def per_degree(self) -> int:
        return CELLS_PER_DEGREE // self.step

    def centres(self, low: int, high: int) -> NDArray[np.float64]:
        return low + (np.arange((high - low) * self.per_degree) + 0.5) / self.per_degree

    def group(self, region: str) -> str:
        return region if self.step == 1 else f"overview_{self.step}/{region}"

    def file(self, region: str, array: str, row: int, col: int, plane: int = 0) -> str:
        """Only a release has a file for each plane."""
        return f"{self.group(region)}/{array}/c/{f'{plane}/' * (array == STATIC_MASK)}{row}/{col}"


FULL = ResolutionLevel(1, CHUNK_CELLS, CELLS_PER_DEGREE)
# Finest first. They have no shards, which GDAL before 3.13 cannot read.
OVERVIEWS = (ResolutionLevel(15, 400, 400), ResolutionLevel(75, 320, 320))


@dataclass(frozen=True, slots=True)
class Extent:
    """The whole squares that one region's arrays span."""

    south: int
    west: int
    north: int
    east: int

    @classmethod
    def around(cls, squares: Collection[Square]) -> Self:
        souths, wests = [square.south for square in squares], [square.west for square in squares]
        return cls(min(souths), min(wests), max(souths) + 1, max(wests) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return (self.north - self.south) * CELLS_PER_DEGREE, (self.east - self.west) * CELLS_PER_DEGREE

    def holds(self, square: Square) -> bool:
        return self.south <= square.south < self.north and self.west <= square.west < self.east

    def window(
        self, square: Square, row: int = 0, col: int = 0, size: int = CELLS_PER_DEGREE
    ) -> tuple[slice, slice]:
        """Where `size` by `size` cells of a square, from its cell (`row`, `col`), lie in the arrays."""
        row += (square.south - self.south) * CELLS_PER_DEGREE
        col += (square.west - self.west) * CELLS_PER_DEGREE
        return slice(row, row + size), slice(col, col + size)

    def shard(self, square: Square) -> tuple[int, int]:
        return square.south - self.south, square.west - self.west


def regions_of(squares: Iterable[Square]) -> dict[str, Extent]:
    by_region = defaultdict(list)
    for square in squares:
        by_region[str(region_of(square))].append(square)
    return {name: Extent.around(by_region[name]) for name in sorted(by_region)}


def shard_name(regions: Mapping[str, Extent], array: str, square: Square) -> str:
    """The file, within the Zarr store, that holds the square of that array."""
    region = str(region_of(square))
    return FULL.file(region, array, *regions[region].shard(square))


class BuiltFrom(BaseModel):
    snapshot: str = Field(description="The id of the snapshot of the FCC's records")
    registry: str = Field(description="A digest of the registrations in force")
    terrain: list[str] = Field(description="Paths, or the one word flat")
    outline: str | None
    bbox: tuple[float, float, float, float] | None
    fingerprint: str = Field(description="A digest of everything else that decides the result")
    corrections: int = Field(default=0, description="The number of the last correction")
    last_correction: str | None = Field(default=None, description="Its checksum in the registry")
    canopy_m: float | None = Field(default=None, description="The allowance for trees, if it was set")

    @property
    def records(self) -> tuple[str, str, str | None]:
        return self.snapshot, self.registry, self.last_correction

    @property
    def flat(self) -> bool:
        return self.terrain == ["flat"]

    def without_paths(self) -> Self:
        """A copy for the public, with only the last part of each of the operator's paths."""
        terrain = list(map(_last_part, self.terrain))
        return self.model_copy(
            update={"terrain": terrain, "outline": self.outline and _last_part(self.outline)}
        )


def _last_part(path: str) -> str:
    name = PurePath(path).name
    return path if name == path else f".../{name}"


class Description(BaseModel):
    """The root attributes: with the arrays, all that an answer needs."""

    title: str = "TV white space availability under 47 CFR 15 Subpart H (not FCC-approved)"
    format_version: int = FORMAT_VERSION
    generation: str
    created: datetime
    software: str
    made_up: bool = Field(description="True for the demo's sample")
    rules: str
    start: datetime = Field(description="The first hour")
    hour_count: int
    max_eirp_dbm: dict[str, int] = Field(description="Each class's greatest power")
    device_classes: list[str]
    default_device: str
    channel_edges_mhz: dict[int, tuple[int, int]]
    regions: dict[str, Extent] = Field(description="Each group's extent, in whole degrees")
    inputs: BuiltFrom
    profiles: list[DeviceSetting] = Field(
        default=[], description="Under fcc-2024, each class's kind, power and height"
    )
    congestion_bands: list[str] = Field(
        default=[], description="The bits of less_congested; with none, there is no such array"
    )
    overviews: list[int] = Field(default=[], description="The overviews' steps")
    registry_row: int | None = Field(
        default=None, description="The last row of the registry's history that it has"
    )
    registry_time: datetime | None = Field(default=None, description="When that row was written")
    registry_checksum: str | None = Field(
        default=None, description="That row's, which tells a restored history"
    )
    corrected: dict[str, str] = Field(
        default={}, description="A digest of each correction that it has, by table and name"
    )
    records: RecordsSummary | None = Field(default=None, description="Of the snapshot that it was built from")
    sources: dict[str, date | None] = Field(
        default={}, description="Those records' sources, each with the latest date within it, if it has one"
    )
    synced: date | None = Field(default=None, description="The day of those records' last good sync")
    kinds_not_synced: list[str] = Field(
        default=[], description="The kinds that are missing because their source failed"
    )
    coarse_terrain: bool = Field(default=False, description="Some of its terrain is coarser than its cells")
    credits: list[str] = Field(
        default=[], description="For the data that it was made from, to be shown wherever it is"
    )
    study: str | None = Field(
        default=None, description="The title of its what-if study. Such a grid never answers a radio."
    )

    # These are not stored. A reader adds them for what has become known since the grid was built.
    known_fault: SkipJsonSchema[str | None] = Field(default=None, exclude=True)
    later_warnings: SkipJsonSchema[list[str]] = Field(default=[], exclude=True)

    @property
    def levels(self) -> list[ResolutionLevel]:
        """The resolution levels that the grid has, finest first."""
        return [FULL, *(level for level in OVERVIEWS if level.step in self.overviews)]

    @property
    def congestion_attributes(self) -> dict[str, Any]:
        return {
            "long_name": "the bands in which the cell is a less congested area",
            "flag_masks": [1 << bit for bit in range(len(self.congestion_bands))],
            "flag_meanings": " ".join(self.congestion_bands),
        }

    def with_warning(self, warning: str) -> Self:
        return self.model_copy(update={"later_warnings": [*self.later_warnings, warning]})

    @property
    def is_of_the_past(self) -> bool:
        """Whether the grid's hours had ended when it was built, so that it never served anybody."""
        return self.hours.end <= self.created

    @property
    def hours(self) -> Hours:
        return Hours(self.start, self.hour_count)


class GridManifest(BaseModel):
    """The SHA-256 of every file. Zarr reads a lost file as zeros, which for a schedule would mean free."""

    format_version: int = FORMAT_VERSION
    files: dict[str, str]
