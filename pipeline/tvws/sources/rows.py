"""One row of a file of records, with what was noted and doubted while it was read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from tvws.report import Note, Outcome
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import (
    MAX_FILE_BYTES,
    Header,
    RowError,
    cells_of,
    is_blank,
    parse_number,
    refuse_repeated,
)

# These never reach 1,000, so a comma in one can only be the decimal mark.
_SMALL_NUMBERS = ("latitude", "longitude", "relative_field", "azimuth_deg")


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


def read_rows(file: InputFile, header: Header, notes: list[Note]) -> list[Row]:
    refuse_repeated(header.columns, f"{file} line {header.line}")
    rows = [
        Row(str(file), line, dict(zip(header.columns, cells, strict=False)), fault)
        for line, cells, fault in cells_of(file, file.read_text(MAX_FILE_BYTES, notes), header)
    ]
    small = (row.cells.get(column, "") for row in rows if not row.fault for column in _SMALL_NUMBERS)
    marks = [found[1] for cell in small if (found := re.fullmatch(r".?\d+([.,])\d+", cell))]
    if marks.count(",") > marks.count("."):
        for row in rows:
            row.decimal_comma = True
    return rows
