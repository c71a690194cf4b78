"""Towns and ZIP codes, offline. Each is one point, which may lie kilometres from any given site in it."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from statistics import median

import zipcodes

from tvws.errors import InputError
from tvws.geo.outline import postal_codes_by_name
from tvws.geo.places import KM_PER_DEGREE, Box, Position

CREDIT = (
    "Towns and ZIP codes: GeoNames (CC BY 4.0) and the US Postal Service, by way of the zipcodes package."
)

_SHORT_FORMS = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt"}
_MORE_STATE_NAMES = dict.fromkeys(("Virgin Islands", "US Virgin Islands", "USVI"), "VI") | dict.fromkeys(
    ("Northern Mariana Islands", "CNMI"), "MP"
)
_ONE_TOWN_KM = 60  # The ZIP codes that share a name, but are farther apart, are of two places.
_CITY_ZIP_CODES = 10  # So large a city is not confused with a far ZIP code that has its name as an alias.


@dataclass(frozen=True, slots=True)
class Town:
    name: str
    state: str
    position: Position
    zip_code: str  # the one at `position`
    size: float = 1  # its ZIP codes, which stand in for its population
    post_town: str = ""  # that of its ZIP code, if the name is another one that is used there

    @property
    def label(self) -> str:
        return f"{self.name}, {self.state}"


def town_with_zip_code(code: str) -> Town:
    if found := _zip_codes().get(code):
        return found
    known = zipcodes.matching(code)
    raise InputError(
        f"the ZIP code {code} has no known position" if known else f"there is no ZIP code {code}"
    )


def towns_called(text: str) -> list[Town]:
    """Such as "Limon, CO", "st louis missouri" or "Denver". The largest come first."""
    if found := _matches(text):
        return found
    words, postal = _words(text), _by_name()[0]
    name, state = _readings(words)[0]
    if "".join(words) in _states():
        raise InputError(f"{text.strip()} is a state; name a town in it")
    among = [key for key, codes in postal.items() if any(state in (None, each.state) for each in codes)]
    near = [each for key in get_close_matches(name, among, 2, 0.75) for each in _towns(postal[key], True)]
    labels = [each.label for each in sorted(near, key=lambda each: -each.size) if state in (None, each.state)]
    spelt_otherwise = _towns(
        [code for code in _by_name()[1].get(name, ()) if state in (None, code.state)], False
    )
    labels[:0] = (f"{town.label} (near {town.post_town})" for town in spelt_otherwise)
    hint = (
        f"did you mean {' or '.join(labels[:3])}? If not, give its ZIP code or coordinates"
        if labels
        else "give a town and state, a ZIP code or coordinates"
    )
    raise InputError(f"no town {text.strip()[:100]!r} is known; {hint}")


def is_a_town(text: str) -> bool:
    return bool(_matches(text))


def state_ending(text: str) -> str | None:
    """The state after the last comma. With no comma, a name such as Washington may be a town's."""
    return _states().get(_key(text.rpartition(",")[2])) if "," in text else None


def _readings(words: list[str]) -> list[tuple[str, str | None]]:
    """Each as a name's key and a state. Those with a state come first."""
    splits = ((split, _states().get("".join(words[split:]))) for split in range(1, len(words)))
    return [*(("".join(words[:split]), state) for split, state in splits if state), ("".join(words), None)]


def _matches(text: str) -> list[Town]:
    words = _words(text)
    postal, others = _by_name()
    for spelt in (words, words[1:]) if words[:1] == ["the"] else (words,):  # The Bronx, but The Dalles
        for name, state in _readings(spelt):
            found = list(_towns([code for code in postal.get(name, ()) if state in (None, code.state)], True))
            # Other names are less sure, so their words must match too: Pecangrove is not Pecan Grove.
            aliases = [
                code
                for code in others.get(name, ())
                if (state == code.state or (state is None and not found))
                and spelt[: len(_words(code.name))] == _words(code.name)
                and all(_km(code.position, town.position) >= _ONE_TOWN_KM for town in found)
                and all(town.size < _CITY_ZIP_CODES for town in found)
            ]
            if found := [*found, *_towns(aliases, False)]:
                return sorted(found, key=lambda town: (-town.size, town.label))
    return []


def towns_within(box: Box, count: int) -> list[Town]:
    """The largest."""
    return [each for each in _every_town() if _holds(box, each.position)][:count]


def zip_codes_within(box: Box) -> list[Town]:
    return [each for each in _zip_codes().values() if _holds(box, each.position)]


def _holds(box: Box, position: Position) -> bool:
    return box.south <= position.lat <= box.north and (position.lon - box.west) % 360 <= box.east - box.west


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return [_SHORT_FORMS.get(each, each) for each in re.findall(r"[a-z\d]+", plain)]


def _key(name: str) -> str:
    return "".join(_words(name))


@cache
def _states() -> dict[str, str]:
    names = postal_codes_by_name() | _MORE_STATE_NAMES
    return {_key(each): code for name, code in names.items() for each in (name, code)}


@cache
def _zip_codes() -> dict[str, Town]:
    return {code.zip_code: code for code, _ in _records()}


@cache
def _records() -> list[tuple[Town, list[str]]]:
    """Each ZIP code that has a position, with the other names that are used for it."""
    states, found = set(_states().values()), []
    for each in zipcodes.list_all():
        if each["state"] in states and float(each["lat"] or 0):
            name = re.sub(r"\bMc ?([A-Za-z])", lambda letter: f"Mc{letter[1].upper()}", each["city"])
            # The code of a post office's boxes, or of one firm, has nobody living in it.
            size = 1 if each["zip_code_type"] == "STANDARD" else 0.1
            code = Town(
                name, each["state"], Position(float(each["lat"]), float(each["long"])), each["zip_code"], size
            )
            found.append((code, [*each["acceptable_cities"], *each["unacceptable_cities"]]))
    return found


@cache
def _by_name() -> tuple[dict[str, list[Town]], dict[str, list[Town]]]:
    """The ZIP codes by the Postal Service's own name for their town, and by its other names."""
    postal, others, key = defaultdict(list), defaultdict(list), cache(_key)
    for code, aliases in _records():
        postal[key(code.name)].append(code)
        for alias in aliases:
            others[key(alias)].append(replace(code, name=alias, post_town=code.name))
    return dict(postal), dict(others)


@cache
def _every_town() -> list[Town]:
    found = (town for codes in _by_name()[0].values() for town in _towns(codes, True))
    return sorted(found, key=lambda each: (-each.size, each.zip_code))


def _towns(codes: Sequence[Town], once_in_a_state: bool) -> Iterator[Town]:
    """Each is at the middle one of its ZIP codes, so that a misplaced code does not move it."""
    groups: list[list[Town]] = []
    for code in codes:
        same = (
            each
            for each in groups
            if each[0].state == code.state
            and (once_in_a_state or _km(each[0].position, code.position) < _ONE_TOWN_KM)
        )
        if group := next(same, None):
            group.append(code)
        else:
            groups.append([code])
    for group in groups:
        # The codes of boxes and firms are the ones most often misplaced.
        lived_in = [code for code in group if code.size == 1] or group
        centre = Position(median(e.position.lat for e in lived_in), median(e.position.lon for e in lived_in))
        middle = min(lived_in, key=lambda code: _km(code.position, centre))
        yield replace(middle, size=sum(code.size for code in group))


def _km(one: Position, other: Position) -> float:
    east = (one.lon - other.lon) * math.cos(math.radians(one.lat))
    return math.hypot(one.lat - other.lat, east) * KM_PER_DEGREE
