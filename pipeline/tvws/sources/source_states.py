"""When each source was last good and what it looked like, and the checks that a new reading must pass.

A snapshot changes only with its records, so this is kept beside the snapshots and rewritten by each sync.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from typing import Self

from pydantic import BaseModel, ValidationError

from tvws.errors import InputError
from tvws.records.facilities import Unprotected
from tvws.report import FileSummary
from tvws.sources.batch import Source, SourceBatch, holder_of, table_of

FORMAT_VERSION = 2
MAX_UNUSABLE_SHARE = 0.05
FEW_UNUSABLE = 50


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

    def objections_to(self, new: "SourceState", max_shrink: float) -> Iterator[str]:
        for name, before in self.counts.items():
            if before - (after := new.counts.get(name, 0)) > max_shrink * before:
                yield f"{name} shrank from {before:,} to {after:,}"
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
