"""A person's file of sites: CSV, XLSX, KML, KMZ or GeoJSON. The format is told from the content."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.progress import abridged
from tvws.report import Note, Outcome
from tvws.user_files.columns import Column, UnclearColumnError
from tvws.user_files.delimited import column_name
from tvws.user_files.geojson import geojson_table, is_json
from tvws.user_files.headings import Heading, Meaning, headings_of
from tvws.user_files.kml import is_kml, kml_table
from tvws.user_files.limits import USUAL_LIMITS, FileLimits, ReadingBudget
from tvws.user_files.place_columns import TownColumns, ways_to_place
from tvws.user_files.roles import RoleReader, SiteRole
from tvws.user_files.site_columns import SiteColumns
from tvws.user_files.tables import ColumnKey, UserRow, UserTable, column_keys, text_table
from tvws.user_files.workbooks import is_workbook, workbook_tables

_NAME_COLUMNS = (
    "name",
    "venue",
    "venue_name",
    "site",
    "site_name",
    "customer",
    "customer_name",
    "label",
    "title",
    "site_id",
    "id",
)
_COLUMNS_NAMED = 20


@dataclass(frozen=True, slots=True)
class SiteRow:
    place: str  # in the file
    cells: list[str]  # under the file's `headings`
    name: str
    position: Position | None = None  # None: it has a fault
    height_m: float | None = None  # of its antenna, above the ground
    eirp_dbm: float | None = None
    fault: str | None = None
    role: SiteRole | None = None  # This and the gain are read only for links.
    gain_dbi: float | None = None


@dataclass(frozen=True, slots=True)
class SiteFile:
    headings: list[str]
    rows: list[SiteRow]
    own_columns: list[int]  # those that give no place, height, power or role
    reading: list[str]  # how the columns were read
    notes: list[str]  # what was assumed or skipped
    questions: dict[str, str]  # by heading, the flags that would answer each

    def renamed(self, path: Path, name: str) -> "SiteFile":
        """For a file that was uploaded, and is known to its sender by another name."""
        rows = [replace(row, place=row.place.replace(str(path), name)) for row in self.rows]
        return replace(self, rows=rows, notes=[note.replace(str(path), name) for note in self.notes])


def read_sites(
    path: Path,
    meanings: Mapping[str, str] | None = None,
    limits: FileLimits = USUAL_LIMITS,
    *,
    by_town: bool = False,
    for_links: bool = False,
) -> SiteFile:
    """A row that cannot be read keeps its place, with its fault. `meanings` are the user's, by heading.

    With `by_town`, a row with no coordinates is taken at the middle of its town. With `for_links`, each
    row's role and its antenna's gain are read too.
    """
    notes: list[Note] = []
    budget, meanings = ReadingBudget(path, limits), meanings or {}
    tables = _tables(budget, meanings, notes, by_town)
    check_columns_exist(meanings, tables, path)
    # Sheets share the columns that they name alike.
    headings: dict[ColumnKey, str] = {}
    for table in tables:
        for key, text in zip(column_keys(table.columns), table.headings, strict=True):
            headings.setdefault(key, text)
        budget.check_width(len(headings))
    rows: list[SiteRow] = []
    own: set[ColumnKey] = set()
    reading: list[str] = []
    questions: dict[str, str] = {}
    for table in tables:
        keys, meant = column_keys(table.columns), headings_of(table.headings, meanings)
        columns, name_column = SiteColumns(meant, of_pins=table.of_pins), _name_column(table, meant)
        towns = TownColumns.of(table.columns) if by_town else None
        roles = RoleReader(table, meant) if for_links else None
        for row in table.rows:
            cells = dict(zip(keys, row.cells, strict=False))
            name = row.cell(name_column) or f"site {len(rows) + 1}"
            site = SiteRow(row.place, [cells.get(key, "") for key in headings], name)
            site = _read_row(site, row, columns, towns, questions)
            rows.append(_read_for_links(site, row, columns, roles) if roles else site)
        used = [*columns.used, *(roles.used if roles else ())]
        own |= set(keys) - {keys[column.number] for column in used}
        reading += _described(table, columns, name_column, towns, roles)
        if towns and towns.used:
            reading.append(
                "A row with no coordinates is taken at the middle of its town; give them to be exact."
            )
        notes += (Note(Outcome.NOTICE, assumption, str(path)) for assumption in columns.assumptions)
    return SiteFile(
        headings=list(headings.values()),
        rows=rows,
        own_columns=[number for number, key in enumerate(headings) if key in own],
        reading=list(abridged(list(dict.fromkeys(reading)))),
        notes=list(abridged(list(dict.fromkeys(f"{note.file}: {note.reason[:300]}." for note in notes)))),
        questions=questions,
    )


def check_columns_exist(meanings: Mapping[str, str], tables: Sequence[UserTable], path: Path) -> None:
    """A mistyped --column would otherwise leave the real one as it was read."""
    known = {column_name(h.text): h.text for table in tables for h in headings_of(table.headings, {})}
    if unknown := [heading for heading in meanings if column_name(heading) not in known]:
        raise InputError(f"{path} has no column {unknown[0]!r}; it has {_listed(list(known.values()))}")


def _read_row(
    site: SiteRow, row: UserRow, columns: SiteColumns, towns: TownColumns | None, questions: dict[str, str]
) -> SiteRow:
    try:
        if row.fault:
            raise InputError(f"{row.fault}: {', '.join(filter(None, row.cells))[:200]}".rstrip(": "))
        # With no place, reading the likeliest columns says what is wrong with them.
        position = columns.position(row) or (towns or columns.places[0]).position(row)
        return SiteRow(
            site.place, site.cells, site.name, position, columns.height_m(row), columns.eirp_dbm(row)
        )
    except InputError as error:
        if isinstance(error, UnclearColumnError):
            questions |= dict.fromkeys(error.headings, error.flags)
        return replace(site, fault=str(error))


def _read_for_links(site: SiteRow, row: UserRow, columns: SiteColumns, roles: RoleReader) -> SiteRow:
    try:
        return replace(site, role=roles.role(row), gain_dbi=None if site.fault else columns.gain_dbi(row))
    except InputError as error:
        return replace(site, fault=site.fault or str(error))


def _name_column(table: UserTable, headings: Sequence[Heading]) -> int | None:
    told = (number for number, heading in enumerate(headings) if heading.meaning is Meaning.NAME)
    usual = (table.columns.index(name) for name in _NAME_COLUMNS if name in table.columns)
    return next(told, next(usual, None))


def _described(
    table: UserTable,
    columns: SiteColumns,
    name_column: int | None,
    towns: TownColumns | None,
    roles: RoleReader | None,
) -> Iterator[str]:
    name = [f"{table.headings[name_column]} as the name"] if name_column is not None else []
    yield f"Read {'; '.join([*name, *columns.described(), *(roles.described() if roles else ())])}."
    read = [*columns.used, *(roles.used if roles else ())]
    used = {name_column, *(column.number for column in read), *(towns.used if towns else ())}
    if others := [text for number, text in enumerate(table.headings) if text and number not in used]:
        yield f"Not read as a place, height or power: {_listed(others)}."


def _listed(headings: Sequence[str]) -> str:
    more = f" and {len(headings) - _COLUMNS_NAMED} more" * (len(headings) > _COLUMNS_NAMED)
    return ", ".join(heading[:60] for heading in headings[:_COLUMNS_NAMED]) + more


def _header_fitness(meanings: Mapping[str, str], by_town: bool, names: Sequence[str]) -> int:
    """A title such as "Site coordinates" would pass for a header with one column."""
    ways = ways_to_place([Column(n, heading) for n, heading in enumerate(headings_of(names, meanings))])
    is_placed = bool(ways or (by_town and TownColumns.of(list(map(column_name, names)))))
    return is_placed * (1 + (sum(map(bool, names)) > 1) + any(way.longitude for way in ways))


def _tables(
    budget: ReadingBudget, meanings: Mapping[str, str], notes: list[Note], by_town: bool
) -> list[UserTable]:
    files, fitness = budget.files(), partial(_header_fitness, meanings, by_town)
    if is_workbook(files):
        tables = workbook_tables(files, fitness, "places", budget, notes)
    elif maps := [file for file in files if (file.member or "").lower().endswith(".kml")]:
        budget.check_sheets(len(maps))
        tables = [kml_table(file, budget, notes) for file in maps]
    elif len(files) != 1:
        raise InputError(
            f"{budget.path} is an archive of {len(files)} files; give one as CSV, XLSX, KML, KMZ or GeoJSON"
        )
    elif is_kml(files[0]) or is_json(files[0]):
        tables = [(kml_table if is_kml(files[0]) else geojson_table)(files[0], budget, notes)]
    else:
        tables = list(filter(None, [text_table(files[0], fitness, budget, notes)]))
    if not tables:
        raise InputError(
            f"{budget.path} has no header with latitude and longitude, or lat and lon, or coordinates"
            + ", or a city" * by_town
        )
    if tables[0].of_pins and not (tables := [table for table in tables if table.rows]):
        raise InputError(f"{budget.path} has no pin or point, or only lines or areas")
    return tables
