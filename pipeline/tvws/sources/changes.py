"""What differs between two snapshots."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum

from pydantic import BaseModel

from tvws.geo.geodesy import distance_km
from tvws.geo.places import Position
from tvws.records.base import Record
from tvws.records.facilities import MOVED_KM, Pattern, Unprotected
from tvws.sources.batch import holder_of, name_of, table_of


class ChangeKind(StrEnum):
    ADDED = "added"
    REMOVED = "removed"
    MOVED = "moved"
    RECHANNELLED = "re-channelled"
    ALTERED = "altered"  # in power, height, pattern or any other way


class Change(BaseModel):
    how: ChangeKind
    table: str
    name: str
    detail: str

    def __str__(self) -> str:
        return f"{self.how} {self.name} in {self.table}{': ' * bool(self.detail)}{self.detail}"


def changes(before: Iterable[Record], after: Iterable[Record]) -> list[Change]:
    old, new = ({each for each in side if not isinstance(each, Unprotected)} for side in (before, after))
    groups: dict[object, tuple[list[Record], list[Record]]] = defaultdict(lambda: ([], []))
    for record in sorted(old ^ new, key=Record.model_dump_json):
        groups[type(record), holder_of(record)][record in new].append(record)
    # A pattern's id changes with its station's filing, which is listed.
    found = [
        change
        for went, came in groups.values()
        if (went and came) or not isinstance((went + came)[0], Pattern)
        for change in _of_one_holder(went, came)
    ]
    return sorted(found, key=lambda each: (list(ChangeKind).index(each.how), each.table, each.name))


def _of_one_holder(went: Sequence[Record], came: Sequence[Record]) -> Iterator[Change]:
    """The most alike are paired first."""
    left = set(went) | set(came)
    for old, new in sorted(((old, new) for old in went for new in came), key=lambda pair: _unlikeness(*pair)):
        if old in left and new in left:
            left -= {old, new}
            yield from _between(old, new)
    yield from (_change(ChangeKind.REMOVED, each, _where(each)) for each in went if each in left)
    yield from (_change(ChangeKind.ADDED, each, _where(each)) for each in came if each in left)


def _between(old: Record, new: Record) -> Iterator[Change]:
    moved, rechannelled = _apart_km(old, new) > MOVED_KM, _channel(old) != _channel(new)
    if moved:
        yield _change(ChangeKind.MOVED, new, f"{_apart_km(old, new):.2f} km, to {_position(new)}")
    if rechannelled:
        yield _change(ChangeKind.RECHANNELLED, new, f"from {_channel(old)} to {_channel(new)}")
    if not moved and not rechannelled:
        yield _change(
            ChangeKind.ALTERED, new, ", ".join(key for key, value in new if vars(old)[key] != value)
        )


def _unlikeness(old: Record, new: Record) -> tuple[int, float]:
    return (_channel(old) != _channel(new)) + (_apart_km(old, new) > MOVED_KM), _apart_km(old, new)


def _change(how: ChangeKind, record: Record, detail: str) -> Change:
    return Change(how=how, table=table_of(record), name=name_of(record), detail=detail)


def _where(record: Record) -> str:
    return f"channel {_channel(record)} at {_position(record)}" if _position(record) else ""


def _apart_km(old: Record, new: Record) -> float:
    start, end = _position(old), _position(new)
    return distance_km(start, end) if start and end else 0


def _position(record: Record) -> Position | None:
    return getattr(record, "position", None)


def _channel(record: Record) -> int | None:
    return getattr(record, "channel", None)
