"""The pins of a KML or GeoJSON file, as a table with a row for each."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lxml import etree

from tvws.errors import InputError
from tvws.report import Note, Outcome
from tvws.sources.delimited import column_name, decode_text
from tvws.sources.files import InputFile
from tvws.sources.site_columns import SiteColumns
from tvws.sources.tables import MAX_TABLE_BYTES, UserRow, UserTable

_HEIGHT = "antenna_height_m"
# With no altitudeMode, an altitude may be the antenna's or the ground's. Above this it is the ground's.
_TALLEST_UNMARKED_M = 200
_IN_DEGREES = re.compile(r"CRS8[34]|4326|4269")

_Pin = tuple[str, dict[str, str]]  # its place in the file, and its cells by heading


def is_kml(file: InputFile) -> bool:
    return bool(re.match(r"\s*<", file.head) and re.search(r"<(\w+:)?(kml|Placemark)\b", file.head))


def is_json(file: InputFile) -> bool:
    return file.head.lstrip().startswith(("{", "["))


def kml_table(file: InputFile, notes: list[Note]) -> UserTable:
    """Of every folder. A pin's altitude is its antenna's height if it is above the ground, or seems so."""
    pins: list[_Pin] = []
    unmarked, others = [], 0
    for mark in _kml_root(file, notes).iter("{*}Placemark"):
        fields = {"name": mark.findtext("{*}name") or ""}
        fields |= {e.get("name", ""): e.findtext("{*}value") or "" for e in mark.iter("{*}Data")}
        fields |= {each.get("name", ""): each.text or "" for each in mark.iter("{*}SimpleData")}
        points, has_height = list(mark.iter("{*}Point")), bool(SiteColumns.of(list(fields)).heights)
        others += not points
        for point in points:
            parts: list[str] = (point.findtext("{*}coordinates") or "").split(",")
            lon, lat, altitude, *more = parts + [""] * 2
            # With decimal commas there are too many parts, and no telling which is which.
            cells = _with_place(fields, *(("", "") if any(more) else (lat, lon)))
            mode = (point.findtext("{*}altitudeMode") or "").strip()
            if (altitude := altitude.strip()).strip("-0.") and not has_height:
                if mode in ("relativeToGround", "absolute"):
                    cells[_HEIGHT if mode == "relativeToGround" else "height_amsl_m"] = altitude
                elif not mode:
                    unmarked.append((cells, altitude))
            pins.append((f"{file} line {point.sourceline}", cells))
    if unmarked:
        low = all(re.fullmatch(r"\d+(\.\d*)?", e) and float(e) <= _TALLEST_UNMARKED_M for _, e in unmarked)
        for cells, altitude in unmarked if low else ():
            cells[_HEIGHT] = altitude
        taken = "antennas' heights above the ground" if low else "the ground's elevation, and are not used"
        notes.append(
            Note(Outcome.NOTICE, f"its altitudes have no altitudeMode; they are taken as {taken}", str(file))
        )
    return _table(file, pins, others, notes)


def geojson_table(file: InputFile, notes: list[Note]) -> UserTable:
    """A third coordinate is above the ellipsoid, so a height must be one of the properties."""
    file.refuse_over(MAX_TABLE_BYTES)
    pins: list[_Pin] = []
    others = 0
    try:
        document = json.loads(decode_text(file, notes))
        if isinstance(document, dict) and not _IN_DEGREES.search(str(document.get("crs") or "4326")):
            raise InputError(f"{file} is not in longitude and latitude; export it as EPSG:4326")
        features = document if isinstance(document, list) else document.get("features", [document])
        for number, each in enumerate(features, 1):
            fields = {name: _cell(value) for name, value in (each.get("properties") or {}).items()}
            points = list(_points(each.get("geometry", each) or {}))
            pins += ((f"{file} feature {number}", _with_place(fields, *map(_cell, e[1::-1]))) for e in points)
            others += not points
    except json.JSONDecodeError as error:
        raise InputError(f"{file} line {error.lineno} is not valid JSON: {error.msg.lower()}") from None
    except (AttributeError, TypeError, KeyError, RecursionError):
        raise InputError(f"{file} is JSON, but not GeoJSON features with points") from None
    return _table(file, pins, others, notes)


def _kml_root(file: InputFile, notes: list[Note]) -> Any:
    file.refuse_over(MAX_TABLE_BYTES)
    # As text, since a file that was saved again often still declares its earlier encoding.
    text = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", decode_text(file, notes))
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        return etree.fromstring(text, parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{file} is not well-formed KML: {error.msg}") from None


def _points(geometry: Mapping[str, Any]) -> Iterator[Sequence[object]]:
    kind = str(geometry.get("type")).lower()
    if kind in ("point", "multipoint"):
        yield from [geometry["coordinates"]] if kind == "point" else geometry["coordinates"]
    for each in geometry.get("geometries", ()):
        yield from _points(each)


def _cell(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def _with_place(fields: Mapping[str, str], lat: str = "", lon: str = "") -> dict[str, str]:
    """The pin is where it is drawn, even if it has been moved since its fields were filled in."""
    kept = {name: text for name, text in fields.items() if column_name(name) not in ("latitude", "longitude")}
    return {name: text.strip() for name, text in (kept | {"latitude": lat, "longitude": lon}).items()}


def _table(file: InputFile, pins: Sequence[_Pin], others: int, notes: list[Note]) -> UserTable:
    if not pins:
        raise InputError(f"{file} has no pin or point" + ", only lines or areas" * bool(others))
    if others:
        reason = (
            f"passed over {others:,} feature{'s' * (others != 1)} with no point, such as a line or an area"
        )
        notes.append(Note(Outcome.NOTICE, reason, str(file)))
    headings = list(dict.fromkeys(name for _, cells in pins for name in cells))
    rows = [UserRow(place, [cells.get(name, "") for name in headings]) for place, cells in pins]
    return UserTable(str(file), headings, rows)
