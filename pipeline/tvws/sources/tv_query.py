"""The text that the FCC's TV Query prints: a line for each filing, with no header and no patterns."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import dropwhile
from statistics import multimode

from tvws.errors import InputError
from tvws.geo.geodesy import distance_km
from tvws.records.facilities import Station, Unprotected
from tvws.report import FileSummary, Note, Outcome
from tvws.sources import datum, fields, stations
from tvws.sources.batch import Source, SourceBatch, facility
from tvws.sources.rows import Row
from tvws.sources.separators import rejoin_fields
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import HEADER_WITHIN_LINES, MAX_FILE_BYTES, RowError

# By the number of fields between the outer bars: the layouts of 2011, 2013 and 2026.
_LAYOUTS = {37: Source.TVQ_NAD27, 38: Source.TVQ_NAD27, 40: Source.TVQ}
_LATITUDE = ("lat_degrees", "lat_minutes", "lat_seconds", "lat_direction")
_LONGITUDE = ("lon_degrees", "lon_minutes", "lon_seconds", "lon_direction")
_COLUMNS = {
    **{"call_sign": 1, "service": 3, "channel": 4, "directional": 5, "status": 9, "country": 12},
    **{"file_number": 13, "erp_kw": 14, "haat_m": 16, "facility_id": 18},
    **dict(zip(_LATITUDE + _LONGITUDE, (20, 21, 22, 19, 24, 25, 26, 23), strict=True)),
    **{"amsl_m": 31, "antenna_id": 33, "rotation": 34, "agl_m": 36, "application": 37, "filing_id": 39},
}
_UNIT = re.compile(r"\s*(kw|m)$", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"-?\d*,\d\d?")
_TITLE_CELLS = 5
_PERMITS = {"CP", "CP MOD", "CPMOD"}
_APPLICATIONS = {"APP", "AMD"}
_CITY, _LICENSEE = 10, 27
# What these fields look like, by which a line with a stray bar in the city or the licensee is realigned.
_SHAPES = {
    4: r"\d+",
    5: "DA|ND",
    11: r"\w\w",
    12: r"\w\w",
    19: "[NS]",
    23: "[EW]",
    28: ".*km",
    29: ".*mi",
    30: ".*deg",
}
# In the old layouts a file number tells a licence's application from a permit's, and holds its date.
_LICENCE_NUMBER = re.compile(r"BM?L[A-Z]* *-")
_TEMPORARY_NUMBER = re.compile(r"B[A-Z]*STA *-")
_FILED = re.compile(r"- *(\d{8})")


def is_tv_query(file: InputFile) -> bool:
    """Even in a layout that cannot be read, so that the error can say so."""
    return _separator(file) is not None


def _separator(file: InputFile) -> str | None:
    """A bar, unless a spreadsheet has saved the list."""
    lines = file.head.splitlines()[:HEADER_WITHIN_LINES]
    return next((each for each in "|,;\t" if any(_is_record(_cells(line, each)) for line in lines)), None)


def _is_record(cells: Sequence[str]) -> bool:
    return any(
        len(each) > 26
        and (
            each[19].upper() in ("N", "S")
            or each[23].upper() in ("E", "W")
            or each[14].lower().endswith("kw")
        )
        and not (each[19][:1].isdecimal() or each[23][:1].isdecimal())
        and each[20].isdecimal()
        and each[24].isdecimal()
        for each in (cells, cells[1:])  # The city may hold a bar.
    )


@dataclass(frozen=True, slots=True)
class _QueryRecord:
    row: Row
    station: Station
    filed: date | None

    @property
    def is_licence(self) -> bool:
        return self.row.text("status").upper() == "LIC" and self.station.country == "US"

    @property
    def rank(self) -> tuple[bool, int, date, int]:
        """Licences first, and the newest first."""
        # LMS's file numbers are plain serial numbers, and all are later than the dated ones.
        serial, application = (
            int(text) if (text := self.row.text(column)).isdecimal() else 0
            for column in ("file_number", "application")
        )
        return self.is_licence, serial, self.filed or date.min, application


def read_tv_query(files: Sequence[InputFile], notes: list[Note]) -> list[SourceBatch]:
    """A batch for each datum. Files may overlap."""
    batches: dict[Source, SourceBatch] = {}
    entries: dict[Source, list[_QueryRecord]] = defaultdict(list)
    for file in files:
        source, rows = _rows(file, notes)
        batch = batches.setdefault(source, SourceBatch(source))
        found = [entry for row in rows if (entry := _entry(row, batch))]
        entries[source] += found
        batch.files.append(FileSummary(str(file), file.sha256, len(rows), len(found)))
    for source, batch in batches.items():
        for entry in _in_force(entries[source]):
            if doubt := _doubt_about(entry.row):
                entry.row.doubt(f"{entry.station.call_sign} {doubt}")
            batch.records.append(stations.reviewed(entry.station, entry.row))
        if source is Source.TVQ_NAD27:  # Today's file numbers hold no date.
            batch.dated = max((each.filed for each in entries[source] if each.filed), default=None)
    return list(batches.values())


def _cells(line: str, separator: str) -> list[str]:
    """Numbered from 1, as the leading bar makes them."""
    line = line.strip("\ufeff")
    cells = line.split(separator)
    # The FCC's own text quotes nothing, though a name may hold a quotation mark.
    if separator != "|" or line.startswith('"'):
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    return ["", *cells] if cells and cells[0] else cells


def _rows(file: InputFile, notes: list[Note]) -> tuple[Source, list[Row]]:
    file.refuse_over(MAX_FILE_BYTES)
    separator, lines = _separator(file) or "|", file.pieces("\n")
    split = [(number, cells) for number, line in enumerate(lines, 1) if any(cells := _cells(line, separator))]
    # A title may stand above the list.
    split = list(dropwhile(lambda each: sum(map(bool, each[1])) < _TITLE_CELLS, split))
    # Of two lengths that are as common, the longer has a stray bar, unless the last line is cut off.
    parts = min(multimode(len(cells) for _, cells in split[:-1] or split))
    parts = min(parts, len(split[-1][1])) if len(split) == 2 and not split[-1][1][-1] else parts
    # The FCC closes each line with a bar; a spreadsheet may drop that, or add another.
    filled = max(
        index for _, cells in split if len(cells) == parts for index, cell in enumerate(cells) if cell
    )
    closed = all(not cells[-1] for _, cells in split if len(cells) == parts)
    width = next((each for each in (parts - 1 - closed, filled) if each in _LAYOUTS), None)
    if width is None:
        raise InputError(f"{file} has {filled} fields a line, which is no known layout of TV Query")
    if len(split[-1][1]) < parts:
        raise InputError(f"{file} line {split[-1][0]}: the last line is not whole; the file is cut off")
    rows = []
    for number, cells in split:
        if mended := next(rejoin_fields(cells, parts, (_LICENSEE, _CITY), _fits), None):
            notes.append(Note(Outcome.NOTICE, "a bar in its free text is passed over", str(file), number))
            cells = mended
        named = {name: _plain(name, cells[index]) for name, index in _COLUMNS.items() if index < len(cells)}
        fault = f"the line has {len(cells) - 2} fields where others have {parts - 2}"
        rows.append(Row(str(file), number, named, fault if len(cells) != parts else None, notes=notes))
    return _LAYOUTS[width], rows


def _fits(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(f"-?|{shape}", cells[index], re.I) for index, shape in _SHAPES.items())


def _plain(column: str, cell: str) -> str:
    if column in ("erp_kw", "amsl_m"):
        cell = _UNIT.sub("", cell)
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def _entry(row: Row, batch: SourceBatch) -> _QueryRecord | None:
    try:
        if not _is_protected(row):
            return None
        return _QueryRecord(row, _station(row, nad27=batch.source is Source.TVQ_NAD27), _filed(row))
    except RowError as error:
        cells = Row(row.file, row.line, row.cells)
        lost = Unprotected(
            who=cells.text("call_sign").upper() or "A STATION",
            why=f"its line in TV Query cannot be used: {error}",
            table="stations",
            holder=facility(None if row.fault else cells.identifier("facility_id")),
            channel=fields.channel_or_none(cells.text("channel")),
        )
        batch.cannot_place(row, lost)
        if row.fault:  # Its facility id may have moved to another field, but its call sign has not.
            batch.unreadable_call_signs.add(lost.who)
        return None


def _is_protected(row: Row) -> bool:
    status, number = row.text("status").upper(), row.text("file_number").upper()
    if status == "LIC" or _country(row) != "US":
        return True
    if status in _APPLICATIONS:
        # Today's file numbers do not show what is applied for. A station with no call sign is not yet built.
        may_be_for_a_licence = not _FILED.search(number) and row.text("call_sign").upper() != "NEW"
        return may_be_for_a_licence or bool(_LICENCE_NUMBER.match(number) or _TEMPORARY_NUMBER.match(number))
    return status not in _PERMITS


def _doubt_about(row: Row) -> str | None:
    """In words that follow the station's name."""
    if (status := row.text("status").upper()) == "LIC" or _country(row) != "US":
        return None
    if status == "STA":
        return "may be on the air under special temporary authority"
    if status in _APPLICATIONS:
        return "may be on the air as described in a pending application"
    return f"has a record of the unknown status {status!r}; it is protected"


