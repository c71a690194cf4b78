"""Every version of every registration: who did what, and when."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select

from tvws.errors import DamagedRegistryError, RegistryError
from tvws.records.registrations import Registration
from tvws.records.schedule import STORED
from tvws.registry.rows import as_stored, checked, insert_rows, name_of
from tvws.registry.schema import registration_versions as versions
from tvws.registry.schema import reviews

LOCAL = ""  # in place of a peer's code: entered here, or loaded from files

_IDS_A_QUERY = 5000
_ROWS_AN_INSERT = 2000
_LAST = select(func.max(versions.c.id)).group_by(versions.c.peer, versions.c.registration_id)


class Action(StrEnum):
    ADDED = "added"
    CHANGED = "changed"
    RENEWED = "renewed"
    REINSTATED = "reinstated"
    EXPIRED = "expired"
    WITHDRAWN = "withdrawn"
    REMOVED = "removed"  # at the FCC's direction: no registrant, file or peer brings it back


_ENDS_PROTECTION = (Action.WITHDRAWN, Action.REMOVED)


@dataclass(frozen=True, slots=True)
class RegistrationVersion:
    row: int  # rises through the whole history
    peer: str
    number: int
    action: Action
    time: datetime
    by: str
    reason: str
    registration: Registration
    flags: tuple[str, ...] | None  # None: not checked
    checksum: str  # of its row, which tells it from a restored history's row of the same number

    @property
    def id(self) -> str:
        return self.registration.id

    @property
    def label(self) -> str:
        return f"{self.peer}:{self.id}" if self.peer else self.id

    @property
    def in_force(self) -> bool:
        return self.protected and self.action is not Action.EXPIRED

    @property
    def protected(self) -> bool:
        """An expired booking still counts in a grid of the hours that it booked."""
        return self.action not in _ENDS_PROTECTION

    def is_own(self, registrar: str) -> bool:
        return self.peer == LOCAL and self.registration.registrar in ("", registrar)

    def then(self, action: Action, reason: str = "") -> "PlannedChange":
        """The next version, with the same contents."""
        return PlannedChange(self.peer, self.registration, action, self, reason, self.flags)


@dataclass(frozen=True, slots=True)
class PlannedChange:
    """A version that is yet to be written."""

    peer: str
    registration: Registration
    action: Action
    after: RegistrationVersion | None
    reason: str = ""
    flags: tuple[str, ...] | None = None

    @property
    def protects(self) -> bool:
        return self.action not in _ENDS_PROTECTION

    @classmethod
    def to(
        cls,
        registration: Registration,
        after: RegistrationVersion | None,
        peer: str = LOCAL,
        reason: str = "",
        flags: tuple[str, ...] | None = None,
    ) -> "PlannedChange":
        action = Action.CHANGED if after and after.protected else Action.ADDED
        return cls(peer, registration, action, after, reason, flags)

    def flagged(self, *flags: str) -> "PlannedChange":
        return replace(self, flags=(*(self.flags or ()), *flags))


@dataclass(frozen=True, slots=True)
class Changes:
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    withdrawn: int = 0

    @classmethod
    def of(cls, steps: Iterable[PlannedChange], offered: int) -> "Changes":
        counts = Counter(step.action for step in steps)
        added, changed = counts[Action.ADDED], counts[Action.CHANGED]
        return cls(added, changed, offered - added - changed, counts[Action.WITHDRAWN])

    def __str__(self) -> str:
        withdrawn = f", {self.withdrawn:,} withdrawn" * bool(self.withdrawn)
        return f"{self.added:,} added, {self.changed:,} changed, {self.unchanged:,} unchanged{withdrawn}"


@dataclass(frozen=True, slots=True)
class History:
    connection: Connection

    def latest(
        self, peer: str | None = None, ids: Collection[str] | None = None, by: str | None = None
    ) -> list[RegistrationVersion]:
        """Each registration's last version, whatever it did, in the order of ids."""
        found: list[RegistrationVersion] = []
        for wanted in _batches(peer, ids):
            if by is not None:
                wanted.append(versions.c.recorded_by == by)
            last = select(func.max(versions.c.id)).where(*wanted)
            found += self._read(versions.c.id.in_(last.group_by(versions.c.peer, versions.c.registration_id)))
        return sorted(found, key=lambda each: (each.id, each.peer))

    def as_of(self, row: int) -> list[RegistrationVersion]:
        """What `latest` gave when that was the last row."""
        found = self._read(versions.c.id.in_(_LAST.where(versions.c.id <= row)))
        return sorted(found, key=lambda each: (each.id, each.peer))

    def versions(self, peer: str, ids: Collection[str]) -> list[RegistrationVersion]:
        found = (each for wanted in _batches(peer, ids) for each in self._read(*wanted))
        return sorted(found, key=lambda each: each.row)

    def unreviewed(self) -> list[RegistrationVersion]:
        """The peers' records in force that the checks have not seen."""
        wanted = versions.c.id.in_(_LAST), versions.c.peer != LOCAL, reviews.c.version_id.is_(None)
        return list(self._read(*wanted, versions.c.action.not_in(_ENDS_PROTECTION)))

    def devices(self, after_row: int = 0) -> list[RegistrationVersion]:
        """Oldest first: each fixed device's last version, or after a row, every later version of anything."""
        if after_row:
            return self.after(after_row)
        is_device = versions.c.body[("uses", 0, "kind")].as_string() == "fixed_device"
        return list(self._read(versions.c.id.in_(_LAST), is_device))

    def after(self, row: int) -> list[RegistrationVersion]:
        """Every later version of anything, oldest first."""
        return list(self._read(versions.c.id > row))

    def page(self, after_row: int, count: int) -> list[RegistrationVersion]:
        """Of those in force, in the order of their last changes."""
        over = (*_ENDS_PROTECTION, Action.EXPIRED)
        last = _LAST.where(versions.c.id > after_row)
        rows = select(versions.c.id).where(versions.c.id.in_(last), versions.c.action.not_in(over))
        return list(self._read(versions.c.id.in_(rows.order_by(versions.c.id).limit(count))))

    def begun_by(self, by: str) -> set[str]:
        """The ids of the records whose first version they entered."""
        wanted = versions.c.peer == LOCAL, versions.c.version == 1, versions.c.recorded_by == by
        return set(self.connection.scalars(select(versions.c.registration_id).where(*wanted)))

    def ids(self, peer: str | None = None, after_row: int = 0) -> set[str]:
        [wanted] = _batches(peer, None)
        query = select(versions.c.registration_id).where(*wanted, versions.c.id > after_row)
        return set(self.connection.scalars(query.distinct()))

    def ids_of_others(self, peer: str) -> set[str]:
        query = select(versions.c.registration_id).where(versions.c.peer != peer)
        return set(self.connection.scalars(query.distinct()))

    def last_row(self, peer: str | None = None) -> int:
        [wanted] = _batches(peer, None)
        return self.connection.scalar(select(func.max(versions.c.id)).where(*wanted)) or 0

    def last_row_by(self, time: datetime) -> int:
        by_then = versions.c.recorded_at <= time.astimezone(UTC)
        return self.connection.scalar(select(func.max(versions.c.id)).where(by_then)) or 0

    def at_row(self, row: int) -> RegistrationVersion | None:
        return next(self._read(versions.c.id == row), None)

    def holds(self, row: int, checksum: str | None, time: datetime | None = None) -> bool:
        """Whether there is such a row. Grids of earlier releases know it by its time, or by neither."""
        found = self.at_row(row)
        return found is not None and checksum in (None, found.checksum) and time in (None, found.time)

    def append(self, steps: Sequence[PlannedChange], by: str, time: datetime) -> None:
        first = self.last_row() + 1
        for start in range(0, len(steps), _ROWS_AN_INSERT):
            batch = list(enumerate(steps[start : start + _ROWS_AN_INSERT], first + start))
            insert_rows(self.connection, versions, (_row(row, step, by, time) for row, step in batch))
            self._insert_reviews({row: step.flags for row, step in batch if step.flags is not None})

    def refuse_if_overtaken(self, steps: Sequence[PlannedChange]) -> None:
        """For steps that were worked out in an earlier transaction."""
        rows = {
            (each.peer, each.id): each.row for each in self.latest(ids=[s.registration.id for s in steps])
        }
        for step in steps:
            if rows.get((step.peer, step.registration.id)) != (step.after.row if step.after else None):
                raise RegistryError(
                    f"{step.registration.id} was changed meanwhile; nothing was done, try again"
                )

    def review(self, flags: Mapping[int, Sequence[str]]) -> None:
        done = set(self.connection.scalars(select(reviews.c.version_id)))
        self._insert_reviews({row: found for row, found in flags.items() if row not in done})

    def _insert_reviews(self, flags: Mapping[int, Sequence[str]]) -> None:
        rows = ({"version_id": row, "flags": list(found)} for row, found in flags.items())
        insert_rows(self.connection, reviews, rows)

    def _read(self, *wanted: ColumnElement[bool]) -> Iterator[RegistrationVersion]:
        query = select(*as_stored(versions), *as_stored(reviews)).select_from(versions.outerjoin(reviews))
        for stored in self.connection.execute(query.where(*wanted).order_by(versions.c.id)):
            own, review = stored[: len(versions.c)], stored[len(versions.c) :]
            try:
                row = checked(versions, own)
                yield RegistrationVersion(
                    row=row["id"],
                    peer=row["peer"],
                    number=row["version"],
                    action=Action(row["action"]),
                    time=row["recorded_at"],
                    by=row["recorded_by"],
                    reason=row["reason"],
                    registration=Registration.model_validate(row["body"], context=STORED),
                    flags=None if review[0] is None else tuple(checked(reviews, review)["flags"]),
                    checksum=own[-1],
                )
            except ValueError:  # It was damaged before it was given its checksum.
                raise DamagedRegistryError(name_of(versions, own)) from None


def _batches(peer: str | None, ids: Collection[str] | None) -> list[list[ColumnElement[bool]]]:
    whose = [] if peer is None else [versions.c.peer == peer]
    if ids is None:
        return [whose]
    listed = list(set(ids))
    return [
        [*whose, versions.c.registration_id.in_(listed[start : start + _IDS_A_QUERY])]
        for start in range(0, len(listed), _IDS_A_QUERY)
    ]


def _row(row: int, step: PlannedChange, by: str, time: datetime) -> dict[str, Any]:
    return {
        "id": row,
        "peer": step.peer,
        "registration_id": step.registration.id,
        "version": step.after.number + 1 if step.after else 1,
        "action": step.action.value,
        "reason": step.reason,
        "recorded_at": time.astimezone(UTC),
        "recorded_by": by,
        "body": step.registration.model_dump(mode="json"),
    }
