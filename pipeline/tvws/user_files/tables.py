"""People's tables as text cells, and reading one from CSV in any common form."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from tvws.errors import InputError
from tvws.report import Note
from tvws.spreadsheets import unmarked
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import cells_of, column_name, find_header_where, header_cells, is_blank
from tvws.user_files.limits import MAX_COLUMNS, ReadingBudget

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

HeaderFitness = Callable[[Sequence[str]], int]  # of a row, given its cells as plain names; 0: it is no header
ColumnKey = tuple[str, int]  # a name, and how many columns before it have the same


@dataclass(frozen=True, slots=True)
class UserRow:
    place: str  # such as "sites.csv line 3"
    cells: list[str]
    fault: str | None = None
    groups: tuple[str, ...] = ()  # the names of its sheet, or of its folders from the innermost out

    def cell(self, column: int | None) -> str:
        """Empty if there is no such column, or it holds a word such as n/a."""
        text = self.cells[column] if column is not None and column < len(self.cells) else ""
        return "" if is_blank(text) else text


@dataclass(frozen=True)
class UserTable:
    place: str  # of its header
    headings: list[str]  # as they were written
    rows: list[UserRow]
    of_pins: bool = False  # Its last two columns are where each pin is drawn.

    @cached_property
    def columns(self) -> list[str]:
        return list(map(column_name, self.headings))


def column_keys(names: Iterable[str]) -> list[ColumnKey]:
    """So that two columns of one name are both kept."""
    seen, keys = Counter[str](), []
    for name in names:
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


def text_table(
    file: InputFile, fitness: HeaderFitness, budget: ReadingBudget, notes: list[Note]
) -> UserTable | None:
    """None if no line near the top is a header."""
    with file.open() as opened:
        if opened.read(len(_OLD_EXCEL)) == _OLD_EXCEL:
            raise InputError(
                f"{file} is an old or encrypted Excel workbook; save it as a plain .xlsx, or CSV"
            )
    if (header := find_header_where(file, lambda columns: fitness(columns[:MAX_COLUMNS]))) is None:
        return None
    text = file.read_text(budget.max_bytes, notes)
    headings, rows = header_cells(text, header), []
    # A spreadsheet whose rows are formatted whole ends each line with thousands of separators.
    while len(headings) > MAX_COLUMNS and not headings[-1]:
        headings.pop()
    budget.check_width(len(headings))
    for line, cells, fault in cells_of(file, text, header):
        budget.count_row(cells := cells[:MAX_COLUMNS])
        budget.check_width(len(headings))
        rows.append(UserRow(f"{file} line {line}", list(map(unmarked, cells)), fault))
    return UserTable(f"{file} line {header.line}", headings, rows)
