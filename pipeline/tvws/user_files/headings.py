"""What a column of a person's table means, told from its heading.

A heading is split into words. It is understood as a place, height, power or gain only if every word fits
that. If some word only suggests one, the column is a doubt, and a figure in it stops its row with a question.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache
from itertools import chain

from tvws.errors import InputError
from tvws.user_files.delimited import column_name


class Meaning(StrEnum):
    NAME = "name"
    ROLE = "role"  # tower or customer
    LATITUDE = "latitude"
    LONGITUDE = "longitude"
    COORDINATES = "coordinates"  # both in one
    HEIGHT = "height"  # of the antenna or of what holds it, above the ground
    EIRP = "eirp"
    ERP = "erp"
    TX_POWER = "tx_power"  # before the antenna
    POWER = "power"  # before the antenna if there is a gain, and otherwise EIRP
    GAIN = "gain"
    UNIT = "unit"  # of the figures in its row
    DATUM = "datum"
    SEA_HEIGHT = "sea_height"  # above the sea or average terrain
    ALTITUDE = "altitude"  # above the sea, or perhaps the ground
    ELEVATION = "elevation"  # the ground's, unless it is meant for the antenna's height
    EQUIPMENT = "equipment"  # such as "Mast", in which 91 may be its number or its height
    UNCLEAR = "unclear"
    TEXT = "text"  # the user's own, in which a figure may still be mentioned
    OTHER = "other"  # the user's own, and known to be none of the above


POWERS = frozenset({Meaning.EIRP, Meaning.ERP, Meaning.TX_POWER, Meaning.POWER})
FIGURES = POWERS | {Meaning.HEIGHT, Meaning.GAIN}
PLACES = frozenset({Meaning.LATITUDE, Meaning.LONGITUDE, Meaning.COORDINATES})
DOUBTS = frozenset(
    {Meaning.SEA_HEIGHT, Meaning.ALTITUDE, Meaning.ELEVATION, Meaning.EQUIPMENT, Meaning.UNCLEAR}
)

METRES = dict.fromkeys(("m", "meter", "meters", "metre", "metres", "mtr", "mtrs"), 1.0) | dict.fromkeys(
    ("ft", "feet", "foot", "'", "\N{PRIME}", "\N{RIGHT SINGLE QUOTATION MARK}"), 0.3048
)
MILLIWATTS = {"mw": 1, "milliwatts": 1, "w": 1e3, "watt": 1e3, "watts": 1e3, "kw": 1e6}
DB_OVER_DBM = {"dbm": 0, "dbw": 30}
DIPOLE_DBI = 2.15
DB_OVER_DBI = {"dbi": 0, "db": 0, "dbd": DIPOLE_DBI}
POWER_UNITS = frozenset({*MILLIWATTS, *DB_OVER_DBM})
UNITS = frozenset({*METRES, *POWER_UNITS, *DB_OVER_DBI})

# What --column offers.
CHOICES = (
    "name, role, latitude, longitude, coordinates, height_m, height_ft, eirp_dbm, eirp_w, erp_dbm, "
    "tx_power_dbm, gain_dbi, gain_dbd or other"
)


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_FILLERS = _set("in of the at site tvws")
_ANTENNA = _set("antenna antennas ant aerial radio dish yagi panel tx rx transmit transmitter receiver")
_SUPPORT = _set("tower twr mast pole structure silo mount mounting mounted")
_STATION = _set("ap cpe sm ue bs base station sector client customer subscriber hub remote access point pin")
_QUALIFIERS = _set(
    "max maximum total overall top tip planned proposed actual install installed installation peak"
)
_WHOSE = _ANTENNA | _SUPPORT | _STATION | _QUALIFIERS

_LATITUDE = _set("latitude lat intptlat")
_LONGITUDE = _set("longitude lon lng intptlon intptlong")
_COORDINATES = _set("coordinates coordinate coords coord wkt")
_MAY_BE_COORDINATES = _set("location position gps point geometry geom")  # or an address, or anything else
DEGREES = _set("d deg degree degrees dd dms dec decimal")
MINUTES = _set("m min mins minute minutes")
SECONDS = _set("s sec secs second seconds")
DIRECTION = _set("dir direction hemisphere ref ns ew")
_OF_COORDINATES = (
    DEGREES | MINUTES | SECONDS | DIRECTION | _set("nad wgs gps n e w north south east west long")
)
_OF_A_PLACE = _OF_COORDINATES | _LATITUDE | _LONGITUDE | _COORDINATES | _MAY_BE_COORDINATES | _set("x y and")

_HEIGHT = _set("height heights ht hgt hght agl hagl rcagl centreline centerline")
_RADIATION, _CENTRE = _set("rad radiation"), _set("center centre ctr")
_SHORT_FOR_CENTRE = _set("rc cl acl cor")  # only beside a unit or an antenna
_OF_HEIGHT = _RADIATION | _CENTRE | _SHORT_FOR_CENTRE | _set("line above from off over ground grade level")
_SEA_OR_TERRAIN = _set("amsl asl msl rcamsl haat sea navd ellipsoid ellipsoidal")
_ALTITUDE, _ELEVATION = _set("altitude alt z"), _set("elevation elev ele")
_GROUND = _set("ground gnd terrain")
_ABOVE = _set("above over from off")

_POWER = _set("eirp erp power pwr tpo")
_CONDUCTED = _set("tx transmit transmitter conducted output out tpo radio")
_ISOTROPIC = _set("eirp isotropic isotropically")
_OF_POWER = _CONDUCTED | _ISOTROPIC | _set("radiated effective equivalent rf level db")

# Whatever has one of these, and is not understood, is a doubt.
_SUSPECT_WORDS = _HEIGHT | _POWER | _SEA_OR_TERRAIN | _ALTITUDE | _ELEVATION | _set("gain radiation psd")
_SUSPECT_PARTS = re.compile(
    r"heig|hieg|\bhigh?t|hgt|agl\b|\btall|cent(er|re)line|radcent|altit|elevat|altur|haute|h\xf6he"
    r"|eirp|power|pwr|potenc|dbm|watt"
)
_UNITS_NOT_READ = _set("yd yds yard yards cm")
# Under these a bare number may be a height or power, as in "Mast: 91".
_EQUIPMENT = (
    _ANTENNA
    | _SUPPORT
    | _RADIATION
    | _SHORT_FOR_CENTRE
    | _CONDUCTED
    | _set("h g ap cpe bs sm high roof rooftop amp amplifier")
)
_ABBREVIATIONS = _set("p level")  # only as a whole heading
# A heading that ends so is about a height or power, and is not one.
_ABOUT = _set(
    "id no number name type model make note notes comment comments description status date source supply "
    "consumption draw company provider outlet cost price fee rent accuracy angle serial owner count qty "
    "ip mac"
)
_NOT_THE_ANTENNA = _set("tree trees canopy clutter obstruction obstacle fresnel geoid")
_OTHER_FIGURES = _set(
    "distance dist range radius accuracy error cable feeder feedline run width area setback clearance loss "
    "losses margin azimuth tilt rssi rsl snr sinr noise signal sensitivity address street road phone easting "
    "northing frequency freq channel channels mhz ghz mbps sq number"
)
_RECEIVED = _set("rx receive received")
_UNIT = _set("unit units uom")

# Those into which a heading with no spaces is parted.
_KNOWN = frozenset(
    word
    for word in chain(
        _WHOSE, _OF_A_PLACE, _OF_HEIGHT, _OF_POWER, _SUSPECT_WORDS, _GROUND, _ABOUT, UNITS, _FILLERS, _UNIT
    )
    if len(word) > 1
)
_INITIALS = re.compile(r"\b[a-z](?:[./][a-z]\b)+")
_OUR_REMARKS = re.compile(r"tvws_(device|error|warnings|credit|records)")
_MAX_HEADING_CHARACTERS = 200
_RUN_TOGETHER_LETTERS = range(5, 31)


@dataclass(frozen=True, slots=True)
class Heading:
    text: str
    meaning: Meaning
    words: frozenset[str]
    is_told: bool = False  # The user has named its meaning.

    @staticmethod
    def of(text: str) -> "Heading":
        words, meaning = _read(text[:_MAX_HEADING_CHARACTERS])
        return Heading(text, meaning, words)

    def told(self, said: str) -> "Heading":
        """With a meaning such as height_ft. One that names no unit keeps the heading's own."""
        words = Heading.of(said).words
        if (name := column_name(said)) in (Meaning.NAME, Meaning.ROLE, Meaning.OTHER):
            return Heading(self.text, Meaning(name), words, is_told=True)
        if Heading.of(said).meaning not in FIGURES | PLACES:
            raise InputError(f"the column {self.text} cannot mean {said[:50]!r}; choose from {CHOICES}")
        kept = frozenset() if words & UNITS else self.words & UNITS
        return replace(Heading.of(said), text=self.text, words=words | kept, is_told=True)

    @property
    def is_a_guess_at_a_place(self) -> bool:
        """X, Y and Location hold other things too."""
        named = self.words & (_LATITUDE | _LONGITUDE | _COORDINATES | {"long"})
        return self.meaning in PLACES and not named and not self.is_told

    @property
    def is_a_support(self) -> bool:
        return self.words <= _SUPPORT | _STATION

    @property
    def likely_meaning(self) -> str:
        """Of a doubt, as an example for --column."""
        if self.words & {"gain", "dbi", "dbd"}:
            return Meaning.GAIN
        return Meaning.EIRP if self.words & (_POWER | POWER_UNITS) else Meaning.HEIGHT


