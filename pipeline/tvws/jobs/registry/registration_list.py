"""Registrations as `list` and `show` give them."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field, RootModel

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.geo.time_zones import zone_at, zones_at
from tvws.jobs.registry.registration_models import PublicRegistration, RegistrationPage
from tvws.jobs.registry.registrations import find_registration
from tvws.jobs.unprotected import unplaced_registrations
from tvws.records.registrations import Registration, RegistrationKind, why_unprotected
from tvws.records.schedule import schedule_doubt
from tvws.registering.upcoming import events_in_words, next_events
from tvws.registry.history import Action, RegistrationVersion
from tvws.registry.registry import Registry
from tvws.schedules.phrases import ScheduleError, read_schedules
from tvws.settings import Settings
from tvws.times import now


class ListedRegistration(BaseModel):
    id: str
    kind: RegistrationKind
    registrar: str
    origin: Literal["own", "peer", "file"] = Field(description="`file`: another's, loaded by a sync")
    state: Literal["in force", "expired", "withdrawn", "removed"]
    expires: datetime | None
    flags: list[str] = Field(description="What the operator should look at")
    registration: Registration


class RegistrationList(RootModel[list[ListedRegistration]]):
    """What `tvws registrations list --json` prints."""


class HistoryEntry(BaseModel):
    version: int
    action: Action
    time: datetime
    by: str
    reason: str
    registration: Registration


class RegistrationDetails(ListedRegistration):
    next_events: list[str] = Field(description="The next few, in words and on the place's own clock")
    history: list[HistoryEntry]


def list_registrations(settings: Settings, *, everything: bool = False) -> list[ListedRegistration]:
    with Registry.of(settings).read_session() as session:
        latest = session.history.latest()
    gaps = unplaced_registrations(latest)
    return [_listed(version, settings, gaps) for version in latest if everything or version.in_force]


def registration_details(settings: Settings, name: str) -> RegistrationDetails:
    with Registry.of(settings).read_session() as session:
        last = find_registration(session.history, name)
        versions = session.history.versions(last.peer, [last.id])
        gaps = unplaced_registrations(session.history.latest()) if why_unprotected(last.registration) else {}
    history = [
        HistoryEntry(
            version=version.number,
            action=version.action,
            time=version.time,
            by=version.by,
            reason=version.reason,
            registration=version.registration,
        )
        for version in versions
    ]
    coming = next_events(last.registration, now()) if last.in_force else []
    return RegistrationDetails(**dict(_listed(last, settings, gaps)), next_events=coming, history=history)


def _listed(version: RegistrationVersion, settings: Settings, gaps: dict[str, str]) -> ListedRegistration:
    registration = version.registration
    is_own = version.is_own(settings.registrar)
    flags = [f"it is not wholly protected: {gaps[version.label]}"] if version.label in gaps else []
    flags += [version.reason] * bool(
        version.peer and version.reason and version.action in (Action.ADDED, Action.CHANGED)
    )
    flags += filter(None, map(schedule_doubt, registration.schedules))
    return ListedRegistration.model_validate(
        {
            "id": version.id,
            "kind": registration.kind,
            "registrar": settings.registrar if is_own else registration.registrar,
            "origin": "own" if is_own else "peer" if version.peer else "file",
            "state": "in force" if version.in_force else version.action.value,
            "expires": registration.expires,
            "flags": [*flags, *(version.flags or ())],
            "registration": registration,
        }
    )


def public_page(settings: Settings, after: int, limit: int) -> RegistrationPage:
    """The registrations in force whose rows come after that one, without contact details."""
    with Registry.of(settings).read_session() as session:
        versions = session.history.page(after, limit)
    listed = [PublicRegistration.of(version, settings.registrar) for version in versions]
    return RegistrationPage(registrations=listed, next=versions[-1].row if len(versions) == limit else None)


def preview_schedule(
    phrases: Sequence[str], position: Position, timezone: str | None, time: datetime
) -> tuple[list[str], list[str]]:
    """Returns the next events in words, and the events of a calendar that would be passed over."""
    passed_over: list[str] = []
    try:
        schedules = read_schedules(phrases, time, timezone, zones_at([position]), passed_over)
    except ScheduleError as error:
        raise InputError(str(error)) from None
    return events_in_words(schedules, zone_at(position), time), passed_over
