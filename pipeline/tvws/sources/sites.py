"""A person's file of sites: CSV, XLSX, KML, KMZ or GeoJSON. The format is told from the content."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.report import Note, Outcome
from tvws.sources import map_files
from tvws.sources.files import files_in
from tvws.sources.site_columns import SiteColumns
from tvws.sources.tables import UserRow, UserTable, is_workbook, text_table, workbook_tables

_NAME_COLUMNS = ("name", "site", "site_name", "customer", "customer_name", "label", "title", "site_id", "id")


@dataclass(frozen=True, slots=True)
class SiteRow:
    place: str  # in the file
    cells: list[str]  # under the file's `headings`
    name: str
    position: Position | None = None  # None: it has a fault
    height_m: float | None = None  # of its antenna, above the ground
    eirp_dbm: float | None = None
    fault: str | None = None


@dataclass(frozen=True, slots=True)
class SiteFile:
    headings: list[str]
    rows: list[SiteRow]
    notes: list[str]  # on how it was read


def read_sites(path: Path) -> SiteFile:
    """A row that cannot be read keeps its place, with its fault."""
    notes: list[Note] = []
    if not (tables := _tables(path, notes)):
        raise InputError(
            f"{path} has no header with the columns latitude and longitude, or lat and lon, or coordinates"
        )
    # Sheets share the columns that they name alike.
    keys = [[(name, each.columns[:n].count(name)) for n, name in enumerate(each.columns)] for each in tables]
    headings: dict[tuple[str, int], str] = {}
    rows: list[SiteRow] = []
    for table, own in zip(tables, keys, strict=True):
        headings |= {key: text for key, text in zip(own, table.headings, strict=True) if key not in headings}
    for table, own in zip(tables, keys, strict=True):
        columns = SiteColumns.of(table.headings)
        name_column = next((table.columns.index(e) for e in _NAME_COLUMNS if e in table.columns), None)
        for row in table.rows:
            by_key = dict(zip(own, row.cells, strict=False))
            name = row.cell(name_column) or f"site {len(rows) + 1}"
            rows.append(_site(row, [by_key.get(key, "") for key in headings], name, columns))
        notes += (
            Note(
                Outcome.NOTICE,
                f"the column {each} names no unit; a bare number is taken as metres",
                str(path),
            )
            for each in columns.heights_without_unit
        )
    return SiteFile(
        list(headings.values()), rows, list(dict.fromkeys(f"{e.file}: {e.reason}." for e in notes))
    )


def _site(row: UserRow, cells: list[str], name: str, columns: SiteColumns) -> SiteRow:
    try:
        if row.fault:
            raise InputError(f"{row.fault}: {', '.join(row.cells)}")
        position = columns.position(row)
        columns.check_nothing_is_ignored(row)
        return SiteRow(row.place, cells, name, position, columns.height_m(row), columns.eirp_dbm(row))
    except InputError as error:
        return SiteRow(row.place, cells, name, fault=str(error))


def _header_fitness(columns: Sequence[str]) -> int:
    """A title such as "Site coordinates" would pass for a header with one column."""
    found = SiteColumns.of(columns)
    return found.has_places * (1 + (sum(map(bool, columns)) > 1) + (found.coordinates is None))


def _tables(path: Path, notes: list[Note]) -> list[UserTable]:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    if is_workbook(files := files_in(path)):
        tables, others = workbook_tables(files, _header_fitness)
        notes += (
            Note(Outcome.NOTICE, f"the sheet {e!r} has no places, and is not read", str(path)) for e in others
        )
        return tables
    if maps := [each for each in files if map_files.is_kml(each)]:
        return [map_files.kml_table(each, notes) for each in maps]
    if len(files) != 1:
        raise InputError(
            f"{path} is an archive of {len(files)} files; give one as CSV, XLSX, KML, KMZ or GeoJSON"
        )
    if map_files.is_json(files[0]):
        return [map_files.geojson_table(files[0], notes)]
    return list(filter(None, [text_table(files[0], _header_fitness, notes)]))