def headings_of(texts: Iterable[str], meanings: Mapping[str, str]) -> list[Heading]:
    """`meanings` are the user's, by heading. A column with no heading is called, say, "column 4"."""
    said = {column_name(text): meaning for text, meaning in meanings.items()}
    headings = []
    for number, text in enumerate(texts, 1):
        # pandas numbers its rows in a first column with no heading.
        unnamed = Heading(
            f"column {number}", Meaning.EQUIPMENT if number > 1 else Meaning.TEXT, _set("unnamed")
        )
        heading = Heading.of(text) if text else unnamed
        meaning = said.get(column_name(heading.text))
        headings.append(heading.told(meaning) if meaning else heading)
    return headings


def read_meanings(flags: Iterable[str]) -> dict[str, str]:
    """From values of --column, such as "Altitude (m)=height"."""
    meanings = {}
    for flag in flags:
        heading, _, meaning = (part.strip() for part in flag.rpartition("="))
        if not heading or not meaning:
            raise InputError(f"--column {flag!r} is not HEADING=MEANING; a meaning is one of {CHOICES}")
        meanings[heading] = meaning
    return meanings


def plain_degrees_name(column: str) -> str:
    """`Latitude (deg)` becomes `latitude`."""
    ignored = DEGREES | _FILLERS | _set("nad wgs gps n e")
    return "_".join(word for word in re.findall("[a-z]+", column.lower()) if word not in ignored)


