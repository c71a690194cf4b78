"""Deciding what a set of entries does to the registry."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from tvws.errors import ForbiddenError, FormFault, MissingTerrainError, RefusedError
from tvws.geo.geodesy import distance_km
from tvws.records.facilities import ReceiveSite
from tvws.records.registrations import STANDARD_ID, FixedDevice, Registration, RegistrationKind
from tvws.records.tokens import is_same_owner
from tvws.registering import eligibility
from tvws.registering.files import RegistrationEntry
from tvws.registering.form_conversion import NEW, as_forms, registration_from_form
from tvws.registering.forms import AnyForm, read_form, read_what_can_be
from tvws.registering.plausibility import doubts
from tvws.registering.reference_data import ReferenceData
from tvws.registering.renewal import BOOKINGS
from tvws.registering.token_limits import TokenLimits
from tvws.registry.directives import plain_serial
from tvws.registry.history import Action, PlannedChange, RegistrationVersion
from tvws.times import iso

OVERLOOKED = "our checks would refuse it: "
_NEW_OWNER = "its owner changed from"
_SAME_SITE_WITHIN_KM = 8  # Rounding to a tenth of a degree moves a place by less.
_NO_TERRAIN = "this database lacks the terrain to check that place; ask its operator"


@dataclass(slots=True)
class ChangePlanner:
    """Raises `RefusedError` with every fault of every entry, or gives the steps to take."""

    reference: ReferenceData
    local: Sequence[RegistrationVersion]  # the last version of each record that did not come from a peer
    registrar: str
    time: datetime
    adopting: bool = False  # Take another administrator's records as they are.
    owned: Container[str] | None = None  # the only ids that may be changed; None for the operator
    limits: TokenLimits | None = None

    unchanged: list[RegistrationVersion] = field(default_factory=list, init=False)
    _faults: dict[int, list[FormFault]] = field(default_factory=dict, init=False)
    _passed_over: dict[int, list[str]] = field(default_factory=dict, init=False)  # events of calendars
    # Entries that are refused already, with the fields that were not read, to be searched for more faults.
    _partial: dict[int, tuple[Registration, set[str]]] = field(default_factory=dict, init=False)
    _by_id: dict[str, RegistrationVersion] = field(init=False)
    _by_duplicate_key: dict[object, RegistrationVersion] = field(init=False)
    _sites: dict[tuple[str, int], list[RegistrationVersion]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        for version in self.local:
            if version.in_force and isinstance(site := version.registration.uses[0], ReceiveSite):
                owner = version.registration.registrant.organisation
                self._sites.setdefault((owner, site.channel), []).append(version)
        self._by_id = {each.id: each for each in self.local}
        # What the FCC removed must not come back under a new id.
        active = (
            each for each in self.local if each.is_own(self.registrar) and each.action is not Action.WITHDRAWN
        )
        # Two registrants may well book alike, but a device has one registration.
        self._by_duplicate_key = {
            duplicate_key(each.registration): each
            for each in active
            if self._may_change(each)
            or not each.protected
            or each.registration.kind is RegistrationKind.FIXED_DEVICE
        }

    def plan(self, entries: Sequence[RegistrationEntry]) -> list[PlannedChange]:
        offered = dict(self._candidates(entries))
        eligibility.prepare(
            [each for each, _ in (*offered.values(), *self._partial.values())], self.reference
        )
        for number, (registration, unread) in self._partial.items():
            self._faults[number] += self._further_faults(registration, unread)
        ours = (each for each in self.local if each.in_force and each.registration.kind in BOOKINGS)
        steps, booked = [], {_booking(each.registration): each for each in ours}
        for number, (registration, stored) in offered.items():
            if over := self._over_limits(registration):
                self._faults[number] = over
            try:
                step = with_checks(
                    PlannedChange.to(registration, stored), self.reference, self.time, lenient=self.adopting
                )
                if stored and (flag := _change_of_owner(stored, registration)):
                    step = step.flagged(flag)
                if registration.id == NEW and (duplicate := booked.get(_booking(registration))):
                    step = step.flagged(f"it may repeat {duplicate.id}")
                if registration.id == NEW and (earlier := self._site_nearby(registration)):
                    step = step.flagged(f"it may repeat {earlier.id}; to correct a site, change that one")
                steps.append(step.flagged(*self._passed_over.get(number, ())))
            except RefusedError as error:
                self._faults[number] = [*error.form_faults, *over]
        if self._faults:
            places = [(entries[number].place, faults) for number, faults in sorted(self._faults.items())]
            raise RefusedError([fault.at(place) for place, faults in places for fault in faults])
        return steps

    def _site_nearby(self, registration: Registration) -> RegistrationVersion | None:
        """The same organisation's receive site for the same channel, if it may be this one placed roughly."""
        if not isinstance(site := registration.uses[0], ReceiveSite):
            return None
        for version in self._sites.get((registration.registrant.organisation, site.channel), ()):
            if distance_km(version.registration.positions[0], site.position) < _SAME_SITE_WITHIN_KM:
                return version
        return None

    def _over_limits(self, registration: Registration) -> list[FormFault]:
        return (
            list(self.limits.refusals(registration, self.reference.rules, self.time)) if self.limits else []
        )

    def _further_faults(self, registration: Registration, unread: set[str]) -> list[FormFault]:
        """Not those that only follow from a field's being unread."""
        unread |= {"schedule"} if None in registration.schedules else set()
        unread |= {"channel"} if "channels" in unread else set()
        try:
            whole = eligibility.with_ground_haat(registration, self.reference)
            faults = eligibility.refusals(whole, self.reference, self.time, new=registration.id == NEW)
        except MissingTerrainError:
            faults = []
        faults = [] if self.adopting else [*faults, *self._over_limits(registration)]
        return [fault for fault in faults if not {fault.field, *fault.also_reads} & unread]

    def _candidates(
        self, entries: Sequence[RegistrationEntry]
    ) -> Iterator[tuple[int, tuple[Registration, RegistrationVersion | None]]]:
        seen: dict[object, str] = {}
        for number, entry in enumerate(entries):
            try:
                registration = self._read(entry.content, number)
            except RefusedError as error:
                self._faults[number] = list(error.form_faults)
                continue
            if registration is None:
                continue
            stored = self._by_id.get(registration.id)
            same = self._by_duplicate_key.get(duplicate_key(registration))
            stored = same if registration.id == NEW else stored
            if stored and stored.action is not Action.REMOVED and not self._may_change(stored):
                raise ForbiddenError(f"that {stored.registration.kind} is registered by someone else")
            if stored:
                before = registration.adopted_from or stored.registration.adopted_from
                before = before or ("" if stored.is_own(self.registrar) else stored.registration.registrar)
                registration = registration.model_copy(update={"id": stored.id, "adopted_from": before})
                registration = _without_outdated_notice(registration, stored.registration)
            key = duplicate_key(registration) if registration.id == NEW else registration.id
            if (
                fault := f"it repeats {seen[key]}"
                if key in seen
                else self._objection(registration, stored, same)
            ):
                self._faults[number] = [FormFault(None, fault)]
                self._partial[number] = registration, set()
            elif stored and stored.protected and _as_filed(stored.registration) == _as_filed(registration):
                self.unchanged.append(stored)
            else:
                yield number, (registration, stored)
            seen.setdefault(key, entry.place)

    def _may_change(self, stored: RegistrationVersion) -> bool:
        return self.owned is None or stored.id in self.owned

    def _read(
        self, content: Mapping[object, object] | Registration | str, number: int
    ) -> Registration | None:
        """None for a form that is the export of a record as it stands."""
        if isinstance(content, str):
            raise RefusedError([content])
        if isinstance(content, Registration):
            if content.registrar in ("", self.registrar):
                return content.model_copy(update={"registrar": ""})
            if not self.adopting:
                fault = f"it is a record of {content.registrar}; to take it over as it is, use --adopt"
                raise RefusedError([fault])
            return content.adopted()
        form, faults, unread = read_what_can_be(content)
        stored = self._by_id.get(form.id)
        active = stored and stored.protected and self._may_change(stored) and not self.adopting
        if stored and active and not faults and form in _forms_of(stored.registration):
            self.unchanged.append(stored)
            return None
        registration, more, self._passed_over[number] = registration_from_form(
            form, self.reference, self.time, unread
        )
        if faults or more:
            self._partial[number] = registration, unread
            raise RefusedError([*faults, *more])
        return registration

    def _objection(
        self, registration: Registration, stored: RegistrationVersion | None, same: RegistrationVersion | None
    ) -> str | None:
        for each in (stored, same):
            if each and each.action is Action.REMOVED:
                return f"{each.id} was removed at the FCC's direction on {iso(each.time)} (§15.713(i)(2))"
        if registration.id != NEW and not (stored or self.adopting):
            # One of our own form may come from an export that the operator is restoring.
            if self.owned is not None or not (standard := STANDARD_ID.fullmatch(registration.id)):
                return f"there is no registration {registration.id} to change; leave id out for a new one"
            if standard[1] != self.registrar:
                return f"{registration.id} is an id of {standard[1]}; to take the record over, use --adopt"
        if stored and not (stored.is_own(self.registrar) or self.adopting):
            return f"{stored.id} is a record of {stored.registration.registrar}; to take it over, use --adopt"
        if stored and stored.registration.kind is not registration.kind:
            return f"{stored.id} is a {stored.registration.kind}, and cannot become a {registration.kind}"
        if same and same is not stored and isinstance(registration.uses[0], FixedDevice):
            return f"that device is registered as {same.id} (§15.713(f)(2))"
        return None


