"""LMS's facilities, and the filings by which one may be on the air (§15.713(h)(1)).

No licence's expiry date is read: it stays in force while its renewal is pending.
"""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from tvws.report import Note, Outcome
from tvws.sources import fields, stations
from tvws.sources.lms.dump import FACILITY, FILING, FILING_FACILITY, RADIO, REFERENCES, Dump
from tvws.sources.rows import Row

CANCELLED = {"FVOID", "LICAN"}
GRANTED = "GRA"
PENDING = {"PEN", "SUB", "REC", "REV"}

_NOT_STATIONS = RADIO | stations.AUXILIARY
_ENDED = {"SAV", "DIS", "WIT", "DEN", "RET", "CAN"}
_ENGINEERING = {"L2C", "MOD"}
_FOREIGN = {"CA", "MX"}
_LONG_AGO = datetime.min.replace(tzinfo=UTC)


def code(row: Row, column: str) -> str:
    return row.cells.get(column, "").upper()


def tv_channel(row: Row, column: str) -> int | None:
    return fields.channel_or_none(code(row, column).removesuffix(".0"))


def distinct(rows: list[Row]) -> list[Row]:
    """Dumps hold some rows twice."""
    return list({tuple(row.cells.values()): row for row in rows}.values())


def active(rows: list[Row], column: str) -> list[Row]:
    """Where no row is active, none has replaced the others, and the flag is a stray one."""
    return distinct([row for row in rows if code(row, column) != "N"] or rows)


def time_in(row: Row, column: str) -> datetime | None:
    try:
        return datetime.fromisoformat(row.cells.get(column, "")).replace(tzinfo=UTC)
    except ValueError:
        return None


@dataclass(frozen=True, slots=True)
class Filing:
    id: str
    version: Row
    party: Row  # its row of application_facility

    @property
    def facility_id(self) -> str:
        return self.party.identifier("afac_facility_id") or f"of filing {self.id}"

    @property
    def service(self) -> str:
        return code(self.version, "service_code")

    @property
    def channel(self) -> int | None:
        """Not the facility's, nor the virtual one: only this belongs with the filing's engineering."""
        return tv_channel(self.party, "afac_channel")

    @property
    def country(self) -> str:
        return code(self.party, "country_code") if code(self.party, "country_code") in _FOREIGN else "US"

    @property
    def status(self) -> str:
        return code(self.version, "current_status_code")

    @property
    def purpose(self) -> str:
        amended = code(self.version, "purpose_code") == "AMD"
        return code(self.version, "original_purpose_code" if amended else "purpose_code")

    @property
    def is_tv(self) -> bool:
        return (
            self.service in stations.KNOWN
            or code(self.version, "discriminator_code") == "TV"
            or bool(self.channel)
        )

    @property
    def is_ended(self) -> bool:
        return self.status in _ENDED or code(self.party, "foreign_record_active") == "N"

    @property
    def is_licence(self) -> bool:
        return code(self.version, "auth_type_code") == "L" or self.purpose == "L2C"

    @property
    def is_temporary(self) -> bool:
        """Special temporary authority."""
        return code(self.version, "auth_type_code") == "S" or self.purpose == "STA"

    @property
    def has_engineering(self) -> bool:
        """Whether it is a licence of a kind that should. A renewal or a sale, say, repeats none."""
        return self.is_licence and not self.is_temporary and self.purpose in _ENGINEERING

    @property
    def references(self) -> list[str]:
        return [key for column in REFERENCES if (key := code(self.version, column).lower())]

    @property
    def dated(self) -> tuple[datetime, datetime] | None:
        decided = time_in(self.version, "status_date")
        return (decided, time_in(self.version, "create_ts") or _LONG_AGO) if decided else None

    @property
    def recency(self) -> tuple[object, ...]:
        return self.dated or (_LONG_AGO, _LONG_AGO), self.id


