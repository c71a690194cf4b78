"""The operator's corrections to the FCC's records (§15.715(i))."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain
from typing import Any, Literal

from pydantic import Field

from tvws.records.base import Record
from tvws.records.edits import Edit, digest_of_records
from tvws.records.facilities import Facilities, Placed, Station
from tvws.records.stored_corrections import edits_from_copies
from tvws.storage import hashing

PlacedTable = Literal["stations", "receive_sites", "bas_links", "land_mobile"]


class Correction(Record):
    """All the edits to the records of one name in one table. It replaces any earlier correction to them."""

    number: int
    table: PlacedTable | Literal["unprotected"]
    name: str
    what: str = Field(description="What was done, in words")
    reference: str
    by: str
    time: datetime
    edits: tuple[Edit, ...] | None = Field(None, description="Null if 0.2 stored it, with `records` instead")
    records: tuple[Placed, ...] = ()
    corrects: str = Field("", description="A digest of the sources' own records when it was made")
    settles: tuple[tuple[str, str], ...] = Field((), description="Entries of `unprotected`, as who and why")
    withdrawn: bool = False

    @property
    def key(self) -> str:
        return f"{self.table} {self.name}"

    def edits_to(self, filed: Sequence[Placed]) -> Sequence[Edit]:
        """`filed` are the sources' records of its name."""
        if self.edits is not None:
            return self.edits
        return edits_from_copies(self.records, self.what, self.corrects, filed)

    def is_outdated(self, filed: Sequence[Placed]) -> bool:
        changed = digest_of_records(filed) != self.corrects
        return changed or any(edit.is_outdated(filed) for edit in self.edits_to(filed))


def in_force(history: Iterable[Correction]) -> list[Correction]:
    last = {(each.table, each.name): each for each in history}
    return sorted((each for each in last.values() if not each.withdrawn), key=lambda each: each.number)


def name_of_placed(record: Placed) -> str:
    return record.call_sign if isinstance(record, Station) else record.name


def records_named(facilities: Facilities, table: str, name: str) -> list[Placed]:
    return [each for each in getattr(facilities, table, ()) if name_of_placed(each) == name]


def digests_of(corrections: Iterable[Correction]) -> dict[str, str]:
    """By their keys, for a grid to note which it has."""
    return {
        correction.key: hashing.digest(correction.model_dump(mode="json"))[:16]
        for correction in corrections
        if correction.table != "unprotected"
    }


def outdated(facilities: Facilities, corrections: Sequence[Correction]) -> list[Correction]:
    """Those whose records the sources have changed since."""
    return [
        correction
        for correction in corrections
        if correction.table != "unprotected"
        and correction.is_outdated(records_named(facilities, correction.table, correction.name))
    ]


def edited(filed: Sequence[Placed], edits: Sequence[Edit]) -> dict[Placed, Edit | None]:
    """The records to protect under one name, each with the edit that made it, if one did.

    An edit replaces only the very record that it was made to. Once the FCC has changed that record, the new
    one is protected both as filed and with the edit.
    """
    replaced = {edit.filed for edit in edits}
    protected: dict[Placed, Edit | None] = {
        record: None for record in filed if record.without_doubt() not in replaced
    }
    for edit in edits:
        if edit.corrected and edit.is_outdated(filed):
            name = name_of_placed(edit.corrected)
            doubt = f"the FCC's record of {name} has changed since it was corrected; both are protected"
            readings = [edit.applied_to(record) for record in edit.successors(filed)] or [edit.corrected]
            protected |= {reading.with_doubt(doubt): edit for reading in readings}
        elif edit.corrected:
            protected[edit.corrected] = edit
    return protected


def corrected_table(table: str, records: Iterable[Placed], corrections: Iterable[Correction]) -> list[Placed]:
    by_name = {correction.name: correction for correction in corrections if correction.table == table}
    untouched: list[Placed] = []
    filed: dict[str, list[Placed]] = {name: [] for name in by_name}
    for record in records:
        filed.get(name_of_placed(record), untouched).append(record)
    corrected = (
        edited(filed[name], correction.edits_to(filed[name])) for name, correction in by_name.items()
    )
    return [*untouched, *chain.from_iterable(corrected)]


def apply_corrections(facilities: Facilities, corrections: Sequence[Correction]) -> Facilities:
    for table in {correction.table for correction in corrections} - {"unprotected"}:
        records = corrected_table(table, getattr(facilities, table), corrections)
        changes: dict[str, Any] = {table: tuple(records)}
        facilities = replace(facilities, **changes)
    return facilities
