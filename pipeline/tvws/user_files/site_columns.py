"""A site's place, height and power from its row. Each is read at its most protective, or asked about."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.user_files.columns import Column, UnclearColumnError
from tvws.user_files.headings import (
    DB_OVER_DBI,
    DB_OVER_DBM,
    DIPOLE_DBI,
    DOUBTS,
    FIGURES,
    METRES,
    MILLIWATTS,
    PLACES,
    POWER_UNITS,
    POWERS,
    Heading,
    Meaning,
)
from tvws.user_files.place_columns import place_of, unpaired, ways_to_place
from tvws.user_files.tables import UserRow

MAX_ANTENNA_M = 1000

_MOST_WATTS = 16  # that the rules allow, so a bare number up to this may be watts

_NUMBER = r"(?<![\w.,-])\d[\d.,]{0,9}"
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
# Prose is searched only for what its row does not give in a column.
_MENTIONS = {
    Meaning.HEIGHT: re.compile(
        rf"{_NUMBER}{_LENGTH}(?!\.? (?:from|away|long|north|south|east|west|(?:of )?cable|drive))"
        r"|\b(?:height|hgt|agl|rad(?:iation)? cent(?:er|re)|cent(?:er|re)line)(?![a-z])",
        re.IGNORECASE,
    ),
    Meaning.POWER: re.compile(
        rf"{_NUMBER} ?(?:db[mw]\b|mw\b|watts?\b|w\b(?!\.? \w))|\bei?rp\b", re.IGNORECASE
    ),
    Meaning.GAIN: re.compile(rf"{_NUMBER} ?db[id]\b|\bgain\b", re.IGNORECASE),
}
_READ_AS = {
    Meaning.HEIGHT: "height above the ground",
    Meaning.EIRP: "EIRP",
    Meaning.ERP: f"ERP ({DIPOLE_DBI} dB under EIRP)",
    Meaning.TX_POWER: "power before the antenna",
    Meaning.GAIN: "antenna gain",
}


class SiteColumns:
    """The columns of one table. It gathers `assumptions` as it reads the rows."""

    def __init__(self, headings: Sequence[Heading], *, of_pins: bool = False) -> None:
        columns = [Column(number, heading) for number, heading in enumerate(headings)]
        self.places = ways_to_place(columns[-2:] if of_pins else columns)
        placing = {column.number for way in self.places for column in way.columns}
        self._columns: dict[Meaning, list[Column]] = defaultdict(list)
        for column in columns:
            if column.meaning in PLACES and column.number not in placing:
                own = Column(column.number, replace(column.heading, meaning=Meaning.OTHER))
                column = own if of_pins else unpaired(column)
            self._columns[column.meaning].append(column)
        self.assumptions: dict[str, None] = {}

    @property
    def used(self) -> list[Column]:
        """Those that give a place, a height or a power."""
        ways = [way for way in self.places if not way.is_a_guess] or self.places
        return [*(column for way in ways for column in way.columns), *self._with(*FIGURES)]

    def described(self) -> Iterator[str]:
        """Such as "Mast (ft) as height above the ground"."""
        for way in [way for way in self.places if not way.is_a_guess] or self.places:
            yield f"{' and '.join(column.heading.text for column in way.columns)} as the place"
        for column in self._with(*FIGURES):
            either = _READ_AS[Meaning.TX_POWER if self._columns[Meaning.GAIN] else Meaning.EIRP]
            yield f"{column.heading.text} as {_READ_AS.get(column.meaning, either)}"

    def position(self, row: UserRow) -> Position | None:
        for column in self._filled(row, Meaning.DATUM):
            if "27" in column.cell(row):
                raise UnclearColumnError(
                    f"{column.shown(row)} is not NAD83 or WGS84; convert the place", [column], None
                )
        return place_of(row, self.places)

    def height_m(self, row: UserRow) -> float | None:
        """Of several in the row, the greatest."""
        heights = {self._metres(column, row) for column in self._filled(row, Meaning.HEIGHT)}
        if len(heights) > 1:
            self._assume("where a row has several heights, the greatest counts")
        height_m = max(heights, default=None)
        self._refuse_doubts(row, height_m)
        if height_m is None:
            self._refuse_mention(row, Meaning.HEIGHT)
        return height_m

    def eirp_dbm(self, row: UserRow) -> float | None:
        """Of all that the row's powers and gains can give, the greatest. No cable's loss is taken off."""
        gains = self._filled(row, Meaning.GAIN)
        gain_dbi = max((self._dbi(column, row) for column in gains), default=None)
        is_radiated = bool(self._filled(row, Meaning.EIRP, Meaning.ERP))
        powers = set()
        for column in self._filled(row, *POWERS):
            added_db = DIPOLE_DBI * (column.meaning is Meaning.ERP)
            if column.meaning in (Meaning.TX_POWER, Meaning.POWER):
                added_db = self._antennas_share_db(column, row, gain_dbi, is_radiated)
            powers.add(round(self._dbm(column, row) + added_db, 2))
        if gains and not powers:
            raise UnclearColumnError(
                f"what power goes with {gains[0].shown(row)}? Add a column tx_power_dbm", gains, None
            )
        if len(powers) > 1:
            self._assume("where a row has several powers, the greatest counts")
        if not powers:
            self._refuse_mention(row, Meaning.POWER)
        if not gains and not is_radiated and powers:
            self._refuse_mention(row, Meaning.GAIN)
        return max(powers, default=None)

    def _antennas_share_db(
        self, power: Column, row: UserRow, gain_dbi: float | None, is_radiated: bool
    ) -> float:
        if gain_dbi is not None:
            # A plain "power" may hold the antenna's loss already.
            return gain_dbi if power.meaning is Meaning.TX_POWER else max(gain_dbi, 0)
        if not is_radiated and (power.meaning is Meaning.TX_POWER or self._columns[Meaning.GAIN]):
            question = f"{power.shown(row)} leaves out the antenna; what is its gain? Add a column gain_dbi"
            raise UnclearColumnError(question, [power], Meaning.EIRP)
        return 0

    def _metres(self, column: Column, row: UserRow) -> float:
        number, unit = self._figure(column, row, METRES)
        if unit is None:
            self._assume(f"the column {column.heading.text} names no unit; a bare number is taken as metres")
        metres = round(number * METRES[unit or "m"], 4)
        if not 0 <= metres <= MAX_ANTENNA_M:
            raise InputError(
                f"{column.heading.text} is {metres:g} m, not 0 to {MAX_ANTENNA_M:,} m above the ground"
            )
        return metres

    def _dbm(self, column: Column, row: UserRow) -> float:
        number, unit = self._figure(column, row, POWER_UNITS)
        if unit is None and 0 <= number <= _MOST_WATTS:
            question = f"{column.shown(row)} may be dBm or watts; which? Write its unit"
            raise UnclearColumnError(question, [column], f"{column.meaning}_dbm")
        if unit is None:
            self._assume(f"the column {column.heading.text} names no unit; a bare number is taken as dBm")
        if unit in MILLIWATTS:
            # The rules call 4 W 36 dBm and 16 W 42 dBm, though each is a few hundredths more.
            dbm = round(10 * math.log10(number * MILLIWATTS[unit]), 1) if number > 0 else -math.inf
        else:
            dbm = number + DB_OVER_DBM[unit or "dbm"]
        if dbm < 0:
            raise UnclearColumnError(
                f"{column.shown(row)} is no power for a radio; is it a received level?", [column], None
            )
        return dbm

    def _dbi(self, column: Column, row: UserRow) -> float:
        number, unit = self._figure(column, row, DB_OVER_DBI)
        # A cell's plain dB does not undo its heading's dBd.
        unit = "dbd" if unit == "db" and "dbd" in column.heading.words else unit
        if unit in (None, "db"):
            self._assume(f"a gain in {column.heading.text} is taken as dBi, unless it says dBd")
        return number + DB_OVER_DBI[unit or "dbi"]

    def _figure(self, column: Column, row: UserRow, units: Collection[str]) -> tuple[float, str | None]:
        place_cells = (part.cell(row) for way in self.places[:1] for part in way.columns)
        decimal_comma = any("," in cell and "." not in cell for cell in place_cells)
        number, unit = column.figure(row, units, decimal_comma=decimal_comma)
        beside = {
            cell for other in self._filled(row, Meaning.UNIT) if (cell := other.cell(row).lower()) in units
        }
        if len(beside) > 1 or (unit and beside - {unit} and units is not METRES):
            raise InputError(f"{column.shown(row)} is given in two units")
        return number, unit or next(iter(beside), None)

    def _refuse_doubts(self, row: UserRow, height_m: float | None) -> None:
        for column in self._filled(row, *DOUBTS, Meaning.TEXT):
            if question := self._question(column, column.cell(row), height_m):
                fault = f"{column.shown(row)} is not understood: {question}"
                raise UnclearColumnError(fault, [column], column.heading.likely_meaning)

    def _question(self, column: Column, cell: str, height_m: float | None) -> str | None:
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
            return None
        if column.meaning not in (Meaning.SEA_HEIGHT, Meaning.ALTITUDE, Meaning.ELEVATION):
            return "is it the antenna's place, its height above the ground, or its power or gain?"
        if _is_not_the_mast(column.meaning, number, height_m):
            self._assume(
                f"the column {column.heading.text} is taken not to be above the ground, and is not used"
            )
            return None
        return "is it above the ground or the sea? The antenna's height above the ground is needed"

    def _refuse_mention(self, row: UserRow, quantity: Meaning) -> None:
        for column in self._filled(row, Meaning.TEXT, Meaning.EQUIPMENT):
            cell = column.cell(row)
            if (mention := _MENTIONS[quantity].search(cell)) and _HAS_FIGURE.search(cell):
                words = " ".join(cell[max(mention.start() - 20, 0) : mention.end() + 20].split())
                question = f"{column.heading.text} says {words!r}; is that the antenna's {quantity}?"
                raise UnclearColumnError(f"{question} If so, give it a column or field", [column], None)

    def _with(self, *meanings: Meaning) -> list[Column]:
        return sorted((c for meaning in meanings for c in self._columns[meaning]), key=lambda c: c.number)

    def _filled(self, row: UserRow, *meanings: Meaning) -> list[Column]:
        """In the order of the table, so that the same row always raises the same question."""
        return [column for column in self._with(*meanings) if column.cell(row)]

    def _assume(self, assumption: str) -> None:
        self.assumptions[assumption] = None


def _is_not_the_mast(meaning: Meaning, number: float, height_m: float | None) -> bool:
    """Whether a height of another kind can be passed over. The antenna's altitude never gives its height."""
    if height_m is None:
        return meaning is Meaning.ELEVATION and number > MAX_ANTENNA_M
    return meaning is not Meaning.ALTITUDE or not height_m < number <= MAX_ANTENNA_M


def _roughly(digits: str) -> float:
    """The whole part of 1,634.5 or of 1634,5."""
    return float(re.split(r"[.,]", re.sub(r",(?=\d{3}\b)", "", digits))[0])
