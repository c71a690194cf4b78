"""CSV whose cells stay what they are when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_SIGNED_NUMBER = r"[+-](\d+([.,]\d+)?([Ee][+-]?\d+)?)?\Z"  # or a dash alone; neither is run
_RUN = re.compile(rf"(?!{_SIGNED_NUMBER})'*[=+@\t\r-]")
_FORMULA_OR_CODE = re.compile(r"'*([=+@\t\r-]|0\d+$|\d{12,}$|\d+[Ee]\d+$)")


class NumberCell(str):
    """The text of a cell that was a number in the user's file, and is one again in a workbook."""


def as_text(value: object) -> object:
    """For a file that is edited and read back: a spreadsheet must not shorten a code such as 0012 either."""
    return f"'{value}" if isinstance(value, str) and _FORMULA_OR_CODE.match(value) else value


def unmarked(text: str) -> str:
    """Undoes `as_text`, and the apostrophes of `table`."""
    return text[1:] if text.startswith("'") and _FORMULA_OR_CODE.match(text) else text


def table(rows: Iterable[Sequence[object]], separator: str = ",") -> str:
    """Only what a spreadsheet would run is written after an apostrophe."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(map(_not_run, row) for row in rows)
    return text.getvalue()


def beside(ours: Sequence[str], headings: Sequence[str]) -> list[str]:
    """The user's headings for a table that has our columns too. One that we use gains a prefix."""
    taken, distinct = set(ours), []
    for heading in headings:
        while heading in taken:
            heading = f"your_{heading}"
        taken.add(heading)
        distinct.append(heading)
    return distinct


def _not_run(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _RUN.match(value) else value
