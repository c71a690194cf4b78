"""Ensembles of our own records: all of them, or what changed since a transaction."""

import hmac
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from tvws.errors import ExchangeError
from tvws.exchange.ensemble import Disposition, Ensemble, EnsembleItem, Scope
from tvws.exchange.keys import SigningKey
from tvws.records.parts import derived_id, parts
from tvws.records.registrations import STANDARD_ID, Registration
from tvws.registry.history import LOCAL, RegistrationVersion
from tvws.registry.registry import RegistrySession
from tvws.times import CLOCK_ERROR

# A full file's RecordsFrom is a fixed date: this is when the first databases ran.
BEGINNING = datetime(2011, 1, 1, tzinfo=UTC)

_CLOCK = "exchange clock"
_MILLISECOND = timedelta(milliseconds=1)


@dataclass(frozen=True, slots=True)
class HistoryPoint:
    """Our records as they stood at a time: the history up to a row."""

    row: int
    time: datetime


@dataclass(frozen=True, slots=True)
class OutgoingEnsembles:
    session: RegistrySession
    registrar: str
    signer: SigningKey

    def tick(self, time: datetime) -> HistoryPoint:
        """Peers order ensembles by their times, so no two moments share one if the clock steps back.

        But they refuse what is dated far ahead, so the moments of a fast clock are not kept to.
        """
        last = self.session.bookmarks.get(_CLOCK)
        usable = last is not None and last <= _milliseconds(time + CLOCK_ERROR)
        count = max(_milliseconds(time), last + 1 if usable else 0)
        self.session.bookmarks.put(_CLOCK, count)
        return HistoryPoint(self.session.history.last_row(LOCAL), BEGINNING + count * _MILLISECOND)

    def transaction_id(self, moment: HistoryPoint) -> str:
        """Nobody can poll who was not given an id, and none outlives the history that it points into."""
        version = self.session.history.at_row(moment.row)
        plain = f"{moment.row}-{_milliseconds(moment.time)}"
        last = version and (version.label, version.number, version.time.timestamp())
        signed = f"{self.registrar} {plain} {last}"
        return f"{plain}-{hmac.digest(self.signer.secret, signed.encode(), 'sha256').hex()[:32]}"

    def moment_of(self, transaction_id: str) -> HistoryPoint | None:
        """None for an id that is not one of ours."""
        if not (found := re.fullmatch(r"(\d{1,9})-(\d{1,13})-\w+", transaction_id, re.ASCII)):
            return None
        moment = HistoryPoint(int(found[1]), BEGINNING + int(found[2]) * _MILLISECOND)
        return moment if hmac.compare_digest(self.transaction_id(moment), transaction_id) else None

    def everything(self, now: HistoryPoint) -> Ensemble:
        latest = self.session.history.latest(LOCAL)
        items = [
            EnsembleItem(Disposition.ADD, part, each.time)
            for each in latest
            for part in self._published(each)
        ]
        if len({each.registration.id for each in items}) < len(items):
            raise ExchangeError("two of our records would be sent under one id; register one of them anew")
        return Ensemble(self.registrar, Scope.ALL, BEGINNING, now.time, self.transaction_id(now), items)

    def changes(self, since: HistoryPoint, now: HistoryPoint) -> Ensemble:
        histories = defaultdict(list)
        for version in self.session.history.versions(LOCAL, self.session.history.ids(LOCAL, since.row)):
            histories[version.id].append(version)
        items = [item for versions in histories.values() for item in self._changes(versions, since.row)]
        return Ensemble(self.registrar, Scope.INC, since.time, now.time, self.transaction_id(now), items)

    def _changes(self, versions: Sequence[RegistrationVersion], since_row: int) -> Iterator[EnsembleItem]:
        earlier, last = [each for each in versions if each.row <= since_row], versions[-1]
        had = {part.id for each in earlier[-1:] for part in self._published(each)}
        # A peer may have seen any version in between, by another route.
        seen = {
            part.id: part for each in versions[max(len(earlier) - 1, 0) :] for part in self._published(each)
        }
        for part in self._published(last):
            del seen[part.id]
            yield EnsembleItem(Disposition.MODIFY if part.id in had else Disposition.ADD, part, last.time)
        yield from (EnsembleItem(Disposition.DELETE, part, last.time) for part in seen.values())

    def _published(self, version: RegistrationVersion) -> Iterator[Registration]:
        if not (version.in_force and version.is_own(self.registrar)):
            return
        for number, part in enumerate(parts(version.registration)):
            if number or not STANDARD_ID.fullmatch(part.id):
                part = part.model_copy(update={"id": derived_id(part.id, number, self.registrar)})
            yield part


def _milliseconds(time: datetime) -> int:
    return (time - BEGINNING) // _MILLISECOND
