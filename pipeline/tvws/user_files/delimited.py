"""Delimited text as people save it: any common separator, letter case and decimal mark."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from tvws.errors import InputError
from tvws.storage.input_files import InputFile

MAX_FILE_BYTES = 256 * 2**20
HEADER_WITHIN_LINES = 20

_SEPARATORS = ",;\t|"
_EMPTY = {"", "na", "n/a", "#n/a", "null", "none", "nan", "\\n", "-"}


class RowError(ValueError):
    """Why a row, or a value in it, cannot be used."""


def is_blank(text: str) -> bool:
    return text.lower() in _EMPTY


def parse_number(text: str, name: str, decimal_comma: bool = False) -> float:
    mark, group = (",", r"\.") if decimal_comma else (".", ",")
    plain = re.sub(r"(?<=\d)[\s'](?=\d{3})", "", text.replace("\N{MINUS SIGN}", "-"))
    if plain.startswith("(") and plain.endswith(")"):  # Accountants write a negative number so.
        plain = f"-{plain[1:-1].strip()}"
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


def refuse_repeated(columns: Sequence[str], place: str) -> None:
    if repeated := [name for name, count in Counter(columns).items() if name and count > 1]:
        raise InputError(f"{place}: the column {repeated[0]} appears twice")


def header_cells(text: str, header: Header) -> list[str]:
    """The columns' names as they were written."""
    line = next(islice(io.StringIO(text, newline=None), header.line - 1, None))
    return [cell.strip().strip('\ufeff"') for cell in _split(line, header.separator)]


def cells_of(
    file: InputFile, text: str | Iterable[str], header: Header
) -> Iterator[tuple[int, list[str], str | None]]:
    """Each row's line, its cells by position, and its fault if it has the wrong number of them.

    A large file's text may come as its lines.
    """
    lines = islice(io.StringIO(text, newline=None) if isinstance(text, str) else text, header.line, None)
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True, strict=True)
    line = header.line + 1
    width = len(header.columns)
    try:
        for record in reader:
            cells = list(map(str.strip, record))
            # Files that were joined end to end repeat the header.
            if any(cells) and not all(map(_is_name, cells, header.columns)):
                yield line, cells, None if len(cells) == width else _fault(cells, header)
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
