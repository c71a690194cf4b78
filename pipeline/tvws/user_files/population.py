"""Where people live: the Census Bureau's centres of population, or any table of points."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tvws.errors import InputError
from tvws.garbage_collection import rare_garbage_collection
from tvws.geo.coordinates import LATITUDE_COLUMNS, LONGITUDE_COLUMNS, read_degrees
from tvws.geo.squares import likely_meant
from tvws.storage import hashing
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import Header, RowError, cells_of, find_header_where, parse_number
from tvws.user_files.large_tables import LIMITS, large_table
from tvws.user_files.urban_blocks import Codes, Floats, UrbanBlocks

CENSUS_CREDIT = "Population: US Census Bureau, centres of population."
URBAN_BLOCKS_CREDIT = "Rural people: US Census Bureau, urban blocks of 2020."

# For each thing that is read, the names of its column, the likeliest first.
_COLUMNS = {
    "latitude": LATITUDE_COLUMNS,
    "longitude": LONGITUDE_COLUMNS,
    "weight": ("population", "people", "weight", "pop", "pop20", "pop10", "households"),
    "rural weight": ("rural_population", "rural_people", "rural_weight", "rural_households"),
    "block": ("block_geoid",),  # as in the FCC's broadband locations
}
_CENSUS_CODES = {"state": "statefp", "county": "countyfp"}
_CENSUS_BLOCK_GROUP = {"tract": "tractce", "block group": "blkgrpce"}
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 180), "block": (1e13, 1e15)}
_USUAL_RANGE = 0, 1e10
_LIKE_A_WEIGHT = re.compile(
    r"pop(?!up)|people|person|resident|inhabitant|weight|household|^(count|total|hh|n|wt)$", re.IGNORECASE
)
_WHOLE_NUMBER = re.compile(r"\d+(\.0*)?")
_ROWS_AT_ONCE = 50_000
_BLOCKS_A_COUNTY = 10**10


@dataclass(frozen=True, slots=True)
class Population:
    name: str  # of its file
    sha256: str
    lat: Floats
    lon: Floats
    people: Floats
    is_weighted: bool = True  # False: each point is a location, and counts as one.
    rural: Floats | None = None  # those of each point's people who are; NaN if that is unknown
    credits: tuple[str, ...] = ()
    # The Census Bureau's codes for each point, where the file has them.
    counties: Codes | None = None
    block_groups: Codes | None = None  # The point stands for all of its block group.
    blocks: Codes | None = None

    @property
    def noun(self) -> str:
        return "people" if self.is_weighted else "locations"

    @property
    def has_blocks(self) -> bool:
        """Whether the urban blocks can tell its rural people."""
        return self.block_groups is not None or self.blocks is not None

    def with_rural_people(self, urban: UrbanBlocks) -> "Population":
        """It must have blocks."""
        if self.block_groups is not None:
            rural = urban.rural_of_block_groups(self.block_groups, self.people, self.name)
        else:
            assert self.blocks is not None
            rural = urban.rural_of_blocks(self.blocks, self.people)
        return replace(self, rural=rural, credits=(*self.credits, URBAN_BLOCKS_CREDIT))


@rare_garbage_collection()
def read_population(path: Path) -> Population:
    """One unusable row refuses the whole file."""
    if not path.is_file():
        raise InputError(f"--population {path}: there is no such file; give a file, `census` or `none`")
    with large_table(path) as file:
        header, columns = _header(file, path)
        batches = list(_batches(file, header, columns, path))
    if not batches:
        raise InputError(f"{path} has no points")
    values = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    lat = values["latitude"]
    lon = values["longitude"]
    if (lon > 0).all() and (slip := likely_meant(lat[0], lon[0])) and not likely_meant(lat[0], -lon[0]):
        place = f"{path} line {values['line'][0]:.0f}"
        raise InputError(f"{place}: {lat[0]:g}, {lon[0]:g} is not in the US; it seems {slip[1]}")
    people = values.get("weight", np.ones(len(lat)))
    rural = values.get("rural weight")
    if rural is not None and (wrong := values["line"][rural > people]).size:
        raise InputError(f"{path} line {wrong[0]:.0f}: it has more rural people than people")
    population = Population(path.name, hashing.checksum(path), lat, lon, people, "weight" in values, rural)
    return _with_codes(population, values)


def _with_codes(population: Population, values: dict[str, Floats]) -> Population:
    """Codes are read as numbers, since a spreadsheet drops their leading zeros."""
    codes = {
        name: values[name].astype(np.int64)
        for name in (*_CENSUS_CODES, *_CENSUS_BLOCK_GROUP, "block")
        if name in values
    }
    if "state" in codes:
        counties = codes["state"] * 1000 + codes["county"]
        groups = (counties * 10**6 + codes["tract"]) * 10 + codes["block group"] if "tract" in codes else None
        return replace(population, counties=counties, block_groups=groups, credits=(CENSUS_CREDIT,))
    if "block" in codes:
        return replace(population, counties=codes["block"] // _BLOCKS_A_COUNTY, blocks=codes["block"])
    return population


def _columns_among(names: Sequence[str]) -> dict[str, int]:
    """The place of each column that is read."""
    columns = {
        thing: next(names.index(name) for name in known if name in names)
        for thing, known in _COLUMNS.items()
        if set(known) & set(names)
    }
    for census_columns in (_CENSUS_CODES, _CENSUS_BLOCK_GROUP):
        if not set(names) >= {"population", *_CENSUS_CODES.values(), *census_columns.values()}:
            break
        columns |= {thing: names.index(name) for thing, name in census_columns.items()}
    return columns


def _header(file: InputFile, path: Path) -> tuple[Header, dict[str, int]]:
    header = find_header_where(file, lambda names: {"latitude", "longitude"} <= set(_columns_among(names)))
    if header is None:
        raise InputError(f"{path} has no header with latitude and longitude")
    columns = _columns_among(header.columns)
    if "weight" not in columns and (doubt := next(filter(_LIKE_A_WEIGHT.search, header.columns), None)):
        raise InputError(
            f"{path} line {header.line}: is {doubt} a weight? Name it population or weight, "
            "or remove it to count each row as one"
        )
    return header, columns


def _batches(
    file: InputFile, header: Header, columns: dict[str, int], path: Path
) -> Iterator[dict[str, Floats]]:
    """The numbers in each column that is read, and under `line` the rows' lines."""
    rows = cells_of(file, file.pieces("\n"), header)
    row_count = 0
    decimal_comma = False
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        if (row_count := row_count + len(batch)) > LIMITS.max_rows:
            raise InputError(f"{path} has more than {LIMITS.max_rows:,} rows; split it")
        lines, cells, faults = zip(*batch, strict=True)
        if fault := next(filter(None, faults), None):
            raise InputError(f"{path} line {lines[faults.index(fault)]}: {fault}")
        texts = {name: [row[number] for row in cells] for name, number in columns.items()}
        decimal_comma = decimal_comma or "," in "".join(texts["latitude"])
        yield {"line": np.array(lines, float)} | {
            name: _numbers(column, name, lines, path, decimal_comma) for name, column in texts.items()
        }


