"""The registry's tokens, denials and fixed devices, and the list of certified devices."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from tvws.errors import InputError, RegistryError, StoreError
from tvws.records.device_modes import Modes, certified_modes, in_words
from tvws.records.facilities import plain_fcc_id
from tvws.records.registrations import FixedDevice
from tvws.records.tokens import Token
from tvws.registry.directives import Directive, denial_of, plain_serial
from tvws.registry.history import History, RegistrationVersion
from tvws.registry.registry import Registry, RegistrySession
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home

Devices = Mapping[tuple[str, str], list[RegistrationVersion]]  # by FCC ID and serial number


@dataclass(frozen=True, slots=True)
class Authorizations:
    tokens: Mapping[str, Token] = field(default_factory=dict)  # those in force, by digest
    denials: Mapping[str, list[Directive]] = field(default_factory=dict)
    devices: Devices = field(default_factory=dict)
    certified: Mapping[str, Modes] | None = None  # by FCC ID; None: the snapshot cannot be read
    snapshot: str | None = None  # which that list is from
    last_row: RegistrationVersion | None = None  # of the history, when the devices were read

    def denies(self, fcc_id: str, serial: str | None) -> bool:
        model_denials = self.denials and self.denials.get(plain_fcc_id(fcc_id))
        return bool(model_denials and denial_of(model_denials, fcc_id, serial))

    def objection_to(self, fcc_id: str, mode: str | None) -> str | None:
        """Why the model may not operate at all, or not in that mode. None if it may."""
        if self.certified is None:
            raise RegistryError("the list of certified devices cannot be read; see `tvws status`")
        if (modes := self.certified.get(plain_fcc_id(fcc_id))) is None:
            return "is not on the list of certified devices"
        return f"is certified only as {in_words(modes)}" if mode and mode not in modes else None

    def registered(self, fcc_id: str, serial: str) -> list[RegistrationVersion]:
        """The device's registrations, whether they were made here or with a peer."""
        return self.devices.get((plain_fcc_id(fcc_id), plain_serial(serial)), [])

    def fixed(self, fcc_id: str, serial: str) -> list[FixedDevice]:
        return list(map(_device_of, self.registered(fcc_id, serial)))


def read_authorizations(home: Home, snapshot: str | None, earlier: Authorizations) -> Authorizations:
    """Read the authorizations, reusing the `earlier` devices and certified list where unchanged."""
    is_same_list = snapshot == earlier.snapshot and earlier.certified is not None
    certified = earlier.certified if is_same_list else _certified(home, snapshot)
    with Registry.of(home.settings).read_session() as session:
        history = session.history
        devices = _devices(history, earlier)
        last_row = history.at_row(history.last_row())
        return Authorizations(_tokens(session), _denials(session), devices, certified, snapshot, last_row)


def _devices(history: History, earlier: Authorizations) -> Devices:
    # Unless an older backup was put in its place, the history has only grown.
    if (seen := earlier.last_row) and history.holds(seen.row, seen.checksum):
        if not (changed := history.devices(seen.row)):
            return earlier.devices
        changed = [*(version for versions in earlier.devices.values() for version in versions), *changed]
    else:
        changed = history.devices()
    devices = defaultdict(list)
    for version in {version.label: version for version in changed}.values():
        if version.in_force and isinstance(device := version.registration.uses[0], FixedDevice):
            devices[plain_fcc_id(device.fcc_id), plain_serial(device.serial)].append(version)
    return dict(devices)


def _certified(home: Home, name: str | None) -> Mapping[str, Modes] | None:
    grants = defaultdict(list)
    try:
        if (snapshot := Snapshots.of(home).named(name)) is None:
            return None
        for grant in snapshot.table("devices"):
            grants[grant.fcc_id].append(grant)
    except (InputError, StoreError, OSError):
        return None
    return {fcc_id: certified_modes(model_grants) for fcc_id, model_grants in grants.items()}


def _tokens(session: RegistrySession) -> dict[str, Token]:
    return {token.digest: token for token in session.tokens.issued() if not token.revoked_at}


def _denials(session: RegistrySession) -> dict[str, list[Directive]]:
    denials = defaultdict(list)
    for directive in session.directives.denials():
        denials[directive.fcc_id].append(directive)
    return dict(denials)


def _device_of(version: RegistrationVersion) -> FixedDevice:
    use = version.registration.uses[0]
    assert isinstance(use, FixedDevice)
    return use
