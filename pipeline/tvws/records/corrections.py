"""The operator's corrections to the FCC's records (§15.715(i))."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Literal

from pydantic import Field

from tvws.records.base import Record
from tvws.records.facilities import Facilities, Placed, Station
from tvws.storage import hashing

PlacedTable = Literal["stations", "receive_sites", "bas_links", "land_mobile"]


class Correction(Record):
    """It replaces all the records of one name in one table, and any earlier correction to them."""

    number: int
    table: PlacedTable | Literal["unprotected"]
    name: str
    what: str = Field(description="What was done, in words")
    reference: str
    by: str
    time: datetime
    records: tuple[Placed, ...] = Field((), description="All that are protected under the name")
    corrects: str = Field("", description="A digest of the sources' own records when it was made")
    settles: tuple[tuple[str, str], ...] = Field((), description="Entries of `unprotected`, as who and why")
    withdrawn: bool = False


def in_force(history: Iterable[Correction]) -> list[Correction]:
    last = {(each.table, each.name): each for each in history}
    return sorted((each for each in last.values() if not each.withdrawn), key=lambda each: each.number)


def name_of_placed(record: Placed) -> str:
    return record.call_sign if isinstance(record, Station) else record.name


def records_named(facilities: Facilities, table: str, name: str) -> list[Placed]:
    return [each for each in getattr(facilities, table, ()) if name_of_placed(each) == name]


def digest_of_records(records: Iterable[Placed]) -> str:
    return hashing.digest(sorted({each.without_doubt().model_dump_json() for each in records}))[:16]


def outdated(facilities: Facilities, corrections: Sequence[Correction]) -> list[Correction]:
    """Those whose records the sources have changed since."""
    return [
        each
        for each in corrections
        if each.table != "unprotected"
        and digest_of_records(records_named(facilities, each.table, each.name)) != each.corrects
    ]


def apply_corrections(facilities: Facilities, corrections: Sequence[Correction]) -> Facilities:
    """An outdated correction replaces nothing: both its own records and the sources' are protected."""
    doubted, replaced = outdated(facilities, corrections), set()
    added: dict[str, list[Placed]] = defaultdict(list)
    for each in corrections:
        if each in doubted:
            doubt = f"the FCC's record of {each.name} has changed since it was corrected; both are protected"
            added[each.table] += [record.with_doubt(doubt) for record in each.records if record.correction]
        elif each.table != "unprotected":
            added[each.table] += each.records
            replaced.add((each.table, each.name))
    for table, records in added.items():
        kept = (each for each in getattr(facilities, table) if (table, name_of_placed(each)) not in replaced)
        facilities = replace(facilities, **{table: (*kept, *records)})
    return facilities
