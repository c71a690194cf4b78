"""LMS's .dat tables: recognising them by their headers, and streaming the rows that are wanted."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass

from tvws.errors import InputError
from tvws.progress import Progress
from tvws.report import FileSummary, Note, Outcome
from tvws.sources import stations
from tvws.sources.batch import SourceBatch
from tvws.sources.rows import Row
from tvws.sources.separators import rejoin_fields
from tvws.storage.input_files import InputFile

END = "|^|"
MAX_BROKEN_RECORDS = 100

# By their names: the columns that may hold a stray bar, and what the others must then look like.
_FREE_TEXT = re.compile(r"name|city|desc|other$|make|model|affiliation|dma|callsign$|_act$")
_SHAPES = {
    r"_ind$": r"[A-Z]",
    r"_dir(_nad27)?$": r"[NSEW]",
    r"_(ts|date)$": r"\d{4}-\d\d-\d\d.*",
    r"_code$|_status$": r"\w{1,8}",
    r"country_code$|state(_code)?$": r"[A-Z]{2}",
    r"_id$": r"[\da-f]+",
    r"channel$|frequency$|_(deg|mm|ss|amsl|haat|hag|hgt|elev|kw|azimuth|value)$": r"-?[\d.]+",
}


@dataclass(frozen=True, slots=True)
class DumpTable:
    name: str
    marks: tuple[str, ...]  # enough columns to tell it from the others
    needed: tuple[str, ...]
    also: tuple[str, ...] = ()  # read where present
    required: bool = True


def _dms(prefix: str) -> tuple[str, ...]:
    return tuple(f"{prefix}_{part}" for part in ("deg", "mm", "ss", "dir"))


LATITUDE, LONGITUDE = _dms("aloc_lat"), _dms("aloc_long")
REFERENCES = ("ref_filing_version_id", "prev_filing_version_id")
RADIO = {"AM", "FM", "FX", "FL", "FB", "FS", "FA", "FR", "AX"}

FACILITY = DumpTable(
    "facility",
    ("facility_id", "facility_status"),
    ("callsign", "service_code"),
    ("active_ind", "channel", "frequency", "primary_station"),
)
FILING = DumpTable(
    "license_filing_version",
    ("filing_version_id", "auth_type_code"),
    ("active_ind", "current_status_code", "purpose_code", "service_code", "status_date"),
    ("original_purpose_code", "discriminator_code", "create_ts", *REFERENCES),
)
FILING_FACILITY = DumpTable(
    "application_facility",
    ("afac_application_id", "afac_facility_id"),
    ("afac_channel", "country_code"),
    ("active_ind", "afac_primary_station_facility_id", "foreign_record_active"),
)
LOCATION = DumpTable(
    "app_location",
    ("aloc_aapp_application_id", "aloc_loc_record_id"),
    (*LATITUDE, *LONGITUDE),
    (
        "aloc_active_ind",
        "aloc_dts_reference_location_ind",
        "aloc_loc_seq_id",
        "aloc_ground_elev",
        "aloc_geo_coord",
    ),
)
ANTENNA = DumpTable(
    "app_antenna",
    ("aant_aloc_loc_record_id", "aant_antenna_record_id"),
    ("aant_rc_amsl", "aant_rc_haat", "aant_rc_hag", "aant_antenna_type_code", "aant_rotation_deg"),
    (
        *("aant_active_ind", "aant_horiz_rc_amsl", "delivery_method_code", "delivery_method_callsign"),
        *("aant_horiz_rc_haat", "aant_horiz_rc_hgt"),
        *("aant_electrical_deg", "aant_mechanical_deg", "aant_true_deg", "foreign_station_beam_tilt"),
    ),
)
POWER = DumpTable(
    "app_antenna_frequency",
    ("aafq_aant_antenna_record_id",),
    ("aafq_power_erp_kw",),
    (
        "aafq_active_ind",
        "aafq_max_erp_kw",
        "aafq_horiz_erp_kw",
        "aafq_vert_erp_kw",
        "aafq_channel",
        "aafq_trans_power_output_kw",
    ),
)
APPLICATION = DumpTable(
    "application",
    ("aapp_application_id",),
    (),
    ("aapp_callsign", "channel_sharing_ind", "dts_reference_ind", "aapp_expiration_date"),
    required=False,
)
FIELD_VALUE = DumpTable(
    "app_antenna_field_value",
    ("aafv_aant_antenna_record_id",),
    ("aafv_azimuth", "aafv_field_value"),
    required=False,
)
SHARING = DumpTable("shared_channel", ("application_id", "facility_id", "host_ind"), (), required=False)

TABLES = (FACILITY, FILING, FILING_FACILITY, LOCATION, ANTENNA, POWER, APPLICATION, FIELD_VALUE, SHARING)


def header_of(file: InputFile) -> list[str] | None:
    """The columns of any LMS table; None for another kind of file."""
    first, end, _ = file.head.partition(END)
    names = [name.strip().lower() for name in first.split("|")]
    return names if end and all(name.isidentifier() for name in names) else None


@dataclass(frozen=True, slots=True)
class BrokenRecord:
    """A record with the wrong number of fields, which may be about TV."""

    table: DumpTable
    # Its columns counted from the first, and from the last. Each value is right in one of them.
    readings: tuple[Row, Row]
    why: str

    def values(self, column: str) -> list[str]:
        return [value for each in self.readings if (value := each.cells.get(column, "").lower())]


class Dump:
    """One date's tables. What is read is counted into `batch`."""

    def __init__(self, files: Sequence[InputFile], batch: SourceBatch, notes: list[Note], progress: Progress):
        self._batch, self._notes, self._progress = batch, notes, progress
        self._files = {table: file for table in TABLES if (file := _find(table, files))}
        self._read: dict[DumpTable, FileSummary] = {}
        self.broken: dict[tuple[DumpTable, int], BrokenRecord] = {}  # by line
        if absent := [f"{each.name}.dat" for each in TABLES if each.required and each not in self._files]:
            raise InputError(
                f"the LMS tables in {files[0].place.parent} lack {', '.join(absent)} in the FCC's own form; "
                "give all the tables of one date together"
            )

    def by_key(self, table: DumpTable, column: str, keys: Container[str]) -> dict[str, list[Row]]:
        """The rows whose `column` holds one of the lower-case `keys`."""
        found = defaultdict(list)
        for row in self.rows(table, (column,), lambda key: key.lower() in keys):
            found[row.cells[column].lower()].append(row)
        return dict(found)

    def rows(self, table: DumpTable, columns: Sequence[str], wanted: Callable[..., bool]) -> Iterator[Row]:
        """The rows for which `wanted` accepts the values of `columns`. The others cost one split each."""
        if table not in self._files:
            return
        file = self._files[table]
        name, header = str(file), header_of(file) or []
        kept = [
            (each, header.index(each)) for each in table.marks + table.needed + table.also if each in header
        ]
        tested = [header.index(each) for each in columns]
        count = used = 0
        earlier = self._read.get(table)

        def row_of(line: int, fields: Sequence[str]) -> Row:
            return Row(name, line, {each: fields[i].strip() for each, i in kept}, notes=self._notes)

        for line, fields in self._records(file):
            count += 1
            if len(fields) != len(header):
                why = f"the record has {len(fields)} fields where the header has {len(header)}"
                mended = list(rejoin_fields(fields, len(header), _free_text(header), _fitting(header)))
                whole = len({tuple(each[i].strip() for _, i in kept) for each in mended}) == 1
                if not earlier:
                    outcome = "a bar in its free text is passed over" if whole else "it is not read"
                    self._notes.append(Note(Outcome.NOTICE, f"{why}; {outcome}", name, line))
                if not whole:
                    padding = [""] * len(header)
                    first, last = fields + padding, (padding + fields)[-len(header) :]
                    asked = any(wanted(*[each[index].strip() for index in tested]) for each in (first, last))
                    if asked and not _is_radio(table, fields):
                        self._keep_broken(BrokenRecord(table, (row_of(line, first), row_of(line, last)), why))
                    continue
                fields = mended[0]
            if wanted(*[fields[index].strip() for index in tested]):
                used += 1
                yield row_of(line, fields)
        self._read[table] = FileSummary(name, file.sha256, count, max(used, earlier.used if earlier else 0))
        self._batch.files = list(self._read.values())
        self._batch.table_rows[f"{table.name}.dat"] = count
        self._batch.headers[f"{table.name}.dat"] = sorted(header)
        self._progress("LMS tables", len(self._read), len(self._files))

    def broken_in(self, table: DumpTable) -> list[BrokenRecord]:
        return [each for each in self.broken.values() if each.table is table]

    def _keep_broken(self, broken: BrokenRecord) -> None:
        row = broken.readings[0]
        self.broken[broken.table, row.line] = broken
        if len(self.broken) > MAX_BROKEN_RECORDS:
            place = f"{row.file} line {row.line}"
            raise InputError(f"{place}: {broken.why}, and over {MAX_BROKEN_RECORDS} others are as broken")

    def _records(self, file: InputFile) -> Iterator[tuple[int, list[str]]]:
        pieces = file.pieces(END)
        line = next(pieces).count("\n") + 1
        piece = next(pieces, "")
        for following in pieces:
            # A piece begins with the line break that followed the record before it.
            record = piece.lstrip("\n")
            start = line + len(piece) - len(record)
            line = start
            if "\n" in record:
                line += record.count("\n")
                record = record.replace("\n", "")
            yield start, record.split("|")
            piece = following
        if piece.strip():
            raise InputError(f"{file} line {line + 1}: the last record lacks its {END}; the file is cut off")


