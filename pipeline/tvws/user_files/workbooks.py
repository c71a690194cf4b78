"""The sheets of an Excel workbook as tables, streamed one stored cell at a time.

openpyxl and calamine fill in every row and column that a sheet skips, and load all of its strings and styles
before a limit can be applied. With either, a file of a kilobyte can take an hour, or all the memory.
"""

import posixpath
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence, Set
from datetime import datetime, time
from itertools import chain, islice
from typing import Any

from lxml import etree

from tvws.errors import InputError
from tvws.report import Note, Outcome
from tvws.spreadsheets import NumberCell
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import HEADER_WITHIN_LINES, column_name
from tvws.user_files.limits import MAX_COLUMNS, ReadingBudget
from tvws.user_files.tables import HeaderFitness, UserRow, UserTable

_INDEX = "xl/workbook.xml"
_MAX_FORMAT_CHARACTERS = 255  # Excel's own limit


def is_workbook(members: Sequence[InputFile]) -> bool:
    return any(member.member == _INDEX for member in members)


def workbook_tables(
    members: Sequence[InputFile], fitness: HeaderFitness, lack: str, budget: ReadingBudget, notes: list[Note]
) -> list[UserTable]:
    """Of each sheet that has a header. Any other that is not empty is noted, with its `lack`."""
    tables = []
    try:
        workbook = _Workbook(members, budget)
        for title, part in workbook.sheets:
            merged: list[str] = []
            rows = workbook.rows(title, part, merged)
            top = list(islice(rows, HEADER_WITHIN_LINES))
            fitnesses = [fitness(list(map(column_name, row.cells))) for _, row in top]
            if any(fitnesses):
                (_, header), *below = top[fitnesses.index(max(fitnesses)) :]
                tables.append(_table(header, chain(below, rows), merged, budget))
            elif top:
                reason = f"the sheet {title!r} has no {lack}, and is not read"
                notes.append(Note(Outcome.NOTICE, reason, str(budget.path)))
    except InputError:
        raise
    except (etree.XMLSyntaxError, LookupError, ValueError, TypeError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{budget.path} is a damaged workbook ({cause[:100]}); save it again, or as CSV"
        ) from None
    return tables


def _table(
    header: UserRow, below: Iterator[tuple[int, UserRow]], merged: list[str], budget: ReadingBudget
) -> UserTable:
    columns, rows, numbers = list(map(column_name, header.cells)), [], []
    for number, row in below:
        # Sheets that were pasted together repeat the header.
        if len(row.cells) == len(columns) and all(
            column_name(c) == n for c, n in zip(row.cells, columns, strict=True)
        ):
            continue
        budget.count_row()
        rows.append(row)
        numbers.append(number)
    width = max(len(row.cells) for row in (header, *rows))
    budget.check_width(width)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    _fill_merged(rows, numbers, merged, budget)
    return UserTable(header.place, header.cells + [""] * (width - len(header.cells)), rows)


def _fill_merged(rows: list[UserRow], numbers: list[int], merged: list[str], budget: ReadingBudget) -> None:
    """A height that is merged down the rows of three sectors is stored in the first alone."""
    from openpyxl.utils import range_boundaries

    for reference in merged:
        left, top, _, bottom = (edge or 0 for edge in range_boundaries(reference))
        first, end = bisect_left(numbers, top), bisect_right(numbers, bottom)
        if first < end and numbers[first] == top and 0 < left <= len(rows[first].cells):
            text = rows[first].cells[left - 1]
            budget.count_cells([text] * (end - first))
            for row in rows[first:end]:
                row.cells[left - 1] = row.cells[left - 1] or text


