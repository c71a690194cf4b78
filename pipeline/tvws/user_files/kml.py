"""The placemarks of a KML file, from every folder, as a table."""

import html
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from lxml import etree

from tvws.errors import InputError
from tvws.report import Note, Outcome
from tvws.storage.input_files import InputFile
from tvws.user_files.headings import DOUBTS, FIGURES, Heading
from tvws.user_files.limits import ReadingBudget
from tvws.user_files.pins import Fields, Pins
from tvws.user_files.tables import UserTable

# The column that a point's altitude goes to, by its mode. KML ignores it in any other mode, and with none.
_ALTITUDE_COLUMNS = {
    "relativetoground": "pin_height_m",
    "relativetoseafloor": "pin_height_m",  # On land, that is the ground.
    "absolute": "pin_height_amsl_m",
}
_SHAPES = ("{*}LineString", "{*}LinearRing", "{*}Polygon", "{*}Track")
_FOLDERS_KEPT = 5
_MAX_FOLDER_CHARACTERS = 100
_NEXT_CELL = re.compile(r"</t[dh]>\s{0,100}<t[dh]\b[^<>]*>", re.IGNORECASE)
_NEXT_LINE = re.compile(r"</?(br|p|div|tr|li|h\d)\b[^<>]*>", re.IGNORECASE)
# Such as "Height (ft): 300". With more than one figure, or any other words, a line is left as prose.
_LABELLED_FIGURE = re.compile(r"([^:=]{1,60})[:=][\s:]{0,20}(-?[\d.,]{1,12} ?[A-Za-z']{0,6}\.?(?: AGL)?)")


def is_kml(file: InputFile) -> bool:
    return file.head.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?(kml|Placemark)\b", file.head))


def kml_table(file: InputFile, budget: ReadingBudget, notes: list[Note]) -> UserTable:
    # As text, since a file that was saved again often still declares its earlier encoding.
    text = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", file.read_text(budget.max_bytes, notes))
    pins, ignored_altitudes = Pins(file, budget), 0
    folder_names: dict[Any, str] = {}
    parent = None
    try:
        marks = budget.xml_elements(file, io.BytesIO(text.encode()), {"Placemark", "NetworkLink"}, "utf-8")
        for kind, mark in marks:
            place, fields = f"{file} line {mark.sourceline}", list(_fields(mark))
            if mark.getparent() is not parent:
                parent = mark.getparent()
                pins.folders = _folders_of(mark, folder_names)
            if kind == "NetworkLink":
                # Every KML file of an archive is read anyway.
                if file.member is None or "://" in (mark.findtext(".//{*}href") or ""):
                    pins.add(
                        place, fields, fault="it links to another file; save that file's pins in this one"
                    )
            elif mark.find(".//{*}Point") is None:
                pins.add_without_point(place, fields, is_shape=next(mark.iter(*_SHAPES), None) is not None)
            for point in mark.iter("{*}Point"):
                ignored_altitudes += _add_point(pins, f"{file} line {point.sourceline}", fields, point)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{file} is not well-formed KML: {error.msg}") from None
    if ignored_altitudes:
        reason = "altitudes are ignored, as KML says, unless their pins are set to Relative to ground"
        notes.append(Note(Outcome.NOTICE, reason, str(file)))
    return pins.table(notes)


def _folders_of(mark: Any, names: dict[Any, str]) -> tuple[str, ...]:
    """`names` keeps each folder's name, since its element is discarded with the first placemark after it."""
    folders = list(islice(mark.iterancestors("{*}Folder"), _FOLDERS_KEPT))
    for folder in folders:
        if folder not in names:
            names[folder] = (folder.findtext("{*}name") or "")[:_MAX_FOLDER_CHARACTERS]
    return tuple(names[folder] for folder in folders)


def _add_point(pins: Pins, place: str, fields: Fields, point: Any) -> bool:
    """Returns whether it has an altitude that is ignored."""
    lon, lat, altitude, *more = map(
        str.strip, [*(point.findtext("{*}coordinates") or "").split(",", 3), "", ""]
    )
    if any(more):  # With decimal commas there are too many parts, and no telling which is which.
        pins.add(place, fields, fault="its coordinates are not a longitude, a latitude and an altitude")
        return False
    modes = ((mode.text or "").strip().lower() for mode in point.iter("{*}altitudeMode"))
    column = next((_ALTITUDE_COLUMNS[mode] for mode in modes if mode in _ALTITUDE_COLUMNS), None)
    has_altitude = bool(altitude.strip("-0."))
    pins.add(place, [*fields, (column, altitude)] if column and has_altitude else fields, lat, lon)
    return has_altitude and not column


def _fields(mark: Any) -> Iterator[tuple[str, str]]:
    yield "name", (mark.findtext("{*}name") or "").strip()
    for name in ("address", "phoneNumber", "Snippet"):
        if text := (mark.findtext(f"{{*}}{name}") or "").strip():
            yield name, text
    for data in mark.iter("{*}Data"):
        name, shown = data.get("name", ""), (data.findtext("{*}displayName") or "").strip()
        is_shown_clearer = Heading.of(shown).meaning in FIGURES and Heading.of(name).meaning not in FIGURES
        yield shown if is_shown_clearer else name, (data.findtext("{*}value") or "").strip()
    for data in mark.iter("{*}SimpleData"):
        yield data.get("name", ""), (data.text or "").strip()
    # Any program may add elements of its own.
    for data in mark.iterfind("{*}ExtendedData/*"):
        if (name := data.tag.rpartition("}")[2]) not in ("Data", "SchemaData"):
            yield name, " ".join(data.itertext()).strip()
    if (description := mark.find("{*}description")) is not None:
        # Its HTML is usually escaped, but may stand there as elements.
        markup = (description.text or "") + "".join(etree.tostring(e, encoding=str) for e in description)
        yield from _described(markup)


def _described(markup: str) -> Iterator[tuple[str, str]]:
    """The description as plain text, and the heights, powers and gains that it lists."""
    plain = html.unescape(re.sub(r"<[^<>]*>", "", _NEXT_LINE.sub("\n", _NEXT_CELL.sub(": ", markup))))
    lines = [" ".join(line.split()) for line in plain.splitlines() if line.strip()]
    if lines:
        yield "description", "\n".join(lines)
    for part in (part for line in lines for part in re.split(r"[;|]|, ", line)):
        labelled = _LABELLED_FIGURE.fullmatch(part.strip())
        if labelled and Heading.of(label := labelled[1].strip()).meaning in FIGURES | DOUBTS:
            yield label, labelled[2]
