"""Applying a peer's ensemble, so that neither order nor repetition matters.

Each ensemble says how things stood at its RecordsTo. A record is changed only by one that is no older than
the last full file, and no older than the last to speak of that record.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Self

from pydantic import BaseModel

from tvws.exchange.ensemble import NO_ID_PREFIX, Disposition, Ensemble, EnsembleItem, Scope
from tvws.records.registrations import Registration, UnreadableUse
from tvws.registry.history import LOCAL, Action, Changes, PlannedChange, RegistrationVersion
from tvws.registry.registry import RegistrySession

# A full file may always remove this many, unless they are all there are.
FEW = 2


class PeerState(BaseModel):
    """How far a peer has been read."""

    full_as_of: datetime | None = None
    marks: dict[str, datetime] = {}  # for each id spoken of since, when
    as_of: datetime | None = None  # Nothing before this was missed,
    transaction_id: str | None = None  # and polling goes on from here.
    seen: dict[str, str] = {}  # the files applied, with their size and time if the server gives them
    pulled: datetime | None = None  # the last pull with no problem
    problem: str | None = None

    @classmethod
    def of(cls, session: RegistrySession, peer: str) -> Self:
        return cls.model_validate(session.bookmarks.get(f"peer {peer}") or {})

    def save(self, session: RegistrySession, peer: str) -> None:
        session.bookmarks.put(f"peer {peer}", self.model_dump(mode="json"))

    def is_late(self, key: str, as_of: datetime) -> bool:
        return any(mark and as_of < mark for mark in (self.full_as_of, self.marks.get(key)))


@dataclass(frozen=True, slots=True)
class ApplyResult:
    changes: Changes
    outdated: bool  # A newer full file came first.
    held: str | None = None  # why a full file's removals wait for the operator
    written: list[PlannedChange] = field(default_factory=list)


def apply(
    session: RegistrySession, ensemble: Ensemble, origin: str, time: datetime, max_removal: float
) -> ApplyResult:
    peer, as_of, full = ensemble.registrar, ensemble.as_of, ensemble.scope is Scope.ALL
    state, history = PeerState.of(session, peer), session.history
    if state.full_as_of and as_of < state.full_as_of:
        return ApplyResult(Changes(), outdated=True)
    items = {key: item for key, item in _latest_statement(ensemble).items() if not state.is_late(key, as_of)}
    wanted = None if full else items.keys()
    theirs = {each.id: each for each in history.latest(peer, wanted)}
    # Copies of the peer's records that were loaded from files give way to its own word.
    copies = {each.id: each for each in history.latest(LOCAL, wanted) if each.registration.registrar == peer}
    stated = {key: item for key, item in items.items() if item.disposition is not Disposition.DELETE}
    others = history.ids_of_others(peer) - copies.keys() if stated else set()
    steps = [
        step
        for key, item in stated.items()
        for step in _upsert(item, peer, theirs.get(key), copies.get(key), key in others)
    ]
    active = [each for each in (*theirs.values(), *copies.values()) if each.protected]
    gone = [each for each in active if each.id not in stated and not state.is_late(each.id, as_of)]
    removed, held = len({each.id for each in gone}), None
    if full:
        held = _unusual(removed, len({each.id for each in active}), max_removal)
        # With a `max_removal` of 1, the operator has accepted whatever the file removes.
        if removed and max_removal < 1 and any(map(_could_be_any_record, stated.values())):
            held = f"it would remove {removed:,}, but has a record with no id that cannot be read"
    if not held:
        steps += (each.then(Action.WITHDRAWN) for each in gone)
    history.append(steps, f"peer {peer} ({origin})", time)
    _advance(state, ensemble, stated if held else items, reconciled=full and not held)
    state.save(session, peer)
    # Taking over a copy loses nothing, so it is not counted as a withdrawal.
    counted = (each for each in steps if each.peer == peer or each.registration.id not in stated)
    return ApplyResult(
        Changes.of(counted, len(stated)), False, held, [each for each in steps if each.peer == peer]
    )


def _latest_statement(ensemble: Ensemble) -> dict[str, EnsembleItem]:
    """A later item replaces an earlier one of its id, but two that both add are both protected."""
    found: dict[str, EnsembleItem] = {}
    for item in ensemble.items:
        earlier = found.get(item.registration.id)
        adding = {Disposition.ADD, Disposition.MODIFY} if ensemble.scope is Scope.ALL else {Disposition.ADD}
        if earlier and {item.disposition, earlier.disposition} <= adding:
            item = replace(item, registration=_joined(earlier.registration, item.registration))
        found[item.registration.id] = item
    return found


def _joined(earlier: Registration, later: Registration) -> Registration:
    readable = (use for use in earlier.uses if not isinstance(use, UnreadableUse))
    return later.model_copy(update={"uses": tuple(dict.fromkeys((*readable, *later.uses)))})


def _upsert(
    item: EnsembleItem,
    peer: str,
    stored: RegistrationVersion | None,
    copy: RegistrationVersion | None,
    clashes: bool,
) -> Iterator[PlannedChange]:
    registration = item.registration
    if stored and stored.action is Action.REMOVED:
        return
    if copy and copy.action is Action.REMOVED and not stored:
        yield PlannedChange(peer, registration, Action.REMOVED, None, copy.reason)
        return
    before = next((each for each in (stored, copy) if each and each.protected), None)
    if before and any(isinstance(use, UnreadableUse) for use in registration.uses):
        registration = _joined(before.registration, registration)
    if copy and copy.protected:
        yield copy.then(Action.WITHDRAWN, f"it now comes from {peer} itself")
    if not (stored and stored.protected and stored.registration == registration):
        clash = "another administrator has a record with this id, which stays as it is"
        yield PlannedChange.to(
            registration, stored, peer, "; ".join(filter(None, [item.adjustments, clash * clashes]))
        )


def _could_be_any_record(item: EnsembleItem) -> bool:
    """With no id it cannot be told which record this is, and with no contents it cannot replace that one."""
    registration = item.registration
    unreadable = any(isinstance(use, UnreadableUse) for use in registration.uses)
    return unreadable and registration.id.startswith(NO_ID_PREFIX)


def _unusual(removed: int, active: int, max_removal: float) -> str | None:
    if removed > max_removal * active and (removed > FEW or removed == active):
        return f"it would remove {removed:,} of the peer's {active:,} records"
    return None


def _advance(
    state: PeerState, ensemble: Ensemble, spoken_of: Mapping[str, object], *, reconciled: bool
) -> None:
    as_of = ensemble.as_of
    if reconciled:
        state.full_as_of = as_of
        state.marks = {key: mark for key, mark in state.marks.items() if mark > as_of}
    else:
        state.marks |= dict.fromkeys(spoken_of, as_of)
    # After a missed file, polling from this one's id would skip what that file held.
    full, known = ensemble.scope is Scope.ALL, state.as_of or as_of
    if (as_of >= known and (full or ensemble.since <= known)) or (full and not state.transaction_id):
        state.as_of, state.transaction_id = as_of, ensemble.next_transaction or None
