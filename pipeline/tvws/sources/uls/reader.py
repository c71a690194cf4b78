"""From ULS archives to BAS links, land mobile sites and low power auxiliary licences.

Only a licence's status counts, never its expiry date: it stays in force while a renewal is pending.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from sys import intern

from tvws.errors import InputError
from tvws.progress import Progress, no_progress
from tvws.records.base import Record
from tvws.records.facilities import AuxiliaryLicence, Unprotected
from tvws.report import Note, Outcome
from tvws.sources.batch import Source, SourceBatch, licence
from tvws.sources.rows import Row
from tvws.sources.uls.archive import Archive
from tvws.sources.uls.land_mobile import land_mobile_sites
from tvws.sources.uls.licences import (
    T_BAND_MHZ,
    TV_BANDS_MHZ,
    Licence,
    bas_links,
    is_credible_band,
)
from tvws.storage.input_files import InputFile

BAS = {"TS", "TI", "TT", "TB", "TP"}
LAND_MOBILE = {"IG", "PW", "YG", "YW", "IK", "YK", "CD"}
LOW_POWER_AUXILIARY = {"LP", "LV"}

_ENDED = {"C", "E", "T"}  # cancelled, expired and terminated
_UNKNOWN = "?"
_READERS: tuple[tuple[str, set[str], Callable[[Licence], Iterable[Record]]], ...] = (
    ("bas_links", BAS, bas_links),
    ("land_mobile", LAND_MOBILE, land_mobile_sites),
)

# An archive does not say which one it is; the services of its licences do.
_ARCHIVES = {
    Source.ULS_MICRO: BAS | {"CF", "MG", "MW", "AS", "AI"},
    Source.ULS_BROADCAST: LOW_POWER_AUXILIARY | {"RP"},
    Source.ULS_PRIVATE: {"IG", "PW", "YG", "YW"},
    Source.ULS_COMMERCIAL: {"IK", "YK"},
    Source.ULS_PAGING: {"CD"},
}


@dataclass(slots=True)
class _Contents:
    archive: Archive
    services: Counter[str] = field(default_factory=Counter)
    # By the licence's system id.
    records: dict[str, list[Record]] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    faults: dict[str, list[tuple[str, Row, str]]] = field(
        default_factory=dict
    )  # with the table and the reason

    @property
    def source(self) -> Source:
        votes = {source: sum(self.services[each] for each in its) for source, its in _ARCHIVES.items()}
        if not any(votes.values()):
            raise InputError(f"{self.archive.place} is a ULS archive of services outside the TV bands")
        return max(votes, key=votes.__getitem__)


def read_uls(
    files: Sequence[InputFile], notes: list[Note], progress: Progress = no_progress
) -> list[SourceBatch]:
    """A batch for each kind of archive. A later archive's licence replaces an earlier one's."""
    folders = defaultdict(list)
    for file in files:
        folders[file.place.parent].append(file)
    by_source = defaultdict(list)
    for number, group in enumerate(folders.values(), 1):
        contents = _read(Archive(group, notes))
        by_source[contents.source].append(contents)
        progress("ULS archives", number, len(folders))
    return [_batch(source, found) for source, found in by_source.items()]


def _batch(source: Source, archives: list[_Contents]) -> SourceBatch:
    batch = SourceBatch(source)
    archives.sort(key=lambda each: each.archive.created or datetime.min)  # noqa: DTZ901
    latest = {key: contents for contents in archives for key in contents.archive.licences}
    for key, contents in latest.items():
        call_sign = contents.archive.licences[key]
        batch.records += contents.records.get(key, [])
        for table, row, reason in contents.faults.get(key, []):
            why = f"part of its licence in ULS cannot be used: {reason}"
            batch.cannot_place(
                row, Unprotected(who=call_sign, why=why, table=table, holder=licence(call_sign))
            )
        batch.settled.add(licence(call_sign))
    batch.settled -= batch.unreadable
    batch.files = [summary for each in archives for summary in each.archive.read.values()]
    batch.table_rows = {"licences": len(latest)}
    batch.dated = (created := archives[-1].archive.created) and created.date()
    return batch


def _read(archive: Archive) -> _Contents:
    contents = _Contents(archive)
    active: dict[str, str] = {}
    wanted = BAS | LAND_MOBILE | LOW_POWER_AUXILIARY
    for _, fields in archive.records("HD"):
        service, status = intern(fields[6].strip().upper()), fields[5].strip().upper()
        contents.services[service] += 1
        # With no service to go by, its frequencies show whether it is in the TV bands.
        if not (len(service) == 2 and service.isalnum()):
            service = _UNKNOWN
        if service in wanted or service == _UNKNOWN:
            call_sign = fields[4].strip().upper() or status * (len(status) > 1)
            key = fields[1].strip() or call_sign
            archive.licences[key] = call_sign or f"LICENCE {key}"
            if status not in _ENDED:
                active[key], archive.active_ids[archive.licences[key]] = service, key
                contents.doubts |= _doubt_about(key, status, service)
    _read_auxiliary(contents, {key: each for key, each in active.items() if key not in contents.doubts})
    _read_sites(contents, {key: each for key, each in active.items() if each not in LOW_POWER_AUXILIARY})
    archive.count_used("HD", len(contents.records))
    return contents


def _doubt_about(key: str, status: str, service: str) -> dict[str, str]:
    if service == _UNKNOWN:
        return {key: "has no readable service; protected as a link and as a base"}
    return {} if status == "A" else {key: f"has the status {status!r}, which does not end it; protected"}


def _read_auxiliary(contents: _Contents, services: dict[str, str]) -> None:
    keys = {key for key, service in services.items() if service in LOW_POWER_AUXILIARY}
    entities = contents.archive.by_licence("EN", keys) if keys else {}
    for key in keys:
        names = (row.text("name") for row in entities.get(key, []) if row.text("type").upper() == "L")
        contents.records[key] = [
            AuxiliaryLicence(
                call_sign=contents.archive.licences[key],
                service=services[key],
                licensee=next(names, None) or None,
            )
        ]


def _read_sites(contents: _Contents, active: dict[str, str]) -> None:
    archive = contents.archive

    def in_band(key: str, fields: list[str]) -> bool:
        low, high = T_BAND_MHZ if active[key] in LAND_MOBILE else TV_BANDS_MHZ
        try:
            first, last = float(fields[10]), float(fields[11].strip() or 0) or float(fields[10])
        except ValueError:
            return True  # to be recovered or reported
        return (first < high and last >= low) or not is_credible_band(first, last)

    if active:
        archive.require("FR", "LO")
    frequencies = archive.by_licence("FR", active, in_band) if active else {}
    locations = archive.by_licence("LO", frequencies) if frequencies else {}
    paths = archive.by_licence("PA", frequencies) if frequencies else {}
    for key in sorted({*frequencies, *archive.broken} & active.keys()):
        call_sign, rows, service = archive.licences[key], frequencies.get(key, []), active[key]
        for row in rows if key in contents.doubts else ():
            row.doubt(f"the licence {call_sign} {contents.doubts[key]}", Outcome.DOUBTFUL)
        for table, services, read in _READERS:
            # Only a licence with paths can be a link's.
            if service in services or (service == _UNKNOWN and (key in paths or services is LAND_MOBILE)):
                one = Licence(call_sign, rows, locations.get(key, []), paths.get(key, []))
                contents.records.setdefault(key, []).extend(read(one))
                broken = [(row, str(row.fault)) for row in archive.broken.get(key, [])]
                contents.faults.setdefault(key, []).extend((table, *each) for each in broken or one.faults)