class _Workbook:
    """Its methods import openpyxl's conversions when they run, since most files are not workbooks."""

    def __init__(self, members: Sequence[InputFile], budget: ReadingBudget) -> None:
        self._members = {member.member: member for member in members}
        self._budget = budget
        parts_by_id, parts_by_type = {}, {}
        for _, link in self._elements("xl/_rels/workbook.xml.rels", {"Relationship"}):
            part = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/")
            parts_by_id[link.get("Id")] = parts_by_type[posixpath.basename(link.get("Type", ""))] = part
        self.sheets: list[tuple[str, str]] = []  # each one's title, and its part of the archive
        self._counts_from_1904 = False
        for name, element in self._elements(_INDEX, {"sheet", "workbookPr"}):
            if name == "workbookPr":
                self._counts_from_1904 |= element.get("date1904") in ("1", "true")
                continue
            link_id = next((value for key, value in element.items() if key.endswith("}id")), None)
            self.sheets.append((element.get("name", "")[:100], parts_by_id[link_id]))
            budget.check_sheets(len(self.sheets))
        self._strings = [_rich_text(e) for _, e in self._elements(parts_by_type.get("sharedStrings"), {"si"})]
        self._formats = list(self._number_formats(parts_by_type.get("styles")))

    def rows(self, title: str, part: str, merged: list[str]) -> Iterator[tuple[int, UserRow]]:
        """Those that are not empty, with their numbers. After the last, `merged` has the merged ranges."""
        from openpyxl.utils import coordinate_to_tuple

        sheet = f"{self._budget.path} sheet {title!r}"
        groups = (title,)
        cells: list[str] = []
        number, column, fault = 0, 0, None
        for name, element in self._elements(part, {"c", "row", "mergeCell"}):
            if name == "mergeCell":
                merged.append(element.attrib["ref"])
            elif name == "row":
                number = int(element.get("r", number + 1))
                if cells or fault:
                    self._budget.count_cells(cells)
                    yield number, UserRow(f"{sheet} row {number}", cells, fault, groups)
                cells, column, fault = [], 0, None
            else:
                reference = element.get("r")
                column = coordinate_to_tuple(reference)[1] if reference else column + 1
                if (text := self._text(element) if len(element) else "") is None:
                    fault = f"the formula in {reference} has no saved result; open the workbook and save it"
                elif text and column > MAX_COLUMNS:
                    fault = f"the row has a cell beyond column {MAX_COLUMNS:,}"
                elif text:
                    cells.extend([""] * (column - len(cells)))
                    cells[column - 1] = text

    def _elements(self, part: str | None, names: Set[str]) -> Iterator[tuple[str, Any]]:
        if part is not None:
            with self._members[part].open() as stream:
                yield from self._budget.xml_elements(self._members[part], stream, names)

    def _number_formats(self, part: str | None) -> Iterator[str]:
        """Of each style."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        codes = dict(BUILTIN_FORMATS)
        for name, element in self._elements(part, {"numFmt", "xf"}):
            if name == "numFmt":
                codes[int(element.get("numFmtId"))] = element.get("formatCode", "")[:_MAX_FORMAT_CHARACTERS]
            elif element.getparent().tag.endswith("cellXfs"):
                yield codes.get(int(element.get("numFmtId", 0)), "")

    def _text(self, cell: Any) -> str | None:
        """None for a formula that was never worked out."""
        kind, value = cell.get("t", "n"), cell.findtext("{*}v")
        if kind == "inlineStr":
            return _rich_text(cell)
        if not value:
            # A formula whose result is empty text is stored as text.
            return None if kind == "n" and cell.find("{*}f") is not None else ""
        if kind == "s":
            return self._strings[int(value)]
        if kind == "n":
            style = int(cell.get("s", 0))
            return self._shown(value, self._formats[style] if 0 <= style < len(self._formats) else "")
        return str(value == "1") if kind == "b" else str(value).strip()

    def _shown(self, stored: str, number_format: str) -> str:
        """A number with all its digits, and with what its format adds to its meaning."""
        text = stored if stored.isdecimal() else f"{float(stored):.15g}"
        if number_format in ("", "General"):
            return NumberCell(text)
        from openpyxl.styles.numbers import is_date_format
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

        if is_date_format(number_format) and 0 <= float(stored) < 2_900_000:
            moment = from_excel(float(stored), MAC_EPOCH if self._counts_from_1904 else WINDOWS_EPOCH)
            is_day = isinstance(moment, datetime) and moment.time() == time()
            return str(moment.isoformat())[: 10 if is_day else None]
        if re.fullmatch("00+", number_format) and text.isdecimal():  # such as a ZIP code
            return text.zfill(len(number_format))
        if unit := re.fullmatch(r"""[^;"]*" ?([A-Za-z']+)\.?" *|[^;"]*\\([A-Za-z'])""", number_format):
            return f"{text} {unit[1] or unit[2]}"
        return NumberCell(text)


def _rich_text(element: Any) -> str:
    from openpyxl.utils.escape import unescape

    runs = (run.text or "" for run in element.iter("{*}t") if not run.getparent().tag.endswith("rPh"))
    return unescape("".join(runs)).strip()