def _country(row: Row) -> str:
    country = row.text("country").upper()
    return country if country in ("CA", "MX") else "US"


def _station(row: Row, *, nad27: bool) -> Station:
    name, position = row.text("call_sign").upper(), fields.dms_position(row, _LATITUDE, _LONGITUDE)
    channel = fields.channel(row.text("channel"), row)
    if nad27 and (shifted := datum.to_nad83(position)):
        position = shifted
    elif nad27:
        unshifted = "is where no shift from NAD27 is known; its position is used as filed"
        row.doubt(f"{name} {unshifted}", Outcome.DOUBTFUL)
    directional = row.text("directional").upper() != "ND"
    antenna_id = row.identifier("antenna_id") if row.text("directional").upper() == "DA" else None
    return Station.model_validate(
        {
            "call_sign": name,
            "channel": channel,
            "position": position,
            "country": _country(row),
            "facility_id": row.identifier("facility_id"),
            "application_id": row.text("filing_id").lower() or row.identifier("application"),
            "erp_kw": stations.filed(row, "erp_kw", lowest=0),
            "height_amsl_m": stations.filed(row, "amsl_m", lowest=-100),
            "height_agl_m": stations.filed(row, "agl_m", lowest=0),
            "haat_m": stations.filed(row, "haat_m", lowest=-3000),
            "has_stand_in": directional and not antenna_id,
        }
        | stations.of_service(row.text("service").upper())
        | stations.aim(row, "rotation", antenna_id)
    )


