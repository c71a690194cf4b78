"""Which columns of a person's table give a place, an antenna's height and a power, and in which units."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

from tvws.errors import InputError
from tvws.geo.coordinates import LATITUDE_COLUMNS, LONGITUDE_COLUMNS, read_degrees, read_position
from tvws.geo.places import Position
from tvws.sources.delimited import RowError, parse_number
from tvws.sources.tables import UserRow

MAX_ANTENNA_M = 1000

_METRES = dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0) | dict.fromkeys(
    ("ft", "feet", "foot", "'", "\N{PRIME}", "\N{RIGHT SINGLE QUOTATION MARK}"), 0.3048
)
_MILLIWATTS = {"mw": 1, "w": 1e3, "watt": 1e3, "watts": 1e3, "kw": 1e6}
_DECIBELS = {"dbm": 0, "dbw": 30}
_DIPOLE_DB = 2.15
_LEAST_BARE_DBM = 16  # A smaller number with no unit is as likely to be watts.

# A heading is split into words, and understood only if every word is.
_FILLERS = {"in", "of", "the", "site"}
_OF_DEGREES = {"deg", "degree", "degrees", "dd", "dms", "dec", "decimal", "nad83", "wgs84", "gps", "n", "e"}
_BOTH_COORDINATES = {"coordinates", "coordinate", "coords", "latlon", "latlong", "latlng", "wkt"}
_MAY_BE_BOTH = {"location", "position", "gps", "point"}  # or an address, so they come last
_HEIGHT = {"height", "ht", "hgt", "agl", "antennaheight"}
_ANTENNA = {"antenna", "ant", "antennaheight", "cpe", "radio", "mount", "mounting", "tx", "rx"}
_SUPPORT = {"tower", "mast", "pole"}
_ABOVE_GROUND = {"above", "ground", "level", "max"}
_OTHER_HEIGHT = {"amsl", "asl", "msl", "rcamsl", "haat"}
_POWER = {"eirp", "erp", "power", "pwr"}
_CONDUCTED = {"tx", "transmit", "transmitter", "conducted", "output"}


def _words(column: str) -> list[str]:
    return [each for each in re.findall(r"[a-z\d]+", column.lower()) if each not in _FILLERS]


def plain_degrees_name(column: str) -> str:
    """`Latitude (deg)` becomes `latitude`."""
    return "_".join(each for each in _words(column) if each not in _OF_DEGREES)


@dataclass(frozen=True, slots=True)
class _Measure:
    column: int
    heading: str
    words: frozenset[str]

    def number_and_unit(self, row: UserRow, units: Collection[str]) -> tuple[float, str | None]:
        """The cell's own unit comes before the heading's."""
        text = row.cell(self.column)
        found = re.fullmatch(r"(.*?\d)\s*([^\d\s.]*)\.?(?:\s+agl)?", text.lower())
        if not found or (found[2] and found[2] not in units):
            raise InputError(f"{self.heading} {text!r} is not a number in a unit that is known")
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", found[1]):
            raise InputError(f"{self.heading} {text!r} is ambiguous; write it without the comma")
        in_heading = sorted(self.words & set(units))
        if not found[2] and len(in_heading) > 1:
            raise InputError(f"the column {self.heading} names two units; write one after {text!r}")
        try:
            return parse_number(found[1], self.heading, "," in found[1]), found[2] or next(
                iter(in_heading), None
            )
        except RowError as error:
            raise InputError(str(error)) from None


@dataclass(frozen=True, slots=True)
class SiteColumns:
    latitude: int | None
    longitude: int | None
    coordinates: int | None  # both in one
    heights: list[_Measure]  # above the ground
    powers: list[_Measure]
    gain: _Measure | None
    unclear: list[_Measure]  # of a height or power that cannot be used, where no other column gives it

    @classmethod
    def of(cls, headings: Sequence[str]) -> Self:
        names = list(map(plain_degrees_name, headings))
        measures = [_Measure(n, each, frozenset(_words(each))) for n, each in enumerate(headings)]
        # Our own columns, from an earlier export, are results and not inputs.
        measures = [each for each in measures if "tvws" not in each.words]
        latitude, longitude = (
            next((names.index(each) for each in known if each in names), None)
            for known in (LATITUDE_COLUMNS, LONGITUDE_COLUMNS)
        )
        both = [n for n, name in enumerate(names) if name in _BOTH_COORDINATES or _names_both(name)]
        both += (
            e.column for e in measures if e.words & _MAY_BE_BOTH and e.words <= _MAY_BE_BOTH | _OF_DEGREES
        )

        of_height = {*_HEIGHT, *_ANTENNA, *_SUPPORT, *_ABOVE_GROUND, *_METRES}
        heights = [e for e in measures if _may_be_height(e.words) and e.words <= of_height]
        heights = [each for each in heights if "ground" not in each.words or "above" in each.words]
        of_power = {*_POWER, *_CONDUCTED, *_MILLIWATTS, *_DECIBELS, "max", "maximum", "radiated"}
        powers = [each for each in measures if each.words & _POWER and each.words <= of_power]
        gain = next(
            (e for e in measures if "gain" in e.words and e.words <= {"gain", "dbi", *_ANTENNA}), None
        )
        unclear = [each for each in measures if not heights and _may_be_height(each.words)]
        unclear += (each for each in measures if not powers and each.words & {"eirp", "erp"})
        return cls(
            latitude,
            longitude,
            both[0] if both and None in (latitude, longitude) else None,
            [each for each in heights if each.words & _ANTENNA] or heights,
            [each for each in powers if each.words & {"eirp", "erp"}] or powers,
            gain,
            unclear,
        )

    @property
    def has_places(self) -> bool:
        return self.coordinates is not None or None not in (self.latitude, self.longitude)

    @property
    def heights_without_unit(self) -> list[str]:
        return [each.heading for each in self.heights if not each.words & _METRES.keys()]

    def position(self, row: UserRow) -> Position:
        if self.coordinates is None:
            return Position(
                read_degrees(row.cell(self.latitude), "latitude"),
                read_degrees(row.cell(self.longitude), "longitude"),
            )
        text = row.cell(self.coordinates)
        well_known = re.fullmatch(r"POINT ?Z? ?\( ?(\S+) (\S+)(?: \S+)? ?\)", text, re.IGNORECASE)
        return read_position(f"{well_known[2]} {well_known[1]}" if well_known else text)

    def check_nothing_is_ignored(self, row: UserRow) -> None:
        for each in self.unclear:
            if row.cell(each.column):
                wanted = "antenna_height_m, above the ground" if _may_be_height(each.words) else "eirp_dbm"
                raise InputError(f"the column {each.heading} is not understood; add a column {wanted}")

    def height_m(self, row: UserRow) -> float | None:
        """Of several columns, the greatest."""
        found = []
        for each in (each for each in self.heights if row.cell(each.column)):
            number, unit = each.number_and_unit(row, _METRES)
            found.append(metres := round(number * _METRES[unit or "m"], 4))
            if not 0 <= metres <= MAX_ANTENNA_M:
                raise InputError(
                    f"{each.heading} is {metres:g} m, not 0 to {MAX_ANTENNA_M:,} m above the ground"
                )
        return max(found, default=None)

    def eirp_dbm(self, row: UserRow) -> float | None:
        """Of several columns, the greatest."""
        return max((self._eirp_dbm(each, row) for each in self.powers if row.cell(each.column)), default=None)

    def _eirp_dbm(self, power: _Measure, row: UserRow) -> float:
        number, unit = power.number_and_unit(row, {*_MILLIWATTS, *_DECIBELS})
        if unit is None and number < _LEAST_BARE_DBM:
            raise InputError(f"{power.heading} {number:g} may be dBm or watts; write its unit")
        if unit in _MILLIWATTS and number <= 0:
            raise InputError(f"{power.heading} {number:g} {unit} is no power")
        # The rules call 4 W 36 dBm and 16 W 42 dBm, though each is a few hundredths more.
        dbm = (
            round(10 * math.log10(number * _MILLIWATTS[unit]), 1)
            if unit in _MILLIWATTS
            else number + _DECIBELS[unit or "dbm"]
        )
        if power.words & {"eirp", "erp", "radiated"}:
            return round(dbm + _DIPOLE_DB * ("erp" in power.words), 2)
        if self.gain and row.cell(self.gain.column):
            return round(dbm + self.gain.number_and_unit(row, {"dbi", "db"})[0], 2)
        if power.words & _CONDUCTED:
            raise InputError(f"{power.heading} leaves out the antenna; add a column gain_dbi or eirp_dbm")
        return dbm


def _names_both(name: str) -> bool:
    first, _, second = name.partition("_")
    return first in LATITUDE_COLUMNS[:2] and second in LONGITUDE_COLUMNS[:4]


def _may_be_height(words: frozenset[str]) -> bool:
    return bool(
        words & (_HEIGHT | _OTHER_HEIGHT) or (words & (_ANTENNA | _SUPPORT) and words & _METRES.keys())
    )