def with_checks(
    step: PlannedChange, reference: ReferenceData, time: datetime, *, lenient: bool = False
) -> PlannedChange:
    """The step with its flags. If `lenient`, what would be refused is only flagged."""
    registration = step.registration
    try:
        if not registration.registrar:
            registration = eligibility.with_ground_haat(registration, reference)
        new = step.action is Action.ADDED
        refusals, flags = (
            eligibility.refusals(registration, reference, time, new=new),
            doubts(registration, reference, time),
        )
    except MissingTerrainError as error:
        refusals, flags = [FormFault("latitude", f"it cannot be checked: {error}", _NO_TERRAIN)], []
    if refusals and not lenient:
        raise RefusedError(refusals)
    return replace(
        step, registration=registration, flags=(*(OVERLOOKED + fault.text for fault in refusals), *flags)
    )


def _without_outdated_notice(changed: Registration, stored: Registration) -> Registration:
    """The stations to notify depend on the antenna's place and height, so a change needs a later notice."""
    new, old = changed.uses[0], stored.uses[0]
    if not (isinstance(new, FixedDevice) and isinstance(old, FixedDevice) and new.broadcasters_notified):
        return changed
    has_moved = (new.position, new.antenna_height_m) != (old.position, old.antenna_height_m)
    if has_moved and old.broadcasters_notified and new.broadcasters_notified <= old.broadcasters_notified:
        return changed.model_copy(update={"uses": (new.model_copy(update={"broadcasters_notified": None}),)})
    return changed


