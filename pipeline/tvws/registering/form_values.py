"""A form's values, as JSON gives them or as people type them."""

import re
import unicodedata
from datetime import date, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from tvws.records.base import Channel
from tvws.rules.channels import ALL_CHANNELS
from tvws.schedules import words
from tvws.schedules.phrases import is_calendar
from tvws.user_files.delimited import parse_number
from tvws.user_files.named_places import exact_position

MAX_TEXT_CHARACTERS = 500
MAX_ITEMS = 1000

_FAULTS_LISTED = 3


def _text(text: str) -> str:
    lines = unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    tidy = "\n".join(" ".join(line.split()) for line in lines).strip()
    if bad := re.search("[\0-\t\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", tidy):
        raise ValueError(f"it holds the control character {bad[0]!a}")
    return tidy


def _number(value: object) -> object:
    """No number here reaches 1,000, so a comma can only be the decimal mark."""
    if isinstance(value, bool):
        raise ValueError(f"{value} is not a number")
    if not isinstance(value, str):
        return value
    return parse_number(value.strip().removesuffix("\N{DEGREE SIGN}"), "the value", "," in value)


def _items(value: object, between: str) -> list[Any]:
    items = re.split(between, value) if isinstance(value, str) else value
    items = list(items) if isinstance(items, list | tuple) else [items]
    if len(items) > MAX_ITEMS:
        raise ValueError(f"it has more than {MAX_ITEMS:,} items")
    return [each for each in items if not isinstance(each, str) or each.strip()]


def _channel(value: object) -> int:
    number = _number(value)
    if not isinstance(number, int | float) or number not in ALL_CHANNELS:
        shown = f"{number:g}" if isinstance(number, float) else number if isinstance(number, int) else "that"
        raise ValueError(f"{shown} is not a TV channel from {ALL_CHANNELS[0]} to {ALL_CHANNELS[-1]}")
    return int(number)


def read_channels(value: object) -> list[int]:
    if isinstance(value, str):
        value = re.sub(r"\s*-\s*", "-", re.sub(r"^(\d+),00?$", r"\1", words.plain(value)))
    channels: set[int] = set()
    faults: list[str] = []
    for item in _items(value, r"[;,|/\s]+"):
        try:
            ends = [_channel(end) for end in (item.split("-", 1) if isinstance(item, str) else [item])]
        except ValueError as error:
            faults.append(str(error))
            continue
        # No microphone uses 37, so a range passes over it.
        channels.update(ends, (n for n in range(min(ends), max(ends)) if n != 37))
    if faults:
        raise ValueError("; ".join(faults[:_FAULTS_LISTED]))
    return sorted(channels)


def _point(value: object) -> object:
    if isinstance(value, dict):
        named = {str(name).lower()[:3].replace("lng", "lon"): each for name, each in value.items()}
        value = [named.get("lat"), named.get("lon")]
    if isinstance(value, str) and re.search(r"[A-DF-Za-df-z\xb0]|^\s*\d{5}\s*$", value):
        position = exact_position(value)
        value = [position.lat, position.lon]
    if isinstance(value, str):
        value = re.split(r",?\s+" if len(value.split()) > 1 else ",", value.strip())
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("each point is a latitude and a longitude, such as 39.74 -104.99")
    return value


def _points(value: object) -> list[Any]:
    items = _items(value, r"[;\n]")
    # One point may stand without a list around it.
    bare = len(items) == 2 and all(re.fullmatch(r"-?[\d.]+", x) for x in map(_scalar, items))
    return [items] if bare else items


def _scalar(value: object) -> str:
    return str(value) if isinstance(value, str | int | float) else ""


def _corners(value: object) -> list[Any]:
    corners = _points(value)
    return corners[:-1] if len(corners) > 4 and _point(corners[0]) == _point(corners[-1]) else corners


def _day(value: object) -> object:
    if isinstance(value, datetime):
        return value.date()
    if not isinstance(value, str):
        return value if isinstance(value, date) else _day(_scalar(value))
    said = list(words.words(re.sub(r"[ T]0?0:00(:00)?$", "", value)))
    if [word.letter for word in said] == ["D"] and re.search(r"\d{4}", value):
        first, last = words.days(said[0].text, date.min)
        if first == last:
            return first
    raise ValueError(f"{value!r} is not a date such as 2027-03-05")


def _counts(value: object) -> object:
    if isinstance(value, str) and re.search("[:=]", value):
        pairs = (re.split(r"\s*[:=]\s*", each.strip(), maxsplit=1) for each in _items(value, r"[;,|\n]"))
        value = {pair[0]: pair[-1] for pair in pairs}
    if isinstance(value, dict):
        return {_channel(channel): _number(count) for channel, count in value.items()}
    return _number(value)


def _or_text(schema: dict[str, Any]) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [schema, {"type": "string"}]})


def _list_of(item: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": item, "maxItems": MAX_ITEMS}


_PAIR = {"anyOf": [_list_of({"type": "number"}) | {"minItems": 2, "maxItems": 2}, {"type": "string"}]}
_INTEGER = {"type": "integer"}

Text = Annotated[str, Field(max_length=MAX_TEXT_CHARACTERS), AfterValidator(_text)]
Sign = Annotated[Text, AfterValidator(lambda text: "".join(words.plain(text).upper().split()))]
Number = Annotated[float, BeforeValidator(_number), _or_text({"type": "number"})]
Degrees = Annotated[Number, AfterValidator(lambda degrees: round(degrees, 6))]
OneChannel = Annotated[Channel, BeforeValidator(_channel), _or_text(_INTEGER)]
Channels = Annotated[
    tuple[Channel, ...],
    BeforeValidator(read_channels),
    Field(min_length=1),
    _or_text({"anyOf": [_INTEGER, _list_of(_INTEGER)]}),
]
Point = Annotated[tuple[Degrees, Degrees], BeforeValidator(_point)]
Points = Annotated[tuple[Point, ...], BeforeValidator(_points), _or_text(_list_of(_PAIR))]
Areas = Annotated[
    tuple[Annotated[tuple[Point, ...], BeforeValidator(_corners), Field(min_length=1)], ...],
    BeforeValidator(lambda value: _items(value, r"\|")),
    _or_text(_list_of({"anyOf": [_list_of(_PAIR), {"type": "string"}]})),
]
Phrases = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: [value] if is_calendar(_scalar(value)) else _items(value, r"[|\n]")),
    AfterValidator(lambda phrases: tuple(map(str.strip, phrases))),
    _or_text(_list_of({"type": "string"})),
]
Day = Annotated[date, BeforeValidator(_day)]
Counts = Annotated[
    int | dict[int, int],
    BeforeValidator(_counts),
    _or_text({"anyOf": [_INTEGER, {"type": "object", "additionalProperties": _INTEGER}]}),
]
