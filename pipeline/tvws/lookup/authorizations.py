"""The registry's tokens, denials and fixed devices, and the certified list, as they stand at each request."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from starlette.concurrency import run_in_threadpool

from tvws.errors import InputError, RegistryError, StoreError
from tvws.lookup.registry_lock import RegistryReadLock
from tvws.records.device_modes import Modes, certified_modes, in_words
from tvws.records.facilities import plain_fcc_id
from tvws.records.registrations import FixedDevice
from tvws.records.tokens import Token
from tvws.registry.change_watcher import ChangeWatcher, Reading
from tvws.registry.check_ins import CheckIns
from tvws.registry.directives import Directive, denial_of, plain_serial
from tvws.registry.history import RegistrationVersion
from tvws.registry.registry import Registry, RegistrySession
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home

# The watcher cannot tell of a new snapshot, or of a database that was swapped.
RECHECK_S = 2


@dataclass(frozen=True, slots=True)
class Authorizations:
    tokens: Mapping[str, Token] = field(default_factory=dict)  # those in force, by digest
    denials: Mapping[str, list[Directive]] = field(default_factory=dict)
    devices: Mapping[tuple[str, str], list[RegistrationVersion]] = field(default_factory=dict)
    certified: Mapping[str, Modes] | None = None  # by FCC ID; None: the snapshot cannot be read

    def denies(self, fcc_id: str, serial: str | None) -> bool:
        of_model = self.denials and self.denials.get(plain_fcc_id(fcc_id))
        return bool(of_model and denial_of(of_model, fcc_id, serial))

    def objection_to(self, fcc_id: str, mode: str | None) -> str | None:
        """Why the model may not operate, or not as that."""
        if self.certified is None:
            raise RegistryError("the list of certified devices cannot be read; see `tvws status`")
        if (modes := self.certified.get(plain_fcc_id(fcc_id))) is None:
            return "is not on the list of certified devices"
        return f"is certified only as {in_words(modes)}" if mode and mode not in modes else None

    def registered(self, fcc_id: str, serial: str) -> list[RegistrationVersion]:
        """Here or with a peer."""
        return self.devices.get((plain_fcc_id(fcc_id), plain_serial(serial)), [])

    def fixed(self, fcc_id: str, serial: str) -> list[FixedDevice]:
        return list(map(_device_of, self.registered(fcc_id, serial)))


class LiveAuthorizations:
    def __init__(self, settings: Settings) -> None:
        self._home, self._registry = Home.of(settings), Registry.of(settings)
        self._watcher, self._read_lock, self._authorizations = (
            ChangeWatcher(settings),
            RegistryReadLock(),
            Authorizations(),
        )
        self._state_read: object = None
        self._stamp: object = None  # of the registry's file, when it was read
        self._trusted_until = 0.0  # A request that came before this needs no look of its own.
        self._reading_due, self._snapshot = 0.0, ""
        self._last: RegistrationVersion | None = None
        self._devices: dict[str, RegistrationVersion] = {}

    async def current(self, asked: float) -> Authorizations:
        """With all that was committed before that time, on the monotonic clock."""
        if asked < self._trusted_until:
            return self._authorizations
        if self._watcher.file and self._read_lock.lock.acquire(blocking=False):
            try:
                if self._is_current(began := time.monotonic()):
                    self._trusted_until = began
                    return self._authorizations
            finally:
                self._read_lock.lock.release()
        return await run_in_threadpool(self.read, asked)

    def read(self, asked: float) -> Authorizations:
        with self._read_lock.held(asked):
            if asked < self._trusted_until:
                return self._authorizations
            if not self._is_current(began := time.monotonic()):
                self._watcher.close()
                # Before the reading, so that a change made during it is seen next time.
                reading, self._reading_due, self._stamp = self._watcher.read_state(), 0, None
                stamp = self._watcher.lasting_stamp()
                with self._registry.read_session() as session:
                    self._authorizations = self._from(session)
                self._authorizations = replace(self._authorizations, certified=self._certified())
                self._state_read, self._stamp = reading, stamp
                self._reading_due = time.monotonic() + RECHECK_S
            self._trusted_until = began + self._watcher.trusted_for_s
            return self._authorizations

    def keep_fresh(self) -> None:
        """Puts off the regular reading while it would find nothing new, so that no radio need wait for it."""
        began = time.monotonic()
        if self._watcher.file:
            with self._read_lock.held(began):
                self._watcher.read_state_unless_untouched()
        if began + RECHECK_S / 2 < self._reading_due:
            return
        if self._has_current_snapshot() and self._registry_is_as_read():
            self._reading_due = began + RECHECK_S
        else:
            self.read(began)

    def _is_current(self, at: float) -> bool:
        return at < self._reading_due and self._watcher.read_state_unless_untouched() == self._state_read

    def _registry_is_as_read(self) -> bool:
        """It takes no lock, so the answers go on meanwhile."""
        if self._watcher.file:
            return self._stamp is not None and self._stamp == self._watcher.lasting_stamp()
        known = self._state_read
        with self._registry.read_session() as session:
            return isinstance(known, Reading) and session.version() == known.version

    def _has_current_snapshot(self) -> bool:
        snapshot = self._authorizations.certified is not None and Snapshots.of(self._home).current()
        return bool(snapshot and snapshot.name == self._snapshot)

    def check_in(self, ids: Sequence[str], at: datetime) -> None:
        with self._registry.write_session() as session:
            for each in ids:
                CheckIns(session.bookmarks).note(each, at)

    def _from(self, session: RegistrySession) -> Authorizations:
        certified = self._authorizations.certified
        return Authorizations(_tokens(session), _denials(session), self._fixed(session), certified)

    def _fixed(self, session: RegistrySession) -> Mapping[tuple[str, str], list[RegistrationVersion]]:
        history, seen = session.history, self._last
        # Unless an older backup was put in its place, the history has only grown.
        if seen and history.holds(seen.row, seen.checksum):
            if not (changed := history.devices(seen.row)):
                self._last = history.at_row(history.last_row())
                return self._authorizations.devices
        else:
            self._devices, changed = {}, history.devices()
        for each in changed:
            self._devices.pop(each.label, None)
            if each.in_force and isinstance(each.registration.uses[0], FixedDevice):
                self._devices[each.label] = each
        found = defaultdict(list)
        for each in self._devices.values():
            device = _device_of(each)
            found[plain_fcc_id(device.fcc_id), plain_serial(device.serial)].append(each)
        self._last = history.at_row(history.last_row())
        return dict(found)

    def _certified(self) -> Mapping[str, Modes] | None:
        try:
            snapshot = Snapshots.of(self._home).current()
            if snapshot is None:
                return None
            if snapshot.name == self._snapshot and self._authorizations.certified is not None:
                return self._authorizations.certified
            grants = defaultdict(list)
            for each in snapshot.table("devices"):
                grants[each.fcc_id].append(each)
            self._snapshot = snapshot.name
        except (InputError, StoreError, OSError):
            return None
        return {fcc_id: certified_modes(own) for fcc_id, own in grants.items()}


def _tokens(session: RegistrySession) -> dict[str, Token]:
    return {each.digest: each for each in session.tokens.issued() if not each.revoked_at}


def _denials(session: RegistrySession) -> dict[str, list[Directive]]:
    denials = defaultdict(list)
    for each in session.directives.denials():
        denials[each.fcc_id].append(each)
    return dict(denials)


def _device_of(version: RegistrationVersion) -> FixedDevice:
    use = version.registration.uses[0]
    assert isinstance(use, FixedDevice)
    return use