def _change_of_owner(stored: RegistrationVersion, registration: Registration) -> str | None:
    """A maker's token is shared, so whoever has it and a serial number can replace that device's record."""
    if registration.kind is not RegistrationKind.FIXED_DEVICE:
        return None
    before, after = (each.registrant.organisation for each in (stored.registration, registration))
    if not is_same_owner(before, after):
        return f"{_NEW_OWNER} {before!r} to {after!r}"
    # Or the next small change would hide it.
    return next((each for each in stored.flags or () if each.startswith(_NEW_OWNER)), None)


def _forms_of(registration: Registration) -> Iterator[AnyForm]:
    for fields in as_forms(registration):
        try:
            yield read_form(fields)
        except RefusedError:
            continue


def _as_filed(registration: Registration) -> Registration:
    """Without what the database works out."""
    uses = tuple(
        use.model_copy(update={"ground_haat_m": None}) if isinstance(use, FixedDevice) else use
        for use in registration.uses
    )
    return registration.model_copy(update={"uses": uses})


def _booking(registration: Registration) -> object:
    """A schedule such as "Fridays" begins later each time that its file is imported."""
    hours = {(each.start.time(), each.duration_s) for each in registration.schedules if each}
    return (
        registration.registrant.organisation,
        *registration.positions,
        *registration.channels,
        *sorted(hours),
    )


def duplicate_key(registration: Registration) -> object:
    """What makes an entry with no id a registration that exists already."""
    use = registration.uses[0]
    if isinstance(use, FixedDevice):
        return use.fcc_id, plain_serial(use.serial)
    return registration.registrant.organisation, registration.uses
