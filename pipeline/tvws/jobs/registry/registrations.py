"""Adding, changing, renewing, withdrawing and expiring registrations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import partial

from dateutil.relativedelta import relativedelta

from tvws.errors import ConflictError, DownloadError, ForbiddenError, InputError, NotFoundError, RefusedError
from tvws.garbage_collection import rare_garbage_collection
from tvws.geo.outline import read_outline, us_land
from tvws.geo.places import Box
from tvws.geo.time_zones import zones_at
from tvws.jobs.inputs import current_snapshot, facilities_in_force
from tvws.jobs.saved_settings import rules_in_force
from tvws.progress import Announce, Progress, no_announcements, no_progress
from tvws.records.registrations import RegistrationKind
from tvws.records.schedule import Schedule
from tvws.records.tokens import Role, Token
from tvws.registering import renewal
from tvws.registering.change_planner import ChangePlanner, duplicate_key, with_checks
from tvws.registering.files import RegistrationEntry
from tvws.registering.form_conversion import NEW, schedules_from_phrases
from tvws.registering.reference_data import ReferenceData
from tvws.registering.token_limits import Allowance, TokenLimits
from tvws.registry.check_ins import CheckIns
from tvws.registry.history import LOCAL, Action, History, PlannedChange, RegistrationVersion
from tvws.registry.registry import Registry, RegistrySession
from tvws.rules.model import RuleSet
from tvws.schedules.phrases import ScheduleError
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.terrain.surface import Terrain
from tvws.times import CLOCK_ERROR

_SILENT = "it has not asked for channels"


@dataclass(frozen=True, slots=True)
class RegistrationService:
    """Someone who acts on the registry at a time. Each act is done whole or not at all."""

    settings: Settings
    by: str
    time: datetime
    progress: Progress = no_progress
    announce: Announce = no_announcements
    confined: bool = False  # to the records that they began
    token: Token | None = None  # whose limits they are held to, if they are confined

    @property
    def _registry(self) -> Registry:
        return Registry.of(self.settings)

    @rare_garbage_collection()
    def register(
        self, entries: Sequence[RegistrationEntry], *, adopt: bool = False, dry_run: bool = False
    ) -> tuple[list[PlannedChange], list[RegistrationVersion]]:
        """Return the changes that were made, and the records that were already as entered."""
        reference = self.reference_data()
        with self._registry.read_session() as session:
            local = session.history.latest(LOCAL)
            owned = session.history.begun_by(self.by) if self.confined else None
            limits = self._limits(session)
        # The checks may have to download terrain, so they hold no lock.
        planner = ChangePlanner(reference, local, self.settings.registrar, self.time, adopt, owned, limits)
        steps = planner.plan(entries)
        return steps if dry_run else self._commit(steps, seen=local, rules=reference.rules), planner.unchanged

    def renew(
        self, name: str, until: date | None, phrases: Sequence[str], *, dry_run: bool = False
    ) -> PlannedChange:
        stored = self.changeable(name)
        reference = self.reference_data()
        kind = stored.registration.kind
        if kind not in renewal.BOOKINGS:
            raise InputError(f"{stored.id} is a {kind}, which does not expire")
        passed_over: list[str] = []
        if phrases:
            hours = self._new_hours(stored, phrases, reference, passed_over)
            renewed = renewal.rescheduled(stored.registration, hours)
        else:
            renewed = renewal.renewed(stored.registration, until, self.time, reference.rules)
        checked = with_checks(PlannedChange(LOCAL, renewed, Action.RENEWED, stored), reference, self.time)
        steps = [checked.flagged(*passed_over)]
        if dry_run:
            with self._registry.read_session() as session:
                self._refuse_over_limits(session, steps, reference.rules)
            return steps[0]
        return self._commit(steps, rules=reference.rules)[0]

    def _new_hours(
        self,
        stored: RegistrationVersion,
        phrases: Sequence[str],
        reference: ReferenceData,
        passed_over: list[str],
    ) -> list[Schedule]:
        """Words that name no zone keep the booking's. But UTC may only be how its exact times were given."""
        registration = stored.registration
        local = zones_at(stored.registration.positions)
        zone = next(
            (schedule.timezone for schedule in registration.schedules if schedule and not schedule.fault), ""
        )
        zones = [zone, ""] if local and "/" not in zone else [zone]
        by_zone = (
            schedules_from_phrases(
                phrases, zone_name, local, registration.kind, reference, self.time, passed_over
            )
            for zone_name in zones
        )
        try:
            return list(dict.fromkeys(schedule for schedules in by_zone for schedule in schedules))
        except ScheduleError as error:
            raise InputError(str(error)) from None

    def _limits(self, session: RegistrySession) -> TokenLimits | None:
        if not (self.confined and self.token) or self.token.role is not Role.REGISTRANT:
            return None
        versions = session.history.latest(LOCAL, session.history.begun_by(self.by))
        held = {version.id: version.registration for version in versions if version.in_force}
        allowance = Allowance.of(self.token.holder, session.bookmarks, self.settings)
        return TokenLimits(allowance, self.token.call_signs, held)

    def _refuse_over_limits(
        self, session: RegistrySession, steps: Sequence[PlannedChange], rules: RuleSet
    ) -> None:
        """Check the limits under the lock, since another worker may have registered for the same holder."""
        if limits := self._limits(session):
            faults = [
                fault for step in steps for fault in limits.refusals(step.registration, rules, self.time)
            ]
            if faults:
                raise RefusedError(faults)

    def withdraw(self, names: Sequence[str], reason: str) -> list[PlannedChange]:
        stored = {
            version.id: version for version in (self.changeable(name, loaded_too=True) for name in names)
        }
        return self._commit([version.then(Action.WITHDRAWN, reason) for version in stored.values()])

    def expire(self, ended_by: datetime) -> list[PlannedChange]:
        """Expire our own records that have ended. A peer's records are the peer's to expire."""
        with self._registry.read_session() as session:
            local = session.history.latest(LOCAL)
        ended = (
            version
            for version in local
            if version.in_force and (end := version.registration.expires) and end <= ended_by
        )
        return self._commit(
            [*(version.then(Action.EXPIRED) for version in ended), *self._inactive_devices(local, ended_by)]
        )

    def revive(self) -> list[PlannedChange]:
        """Undo what a fast clock ended too soon."""
        with self._registry.read_session() as session:
            local = session.history.latest(LOCAL)
        ended_early = (
            version
            for version in local
            if (
                version.action is Action.EXPIRED and (end := version.registration.expires) and end > self.time
            )
            or (version.reason.startswith(_SILENT) and version.time > self.time + CLOCK_ERROR)
        )
        return self._commit(
            [version.then(Action.REINSTATED, "a fast clock had ended it") for version in ended_early]
        )

    def _inactive_devices(self, local: Sequence[RegistrationVersion], time: datetime) -> list[PlannedChange]:
        """Withdrawals of the fixed devices that have gone silent (§15.715(o)).

        A device that is withdrawn can simply register again.
        """
        months = rules_in_force(self.settings, self.time).registration.silent_months
        with self._registry.read_session() as session:
            check_ins = CheckIns(session.bookmarks)
            since = check_ins.since
            last_heard = [
                (version, max(since, version.time, check_ins.last(version.id) or since))
                for version in local
                if months
                and since
                and version.in_force
                and version.registration.kind is RegistrationKind.FIXED_DEVICE
            ]
        if bool(since) != bool(months):
            with self._registry.write_session() as session:
                CheckIns(session.bookmarks).keep(self.time if months else None)
        # A check-in is noted only once a day.
        grace = relativedelta(months=months or 0, days=1)
        reason = f"{_SILENT} for {months} months (§15.715(o))"
        return [
            version.then(Action.WITHDRAWN, reason)
            for version, heard_at in last_heard
            if heard_at + grace <= time
        ]

    def reference_data(self) -> ReferenceData:
        settings = self.settings
        snapshot = current_snapshot(Home.of(self.settings))

        def terrain_for(places: Iterable[Box]) -> Terrain | None:
            try:
                return TerrainChoice.of(settings).covering(places, self.progress, self.announce)
            except DownloadError as error:
                raise DownloadError(f"the checks need terrain, but {error}") from None

        with self._registry.read_session() as session:
            denials = session.directives.denials()
            corrections = session.corrections.in_force()
        land = [us_land(), *([read_outline(settings.outline)] if settings.outline else [])]
        facilities = partial(facilities_in_force, snapshot, corrections)
        return ReferenceData(
            snapshot, facilities, rules_in_force(settings, self.time), land, denials, terrain_for
        )

    def changeable(self, name: str, *, loaded_too: bool = False) -> RegistrationVersion:
        """The record, if it is theirs to change."""
        with self._registry.read_session() as session:
            stored = find_registration(session.history, name)
            if self.confined and (stored.peer or stored.id not in session.history.begun_by(self.by)):
                raise ForbiddenError(f"{stored.id} is registered by someone else")
        if stored.peer or not (loaded_too or stored.is_own(self.settings.registrar)):
            raise InputError(
                f"{stored.id} is a record of {stored.registration.registrar}, which alone may change it"
            )
        if not stored.protected:
            raise ConflictError(f"{stored.id} was {stored.action} on {stored.time:%Y-%m-%d}")
        return stored

    def _commit(
        self,
        steps: list[PlannedChange],
        seen: Sequence[RegistrationVersion] = (),
        rules: RuleSet | None = None,
    ) -> list[PlannedChange]:
        """Given the `rules`, the steps are held to a token's limits."""
        if not steps:
            return steps
        with self._registry.write_session() as session:
            history = session.history
            history.refuse_if_overtaken(steps)
            if rules:
                self._refuse_over_limits(session, steps, rules)
            if any(step.registration.id == NEW for step in steps):
                _refuse_duplicates(history, steps, seen)
                steps = _with_ids(steps, history, f"{self.time:%y%m%d}{self.settings.registrar}")
            history.append(steps, self.by, self.time)
        return steps


