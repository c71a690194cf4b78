"""Delimited text as people save it: any common encoding, separator, letter case and decimal mark."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

from tvws.errors import InputError
from tvws.report import Note, Outcome
from tvws.sources.files import InputFile

MAX_FILE_BYTES = 256 * 2**20
HEADER_WITHIN_LINES = 20

_SEPARATORS = ",;\t|"
_EMPTY = {"", "na", "n/a", "#n/a", "null", "none", "nan", "\\n", "-"}
# These never reach 1,000, so a comma in one can only be the decimal mark.
_SMALL_NUMBERS = ("latitude", "longitude", "relative_field", "azimuth_deg")


class RowError(ValueError):
    """Why a row, or a value in it, cannot be used."""


@dataclass(slots=True)
class Row:
    file: str
    line: int
    cells: Mapping[str, str]
    fault: str | None = None
    decimal_comma: bool = False
    notes: list[Note] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # for the record that is made from it
    has_stand_in: bool = False

    def note(self, outcome: Outcome, reason: str, left_out: str | None = None) -> None:
        self.notes.append(Note(outcome, reason, self.file, self.line, left_out))

    def doubt(self, reason: str, outcome: Outcome = Outcome.ADJUSTED, *, stand_in: bool = False) -> None:
        """Note a protective reading. With `stand_in`, it may make a station's contour too large."""
        self.has_stand_in |= stand_in
        if reason not in self.doubts:
            self.doubts.append(reason)
            self.note(outcome, reason)

    def text(self, column: str) -> str:
        if self.fault:
            raise RowError(self.fault)
        value = self.cells.get(column, "")
        return "" if is_blank(value) else value

    def number(self, column: str) -> float | None:
        text = self.text(column)
        return parse_number(text, column, self.decimal_comma) if text else None

    def required(self, column: str) -> float:
        value = self.number(column)
        if value is None:
            raise RowError(f"{column} is empty")
        return value

    def identifier(self, column: str) -> str | None:
        """An id as text, however a spreadsheet formatted it. The files write 0 for none."""
        return re.sub(r"[.,]0{1,2}$|[,.' ](?=\d{3})", "", self.text(column)).lstrip("0").upper() or None


def is_blank(text: str) -> bool:
    return text.lower() in _EMPTY


def parse_number(text: str, name: str, decimal_comma: bool = False) -> float:
    mark, group = (",", r"\.") if decimal_comma else (".", ",")
    plain = re.sub(r"(?<=\d)[\s'](?=\d{3})", "", text.replace("\N{MINUS SIGN}", "-"))
    if grouped := re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+(?P<fraction>\{mark}\d*)?", plain):
        if decimal_comma and plain.count(".") == 1 and not grouped["fraction"]:
            raise RowError(f"{name} {text!r} is ambiguous in a file with decimal commas")
        plain = re.sub(group, "", plain)
    try:
        value = float(plain.replace(mark, "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise RowError(f"{name} {text!r} is not a number")
    return value


@dataclass(frozen=True, slots=True)
class Header:
    columns: tuple[str, ...]
    separator: str
    line: int


def find_header(file: InputFile, marks: Set[str]) -> Header | None:
    """The first line that names all of the `marks` columns; a title may stand above it."""
    return find_header_where(file, lambda columns: marks <= set(columns))


def find_header_where(file: InputFile, fitness: Callable[[Sequence[str]], int]) -> Header | None:
    """The first of the lines whose columns are fittest to be the header. A fitness of 0 is none."""
    lines = enumerate(islice(io.StringIO(file.head, newline=None), HEADER_WITHIN_LINES), 1)
    readings = (
        Header(header_names(line, each), each, number) for number, line in lines for each in _SEPARATORS
    )
    best = max(
        readings, key=lambda each: (fitness(each.columns), -each.line, len(each.columns)), default=None
    )
    return best if best and fitness(best.columns) else None


def header_names(line: str, separator: str) -> tuple[str, ...]:
    return tuple(map(column_name, _split(line, separator)))


def read_rows(file: InputFile, header: Header, notes: list[Note]) -> list[Row]:
    refuse_repeated(header.columns, f"{file} line {header.line}")
    rows = [
        Row(str(file), line, dict(zip(header.columns, cells, strict=False)), _fault(cells, header))
        for line, cells in _records(file, decode_text(file, notes), header)
    ]
    small = (row.cells.get(column, "") for row in rows if not row.fault for column in _SMALL_NUMBERS)
    marks = [found[1] for cell in small if (found := re.fullmatch(r".?\d+([.,])\d+", cell))]
    if marks.count(",") > marks.count("."):
        for row in rows:
            row.decimal_comma = True
    return rows


def refuse_repeated(columns: Sequence[str], place: str) -> None:
    if repeated := [name for name in columns if name and columns.count(name) > 1]:
        raise InputError(f"{place}: the column {repeated[0]} appears twice")


def header_cells(file: InputFile, header: Header) -> list[str]:
    """The columns' names as they were written."""
    line = next(islice(io.StringIO(decode_text(file, []), newline=None), header.line - 1, None))
    return [cell.strip().strip('\ufeff"') for cell in _split(line, header.separator)]


def cells_of(
    file: InputFile, header: Header, notes: list[Note]
) -> Iterator[tuple[int, list[str], str | None]]:
    """Each row's line, its cells by position, and its fault if it has the wrong number of them."""
    return (
        (line, cells, _fault(cells, header))
        for line, cells in _records(file, decode_text(file, notes), header)
    )


def _records(file: InputFile, text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    lines = islice(io.StringIO(text, newline=None), header.line, None)
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True, strict=True)
    line = header.line + 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            # Files that were joined end to end repeat the header.
            if any(cells) and not all(map(_is_name, cells, header.columns)):
                yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file} line {line}: {error}; look for a stray quotation mark") from None


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True), [])
    except csv.Error:
        return line.split(separator)


def _is_name(cell: str, column: str) -> bool:
    return column_name(cell) == column


def _fault(cells: Sequence[str], header: Header) -> str | None:
    width = len(header.columns)
    if any(header.columns[len(cells) :]) or any(cells[width:]):
        return f"the row has {len(cells)} fields where the header has {width}"
    return None


@lru_cache(maxsize=1024)
def column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip('\ufeff"#').strip().lower())


def decode_text(file: InputFile, notes: list[Note]) -> str:
    raw, encoding = file.read_bytes(MAX_FILE_BYTES), file.encoding
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise InputError(f"{file} is cut short or damaged at byte {error.start}") from None
        # A wrong guess can garble a name, never a number.
        reason = "the file is not UTF-8 and was read as Windows-1252; save it as UTF-8 if names look wrong"
        notes.append(Note(Outcome.NOTICE, reason, str(file), raw.count(b"\n", 0, error.start) + 1))
        text = raw.decode("cp1252", "replace")
    return text.removesuffix("\x1a")
