"""Where people live: the Census Bureau's centres of population, or any table of points with weights."""

import gzip
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from tvws.errors import InputError, TvwsError
from tvws.garbage_collection import rare_garbage_collection
from tvws.geo.coordinates import LATITUDE_COLUMNS, LONGITUDE_COLUMNS, read_degrees
from tvws.geo.squares import likely_meant
from tvws.progress import Announce, no_announcements
from tvws.settings import Settings
from tvws.storage import hashing
from tvws.storage.download import Downloader
from tvws.storage.home import Home
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import MAX_FILE_BYTES, Header, RowError, cells_of, find_header, parse_number
from tvws.user_files.limits import FileLimits, ReadingBudget

CENSUS, NONE = "census", "none"
CENSUS_CREDIT = "Population: US Census Bureau, centres of population."

_WEIGHTS = ("population", "people", "weight", "pop", "pop20", "pop10", "households")
_LIMITS = FileLimits(MAX_FILE_BYTES, max_rows=20_000_000)
_CENSUS_COLUMNS = {"statefp", "countyfp", "population"}
# A download that nobody asked for by name must not hold a summary up.
_ONE_QUICK_TRY = {"retries": 0, "dead_host_s": 10}


@dataclass(frozen=True, slots=True)
class Population:
    name: str  # of its file
    sha256: str
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]
    people: NDArray[np.float64]
    counties: NDArray[np.str_] | None  # each point's five digits, in the Census Bureau's layout

    @property
    def credits(self) -> list[str]:
        return [] if self.counties is None else [CENSUS_CREDIT]


def chosen_population(
    settings: Settings, given: str | Path | None, announce: Announce = no_announcements
) -> Population | None:
    """That of a file, `census` or `none`. By default it is the Census Bureau's, if that can be had."""
    choice = str(given or settings.population or "")
    if choice.lower() == NONE:
        return None
    if choice.lower() == CENSUS:
        return _census(settings, announce)
    if choice:
        return read_population(Path(choice).expanduser())
    if Home.of(settings).made_up and not Home.of(settings).population.exists():
        return None  # The demo stays offline.
    try:
        return _census(settings.model_copy(update=_ONE_QUICK_TRY), no_announcements)
    except (TvwsError, OSError) as error:
        announce(f"People are not counted: {error}. Give --population FILE, or --population none.")
        return None


def _census(settings: Settings, announce: Announce) -> Population:
    def check(part: Path) -> None:
        if read_population(part).counties is None:
            raise InputError(f"{part} is not the Census Bureau's centres of population")

    if not (path := Home.of(settings).population).exists():
        with Downloader(settings, announce) as downloader:
            downloader.fetch(settings.population_url, path, check)
    return read_population(path)


@rare_garbage_collection()
def read_population(path: Path) -> Population:
    """The file may be gzipped, or alone in a zip archive. One unusable row refuses it all."""
    if not path.is_file():
        raise InputError(f"--population {path}: there is no such file; give a file, `census` or `none`")
    budget = ReadingBudget(path, _LIMITS)
    with TemporaryDirectory() as scratch:
        if len(files := _unpacked(budget, Path(scratch))) != 1:
            raise InputError(f"{path} is a workbook, or an archive of several files; save the points as CSV")
        header, columns = _header(files[0], path)
        text = files[0].read_text(budget.max_bytes, [])
    lines: list[int] = []
    texts: dict[str, list[str]] = {name: [] for name in columns}
    for line, cells, fault in cells_of(files[0], text, header):
        if fault:
            raise InputError(f"{path} line {line}: {fault}")
        budget.count_row()
        lines.append(line)
        for name, number in columns.items():
            texts[name].append(cells[number])
    if not lines:
        raise InputError(f"{path} has no points")
    decimal_comma = any("," in each for each in texts["latitude"])
    lat, lon, people = (
        _numbers(texts[name], name, lines, path, decimal_comma)
        for name in ("latitude", "longitude", "weight")
    )
    if (lon > 0).all() and (slip := likely_meant(lat[0], lon[0])) and not likely_meant(lat[0], -lon[0]):
        raise InputError(
            f"{path} line {lines[0]}: {lat[0]:g}, {lon[0]:g} is not in the US; it seems {slip[1]}"
        )
    counties = None
    if "statefp" in texts:  # A spreadsheet drops the leading zeros.
        counties = np.char.add(np.char.zfill(texts["statefp"], 2), np.char.zfill(texts["countyfp"], 3))
    return Population(path.name, hashing.checksum(path), lat, lon, people, counties)


def _unpacked(budget: ReadingBudget, scratch: Path) -> list[InputFile]:
    path = budget.path
    with path.open("rb") as file:
        if file.read(2) != b"\x1f\x8b":
            return budget.files()
    try:
        with gzip.open(path) as file:
            size = (scratch / path.stem).write_bytes(file.read(budget.max_bytes + 1))
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is not a whole gzip file; it may have been cut off") from None
    if size > budget.max_bytes:
        raise InputError(f"{path} unpacks to more than {budget.max_bytes / 2**20:.0f} MB")
    return [InputFile(scratch / path.stem, size)]


def _header(file: InputFile, path: Path) -> tuple[Header, dict[str, int]]:
    """Also the place of each column that is read."""
    for weight in _WEIGHTS:
        if header := find_header(file, {weight}):
            lat, lon = (
                next((each for each in names if each in header.columns), None)
                for names in (LATITUDE_COLUMNS, LONGITUDE_COLUMNS)
            )
            if lat and lon:
                names = {"latitude": lat, "longitude": lon, "weight": weight}
                if set(header.columns) >= _CENSUS_COLUMNS:
                    names |= {"statefp": "statefp", "countyfp": "countyfp"}
                return header, {name: header.columns.index(column) for name, column in names.items()}
    raise InputError(f"{path} has no header with latitude, longitude and one of {', '.join(_WEIGHTS)}")


def _numbers(
    texts: Sequence[str], name: str, lines: Sequence[int], path: Path, decimal_comma: bool
) -> NDArray[np.float64]:
    low, high = {"latitude": (-90, 90), "longitude": (-180, 180), "weight": (0, 1e10)}[name]

    def slowly(text: str, line: int) -> float:
        try:
            if name == "weight":
                return parse_number(text, "the weight", decimal_comma)
            return read_degrees(text, "latitude" if name == "latitude" else "longitude")
        except (RowError, InputError) as error:
            raise InputError(f"{path} line {line}: {error}") from None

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
            f"{path} line {lines[first]}: the {name} {texts[first]} is not from {low} to {high:,.0f}"
        )
    return values
