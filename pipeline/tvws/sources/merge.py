"""One set of records from this week's sources and last week's, with nobody counted twice or lost."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from tvws.records.base import ProtectedRecord, Record
from tvws.records.facilities import (
    BasLink,
    LandMobileSite,
    Pattern,
    Placed,
    ReceiveSite,
    Station,
    Unprotected,
)
from tvws.report import Note, Outcome
from tvws.sources.batch import Holder, Source, SourceBatch, holder_of, name_of, table_of
from tvws.sources.stations import same_transmitter

Records = Mapping[Source, Sequence[Record]]

_CURRENT_FCC = (Source.LMS, Source.TVQ)
# Their facility ids are not the FCC's, and would match the FCC's by chance.
_OWN_IDS = (Source.CSV_STATIONS_CA, Source.CSV_STATIONS_MX)
# The kinds for which one source's word replaces another's.
_RIVALLED = (Station, BasLink, LandMobileSite)


@dataclass(frozen=True, slots=True)
class _SourceRecords:
    source: Source
    records: Sequence[Record]
    speaks_for: Collection[Holder]
    fresh: bool


def merge(
    fresh: Mapping[Source, SourceBatch], previous: Records, accepted: Collection[Source], notes: list[Note]
) -> dict[Source, list[Record]]:
    """A source that is not fresh carries over from `previous`."""
    by_source = [
        _SourceRecords(source, each, set(map(holder_of, each)), fresh=False)
        for source, each in previous.items()
        if source not in fresh
    ]
    for source, batch in fresh.items():
        records, old = _distinct(batch.records), previous.get(source, ())
        named = (
            each
            for each in old
            if isinstance(each, Station) and each.call_sign in batch.unreadable_call_signs
        )
        batch.unreadable |= set(map(holder_of, named))
        speaks_for = (set(map(holder_of, records)) | batch.settled) - batch.unreadable
        kept = list(_kept(batch, speaks_for, old, notes, accepted=source in accepted))
        still_protected = _Coverage(kept)
        records = [
            each for each in records if not (isinstance(each, Unprotected) and still_protected.has(each))
        ]
        records += kept + [each for each in old if _table_meant(each) in batch.tables_not_given]
        by_source.append(_SourceRecords(source, records, speaks_for, fresh=True))
    order = list(Source)
    if Source.LMS not in fresh:
        # A fresh TV Query is then the newer word.
        order.insert(0, Source.TVQ)
    by_source.sort(key=lambda each: order.index(each.source))
    return _with_cover(_once(by_source, notes))


def _distinct(records: Iterable[Record]) -> list[Record]:
    """Of those that differ only in their doubts, the least doubtful."""
    found: dict[Record, Record] = {}
    for record in sorted(records, key=lambda each: len(getattr(each, "doubt", None) or "")):
        found.setdefault(_plain(record), record)
    return list(found.values())


def _plain(record: Record) -> Record:
    return record.without_doubt() if isinstance(record, ProtectedRecord) else record


def _table_meant(record: Record) -> str:
    if isinstance(record, Unprotected):
        return record.table
    return "stations" if isinstance(record, Pattern) else table_of(record)


class _Coverage:
    """Whom some records protect, and on which channels."""

    def __init__(self, records: Iterable[Record]) -> None:
        self._held = {
            (table_of(each), holder, channel)
            for each in records
            if isinstance(each, Placed)
            for holder in (holder_of(each)[:2], (name_of(each),))
            for channel in (each.channel, None)
        }

    def has(self, lost: Unprotected) -> bool:
        return (lost.table, lost.holder or (lost.who,), lost.channel) in self._held


def _with_cover(merged: Mapping[Source, list[Record]]) -> dict[Source, list[Record]]:
    """Whoever one source cannot place, another may. That is worked out anew, since sources come and go."""
    if not any(isinstance(each, Unprotected) for records in merged.values() for each in records):
        return dict(merged)
    covers = {source: _Coverage(merged[source]) for source in sorted(merged)}

    def marked(lost: Unprotected, own: Source) -> Unprotected:
        others = (source.value for source, cover in covers.items() if source is not own and cover.has(lost))
        return lost.model_copy(update={"covered_by": next(others, None)})

    return {
        source: [marked(each, source) if isinstance(each, Unprotected) else each for each in records]
        for source, records in merged.items()
    }


def _kept(
    batch: SourceBatch,
    speaks_for: Collection[Holder],
    old: Sequence[Record],
    notes: list[Note],
    *,
    accepted: bool,
) -> Iterator[Record]:
    """Last week's records of those who are now neither readable nor cancelled."""
    present, kept = set(map(_plain, batch.records)), list[Record]()
    for record in old:
        holder = holder_of(record)
        vanished = batch.lists_everyone and not accepted and holder not in speaks_for
        unreadable = holder in batch.unreadable
        if (
            isinstance(record, ProtectedRecord)
            and (unreadable or (vanished and isinstance(record, _RIVALLED)))
            and _plain(record) not in present
            and table_of(record) not in batch.tables_not_given
            and _filing(record) not in batch.cancelled_filings
        ):
            state = "has no usable record in" if unreadable else "is missing from"
            reason = f"{name_of(record)} {state} {batch.source}, but is not cancelled"
            notes.append(Note(Outcome.DOUBTFUL, doubt := f"{reason}; its last protection is kept"))
            kept.append(record.with_doubt(doubt))
    yield from kept
    yield from _belongings([each for each in kept if isinstance(each, Station)], old, present)


