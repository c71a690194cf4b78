"""What the holder of a token does to the registry, and sees of it."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from tvws.errors import ConflictError, ForbiddenError, InputError, NotFoundError, RefusedError, RegistryError
from tvws.jobs.inputs import current_snapshot
from tvws.jobs.registry.registrations import RegistrationService, find_registration
from tvws.jobs.saved_settings import with_settings_of_grid
from tvws.records.tokens import Role, Token
from tvws.registering.field_errors import field_of
from tvws.registering.files import RegistrationEntry
from tvws.registering.form_conversion import as_forms, with_changes
from tvws.registering.forms import field_named
from tvws.registry.history import LOCAL, Action, RegistrationVersion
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
        if _id_in(form):
            raise RefusedError(["id: leave it out of a new registration; change one with PUT or PATCH"])
        return self._register(form)

    def replace(self, name: str, form: Fields, *, in_part: bool) -> RegistrationVersion:
        stored = self._context.changeable(self.get(name).label)
        if _id_in(form) not in ("", stored.id):
            raise RefusedError([f"id: it is not {stored.id}"])
        given = {key: value for key, value in form.items() if field_named(key) != "id"}
        if in_part:
            if len(forms := as_forms(stored.registration)) != 1:
                raise ConflictError(f"{stored.id} does not fit one form; replace it whole")
            given = with_changes(forms[0], given)
        return self._register(given | {"id": stored.id})[0]

    def renew(self, name: str, until: str | None, phrases: list[str]) -> RegistrationVersion:
        label = self.get(name).label
        day = last_day(until, self.time) if until else None
        with _ONE_AT_A_TIME:
            self._service_for_checks().renew(label, day, phrases)
        return self.get(name)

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

    def _register(self, form: Fields) -> tuple[RegistrationVersion, bool]:
        with _ONE_AT_A_TIME:
            service = self._service_for_checks()
            try:
                with _operator_errors_hidden():
                    steps, unchanged = service.register([RegistrationEntry("", form)])
            except RefusedError as error:
                error.fields = [field_of(fault, form) for fault in error.faults]
                raise
        if not steps:
            return unchanged[0], False
        return self.get(steps[0].registration.id), steps[0].action is Action.ADDED


@contextmanager
def _operator_errors_hidden() -> Iterator[None]:
    """A form's faults come as `RefusedError`. A plain `InputError` is the operator's, and may name a path."""
    try:
        yield
    except InputError as error:
        if type(error) is InputError:
            raise RegistryError(str(error)) from None
        raise


def _id_in(form: Fields) -> str:
    return (
        "".join(str(value or "") for key, value in form.items() if field_named(key) == "id").strip().upper()
    )