def _free_text(header: Sequence[str]) -> list[int]:
    return [number for number, column in enumerate(header) if _FREE_TEXT.search(column)]


def _fitting(header: Sequence[str]) -> Callable[[Sequence[str]], bool]:
    columns = list(enumerate(header))
    shaped = [(n, shape) for n, column in columns for end, shape in _SHAPES.items() if re.search(end, column)]
    return lambda fields: all(re.fullmatch(f"({shape})?", fields[n].strip(), re.I) for n, shape in shaped)


def _is_radio(table: DumpTable, fields: Sequence[str]) -> bool:
    # FL is also Florida, in the table of facilities.
    codes = {each.strip().upper() for each in fields}
    return table in (FACILITY, FILING) and bool(codes & RADIO) and not codes & stations.KNOWN


def _find(table: DumpTable, files: Sequence[InputFile]) -> InputFile | None:
    # A whole dump has tables that share columns with these, so a file of the proper name comes first.
    named = [file for file in files if file.place.stem.lower() == table.name]
    found = named or [file for file in files if set(table.marks) <= set(header_of(file) or ())]
    if not named and not table.required:
        found = [file for file in found if set(table.needed) <= set(header_of(file) or ())]
        found *= len({file.sha256 for file in found}) == 1
    if not found:
        return None
    if len(found) > 1 and len({file.sha256 for file in found}) > 1:
        raise InputError(f"{found[0]} and {found[1]} are both LMS's {table.name}; give one date's tables")
    header = header_of(found[0]) or []
    for column in table.marks + table.needed:
        if header.count(column) != 1:
            fault = "appears twice" if column in header else "is missing"
            raise InputError(f"{found[0]} line 1: the column {column} {fault}")
    return found[0]
