"""What the holder of a token does to the registry, and sees of it."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from tvws.errors import (
    ConflictError,
    ForbiddenError,
    FormFault,
    InputError,
    NotFoundError,
    RefusedError,
    RegistryError,
)
from tvws.jobs.inputs import current_snapshot
from tvws.jobs.registry.registration_models import RegistrationCheck
from tvws.jobs.registry.registrations import RegistrationService, find_registration
from tvws.jobs.saved_settings import rules_in_force, with_settings_of_grid
from tvws.records.registrations import Registration
from tvws.records.tokens import Role, Token
from tvws.registering.clashes import clashes_of
from tvws.registering.files import RegistrationEntry
from tvws.registering.form_conversion import as_forms, with_changes
from tvws.registering.forms import field_named
from tvws.registry.history import LOCAL, Action, PlannedChange, RegistrationVersion
from tvws.registry.registry import Registry
from tvws.schedules.phrases import last_day
from tvws.settings import Settings
from tvws.storage.home import Home

Fields = Mapping[Any, object]

# The checks hold the stations and terrain in memory, so a worker does them for one caller at a time.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, slots=True)
class RegistrantApi:
    settings: Settings
    token: Token
    time: datetime

    def add(self, form: Fields) -> tuple[RegistrationVersion, bool]:
        """Register the form, and return the registration and whether it is new.

        The same form again changes nothing, so a request is safe to repeat.
        """
        return self._register(_without_id(form))

    def check_new(self, form: Fields) -> RegistrationCheck:
        """What `add` would register, or its refusal. It changes nothing."""
        return self._dry_run(_without_id(form))

    def replace(self, name: str, form: Fields, *, in_part: bool) -> RegistrationVersion:
        return self._register(self._replacement(name, form, in_part=in_part))[0]

    def check_change(self, name: str, changes: Fields) -> RegistrationCheck:
        return self._dry_run(self._replacement(name, changes, in_part=True))

    def renew(self, name: str, until: str | None, phrases: list[str]) -> RegistrationVersion:
        self._renewal(name, until, phrases, dry_run=False)
        return self.get(name)

    def check_renewal(self, name: str, until: str | None, phrases: list[str]) -> RegistrationCheck:
        step = self._renewal(name, until, phrases, dry_run=True)
        return self._check_of(step.registration, step.flags or (), is_stored=False)

    def withdraw(self, name: str, reason: str) -> RegistrationVersion:
        self._context.withdraw([self.get(name).label], reason)
        return self.get(name)

    def get(self, name: str) -> RegistrationVersion:
        with Registry.of(self.settings).read_session() as session:
            try:
                version = find_registration(session.history, name)
            except NotFoundError:
                raise NotFoundError(f"there is no registration {name!r}") from None
            is_callers = not version.peer and version.id in session.history.begun_by(self.token.actor)
        if self._context.confined and not is_callers:
            raise ForbiddenError(f"{version.id} is registered by someone else")
        return version

    def list_own(self) -> list[RegistrationVersion]:
        with Registry.of(self.settings).read_session() as session:
            return session.history.latest(LOCAL, session.history.begun_by(self.token.actor))

    @property
    def _context(self) -> RegistrationService:
        return RegistrationService(
            self.settings,
            self.token.actor,
            self.time,
            confined=self.token.role is not Role.OPERATOR,
            token=self.token,
        )

    def _service_for_checks(self) -> RegistrationService:
        with _operator_errors_hidden():
            settings = with_settings_of_grid(self.settings, None, self.time)
            current_snapshot(Home.of(settings))
        return replace(self._context, settings=settings)

    def _replacement(self, name: str, form: Fields, *, in_part: bool) -> Fields:
        stored = self._context.changeable(self.get(name).label)
        if _id_in(form) not in ("", stored.id):
            raise RefusedError([FormFault.labelled("id", f"it is not {stored.id}")])
        given = {key: value for key, value in form.items() if field_named(key) != "id"}
        if in_part:
            if len(forms := as_forms(stored.registration)) != 1:
                raise ConflictError(f"{stored.id} does not fit one form; replace it whole")
            given = with_changes(forms[0], given)
        return given | {"id": stored.id}

    def _renewal(self, name: str, until: str | None, phrases: list[str], *, dry_run: bool) -> PlannedChange:
        label = self.get(name).label
        day = last_day(until, self.time) if until else None
        with _ONE_AT_A_TIME:
            return self._service_for_checks().renew(label, day, phrases, dry_run=dry_run)

    def _submit(
        self, form: Fields, *, dry_run: bool
    ) -> tuple[list[PlannedChange], list[RegistrationVersion]]:
        with _ONE_AT_A_TIME:
            service = self._service_for_checks()
            with _operator_errors_hidden():
                return service.register([RegistrationEntry("", form)], dry_run=dry_run)

    def _register(self, form: Fields) -> tuple[RegistrationVersion, bool]:
        steps, unchanged = self._submit(form, dry_run=False)
        if not steps:
            return unchanged[0], False
        return self.get(steps[0].registration.id), steps[0].action is Action.ADDED

    def _dry_run(self, form: Fields) -> RegistrationCheck:
        steps, unchanged = self._submit(form, dry_run=True)
        outcome = steps[0] if steps else unchanged[0]
        return self._check_of(outcome.registration, outcome.flags or (), is_stored=not steps)

    def _check_of(
        self, registration: Registration, flags: Sequence[str], *, is_stored: bool
    ) -> RegistrationCheck:
        with Registry.of(self.settings).read_session() as session:
            own = {*session.history.begun_by(self.token.actor), registration.id}
            others = [
                version.registration
                for version in session.history.latest()
                if version.in_force and (version.peer or version.id not in own)
            ]
        rules = rules_in_force(self._service_for_checks().settings, self.time)
        clashes = list(clashes_of(registration, others, rules, self.time))
        return RegistrationCheck.of(
            registration, self.time, flags=flags, clashes=clashes, unchanged=is_stored
        )


@contextmanager
def _operator_errors_hidden() -> Iterator[None]:
    """A form's faults come as `RefusedError`. A plain `InputError` is the operator's, and may name a path."""
    try:
        yield
    except InputError as error:
        if type(error) is InputError:
            raise RegistryError(str(error)) from None
        raise


def _without_id(form: Fields) -> Fields:
    if _id_in(form):
        words = "leave it out of a new registration; change one with PUT or PATCH"
        raise RefusedError([FormFault.labelled("id", words)])
    return form


def _id_in(form: Fields) -> str:
    return (
        "".join(str(value or "") for key, value in form.items() if field_named(key) == "id").strip().upper()
    )