def _numbers(
    texts: Sequence[str], name: str, lines: Sequence[int], path: Path, decimal_comma: bool
) -> NDArray[np.float64]:
    low, high = _RANGES.get(name, _USUAL_RANGE)

    def slowly(text: str, line: int) -> float:
        try:
            if name in ("latitude", "longitude"):
                return read_degrees(text, name)
            return parse_number(text, f"the {name}", decimal_comma)
        except (RowError, InputError) as error:
            raise InputError(f"{path} line {line}: {error}") from None

    if name == "block" and (rounded := next(filterfalse(_WHOLE_NUMBER.fullmatch, texts), None)) is not None:
        place = f"{path} line {lines[texts.index(rounded)]}"
        raise InputError(
            f"{place}: the block {rounded!r} is not 15 digits; a spreadsheet may have rounded it"
        )
    try:
        # Beside decimal commas, 1.234 may be over a thousand.
        values = np.array(list(map(slowly, texts, lines) if decimal_comma else map(float, texts)))
    except InputError:
        raise
    except ValueError:
        values = np.array(list(map(slowly, texts, lines)))
    if (wrong := np.flatnonzero(~((low <= values) & (values <= high)))).size:
        first = wrong[0]
        raise InputError(
            f"{path} line {lines[first]}: the {name} {texts[first]} is not from {low:,.0f} to {high:,.0f}"
        )
    return values
