"""The protected-entity CSV and the antenna pattern CSV."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from tvws.errors import InputError
from tvws.records.base import Record
from tvws.records.registrations import Registration
from tvws.report import FileSummary, Note, Outcome
from tvws.sources import facility_rows, pattern_rows, registration_rows
from tvws.sources.batch import Source, SourceBatch
from tvws.sources.registration_rows import registration
from tvws.sources.rows import Row, read_rows
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import RowError, find_header

_ENTITY_MARKS = {"entity_type", "channel"}
_PATTERN_MARKS = {"antenna_id", "azimuth_deg", "relative_field"}

# Losing one of these columns would go unseen row by row, and change who is protected.
_PLACE = ("uid", "latitude", "longitude")
_STATION = (*_PLACE, "tx_type", "erp_watts", "rcamsl_meters", "haat_meters")
_EVENT = ("uid", "event_start", "event_rrule")

_READERS: dict[str, tuple[tuple[str, ...], Callable[[Row], Record]]] = {
    "TV_US": (_STATION, lambda row: facility_rows.station(row, "US")),
    "TV_CA": (_STATION, lambda row: facility_rows.station(row, "CA")),
    "TV_MX": (_STATION, lambda row: facility_rows.station(row, "MX")),
    "TV_TRANSLATOR": (_PLACE, lambda row: facility_rows.receive_site(row, "translator")),
    "BAS": (_PLACE, facility_rows.bas_link),
    "PLCMRS": (_PLACE, facility_rows.land_mobile),
    "MVPD": (_PLACE, lambda row: registration(row, facility_rows.receive_site(row, "mvpd"))),
    "TEMP_BAS": (_PLACE + _EVENT, lambda row: registration(row, registration_rows.temporary_link(row))),
    "LP_AUX": (_EVENT, lambda row: registration(row, registration_rows.microphones(row))),
}
_SOURCES = {
    "TV_US": Source.CSV_STATIONS_US,
    "TV_CA": Source.CSV_STATIONS_CA,
    "TV_MX": Source.CSV_STATIONS_MX,
    "TV_TRANSLATOR": Source.CSV_RECEIVE_SITES,
    "BAS": Source.CSV_BAS_LINKS,
    "PLCMRS": Source.CSV_LAND_MOBILE,
}


@dataclass(slots=True)
class Entities:
    """Each kind of FCC record is a source of its own, so that one kind can be loaded without the others."""

    batches: dict[Source, SourceBatch] = field(default_factory=dict)
    registrations: list[Registration] = field(default_factory=list)
    files: list[FileSummary] = field(default_factory=list)


def is_entity_csv(file: InputFile) -> bool:
    return bool(find_header(file, _ENTITY_MARKS) or find_header(file, _PATTERN_MARKS))


def read_entity_csvs(files: Sequence[InputFile], notes: list[Note]) -> Entities:
    found, by_id = Entities(), defaultdict(list)
    for file in files:
        entities = find_header(file, _ENTITY_MARKS)
        header = entities or find_header(file, _PATTERN_MARKS)
        rows = read_rows(file, header, notes) if header else []
        records, used = _entities(rows) if entities else _patterns(rows)
        found.files.append(summary := FileSummary(str(file), file.sha256, len(rows), used))
        notes += (note for row in rows for note in row.notes)
        if not rows:
            notes.append(Note(Outcome.NOTICE, "the file has no rows", str(file)))
        for source, record in records:
            if isinstance(record, Registration):
                by_id[record.id].append(record)
            elif source:
                batch = found.batches.setdefault(source, SourceBatch(source))
                batch.records.append(record)
                if summary not in batch.files:
                    batch.files.append(summary)
    found.registrations = [registration_rows.merged(rows) for rows in by_id.values()]
    return found


def _patterns(rows: list[Row]) -> tuple[list[tuple[Source | None, Record]], int]:
    found = list(pattern_rows.patterns(rows))
    return [(Source.CSV_PATTERNS, pattern) for pattern, _ in found], sum(count for _, count in found)


def _entities(rows: list[Row]) -> tuple[list[tuple[Source | None, Record]], int]:
    records = []
    for row in rows:
        try:
            records.append((_SOURCES.get(row.text("entity_type").upper()), _record(row)))
        except RowError as error:
            row.notes.clear()
            row.note(Outcome.UNUSABLE, str(error), row.cells.get("uid", "").upper() or None)
    return records, len(records)


def _record(row: Row) -> Record:
    kind = row.text("entity_type").upper()
    if kind not in _READERS:
        raise RowError(f"entity_type {kind!r} is not one of {', '.join(_READERS)}")
    columns, read = _READERS[kind]
    if absent := [column for column in columns if column not in row.cells]:
        raise InputError(f"{row.file}: {kind} rows need the column {absent[0]}, which the header lacks")
    return read(row)