@lru_cache(maxsize=4096)
def _read(text: str) -> tuple[frozenset[str], Meaning]:
    # E.I.R.P. and C/L are one word each.
    plain = _INITIALS.sub(lambda found: re.sub("[./]", "", found[0]), text.lower().replace("_", " "))
    plain = re.sub(r"\bd b(?=[mwid]?\b)", "db", plain)  # Some programs part dBm at its capital.
    tokens = re.findall(r"[^\W\d_]+", re.sub(r"#\s*$", " number", plain))
    words = [word for token in tokens for word in _parted(token) or [token] if word not in _FILLERS]
    if _OUR_REMARKS.fullmatch(text):
        return frozenset(words), Meaning.OTHER
    meaning = _meaning(words) if words else Meaning.TEXT
    is_another_datum = meaning in PLACES and re.search(r"nad.?(19)?27", plain)
    return frozenset(words), Meaning.UNCLEAR if is_another_datum else meaning


def _parted(token: str) -> tuple[str, ...] | None:
    """Such as towerheightm into tower, height and m."""
    return _known_words_in(token) if len(token) in _RUN_TOGETHER_LETTERS else None


@lru_cache(maxsize=4096)
def _known_words_in(letters: str) -> tuple[str, ...] | None:
    if letters in _KNOWN or letters in ("m", "w"):
        return (letters,)
    for cut in range(len(letters) - 1, 1, -1):
        if letters[:cut] in _KNOWN and (rest := _known_words_in(letters[cut:])):
            return letters[:cut], *rest
    return None


def _meaning(in_order: list[str]) -> Meaning:
    words = frozenset(in_order)
    last = next((word for word in reversed(in_order) if word not in UNITS), "")
    if last in _UNIT:
        return Meaning.UNIT if words <= _UNIT | _WHOSE | _HEIGHT | _POWER | {"gain"} else Meaning.TEXT
    if last == "datum":
        return Meaning.DATUM
    if last in _ABOUT:
        return Meaning.OTHER if words & (_OTHER_FIGURES | UNITS) else Meaning.TEXT
    return (
        _as_place(words)
        or _as_power(words)
        or _as_height(words)
        or _as_other_height(words)
        or _as_doubt(words)
    )


