"""One pull from one peer: its files, then its poll service."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from tvws.errors import ExchangeError
from tvws.exchange import poll
from tvws.exchange.ensemble import Ensemble, FileName, Scope
from tvws.exchange.incoming import ApplyResult, PeerState, apply
from tvws.exchange.keys import peer_key
from tvws.exchange.poll import PollStatus
from tvws.exchange.reader import read_ensemble, unzipped_xml
from tvws.exchange.signature import TrustedKey
from tvws.exchange.transport import HttpsPeer, LocalPeerFiles, PeerFiles, files_of
from tvws.garbage_collection import rare_garbage_collection
from tvws.records.registrations import UnreadableUse
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.storage import durable
from tvws.storage.home import Home

KEEP_SET_ASIDE = 50

_PLAIN_NAME = re.compile(r"\w[\w .+-]{0,150}\.(zip|xml)", re.IGNORECASE)
_UNDATED = datetime.min.replace(tzinfo=UTC)


@dataclass(slots=True)
class PullResult:
    peer: str
    applied: list[tuple[str, ApplyResult]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class PeerPull:
    def __init__(self, settings: Settings, code: str, time: datetime, *, accept: bool = False) -> None:
        self._settings, self._peer, self._code, self._time = settings, settings.peers[code], code, time
        self._registry, self._max_removal = Registry.of(settings), 1.0 if accept else settings.max_removal
        self._done = PullResult(code)

    @rare_garbage_collection()
    def run(self, handed_over: list[Path]) -> PullResult:
        """Files that are handed over take the place of the peer's own addresses."""
        with self._noting():
            if self._code == self._settings.registrar:
                raise ExchangeError("it has our own code; give each database its own setting registrar")
            self._trust = TrustedKey(peer_key(self._peer.key), self._peer.allow_sha1)
            for path in handed_over:
                self._take_file(LocalPeerFiles(path.parent), path.name, None)
            if not handed_over:
                self._fetch()
        self._done.problems = list(dict.fromkeys(self._done.problems))
        with self._changing_state() as state:
            state.problem = self._done.problems[0] if self._done.problems else None
            state.pulled = state.pulled if state.problem else self._time
        return self._done

    def _fetch(self) -> None:
        # The poll may still work when the files cannot be reached.
        with self._noting():
            self._files(afresh=False)
        if self._peer.poll and not self._poll(self._peer.poll):
            self._files(afresh=True)
            if not self._poll(self._peer.poll):
                raise ExchangeError(
                    "its poll service has no use for our transaction id; it needs a newer full file"
                )

    def _files(self, *, afresh: bool) -> None:
        """If `afresh`, the newest full file is read again for the id in it."""
        if not self._peer.files:
            return
        with files_of(self._peer, self._settings.timeout_s) as files:
            listing = files.listing()
            with self._changing_state() as state:
                state.seen = {name: mark for name, mark in state.seen.items() if listing.get(name) == mark}
                if afresh:
                    state.transaction_id = None
            # A deletion that an incremental file spells out does not count against the full file after it.
            scopes = (Scope.INC, Scope.ALL) if state.full_as_of else (Scope.ALL, Scope.INC)
            for scope in (Scope.ALL,) if afresh else scopes:
                for name in self._unread(listing, scope, again=afresh):
                    applied = self._take_file(files, name, listing[name])
                    if scope is Scope.ALL and applied and not applied.outdated and _dated(name) > _UNDATED:
                        break
        if not any(self._scope(name) for name in listing):
            raise ExchangeError(f"{self._peer.files} has no file of its records")

    def _scope(self, name: str) -> Scope | None:
        """A file with a name of its own is read as it comes."""
        if standard := FileName.read(name):
            return standard.scope if standard.registrar == self._code else None
        return Scope.INC if _PLAIN_NAME.fullmatch(name) else None

    def _unread(self, listing: dict[str, str], scope: Scope, *, again: bool) -> list[str]:
        """Incremental files oldest first, and full ones newest first."""
        state = self._state()
        since = state.full_as_of.replace(microsecond=0) if state.full_as_of else _UNDATED
        names = (name for name in listing if self._scope(name) is scope and (again or name not in state.seen))
        wanted = (name for name in names if again or not _UNDATED < _dated(name) < since)
        return sorted(wanted, key=lambda name: (_dated(name), name), reverse=scope is Scope.ALL)

    def _take_file(self, files: PeerFiles, name: str, mark: str | None) -> ApplyResult | None:
        with self._noting(name):
            data = files.read(name)
            with self._setting_aside(name, data):
                ensemble = self._verified(unzipped_xml(data))
            applied = self._apply(ensemble, name)
            # A held file is read again by each pull, until it is accepted or overtaken.
            if mark is not None and not applied.held:
                with self._changing_state() as state:
                    state.seen[name] = mark
            return applied
        return None

    def _poll(self, url: str) -> bool:
        """False if we have no id that the peer takes."""
        if not (transaction_id := self._state().transaction_id):
            return False
        data = HttpsPeer(self._peer, url, self._settings.timeout_s).poll(transaction_id)
        name = f"poll-{hashlib.sha256(data).hexdigest()[:12]}.xml"
        with self._noting("the poll's answer"):
            with self._setting_aside(name, data):
                response = poll.read_response(data)
                ensemble = self._within(response) if response.status is PollStatus.SUCCESS else None
            if response.status is PollStatus.STALE:
                return False
            if ensemble is None and response.status is not PollStatus.NOTHING_NEW:
                raise ExchangeError(f"it has status {response.status.value}, {response.status.name.lower()}")
            if ensemble:
                self._apply(ensemble, "poll")
            with self._changing_state() as state:
                # Only the id inside the ensemble is signed, and it alone is sure to skip nothing.
                if ensemble and (state.as_of is None or ensemble.as_of >= state.as_of):
                    state.as_of, state.transaction_id = ensemble.as_of, ensemble.next_transaction
                elif not ensemble and state.transaction_id == transaction_id:
                    state.transaction_id = response.next_transaction or transaction_id
        return True

    def _verified(self, data: bytes) -> Ensemble:
        if poll.is_envelope(data):
            return self._within(poll.read_response(data))
        return read_ensemble(data, self._code, self._trust, self._time)

    def _within(self, response: poll.PollResponse) -> Ensemble:
        # Whatever encoding it declares, it was text.
        return read_ensemble(response.ensemble, self._code, self._trust, self._time, "utf-8")

    def _apply(self, ensemble: Ensemble, origin: str) -> ApplyResult:
        with self._registry.write_session() as session:
            applied = apply(session, ensemble, origin, self._time, self._max_removal)
        self._done.applied.append((origin, applied))
        if applied.held:
            way_out = f"if that is right, run `tvws exchange pull --accept {self._code}`"
            self._done.problems.append(f"{origin} is held: {applied.held}; {way_out}")
        for step in applied.written:
            faults = [use.reason for use in step.registration.uses if isinstance(use, UnreadableUse)]
            if faults and step.protects:
                self._done.problems.append(f"{step.registration.id} is not wholly protected: {faults[0]}")
        return applied

    def _state(self) -> PeerState:
        with self._registry.read_session() as session:
            return PeerState.of(session, self._code)

    @contextmanager
    def _changing_state(self) -> Iterator[PeerState]:
        with self._registry.write_session() as session:
            yield (state := PeerState.of(session, self._code))
            state.save(session, self._code)

    @contextmanager
    def _noting(self, subject: str = "") -> Iterator[None]:
        try:
            yield
        except ExchangeError as error:
            self._done.problems.append(f"{subject} is refused: {error}" if subject else str(error))

    @contextmanager
    def _setting_aside(self, name: str, data: bytes) -> Iterator[None]:
        try:
            yield
        except ExchangeError as error:
            folder = Home.of(self._settings).exchange / "refused" / self._code
            folder.mkdir(parents=True, exist_ok=True)
            with durable.atomic_file(folder / name, durable.OWNER_AND_GROUP) as copy:
                copy.write(data)
            durable.replace_text(folder / f"{name}.reason", f"{error}\n")
            for old in sorted(folder.glob("*.reason"), key=lambda path: path.stat().st_mtime_ns)[
                :-KEEP_SET_ASIDE
            ]:
                old.with_suffix("").unlink(missing_ok=True)
                old.unlink()
            raise ExchangeError(f"{error}; a copy is in {folder}") from None


def _dated(name: str) -> datetime:
    standard = FileName.read(name)
    return standard.time if standard and standard.time else _UNDATED