@dataclass(frozen=True, slots=True)
class Filings:
    live: list[Filing] = field(default_factory=list)  # the newest first
    ended: list[Filing] = field(default_factory=list)
    owners: dict[str, str] = field(default_factory=dict)  # facility ids, by filing; of broken filings too
    ownerless: list[Row] = field(default_factory=list)  # versions that should describe some TV station

    @property
    def newest(self) -> date | None:
        return max((each.dated[0].date() for each in self.live if each.dated), default=None)


def read_facilities(dump: Dump) -> dict[str, Row]:
    """All but radio stations, by facility id."""
    found: dict[str, Row] = {}
    for row in dump.rows(FACILITY, ("service_code",), lambda service: service.upper() not in RADIO):
        key = row.identifier("facility_id") or ""
        if key not in found or code(row, "active_ind") != "N":
            found[key] = row
    return found


def read_filings(dump: Dump, notes: list[Note]) -> Filings:
    """Licences and special temporary authority; and any foreign filing, since the FCC licenses none."""
    abroad = dump.rows(FILING_FACILITY, ("country_code",), lambda country: country.upper() in _FOREIGN)
    foreign = {row.cells["afac_application_id"].lower() for row in abroad}

    def wanted(key: str, is_active: str, kind: str, purpose: str, service: str) -> bool:
        if is_active.upper() == "N" or service.upper() in _NOT_STATIONS:
            return False
        return kind.upper() in ("L", "S", "") or purpose.upper() in ("L2C", "STA") or key.lower() in foreign

    columns = ("filing_version_id", "active_ind", "auth_type_code", "purpose_code", "service_code")
    versions = {code(row, columns[0]).lower(): row for row in dump.rows(FILING, columns, wanted)}
    broken = (key for each in dump.broken_in(FILING) for key in each.values(columns[0]))
    parties = dump.by_key(FILING_FACILITY, "afac_application_id", {*versions, *broken})
    found, unknown = Filings(), Counter[str]()
    found.owners.update({key: rows[0].identifier("afac_facility_id") or "" for key, rows in parties.items()})
    for filing in _joined(versions, parties):
        if not filing.is_tv:
            unknown[filing.service] += 1
        else:
            (found.ended if filing.is_ended else found.live).append(filing)
    named = {key for each in dump.broken_in(FILING_FACILITY) for key in each.values("afac_application_id")}
    for key in sorted(versions.keys() - parties.keys() - named):
        alone = Filing(key, versions[key], Row("", 0, {}))
        if alone.is_tv and not alone.is_ended and (alone.has_engineering or alone.is_temporary):
            found.ownerless.append(alone.version)
    for service, count in sorted(unknown.items()):
        reason = f"{count:,} LMS licence filings have the unknown service {service!r} and no TV channel"
        notes.append(Note(Outcome.NOTICE, reason))
    found.live.sort(key=lambda each: each.recency, reverse=True)
    return found


def read_other_filings(dump: Dump, facility_ids: Container[str], keys: Container[str]) -> list[Filing]:
    """Of every kind, superseded or not: those of the facilities, and those with the ids."""
    parties: dict[str, list[Row]] = {}
    columns = ("afac_application_id", "afac_facility_id")
    for row in dump.rows(
        FILING_FACILITY,
        columns,
        lambda key, owner: key.lower() in keys or owner.lstrip("0") in facility_ids,
    ):
        parties.setdefault(code(row, columns[0]).lower(), []).append(row)
    versions = {key: rows[-1] for key, rows in dump.by_key(FILING, "filing_version_id", parties).items()}
    return [each for each in _joined(versions, parties) if each.is_tv and not each.is_ended]


def _joined(versions: Mapping[str, Row], parties: Mapping[str, list[Row]]) -> Iterator[Filing]:
    for key, version in versions.items():
        yield from (Filing(key, version, party) for party in active(parties.get(key, []), "active_ind"))
