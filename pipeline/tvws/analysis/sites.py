"""A table of sites in, the same table with their channels out."""

from dataclasses import dataclass
from pathlib import Path

from tvws.analysis.selection import DeviceAndHours
from tvws.errors import InputError, OutsideCoverageError, OutsideHoursError
from tvws.geo.coordinates import LATITUDE_COLUMNS, LONGITUDE_COLUMNS, read_degrees
from tvws.geo.places import Position
from tvws.grid.answer import channels_in, grid_warnings, periods, served
from tvws.grid.reader import Grid
from tvws.progress import Progress
from tvws.sources.delimited import Header, cells_of, find_header, header_cells, is_blank
from tvws.sources.files import InputFile, files_in
from tvws.spreadsheets import unmarked
from tvws.times import iso

MAX_BYTES = 64 * 2**20
ADDED = ("device", "start", "end", "channel_count", "channels", "error", "generation", "warnings", "credit")

_PAIRS = [(lat, lon) for lat in LATITUDE_COLUMNS for lon in LONGITUDE_COLUMNS]


@dataclass(frozen=True, slots=True)
class SiteTable:
    """Our columns are prefixed, so that none of the user's is lost; an earlier export's are replaced."""

    columns: list[str]
    rows: list[list[object]]
    faults: list[str]


def channels_at_sites(grid: Grid, path: Path, terms: DeviceAndHours, progress: Progress) -> SiteTable:
    """A row's own `device` and `at` beat the terms. A row with no answer keeps its place, with an error."""
    file, header, (lat, lon) = _opened(path)
    names, added = header_cells(file, header), [f"tvws_{each}" for each in ADDED]
    kept = [n for n, each in enumerate(header.columns) if each not in added]
    given, table = list(cells_of(file, header)), SiteTable([*(names[n] for n in kept), *added], [], [])
    for done, (line, written, fault) in enumerate(given, 1):
        cells = list(map(unmarked, written))
        row = {name: cell for name, cell in zip(header.columns, cells, strict=False) if not is_blank(cell)}
        at = row.get("at")
        try:
            if fault:
                raise InputError(f"{fault}: {header.separator.join(cells)}")
            place = Position(
                read_degrees(row.get(lat, ""), "latitude"), read_degrees(row.get(lon, ""), "longitude")
            )
            device = row.get("device") or row.get("device_class")
            own = DeviceAndHours.of(
                terms.about, device or terms.device, at or terms.period.start, terms.period.count
            )
            found: list[object] = [
                own.device,
                iso(own.period.start),
                iso(own.period.end),
                *_channels(grid, place, own),
                "",
            ]
        except (InputError, OutsideCoverageError, OutsideHoursError) as error:
            found = ["", "", "", None, "", str(error)]
            table.faults.append(f"{file} line {line}: {error}")
        own_cells = (cells[n] if n < len(cells) else "" for n in kept)
        warnings = " ".join(grid_warnings(terms.about) if at else terms.warnings)
        table.rows.append(
            [*own_cells, *found, terms.about.generation, warnings, " ".join(terms.about.credits)]
        )
        progress("sites", done, len(given))
    return table


def _channels(grid: Grid, place: Position, terms: DeviceAndHours) -> tuple[int, str]:
    mask, plane = 2**64 - 1, slice(terms.plane, terms.plane + 1)
    for _, _, [free] in periods(grid, served(grid, place), terms.period.start, terms.period.end, plane):
        mask &= free
    # With semicolons, no spreadsheet takes it for a number or a date.
    return mask.bit_count(), "; ".join(map(str, channels_in(mask)))


def _opened(path: Path) -> tuple[InputFile, Header, tuple[str, str]]:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    if len(files := files_in(path)) != 1:
        raise InputError(f"{path} is a workbook or an archive; save the sheet as CSV")
    files[0].refuse_over(MAX_BYTES)
    for pair in _PAIRS:
        if header := find_header(files[0], set(pair)):
            return files[0], header, pair
    raise InputError(f"{path} has no header with the columns latitude and longitude, or lat and lon")