def find_registration(history: History, name: str) -> RegistrationVersion:
    """Find a registration by its id, or by PEER:ID where several have that id.

    An id alone means our own record first.
    """
    peer, _, key = (part.strip() for part in name.upper().partition(":"))
    matches = history.latest(ids=[name.strip().upper()]) or [
        version for version in history.latest(ids=[key]) if version.peer == peer
    ]
    active = [version for version in matches if version.protected] or matches
    ours = [version for version in active if version.peer == LOCAL] or active
    if len(ours) > 1:
        raise InputError(f"{name} may be {' or '.join(version.label for version in ours)}; name one")
    if not ours:
        raise NotFoundError(
            f"there is no registration {name!r}; `tvws registrations list --all` has them all"
        )
    return ours[0]


def _refuse_duplicates(
    history: History, steps: Sequence[PlannedChange], seen: Sequence[RegistrationVersion]
) -> None:
    """Two people may have entered the same thing at once."""
    since = history.ids(LOCAL, after_row=max((version.row for version in seen), default=0))
    meanwhile = {
        duplicate_key(version.registration): version
        for version in history.latest(LOCAL, since)
        if version.protected
    }
    for step in steps:
        if step.registration.id == NEW and (duplicate := meanwhile.get(duplicate_key(step.registration))):
            raise ConflictError(
                f"the same was registered meanwhile as {duplicate.id}; nothing was done, try again"
            )


def _with_ids(steps: Sequence[PlannedChange], history: History, prefix: str) -> list[PlannedChange]:
    taken = {*history.ids(), *(step.registration.id for step in steps)}
    free = (key for number in range(1, 10**7) if (key := f"{prefix}{number:07}") not in taken)
    return [
        replace(step, registration=step.registration.model_copy(update={"id": next(free)}))
        if step.registration.id == NEW
        else step
        for step in steps
    ]
