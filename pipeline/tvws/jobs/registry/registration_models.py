"""Registrations as the API shows them: to anyone, and to their owners."""

from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import BaseModel, Field

from tvws.geo.places import Position
from tvws.records.registrations import FixedDevice, MicrophoneUse, Registration, RegistrationKind
from tvws.records.schedule import Schedule
from tvws.registering.booking_models import Clash, EventsToCome, PlainSchedule

if TYPE_CHECKING:
    from tvws.registry.history import RegistrationVersion


class PublicRegistration(BaseModel):
    """Its members are picked one by one, so that no contact detail or serial number can slip in."""

    id: str
    kind: RegistrationKind
    registrar: str
    state: Literal["in force", "expired", "withdrawn", "removed"]
    changed: datetime
    expires: datetime | None
    organisation: str = Field(description="Empty for a fixed device, whose owner may be a private person")
    call_sign: str
    venue: str
    fcc_id: str
    antenna_height_m: float | None = Field(description="Of a fixed device, above the ground")
    channels: list[int]
    places: list[list[Position]] = Field(description="Each is one point, or the corners of an area")
    schedules: list[Schedule]

    @classmethod
    def of(cls, version: "RegistrationVersion", registrar: str, /, **more: object) -> Self:
        record = version.registration
        first_use = version.registration.uses[0]
        fields: dict[str, object] = {
            "id": version.id,
            "kind": record.kind,
            "registrar": record.registrar or registrar,
            "state": "in force" if version.in_force else version.action.value,
            "changed": version.time,
            "expires": record.expires,
            "organisation": "" if isinstance(first_use, FixedDevice) else record.registrant.organisation,
            "call_sign": record.call_sign,
            "venue": record.venue,
            "fcc_id": first_use.fcc_id if isinstance(first_use, FixedDevice) else "",
            "antenna_height_m": first_use.antenna_height_m if isinstance(first_use, FixedDevice) else None,
            "channels": record.channels,
            "places": _places_of(record),
            "schedules": list(filter(None, record.schedules)),
        }
        return cls.model_validate(fields | more)


class OwnRegistration(PublicRegistration):
    version: int
    flags: list[str] = Field(description="What looks doubtful, though it was accepted")
    forms: list[dict[str, Any]] = Field(description="As it would be entered; nearly always one form")
    next_events: list[str] = Field(description="The next few, in words and on the place's own clock")
    schedule_in_words: list[str] = Field(description="One for each schedule")
    time_zone: str | None = Field(description="Of its place")
    plain_schedule: PlainSchedule | None = Field(description="Its hours, if they are once or weekly")

    @classmethod
    def whole(cls, version: "RegistrationVersion", registrar: str, time: datetime) -> Self:
        from tvws.geo.time_zones import zones_at
        from tvws.registering.form_conversion import as_forms
        from tvws.registering.upcoming import next_events, plain_schedule, schedules_in_words

        return cls.of(
            version,
            registrar,
            version=version.number,
            flags=version.flags or [],
            forms=as_forms(version.registration),
            next_events=next_events(version.registration, time) if version.in_force else [],
            schedule_in_words=schedules_in_words(version.registration),
            time_zone=next(iter(zones_at(version.registration.positions[:1])), None),
            plain_schedule=plain_schedule(version.registration),
        )


class RegistrationCheck(BaseModel):
    """A registration as it would be, had it been sent in earnest."""

    id: str | None = Field(description="Of the registration that it would change or repeat")
    unchanged: bool = Field(description="It is registered just so already")
    organisation: str
    call_sign: str
    venue: str
    channels: list[int]
    places: list[list[Position]] = Field(description="Each is one point, or the corners of an area")
    schedule_in_words: list[str]
    events: EventsToCome | None = Field(description="Null if it has none to come, or holds at all times")
    flags: list[str] = Field(description="What looks doubtful, though it would be accepted")
    clashes: list[Clash] = Field(description="Others' bookings of its channels, nearby and in its hours")

    @classmethod
    def of(cls, record: Registration, time: datetime, /, **more: object) -> Self:
        from tvws.registering.form_conversion import NEW
        from tvws.registering.upcoming import events_to_come, schedules_in_words

        fields: dict[str, object] = {
            "id": None if record.id == NEW else record.id,
            "organisation": record.registrant.organisation,
            "call_sign": record.call_sign,
            "venue": record.venue,
            "channels": record.channels,
            "places": _places_of(record),
            "schedule_in_words": schedules_in_words(record),
            "events": events_to_come(record, time),
        }
        return cls.model_validate(fields | more)


def _places_of(record: Registration) -> list[tuple[Position, ...]]:
    areas = [place for use in record.uses if isinstance(use, MicrophoneUse) for place in use.places]
    return list(dict.fromkeys(areas)) or [(position,) for position in record.positions]


class RegistrationPage(BaseModel):
    registrations: list[PublicRegistration]
    next: int | None = Field(description="Pass it as `after` for the next page")


class OwnRegistrations(BaseModel):
    registrations: list[OwnRegistration]