def _belongings(stations: Sequence[Station], old: Sequence[Record], present: set[Record]) -> Iterator[Record]:
    """Their patterns, and the receive sites at either end."""
    antennas = {each.antenna_id for each in stations}
    antennas -= {each.antenna_id for each in present if isinstance(each, Pattern)}
    names: set[str | None] = {each.call_sign for each in stations}
    for record in old:
        if isinstance(record, Pattern) and record.antenna_id in antennas:
            yield record
        if (
            isinstance(record, ReceiveSite)
            and _plain(record) not in present
            and {record.name, record.station_call_sign} & names
        ):
            yield record


def _once(by_source: Sequence[_SourceRecords], notes: list[Note]) -> dict[Source, list[Record]]:
    """`by_source` come most believed first."""
    merged: dict[Source, list[Record]] = {}
    # TV Query has no patterns, so of one filing LMS's record is the better.
    filings = {offered.source: set(filter(None, map(_filing, offered.records))) for offered in by_source}
    shared = filings.get(Source.LMS, set()) & filings.get(Source.TVQ, set())
    for number, offered in enumerate(by_source):
        rivals = [each for each in by_source[:number] if _rivals(each, offered)]
        namesakes = _by_name(record for each in rivals for record in merged[each.source])
        if offered.source in _OWN_IDS:
            rivals = []
        claims = [each.speaks_for for each in rivals if each.source not in _OWN_IDS]
        merged[offered.source] = [
            record
            for record in offered.records
            if (
                offered.source is Source.LMS
                if offered.source in _CURRENT_FCC and _filing(record) in shared
                else not _overruled(record, claims, namesakes)
            )
        ]
        if lost := len(offered.records) - len(merged[offered.source]):
            reason = f"{lost:,} of the records of {offered.source} give way to another source's"
            notes.append(Note(Outcome.NOTICE, reason))
    return merged


def _rivals(one: _SourceRecords, other: _SourceRecords) -> bool:
    kin = one.source.family == other.source.family
    # Two that carry over were reconciled before, when it was known which of their holders were unreadable.
    return (one.fresh or other.fresh) and not kin and Source.WAVEDB not in (one.source, other.source)


def _overruled(
    record: Record, claims: Sequence[Collection[Holder]], namesakes: Mapping[str, list[Station]]
) -> bool:
    if isinstance(record, _RIVALLED) and any(holder_of(record) in each for each in claims):
        return True
    if not isinstance(record, Station):
        return False
    return any(same_transmitter(each, record) for each in namesakes.get(record.call_sign, ()))


def _by_name(records: Iterable[Record]) -> dict[str, list[Station]]:
    found: dict[str, list[Station]] = defaultdict(list)
    for record in records:
        if isinstance(record, Station):
            found[record.call_sign].append(record)
    return found


def _filing(record: Record) -> str | None:
    return record.application_id if isinstance(record, Station) else None
