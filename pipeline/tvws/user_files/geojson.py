"""The features of a GeoJSON file as a table."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tvws.errors import InputError
from tvws.report import Note, Outcome
from tvws.spreadsheets import NumberCell
from tvws.storage.input_files import InputFile
from tvws.user_files.limits import ReadingBudget
from tvws.user_files.pins import Pins
from tvws.user_files.tables import UserTable

_IN_DEGREES = re.compile(r"CRS8[34]|4326|4269")
_MAX_NAME_CHARACTERS = 200


def is_json(file: InputFile) -> bool:
    return file.head.lstrip().startswith(("{", "["))


def geojson_table(file: InputFile, budget: ReadingBudget, notes: list[Note]) -> UserTable:
    """A third coordinate is above the ellipsoid, so a height must be one of the properties."""
    pins, has_altitudes = Pins(file, budget), False
    try:
        # Numbers stay as they were written, so none is rounded, or too long to convert.
        text = file.read_text(budget.max_bytes, notes)
        document = json.loads(text, parse_int=NumberCell, parse_float=NumberCell)
        if isinstance(document, dict) and not _IN_DEGREES.search(str(document.get("crs") or "4326")):
            raise InputError(f"{file} is not in longitude and latitude; export it as EPSG:4326")
        features = document if isinstance(document, list) else document.get("features", [document])
        for number, feature in enumerate(features, 1):
            place, fields = f"{file} feature {number}", list(_fields(feature.get("properties") or {}))
            if feature.get("id") is not None and "id" not in dict(fields):
                fields.append(("id", _cell(feature["id"])))
            geometry = feature.get("geometry", feature) or {}
            if not (points := list(_points(geometry))):
                is_shape = bool(geometry.get("coordinates") or geometry.get("geometries"))
                pins.add_without_point(place, fields, is_shape=is_shape)
            for point in points:
                pins.add(place, fields, *map(_cell, point[1::-1]))
                has_altitudes |= any(_cell(altitude).strip("-0.") for altitude in point[2:3])
    except json.JSONDecodeError as error:
        raise InputError(f"{file} line {error.lineno} is not valid JSON: {error.msg.lower()}") from None
    except (AttributeError, TypeError, KeyError, RecursionError):
        raise InputError(f"{file} is JSON, but not GeoJSON features with points") from None
    if has_altitudes:
        reason = "its third coordinates are ignored, since in GeoJSON they are not above the ground"
        notes.append(Note(Outcome.NOTICE, reason, str(file)))
    return pins.table(notes)


def _fields(properties: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """{"antenna": {"height": 9}} gives the field antenna.height."""
    for key, value in properties.items():
        name = _cell(prefix + key[:_MAX_NAME_CHARACTERS])[-_MAX_NAME_CHARACTERS:]
        yield from _fields(value, f"{name}.") if isinstance(value, dict) else [(name, _cell(value))]


def _points(geometry: Mapping[str, Any]) -> Iterator[Sequence[object]]:
    kind = str(geometry.get("type")).lower()
    if kind in ("point", "multipoint"):
        yield from [geometry["coordinates"]] if kind == "point" else geometry["coordinates"]
    for part in geometry.get("geometries", ()):
        yield from _points(part)


def _cell(value: object) -> str:
    if isinstance(value, NumberCell):
        return value
    if isinstance(value, str):
        return value.encode(errors="replace").decode().strip()  # JSON can hold half a character.
    return "" if value is None else json.dumps(value)