def _filed(row: Row) -> date | None:
    with suppress(ValueError):
        if found := _FILED.search(row.text("file_number")):
            return date.fromisoformat(found[1])
    return None


def _in_force(entries: Sequence[_QueryRecord]) -> Iterator[_QueryRecord]:
    by_facility = defaultdict(list)
    for entry in sorted(entries, key=lambda each: (each.rank, each.station.model_dump_json()), reverse=True):
        by_facility[entry.station.facility_id or entry.station.position].append(entry)
    for group in by_facility.values():
        kept: list[_QueryRecord] = []
        for entry in group:
            if reason := _why_not(entry, kept, group):
                entry.row.note(Outcome.NOTICE, f"this record of {entry.station.call_sign} is {reason}")
            elif all(entry.station != each.station for each in kept):
                kept.append(entry)
        for entry in kept:
            if _may_be_replaced(entry, kept):
                old = f"has a later licence than this one on channel {entry.station.channel}"
                entry.row.doubt(f"{entry.station.call_sign} {old}; both are protected")
        yield from kept


def _may_be_replaced(entry: _QueryRecord, kept: Sequence[_QueryRecord]) -> bool:
    """By a later licence of another service. A full power station has one, and perhaps translators."""

    def is_main_licence(record: _QueryRecord) -> bool:
        return record.is_licence and record.station.full_power

    return is_main_licence(entry) and any(
        is_main_licence(other) and other.station.service != entry.station.service and other.rank > entry.rank
        for other in kept
    )


def _why_not(
    entry: _QueryRecord, better: Sequence[_QueryRecord], group: Sequence[_QueryRecord]
) -> str | None:
    station, others = entry.station, [each.station for each in group]
    if station.service in stations.AUXILIARY:
        mains = (each for each in others if each.full_power and each.service not in stations.AUXILIARY)
        return "an auxiliary antenna; the main one is protected" if any(mains) else None
    if station.service in stations.DISTRIBUTED and not _has_height(station):
        sites = (each for each in others if each.application_id == station.application_id)
        if any(map(_has_height, sites)):
            return "the reference point of a distributed system, not a transmitter"
    if not entry.is_licence:
        licences = (each.station for each in better if each.is_licence and not each.station.antenna_id)
        return "within its licence" if any(stations.covers(each, station) for each in licences) else None
    # A full power station may have several replacement translators, which the list does not always mark.
    replacement = station.service in ("DRT", "LD", "TX") or any(each.full_power for each in others)
    only_one = station.full_power or not replacement
    # A licence whose own number cannot be read is not known to be the older.
    later = (each for each in better if each.rank > entry.rank and entry.rank[1:3] != (0, date.min))
    for rival in (each.station for each in later):
        if rival.service == station.service and rival.application_id != station.application_id:
            near = distance_km(rival.position, station.position) < stations.SEPARATE_TRANSLATORS_KM
            if only_one or (near and rival.channel == station.channel):
                return "superseded by a later filing"
    return None


def _has_height(station: Station) -> bool:
    return bool(station.height_amsl_m or station.height_agl_m or station.haat_m)
