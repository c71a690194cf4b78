"""CSV whose cells stay what they are when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# What a spreadsheet would run as a formula, or would turn into a number and shorten.
_NOT_TEXT = re.compile(r"'*([=+@\t\r-]|0\d+$|\d{12,}$|\d+[Ee]\d+$)")
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NEGATIVE = re.compile(r"-\d{1,11}([.,]\d+)?")


class PlainCode(str):
    """Digits of our own, such as a county's, that programs join tables on. CSV has them unmarked."""


def as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _NOT_TEXT.match(value) else value


def unmarked(text: str) -> str:
    """Undoes `as_text`."""
    return text[1:] if text.startswith("'") and _NOT_TEXT.match(text) else text


def table(rows: Iterable[Sequence[object]], separator: str = ",") -> str:
    """A negative number that was read as text is left a number."""
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [e if isinstance(e, PlainCode) or _NEGATIVE.fullmatch(str(e)) else as_text(e) for e in row]
        for row in rows
    )
    return text.getvalue()
