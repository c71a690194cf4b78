"""Recognising WaveDB's files, and cutting their lines into fields.

Quotation marks in contact fields are not escaped, so each line is read alone. The columns that are needed
all lie before or after the free text, and are counted from the line's two ends. No other column is kept.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.report import Note
from tvws.sources import fields
from tvws.sources.rows import Row
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import MAX_FILE_BYTES, Header, RowError, find_header, header_names


@dataclass(frozen=True, slots=True)
class FileLayout:
    name: str  # as it is published, without .csv
    marks: tuple[str, ...]  # enough columns to tell it from those after it in LAYOUTS
    columns: tuple[str, ...] = ()  # all that are read, which must be there


def _point(prefix: str = "") -> tuple[str, str]:
    return f"{prefix}latitude", f"{prefix}longitude"


_LINK = ("channel_number", "callsign", *_point("transmitter_"), *_point("receiver_"))
STATIONS = FileLayout(
    "fcc_tv_station",
    ("service_type", "country_code", "callsign"),
    (
        *("facility_id", *_point(), "file_number", "channel", "service_type", "country_code", "callsign"),
        *("height_agl", "height_aat", "height_amsl", "erp_kw", "eirp_dbm", "centre_frequency_hz"),
        *("antenna_rotation", "antenna_pattern"),
    ),
)
RECEIVE_SITES = FileLayout(
    "tv_receive_site",
    ("retransmitted_callsign",),
    ("callsign", *_point("receiver_"), "channel_number", "retransmitted_callsign", *_point("retransmitted_")),
)
TEMPORARY_LINKS = FileLayout(
    "temporary_bas_link", ("transmitter_latitude", "icalendar"), (*_LINK, "icalendar")
)
LINKS = FileLayout("permanent_bas_link", ("transmitter_latitude", "channel_number"), _LINK)
MICROPHONES = FileLayout(
    "licensed_low_power_auxiliary_station",
    ("channel_numbers", "icalendar"),
    ("registration_id", "callsign", "channel_numbers", *_point(), "icalendar"),
)
MVPD_SITES = FileLayout(
    "mvpd_receive_site",
    ("cable_company_name", "channel_number"),
    ("registration_id", "channel_number", "callsign", *_point("receiver_")),
)
_BASE = (*_point(), "channel_number", "callsign")
LAND_MOBILE = FileLayout("mobile_radio_base_station", _BASE, _BASE)

FACILITY_FILES = (STATIONS, RECEIVE_SITES, LINKS, LAND_MOBILE)
REGISTRATION_FILES = (MICROPHONES, MVPD_SITES, TEMPORARY_LINKS)
LAYOUTS = (
    *(STATIONS, RECEIVE_SITES, TEMPORARY_LINKS, LINKS, MICROPHONES, MVPD_SITES, LAND_MOBILE),
    # These close no channel that is offered.
    FileLayout("fixed_white_space_device", ("fcc_id", "registration_id", "last_request_date")),
    FileLayout("active_600Mhz_user", ("licensee_name", "frequency_ranges")),
    FileLayout("medical_telemetry_service", ("perimeter", "facility_name")),
)

_FREE_TEXT = re.compile(r"name$|address$|^(country|city|state|zip_code|phone_number)$")
# What a line must hold for its two ends to be trusted, when its middle is not sound.
_SHAPES = {
    r"itude$": r"-?\d+[.,]\d+",
    r"^channel": r"[\d, ;]+",
    r"^country_code$": r"USA|CAN|MEX",
    r"^callsign$": r"[\w()-]*[A-Z][\w()-]*|\d{10}",
    r"^icalendar$": r"BEGIN:.*",
}


def recognise(file: InputFile) -> tuple[FileLayout, Header] | None:
    for layout in LAYOUTS:
        if (header := find_header(file, set(layout.marks))) and "entity_type" not in header.columns:
            return layout, header
    return None


def is_archive(file: InputFile) -> bool:
    """Of registrations that have ended or were withdrawn. Only its name tells it from the current file."""
    return "_archive" in file.place.stem.lower()


def rows_of(file: InputFile, layout: FileLayout, header: Header, notes: list[Note]) -> list[Row]:
    if absent := [each for each in layout.columns if header.columns.count(each) != 1]:
        raise InputError(f"{file} line {header.line}: the column {absent[0]} is missing, or appears twice")
    rows = []
    for line, text in _lines(file.read_text(MAX_FILE_BYTES, notes), header):
        cells = _strictly(text, header)
        sound = cells is not None
        named = dict(zip(header.columns, cells, strict=True)) if cells else _from_both_ends(text, header)
        kept = {name: _plain(name, named.get(name, "")) for name in layout.columns}
        fitting = {name: cell for name, cell in kept.items() if sound or _fits(name, cell)}
        # What is out of place may be somebody's address, so it is not kept to be quoted.
        fault = None if fitting == kept else "the line's fields do not fit the header"
        rows.append(Row(str(file), line, fitting, fault, notes=notes))
    return rows


def position(row: Row, prefix: str = "") -> Position:
    return fields.recovered_position(row, *map(row.required, _point(prefix)))


def transmitter_position(row: Row, prefix: str, receiver: Position) -> Position | None:
    try:
        if (found := position(row, prefix)) == receiver:
            raise RowError("it is the receiver's own")
    except RowError as error:
        row.doubt(f"the transmitter's position is unusable ({error}), so the wedge lies in every direction")
        return None
    return found


def _lines(text: str, header: Header) -> Iterator[tuple[int, str]]:
    """With a record that a line break in an address has cut in two put together again."""
    lines = [(n, each.strip(" \n\ufeff")) for n, each in enumerate(io.StringIO(text, newline=None), 1)]
    waiting = [each for each in reversed(lines[header.line :]) if each[1].strip(f'{header.separator}"\t')]
    while waiting:
        number, line = waiting.pop()
        if (
            waiting
            and not _strictly(line, header)
            and _strictly(joined := f"{line} {waiting[-1][1]}", header)
        ):
            line, _ = joined, waiting.pop()
        if header_names(line, header.separator) != header.columns:
            yield number, line


def _strictly(line: str, header: Header) -> list[str] | None:
    width = len(header.columns)
    with suppress(csv.Error):
        cells = next(csv.reader([line], delimiter=header.separator, skipinitialspace=True, strict=True))
        if len(cells) == width:
            return cells
    return None


def _from_both_ends(line: str, header: Header) -> dict[str, str]:
    columns = header.columns
    free = [number for number, name in enumerate(columns) if _FREE_TEXT.search(name)]
    forward = _fields(line, header.separator)
    if not free:  # Then only empty fields at the end can be spared.
        if len(forward) >= len(columns) and not any(forward[len(columns) :]):
            return dict(zip(columns, forward, strict=False))
        return {"callsign": forward[0 if columns[0] == "callsign" else -1]}
    backward = [cell[::-1] for cell in _fields(line[::-1], header.separator)]
    last = columns[: free[-1] : -1]
    found = dict(zip(columns[: free[0]], forward, strict=False)) | dict(zip(last, backward, strict=False))
    if last[-1:] == ("channel_numbers",):  # The list may have lost its quotation marks.
        more = takewhile(lambda cell: re.fullmatch(r"\d\d?", cell), backward[len(last) :])
        found["channel_numbers"] = ",".join([*more, found.get("channel_numbers", "")])
    return found


def _fields(line: str, separator: str) -> list[str]:
    mark = re.escape(separator)
    found = re.finditer(f'(?:^|{mark}) *(?:"([^"]*)"(?={mark}|$)|([^{mark}]*))', f" {line}")
    return [(each[1] or each[2] or "").strip() for each in found]


def _plain(column: str, cell: str) -> str:
    """No figure here has a mark between its thousands, so a comma is a spreadsheet's decimal one."""
    cell = cell.strip()
    return (
        cell.replace(",", ".")
        if column != "channel_numbers" and re.fullmatch(r"-?\d[\d\s]*,\d+", cell)
        else cell
    )


def _fits(column: str, cell: str) -> bool:
    shapes: Sequence[str] = [shape for name, shape in _SHAPES.items() if re.search(name, column)]
    return all(re.fullmatch(each, cell, re.IGNORECASE) for each in shapes)
