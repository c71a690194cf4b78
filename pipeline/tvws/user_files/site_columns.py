"""A site's place, height and power from its row. Each is read at its most protective, or asked about."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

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
from tvws.user_files.questions import MAX_ANTENNA_M, check_figure, check_prose
from tvws.user_files.tables import UserRow

_MOST_WATTS = 16  # that the rules allow, so a bare number up to this may be watts

_READ_AS = {
    Meaning.HEIGHT: "height above the ground",
    Meaning.EIRP: "EIRP",
    Meaning.ERP: f"ERP ({DIPOLE_DBI} dB under EIRP)",
    Meaning.TX_POWER: "power before the antenna",
    Meaning.GAIN: "antenna gain",
}


class _Figure(NamedTuple):
    column: Column
    number: float
    unit: str | None


class SiteColumns:
    """The columns of one table. It gathers `assumptions` as it reads the rows."""

    def __init__(self, headings: Sequence[Heading], *, of_pins: bool = False) -> None:
        columns = [Column(number, heading) for number, heading in enumerate(headings)]
        self.places = ways_to_place(columns[-2:] if of_pins else columns)
        self._main_places = [way for way in self.places if not way.is_a_guess] or self.places
        placing = {column.number for way in self.places for column in way.columns}
        self._columns: dict[Meaning, list[Column]] = defaultdict(list)
        for column in columns:
            if column.meaning in PLACES and column.number not in placing:
                own = Column(column.number, replace(column.heading, meaning=Meaning.OTHER))
                column = own if of_pins else unpaired(column)
            self._columns[column.meaning].append(column)
        self._by_meanings: dict[tuple[Meaning, ...], list[Column]] = {}
        self.assumptions: dict[str, None] = {}

    @property
    def used(self) -> list[Column]:
        """Those that give a place, a height or a power."""
        return [*(column for way in self._main_places for column in way.columns), *self._with(*FIGURES)]

    def described(self) -> Iterator[str]:
        """Such as "Mast (ft) as height above the ground"."""
        for way in self._main_places:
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
        position = place_of(row, self.places)
        has_others = len(self.places) > len(self._main_places)
        if position and has_others and not any(way.is_filled(row) for way in self._main_places):
            self._assume("a row with no latitude and longitude is placed by its other coordinates")
        return position

    def height_m(self, row: UserRow) -> float | None:
        """Of several in the row, the greatest."""
        heights = set(map(self._metres, self._figures(row, METRES, Meaning.HEIGHT)))
        if len(heights) > 1:
            self._assume("where a row has several heights, the greatest counts")
        height_m = max(heights, default=None)
        for column in self._filled(row, *DOUBTS, Meaning.TEXT):
            if check_figure(column, row, height_m):
                self._assume(f"the column {column.heading.text} is taken not to be above the ground")
        self._check_prose(row, Meaning.HEIGHT, height_m)
        return height_m

    def gain_dbi(self, row: UserRow) -> float | None:
        return max(map(self._dbi, self._figures(row, DB_OVER_DBI, Meaning.GAIN)), default=None)

    def eirp_dbm(self, row: UserRow) -> float | None:
        """Of all that the row's powers and gains can give, the greatest. No cable's loss is taken off."""
        gains = self._filled(row, Meaning.GAIN)
        gain_dbi = self.gain_dbi(row)
        is_radiated = bool(self._filled(row, Meaning.EIRP, Meaning.ERP))
        powers = set()
        for figure in self._figures(row, POWER_UNITS, *POWERS):
            column = figure.column
            added_db = DIPOLE_DBI * (column.meaning is Meaning.ERP)
            if column.meaning in (Meaning.TX_POWER, Meaning.POWER):
                added_db = self._antennas_share_db(column, row, gain_dbi, is_radiated)
            powers.add(round(self._dbm(figure, row) + added_db, 2))
        if gains and not powers:
            raise UnclearColumnError(
                f"what power goes with {gains[0].shown(row)}? Add a column tx_power_dbm", gains, None
            )
        if len(powers) > 1:
            self._assume("where a row has several powers, the greatest counts")
        if not powers:
            self._check_prose(row, Meaning.POWER)
        if not gains and not is_radiated and powers:
            self._check_prose(row, Meaning.GAIN)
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

    def _metres(self, figure: _Figure) -> float:
        column, number, unit = figure
        if unit is None:
            self._assume(f"the column {column.heading.text} names no unit; a bare number is taken as metres")
        metres = round(number * METRES[unit or "m"], 4)
        if not 0 <= metres <= MAX_ANTENNA_M:
            raise InputError(
                f"{column.heading.text} is {metres:g} m, not 0 to {MAX_ANTENNA_M:,} m above the ground"
            )
        return metres

    def _dbm(self, figure: _Figure, row: UserRow) -> float:
        column, number, unit = figure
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

    def _dbi(self, figure: _Figure) -> float:
        column, number, unit = figure
        # A cell's plain dB does not undo its heading's dBd.
        unit = "dbd" if unit == "db" and "dbd" in column.heading.words else unit
        if unit in (None, "db"):
            self._assume(f"a gain in {column.heading.text} is taken as dBi, unless it says dBd")
        return number + DB_OVER_DBI[unit or "dbi"]

    def _figures(self, row: UserRow, units: Collection[str], *meanings: Meaning) -> list[_Figure]:
        """A column of units serves the figures that have none of their own."""
        if not (columns := self._filled(row, *meanings)):
            return []
        place_cells = (part.cell(row) for way in self.places[:1] for part in way.columns)
        decimal_comma = any("," in cell and "." not in cell for cell in place_cells)
        beside = {column.cell(row).lower() for column in self._filled(row, Meaning.UNIT)} & set(units)
        figures = []
        for column in columns:
            number, unit = column.figure(row, units, decimal_comma=decimal_comma)
            if len(named := {*beside, *filter(None, [unit])}) > 1:
                raise InputError(f"{column.shown(row)} is given in two units")
            figures.append(_Figure(column, number, next(iter(named), None)))
        return figures

    def _check_prose(self, row: UserRow, quantity: Meaning, height_m: float | None = None) -> None:
        for column in self._filled(row, Meaning.TEXT, Meaning.EQUIPMENT):
            check_prose(column, row, quantity, height_m)

    def _with(self, *meanings: Meaning) -> list[Column]:
        if meanings not in self._by_meanings:
            columns = (column for meaning in meanings for column in self._columns[meaning])
            self._by_meanings[meanings] = sorted(columns, key=lambda column: column.number)
        return self._by_meanings[meanings]

    def _filled(self, row: UserRow, *meanings: Meaning) -> list[Column]:
        """In the order of the table, so that the same row always raises the same question."""
        columns = self._with(*meanings)
        return columns and [column for column in columns if column.cell(row)]

    def _assume(self, assumption: str) -> None:
        self.assumptions[assumption] = None
