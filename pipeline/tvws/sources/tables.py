"""People's tables, as text cells: CSV in any common form, and every sheet of an Excel workbook."""

import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from pathlib import Path
from typing import Any

from tvws.errors import InputError
from tvws.report import Note
from tvws.sources.delimited import (
    HEADER_WITHIN_LINES,
    cells_of,
    column_name,
    find_header_where,
    header_cells,
    is_blank,
)
from tvws.sources.files import InputFile
from tvws.spreadsheets import unmarked

MAX_TABLE_BYTES = 64 * 2**20

_MAX_COLUMNS = 1000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

HeaderFitness = Callable[[Sequence[str]], int]  # of a row, given its cells as plain names; 0: it is no header


@dataclass(frozen=True, slots=True)
class UserRow:
    place: str  # such as "sites.csv line 3"
    cells: list[str]
    fault: str | None = None

    def cell(self, column: int | None) -> str:
        """Empty if there is no such column, or it holds a word such as n/a."""
        text = self.cells[column] if column is not None and column < len(self.cells) else ""
        return "" if is_blank(text) else text


@dataclass(frozen=True)
class UserTable:
    place: str  # of its header
    headings: list[str]  # as they were written
    rows: list[UserRow]

    @cached_property
    def columns(self) -> list[str]:
        return list(map(column_name, self.headings))


def text_table(file: InputFile, fitness: HeaderFitness, notes: list[Note]) -> UserTable | None:
    """None if no line near the top is a header."""
    file.refuse_over(MAX_TABLE_BYTES)
    with file.open() as opened:
        if opened.read(len(_OLD_EXCEL)) == _OLD_EXCEL:
            raise InputError(
                f"{file} is an old or encrypted Excel workbook; save it as a plain .xlsx, or CSV"
            )
    if (header := find_header_where(file, fitness)) is None:
        return None
    rows = [
        UserRow(f"{file} line {line}", list(map(unmarked, cells)), fault)
        for line, cells, fault in cells_of(file, header, notes)
    ]
    return UserTable(f"{file} line {header.line}", header_cells(file, header), rows)


def is_workbook(members: Sequence[InputFile]) -> bool:
    return any(each.member == "xl/workbook.xml" for each in members)


def workbook_tables(
    members: Sequence[InputFile], fitness: HeaderFitness
) -> tuple[list[UserTable], list[str]]:
    """The table of each sheet that has a header, and the names of the other sheets that are not empty."""
    path, tables, others = members[0].path, [], []
    if sum(each.size for each in members) > MAX_TABLE_BYTES:
        raise InputError(f"{path} unpacks to more than {MAX_TABLE_BYTES // 2**20} MB; split it")
    for name, rows in _sheets(path):
        top = [list(map(column_name, each.cells)) for each in rows[:HEADER_WITHIN_LINES]]
        if not top or not fitness(columns := max(top, key=fitness)):
            others += [name] * bool(rows)
            continue
        header, *below = rows[top.index(columns) :]
        # Sheets that were pasted together repeat the header.
        below = [each for each in below if list(map(column_name, each.cells)) != columns]
        unnamed = [""] * (max((len(each.cells) for each in below), default=0) - len(header.cells))
        tables.append(UserTable(header.place, header.cells + unnamed, below))
    return tables, others


def _sheets(path: Path) -> list[tuple[str, list[UserRow]]]:
    from openpyxl import load_workbook

    try:
        # From open files, since openpyxl would judge a path by its ending.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as one, path.open("rb") as other:
            values = load_workbook(one, read_only=True, data_only=True)
            formulas = load_workbook(other, read_only=True)
            return [
                (sheet.title, list(_rows(f"{path} sheet {sheet.title!r}", sheet, twin)))
                for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True)
            ]
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, IndexError, SyntaxError, OSError) as error:
        raise InputError(f"{path} is a damaged workbook ({error}); save it again, or as CSV") from None


def _rows(place: str, sheet: Any, with_formulas: Any) -> Iterator[UserRow]:
    for each in (sheet, with_formulas):
        each.reset_dimensions()  # Some programs state a size that leaves rows out.
    for number, (cells, twins) in enumerate(zip(sheet.rows, with_formulas.rows, strict=True), 1):
        texts, fault = [_text(each.value) for each in cells[:_MAX_COLUMNS]], None
        for cell, twin in zip(cells, twins, strict=True):
            # A formula whose result is empty text is stored as text.
            if twin.data_type == "f" and cell.value is None and cell.data_type == "n":
                fault = f"the formula in {twin.coordinate} has no saved result; open the workbook and save it"
        while texts and not texts[-1]:
            texts.pop()
        if texts or fault:
            yield UserRow(f"{place} row {number}", texts, fault)


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value).strip()
