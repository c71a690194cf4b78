"""Coordinates as people write them: decimal degrees, or degrees, minutes and seconds."""

import re

from tvws.errors import InputError
from tvws.geo.places import Position

MAX_CHARACTERS = 100

_TOKEN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)|[NSEW]|[,;/]")
_PLAIN_NUMBER = re.compile(r"\s*[+-]?(\d{1,3}(\.\d{1,20})?|\d(\.\d{1,20})?[Ee][+-]\d\d?)\s*")
_MARKS = re.compile("[\\s\xb0\xba\u02da'\"\u2018\u2019\u201c\u201d\u2032\u2033:()]")
_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "DEGREES": " ", "DEG": " "}

# What tables call them, the likeliest first.
LATITUDE_COLUMNS = ("latitude", "lat", "lat_dd", "y", "intptlat")
LONGITUDE_COLUMNS = ("longitude", "lon", "long", "lng", "lon_dd", "long_dd", "x", "intptlong", "intptlon")


def read_position(text: str) -> Position:
    """Latitude first, unless N, S, E and W say otherwise."""
    tokens = _tokens(text)
    for halves in _splits(tokens):
        one, other = (_angle(each) for each in halves)
        if one and other:
            if one[1] in ("E", "W") or other[1] in ("N", "S"):
                one, other = other, one
            if one[1] in "NS" and other[1] in "EW":
                return Position(one[0], other[0])
    example = "39.74, -104.99 or 39\xb044'24\"N 104\xb059'24\"W"
    raise InputError(f"{text[:MAX_CHARACTERS]!r} is not a latitude and longitude such as {example}")


def read_degrees(text: str, name: str) -> float:
    """One coordinate, whose `name` is latitude or longitude. A comma can only be the decimal mark."""
    if _PLAIN_NUMBER.fullmatch(plain := text.replace(",", ".")):
        return float(plain)
    plain = re.sub(r"^\s*\((?=\s*\d)", "(-", plain.replace("( ", "("))  # in accounting brackets
    found = _angle(_tokens(plain))
    if not found or found[1] not in ("NS" if name == "latitude" else "EW"):
        raise InputError(f"{name} {text[:MAX_CHARACTERS]!r} is not in degrees")
    return found[0]


def _tokens(text: str) -> list[str]:
    """None at all if anything is not understood."""
    plain = re.sub("[\u2212\u2013]", "-", text[: MAX_CHARACTERS + 1].upper())
    plain = re.sub("|".join(_WORDS), lambda word: _WORDS[word[0]], plain)
    # The FCC writes 39-44-24.
    plain = re.sub(r"(?<![\d.])(\d+)-(\d\d?)-(?=\d)", r"\1 \2 ", plain)
    if "." not in plain and len(re.findall(r"\d,\d", plain)) == 2:
        plain = re.sub(r"(?<=\d),(?=\d)", ".", plain)
    plain = re.sub(r"\( *([\d.]+)[ \xb0]*\)", r" -\1", plain)  # Accountants write a negative number so.
    if len(text) > MAX_CHARACTERS or _MARKS.sub("", _TOKEN.sub("", plain)) or re.search(r"\.\d*\.", plain):
        return []
    return _TOKEN.findall(plain)


def _splits(tokens: list[str]) -> list[tuple[list[str], list[str]]]:
    if commas := [n for n, each in enumerate(tokens) if each in ",;/"]:
        return [(tokens[: commas[0]], tokens[commas[0] + 1 :])]
    if letters := [n for n, each in enumerate(tokens) if each.isalpha()]:
        middle = letters[0] + 1 if letters[0] else letters[-1]
        return [(tokens[:middle], tokens[middle:])]
    return [(tokens[: len(tokens) // 2], tokens[len(tokens) // 2 :])] * (len(tokens) % 2 == 0)


def _angle(tokens: list[str]) -> tuple[float, str] | None:
    """In degrees, with its letter if it has one."""
    if not (found := re.fullmatch(r"([NSEW]) ([\d. +-]+)|([\d. +-]+?)(?: ([NSEW]))?", " ".join(tokens))):
        return None
    letter, parts = found[1] or found[4] or "", (found[2] or found[3]).split()
    minus, numbers = parts[0].startswith("-"), [abs(float(each)) for each in parts]
    if (
        len(parts) > 3
        or any(each[0] in "+-" or float(each) >= 60 for each in parts[1:])
        or any(each % 1 for each in numbers[:-1])
        or (minus and letter in ("N", "E"))
    ):
        return None
    degrees = sum(each / 60**place for place, each in enumerate(numbers))
    return -degrees if minus or letter in ("S", "W") else degrees, letter
