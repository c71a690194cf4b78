"""What one reading of one source yields."""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from tvws.records.base import Record
from tvws.records.facilities import (
    AuxiliaryLicence,
    BasLink,
    CertifiedDevice,
    LandMobileSite,
    Pattern,
    ReceiveSite,
    Station,
    Unprotected,
)
from tvws.report import FileSummary, Outcome
from tvws.sources.rows import Row


class Source(StrEnum):
    """Each is replaced, or carried over, as a whole. Where two disagree, the earlier here is believed."""

    LMS = "lms"
    TVQ = "tvq"
    ULS_MICRO = "uls_micro"
    ULS_BROADCAST = "uls_broadcast"
    ULS_PRIVATE = "uls_private"
    ULS_COMMERCIAL = "uls_commercial"
    ULS_PAGING = "uls_paging"
    EQUIPMENT = "equipment"
    CSV_STATIONS_US = "csv_stations_us"
    CSV_STATIONS_CA = "csv_stations_ca"
    CSV_STATIONS_MX = "csv_stations_mx"
    CSV_PATTERNS = "csv_patterns"
    CSV_RECEIVE_SITES = "csv_receive_sites"
    CSV_BAS_LINKS = "csv_bas_links"
    CSV_LAND_MOBILE = "csv_land_mobile"
    CSV_DEVICES = "csv_devices"
    TVQ_NAD27 = "tvq_nad27"
    WAVEDB = "wavedb"  # a second opinion: it overrules no source, and none overrules it

    @property
    def family(self) -> str:
        """The parts of ULS, like the kinds of CSV row, add to each other. Other sources are rivals."""
        prefix = self.partition("_")[0]
        return prefix if prefix in ("uls", "csv") else self.value


TABLES: dict[str, type[Record]] = {
    "stations": Station,
    "patterns": Pattern,
    "receive_sites": ReceiveSite,
    "bas_links": BasLink,
    "land_mobile": LandMobileSite,
    "auxiliary_licences": AuxiliaryLicence,
    "devices": CertifiedDevice,
    "unprotected": Unprotected,
}
_TABLE_NAMES = {model: name for name, model in TABLES.items()}
_NAME_FIELDS = ("call_sign", "name", "fcc_id", "antenna_id", "who")


def table_of(record: Record) -> str:
    return _TABLE_NAMES[type(record)]


Holder = tuple[str, ...]
"""Whose a record is, in terms that last from week to week and from source to source."""


def _facility(facility_id: str, *, full_power: bool) -> Holder:
    # A replacement translator has its parent's facility id, and a list may hold one without the other.
    return "facility", facility_id, "full power" if full_power else "low power"


def facility_holders(facility_id: str) -> set[Holder]:
    return {_facility(facility_id, full_power=each) for each in (True, False)}


def facility(facility_id: str | None) -> Holder:
    """Both of its holders at once, for `Unprotected`."""
    return ("facility", facility_id) if facility_id else ()


def licence(call_sign: str) -> Holder:
    return "licence", call_sign


def holder_of(record: Record) -> Holder:
    match record:
        case Station(facility_id=str(facility_id)):
            return _facility(facility_id, full_power=record.full_power)
        case Station():
            return "station", record.call_sign
        case Pattern():
            return "antenna", record.antenna_id
        case ReceiveSite():
            return "receive site", record.name
        case Unprotected():
            return "unprotected", record.who
        case CertifiedDevice():
            return "device", record.fcc_id
    return licence(name_of(record))


def name_of(record: Record) -> str:
    fields = vars(record)
    return str(next(fields[key] for key in _NAME_FIELDS if key in fields))


@dataclass(slots=True)
class SourceBatch:
    source: Source
    records: list[Record] = field(default_factory=list)
    # Holders who the source says have nothing to protect, beyond their records above.
    settled: set[Holder] = field(default_factory=set)
    # Holders with a record that could not be used: what protected them before stays.
    unreadable: set[Holder] = field(default_factory=set)
    unreadable_call_signs: set[str] = field(default_factory=set)  # of stations whose holder is not known
    # Filings that were cancelled: what one of them protected goes, even if its holder is unreadable.
    cancelled_filings: set[str] = field(default_factory=set)
    # The source lists even cancelled holders, so one that it leaves out is a fault, not a cancellation.
    lists_everyone: bool = False
    files: list[FileSummary] = field(default_factory=list)
    table_rows: dict[str, int] = field(default_factory=dict)
    headers: dict[str, list[str]] = field(default_factory=dict)
    dated: date | None = None  # as the data itself says
    # The tables that it leaves as they were, because their files were not given.
    tables_not_given: set[str] = field(default_factory=set)

    def cannot_place(self, row: Row, lost: Unprotected) -> None:
        """Whatever protected the holder before stays. If nothing does, it is listed as unprotected."""
        row.note(Outcome.DOUBTFUL, f"{lost.who}: {lost.why}")
        self.records.append(lost)
        if lost.holder[:1] == ("facility",):
            self.unreadable |= facility_holders(lost.holder[1])
        elif lost.holder:
            self.unreadable.add(lost.holder)
