"""One column of a person's table, the figure in its cell, and the question that it may raise."""

import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from tvws.errors import InputError
from tvws.user_files.delimited import RowError, parse_number
from tvws.user_files.headings import Heading, Meaning
from tvws.user_files.tables import UserRow

_MAX_FIGURE_CHARACTERS = 40
_SHOWN_CHARACTERS = 60


@dataclass(frozen=True, slots=True)
class Column:
    number: int  # from 0
    heading: Heading

    @property
    def meaning(self) -> Meaning:
        return self.heading.meaning

    def cell(self, row: UserRow) -> str:
        return row.cell(self.number)

    def shown(self, row: UserRow) -> str:
        """Its heading and its cell, for a message."""
        return f"{self.heading.text[:_SHOWN_CHARACTERS]} {self.cell(row)[:_SHOWN_CHARACTERS]!r}"

    def figure(
        self, row: UserRow, units: Collection[str], *, decimal_comma: bool
    ) -> tuple[float, str | None]:
        """A number, with the cell's own unit or else the heading's."""
        text = self.cell(row).lower()
        parts = len(text) <= _MAX_FIGURE_CHARACTERS and re.fullmatch(
            r"(.*?\d)\.?\s*([^\d\s.]*)\.?(?:\s+agl)?", text
        )
        if not parts or (parts[2] and parts[2] not in units):
            raise UnclearColumnError(
                f"{self.shown(row)} is not a number in a unit that is known", [self], None
            )
        if re.fullmatch(rf"[1-9]\d{{0,2}}[,{'.' * decimal_comma}]\d{{3}}", parts[1]):
            raise InputError(f"{self.shown(row)} is ambiguous; write thousands with no separator")
        in_heading = sorted(self.heading.words & set(units))
        if not parts[2] and len(in_heading) > 1:
            raise InputError(f"the column {self.heading.text} names two units; write one after {text!r}")
        try:
            number = parse_number(parts[1], self.heading.text, "," in parts[1])
        except RowError as error:
            raise InputError(str(error)) from None
        return number, parts[2] or next(iter(in_heading), None)


class UnclearColumnError(InputError):
    """A question about a row, which its author can answer by naming the meaning of some columns."""

    def __init__(self, question: str, columns: Sequence[Column], likely_meaning: str | None) -> None:
        super().__init__(question)
        self.headings = [column.heading.text for column in columns]
        self.likely_meaning = likely_meaning

    @property
    def flags(self) -> str:
        """How a command is told."""
        ignoring = " ".join(_flag(heading, Meaning.OTHER) for heading in self.headings)
        reading = (
            f"To read it, add {_flag(self.headings[0], self.likely_meaning)}. " if self.likely_meaning else ""
        )
        return f"{reading}To pass over {' and '.join(self.headings)}, add {ignoring}."


def _flag(heading: str, meaning: str) -> str:
    return f"--column {shlex.quote(f'{heading}={meaning}')}"
