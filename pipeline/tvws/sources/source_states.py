"""When each source was last good and what it looked like, and the checks that a new reading must pass.

A snapshot changes only with its records, so this is kept beside the snapshots and rewritten by each sync.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from typing import Self

from pydantic import BaseModel, ValidationError

from tvws.errors import InputError
from tvws.records.base import Record
from tvws.records.facilities import Pattern, Station, Unprotected, call_sign_stem
from tvws.report import FileSummary
from tvws.sources.batch import Holder, Source, SourceBatch, holder_of, name_of, table_of

FORMAT_VERSION = 3
MAX_UNUSABLE_SHARE = 0.05
FEW_UNUSABLE = 50

# Fewer than these cannot be the nation's. In 2026 the FCC listed over 6,800 TV stations, and WaveDB about
# 1,300 receive sites, 135 links and 730 bases. In 2014, ULS had 205 links and 687 bases in the TV bands.
_STATIONS = {"US stations": 4000}
_FEWEST_IN_THE_NATION = {
    Source.LMS: _STATIONS,
    Source.TVQ: _STATIONS,
    Source.WAVEDB: _STATIONS | {"receive_sites": 250, "bas_links": 25, "land_mobile": 150},
    Source.ULS_MICRO: {"licences": 200},
    Source.ULS_PRIVATE: {"licences": 500},
}


def misreadings(batch: SourceBatch) -> Iterator[str]:
    """An objection if so many records are unusable that the reader, not they, may be at fault."""
    # A facility is two holders.
    lost, used = (
        {holder[:2] for holder in each if holder[0] not in ("antenna", "receive site", "unprotected")}
        for each in (batch.unreadable, map(holder_of, batch.records))
    )
    many = len(lost - used) > max(FEW_UNUSABLE, MAX_UNUSABLE_SHARE * len(lost | used))
    if many or (lost and not used and batch.source is not Source.WAVEDB):
        yield f"{len(lost - used):,} of {len(lost | used):,} licensees have no usable record"


def too_few_for_the_nation(batch: SourceBatch, state: "SourceState") -> Iterator[str]:
    """An objection to a download that is a sample, a stub or one region."""
    of_the_us = {record for record in batch.records if isinstance(record, Station) and record.country == "US"}
    counts = state.counts | {"US stations": len(of_the_us)}
    for name, fewest in _FEWEST_IN_THE_NATION.get(batch.source, {}).items():
        if (count := counts.get(name, 0)) < fewest:
            yield f"it has {count:,} {name} where the nation has over {fewest:,}"
            return


def removals(batch: SourceBatch, before: Iterable[Record], max_shrink: float) -> dict[str, str]:
    """By table, an objection if too many licensees would go, however many others come."""
    holders = set(map(holder_of, batch.records)) | batch.unreadable
    names = {call_sign_stem(name_of(record)) for record in batch.records}
    held: dict[str, set[Holder]] = defaultdict(set)
    gone: dict[str, set[Holder]] = defaultdict(set)
    for record in before:
        holder, table = holder_of(record), table_of(record)
        if isinstance(record, Pattern | Unprotected) or table in batch.tables_not_given:
            continue
        held[table].add(holder)
        # One that merely vanishes from a source which lists everyone keeps its protection.
        is_kept = batch.lists_everyone and holder not in batch.settled
        if not (holder in holders or call_sign_stem(name_of(record)) in names or is_kept):
            gone[table].add(holder)
    return {
        table: f"{table} would lose {len(lost):,} of the {len(held[table]):,} that it has now"
        for table, lost in gone.items()
        if len(lost) > max_shrink * len(held[table])
    }


class SourceState(BaseModel):
    synced: datetime
    dated: date | None
    counts: dict[str, int]  # records by table as read, and rows by file
    headers: dict[str, list[str]]
    files: list[FileSummary]

    @classmethod
    def of(cls, batch: SourceBatch, time: datetime) -> Self:
        placed = (each for each in set(batch.records) if not isinstance(each, Unprotected))
        counts = dict(sorted(Counter(map(table_of, placed)).items())) | batch.table_rows
        return cls(synced=time, dated=batch.dated, counts=counts, headers=batch.headers, files=batch.files)

    def same_files(self, other: "SourceState") -> bool:
        return {each.sha256 for each in self.files} == {each.sha256 for each in other.files}

    def objections_to(
        self, new: "SourceState", max_shrink: float, removed: Mapping[str, str]
    ) -> Iterator[str]:
        """`removed` has the objections of `removals`, which a table that shrank need not repeat."""
        for name, before in self.counts.items():
            if before - (after := new.counts.get(name, 0)) > max_shrink * before:
                yield f"{name} shrank from {before:,} to {after:,}"
            elif name in removed:
                yield removed[name]
        for name, columns in self.headers.items():
            now = new.headers.get(name)
            if now is not None and now != columns:
                lost, gained = sorted({*columns} - {*now}), sorted({*now} - {*columns})
                what = [
                    f"{verb} {', '.join(each)}" for verb, each in (("lost", lost), ("gained", gained)) if each
                ]
                yield f"the header of {name} {' and '.join(what) or 'changed'}"


class SourceStates(BaseModel):
    format_version: int = FORMAT_VERSION
    sources: dict[Source, SourceState] = {}
    problems: dict[Source, str] = {}  # why the last try at a source was not taken
    done_without: list[Source] = []  # never loaded, and the operator chose to go on regardless
    tried: datetime | None = None  # when the last sync of all the sources began, however it ended

    @classmethod
    def read(cls, data: bytes, path: str) -> Self:
        try:
            source_states = cls.model_validate_json(data)
        except ValidationError:
            raise InputError(
                f"{path} is damaged, or from a later release; delete it or upgrade tvws"
            ) from None
        if source_states.format_version > FORMAT_VERSION:
            raise InputError(f"{path} has format {source_states.format_version}; upgrade tvws to read it")
        return source_states