def _as_place(words: frozenset[str]) -> Meaning | None:
    is_plain = words <= _WHOSE | _OF_A_PLACE
    has_latitude = words & _LATITUDE or (is_plain and "y" in words)
    has_longitude = words & _LONGITUDE or (is_plain and words & {"long", "x"})
    if words & _OTHER_FIGURES:
        return None
    if has_latitude and has_longitude:
        return Meaning.COORDINATES if is_plain else Meaning.UNCLEAR
    if has_latitude or has_longitude:
        return Meaning.LATITUDE if has_latitude else Meaning.LONGITUDE
    if words & _COORDINATES:
        return Meaning.COORDINATES if is_plain else Meaning.UNCLEAR
    is_location = words & _MAY_BE_COORDINATES and words <= _MAY_BE_COORDINATES | DEGREES | {"nad", "wgs"}
    return Meaning.COORDINATES if is_location else None


def _as_power(words: frozenset[str]) -> Meaning | None:
    if words & {"gain", "dbi", "dbd"} and words <= _WHOSE | {"gain", *DB_OVER_DBI}:
        return Meaning.GAIN
    if words & _RECEIVED and words & (POWER_UNITS | {"power", "level"}) and not words & {"tx", "eirp", "erp"}:
        return Meaning.OTHER
    is_power = words & _POWER or (words & _CONDUCTED and words & POWER_UNITS)
    if not is_power or not words <= _POWER | _OF_POWER | _WHOSE | POWER_UNITS:
        return None
    if "erp" in words or (words >= {"effective", "radiated"} and not words & _ISOTROPIC):
        return Meaning.ERP
    if words & {"eirp", "radiated"}:
        return Meaning.EIRP
    return Meaning.TX_POWER if words & _CONDUCTED else Meaning.POWER


def _as_height(words: frozenset[str]) -> Meaning | None:
    has_unit = bool(words & METRES.keys())
    is_named = (
        words & _HEIGHT
        or (words & _CENTRE and words & (_RADIATION | {"line"}))
        or (words & _SHORT_FOR_CENTRE and (has_unit or words & _ANTENNA))
        or (words & (_ANTENNA | _SUPPORT) and has_unit)
    )
    fitting = _HEIGHT | _OF_HEIGHT | _WHOSE | METRES.keys()
    if words & {"agl", "hagl", "rcagl"} or (words & _ABOVE and words & {"ground", "grade"}):
        return Meaning.HEIGHT if words <= fitting | _ALTITUDE | _ELEVATION else Meaning.UNCLEAR
    # "Ground height" is not above the ground, nor is "Height above tower".
    return Meaning.HEIGHT if is_named and words <= fitting - _GROUND - _ABOVE else None


def _as_other_height(words: frozenset[str]) -> Meaning | None:
    if words & _NOT_THE_ANTENNA and not words & (_ABOVE | _ANTENNA):
        return Meaning.OTHER
    of_land = _ELEVATION | _ALTITUDE | _SEA_OR_TERRAIN | METRES.keys() | _set("mean level gps")
    if words & _GROUND and words <= of_land | _GROUND | _HEIGHT:
        return Meaning.ELEVATION if words & _HEIGHT else Meaning.OTHER
    if words & _ELEVATION and words <= of_land | DEGREES | {"above"}:
        return Meaning.OTHER if words & (_SEA_OR_TERRAIN | DEGREES) else Meaning.ELEVATION
    if words & _SEA_OR_TERRAIN or words >= {"average", "terrain"}:
        return Meaning.SEA_HEIGHT
    return Meaning.ALTITUDE if words & _ALTITUDE and words <= of_land else None


def _as_doubt(words: frozenset[str]) -> Meaning:
    is_transmitted = words & _CONDUCTED and words & POWER_UNITS
    if is_transmitted or words & _SUSPECT_WORDS or _SUSPECT_PARTS.search(" ".join(words - UNITS)):
        return Meaning.UNCLEAR
    if words & _OTHER_FIGURES:
        return Meaning.OTHER
    if words & (UNITS | _UNITS_NOT_READ):
        return Meaning.UNCLEAR
    return Meaning.EQUIPMENT if words & _EQUIPMENT or words <= _ABBREVIATIONS else Meaning.TEXT
