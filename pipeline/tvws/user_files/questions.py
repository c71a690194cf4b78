"""Whether a column that is not read may hold a site's height or power, and what to ask if it may."""

import re

from tvws.user_files.columns import Column, UnclearColumnError
from tvws.user_files.headings import METRES, Meaning
from tvws.user_files.tables import UserRow

MAX_ANTENNA_M = 1000

_NUMBER = r"(?<![\w.,-])(?P<number>\d[\d.,]{0,9})"
_LENGTH = (
    r"[ -]?(?:(?:(?-i:m)|met(?:er|re)s?|ft|feet|foot|yds?|yards?)\b"
    r"|['\u2032\u2019](?! ?(?-i:[\dNSEW])\b| ?\d))"  # not minutes of arc
)
_HAS_FIGURE = re.compile(r"(?<![A-Za-z\d])\d")
_FIGURE_ALONE = re.compile(
    r"(?:~|-(?=.*db[wd]))?(?P<number>\d{1,5}(?:[.,]\d{1,15}){0,2})"
    rf"(?P<unit>{_LENGTH}| ?db[mwid]?| ?mw| w| watts?)?\.?(?: agl)?",
    re.IGNORECASE,
)
_MENTIONS = {
    Meaning.HEIGHT: re.compile(
        rf"{_NUMBER}(?P<unit>{_LENGTH})(?!\.? (?:from|away|long|north|south|east|west|(?:of )?cable|drive))"
        r"|\b(?:height|hgt|agl|rad(?:iation)? cent(?:er|re)|cent(?:er|re)line)(?![a-z])",
        re.IGNORECASE,
    ),
    Meaning.POWER: re.compile(
        rf"{_NUMBER} ?(?:db[mw]\b|mw\b|watts?\b|w\b(?!\.? \w))|\bei?rp\b", re.IGNORECASE
    ),
    Meaning.GAIN: re.compile(rf"{_NUMBER} ?db[id]\b|\bgain\b", re.IGNORECASE),
}
_OF_A_MAST = re.compile(r"\b(?:antenna|height|agl|tower|mast|pole|silo|tall|high|up)\b", re.IGNORECASE)
_OF_THE_LAND = re.compile(r"haat|amsl|sea level|terrain|elevation|tree", re.IGNORECASE)
_CONTEXT_CHARACTERS = 25
_OTHER_HEIGHTS = (Meaning.SEA_HEIGHT, Meaning.ALTITUDE, Meaning.ELEVATION)


def check_figure(column: Column, row: UserRow, height_m: float | None) -> bool:
    """Raises a question, or returns whether a height of another kind is passed over.

    `height_m` is what the row gives in the columns that are understood.
    """
    cell = column.cell(row)
    alone = _FIGURE_ALONE.fullmatch(cell)
    number = _roughly(alone["number"]) if alone else 0
    if column.meaning is Meaning.TEXT:
        is_doubt = bool(alone and alone["unit"])
    elif column.meaning is Meaning.EQUIPMENT:
        # A tower's number does no harm, if the row's height is greater anyway.
        is_doubt = bool(alone) and not (column.heading.is_a_support and number <= (height_m or 0))
    else:
        is_doubt = bool(_HAS_FIGURE.search(cell)) and not cell.startswith("[{")
    if not is_doubt:
        return False
    if column.meaning not in _OTHER_HEIGHTS:
        question = "is it the antenna's place, its height above the ground, or its power or gain?"
    elif _is_not_the_mast(column.meaning, number, height_m):
        return True
    else:
        question = "is it above the ground or the sea?"
    fault = f"{column.shown(row)} is not understood: {question}"
    raise UnclearColumnError(fault, [column], column.heading.likely_meaning)


def check_prose(column: Column, row: UserRow, quantity: Meaning, height_m: float | None = None) -> None:
    """For a quantity that the row lacks, or for a mast that is taller than the `height_m` that it gives."""
    cell = column.cell(row)
    for mention in (
        _MENTIONS[quantity].finditer(cell) if _HAS_FIGURE.search(cell) and not cell.isdigit() else ()
    ):
        words = cell[max(mention.start() - _CONTEXT_CHARACTERS, 0) : mention.end() + _CONTEXT_CHARACTERS]
        if height_m is None or _is_a_taller_mast(mention, words, height_m):
            question = (
                f"{column.heading.text} says {' '.join(words.split())!r}; is that the antenna's {quantity}?"
            )
            raise UnclearColumnError(f"{question} If so, give it a column or field", [column], None)


def _is_a_taller_mast(mention: re.Match[str], words: str, height_m: float) -> bool:
    if not mention["number"] or not _OF_A_MAST.search(words) or _OF_THE_LAND.search(words):
        return False
    return _roughly(mention["number"]) * METRES.get(mention["unit"].strip(" -").lower(), 1) > height_m + 1e-3


def _is_not_the_mast(meaning: Meaning, number: float, height_m: float | None) -> bool:
    """Whether a height of another kind can be passed over. The antenna's altitude never gives its height."""
    if height_m is None:
        return meaning is Meaning.ELEVATION and number > MAX_ANTENNA_M
    return meaning is not Meaning.ALTITUDE or not height_m < number <= MAX_ANTENNA_M


def _roughly(digits: str) -> float:
    """The whole part of 1,634.5 or of 1634,5."""
    return float(re.split(r"[.,]", re.sub(r",(?=\d{3}\b)", "", digits))[0])
