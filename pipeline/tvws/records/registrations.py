"""What registrants tell the database (§15.713(b)(2))."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from enum import StrEnum
from operator import not_
from typing import Annotated, Literal, Self

from pydantic import Field

from tvws.geo.places import Position
from tvws.records.base import Channel, ProtectedRecord, Record
from tvws.records.facilities import BasLink, ReceiveSite
from tvws.records.schedule import Schedule

# The day, the administrator's code and a number.
STANDARD_ID = re.compile(r"\d{6}([A-Z][A-Z\d]{3,4})\d{7}")
MAX_AREA_SPAN_KM = 100
# The peer whose records come from WaveDB's public files. No administrator's code is this long.
WAVEDB = "WAVEDB"

# One point, or the corners of an area.
Place = Annotated[tuple[Position, ...], Field(min_length=1)]


class RegistrationKind(StrEnum):
    MVPD = "mvpd"
    RECEIVE_SITE = "receive_site"
    TEMPORARY_LINK = "temporary_link"
    MICROPHONE = "microphone"
    VENUE = "venue"
    FIXED_DEVICE = "fixed_device"
    UNREADABLE = "unreadable"


class MicrophoneUse(ProtectedRecord):
    kind: Literal["microphone"] = "microphone"
    name: str
    channels: tuple[Channel, ...] = Field(min_length=1)
    places: tuple[Place, ...] = Field(min_length=1)
    schedule: Schedule | None = None  # None: at all times


class FixedDevice(Record):
    """§15.713(f)(3). It is given no protection."""

    kind: Literal["fixed_device"] = "fixed_device"
    fcc_id: str
    serial: str
    position: Position
    antenna_height_m: float | None = None
    ground_haat_m: float | None = None
    broadcasters_notified: date | None = Field(
        None, exclude_if=not_, description="When its installer says that broadcasters were told of its height"
    )


class UnplacedVenue(Record):
    """A peer's booking for a venue that it names only by the FCC's file number."""

    kind: Literal["unplaced"] = "unplaced"
    channels: tuple[Channel, ...] = Field(min_length=1)
    schedule: Schedule | None = None


class UnreadableUse(Record):
    """Something that a peer registered and that cannot be protected."""

    kind: Literal["unreadable"] = "unreadable"
    reason: str


Use = Annotated[
    MicrophoneUse | ReceiveSite | BasLink | FixedDevice | UnplacedVenue | UnreadableUse,
    Field(discriminator="kind"),
]
Scheduled = MicrophoneUse | BasLink | UnplacedVenue


class Registrant(Record):
    organisation: str = ""
    contact: str = ""
    address: str = ""
    email: str = ""
    phone: str = ""


class Approval(Record):
    """What makes a venue's unlicensed microphones eligible (§15.713(h)(9)). Peers send only the number."""

    file_number: str
    filed: date | None = None
    approved: date | None = None
    microphones: tuple[tuple[Channel, int], ...] = ()  # how many use each channel
    certified: bool = False  # that the channels closed to devices are used first


class Registration(Record):
    """All that is protected under one id; a microphone booking often has a use for each season."""

    id: str = Field(min_length=1)
    registrar: str = Field("", description="The administrator whose record it is; empty for our own")
    registrant: Registrant = Registrant()
    uses: tuple[Use, ...] = Field(min_length=1)
    venue: str = ""
    approval: Approval | None = None
    adopted_from: str = Field("", description="The administrator whose record it was before it was ours")

    @property
    def kind(self) -> RegistrationKind:
        if self.approval:
            return RegistrationKind.VENUE
        return _KINDS[self.uses[0].kind]

    @property
    def schedules(self) -> list[Schedule | None]:
        return list(dict.fromkeys(use.schedule for use in self.uses if isinstance(use, Scheduled)))

    @property
    def expires(self) -> datetime | None:
        """When its last booking ends. None if it stands until it is withdrawn."""
        schedules = [use.schedule if isinstance(use, Scheduled) else None for use in self.uses]
        ends = [each.end if each else None for each in schedules]
        return max(filter(None, ends)) if all(ends) else None

    @property
    def call_sign(self) -> str:
        """The registrant's own, where it has one."""
        use = self.uses[0]
        licensed = self.kind in (
            RegistrationKind.RECEIVE_SITE,
            RegistrationKind.TEMPORARY_LINK,
            RegistrationKind.MICROPHONE,
        )
        name = getattr(use, "name", "") if licensed else ""
        return "" if name == self.id else name

    @property
    def positions(self) -> list[Position]:
        found: list[Position] = []
        for use in self.uses:
            if isinstance(use, MicrophoneUse):
                found += (corner for place in use.places for corner in place)
            elif isinstance(use, ReceiveSite | BasLink | FixedDevice):
                found.append(use.position)
        return list(dict.fromkeys(found))

    @property
    def channels(self) -> list[int]:
        found: set[int] = set()
        for use in self.uses:
            if isinstance(use, MicrophoneUse | UnplacedVenue):
                found.update(use.channels)
            elif isinstance(use, ReceiveSite | BasLink):
                found.add(use.channel)
        return sorted(found)

    def adopted(self) -> Self:
        return self.model_copy(update={"registrar": "", "adopted_from": self.registrar or self.adopted_from})


_KINDS = {
    "mvpd": RegistrationKind.MVPD,
    "translator": RegistrationKind.RECEIVE_SITE,
    "bas": RegistrationKind.TEMPORARY_LINK,
    "microphone": RegistrationKind.MICROPHONE,
    "fixed_device": RegistrationKind.FIXED_DEVICE,
    "unplaced": RegistrationKind.VENUE,
    "unreadable": RegistrationKind.UNREADABLE,
}


def with_venues_placed(registrations: Sequence[Registration]) -> Iterator[Registration]:
    """Each unplaced booking is given the places of the other registrations under its file number."""
    places: dict[str, dict[Place, None]] = {}
    for each in registrations:
        for use in each.uses:
            if each.approval and isinstance(use, MicrophoneUse):
                places.setdefault(each.approval.file_number, {}).update(dict.fromkeys(use.places))
    for each in registrations:
        if each.approval and (known := tuple(places.get(each.approval.file_number, ()))):
            name = each.venue or each.id
            uses = tuple(
                MicrophoneUse(name=name, channels=use.channels, places=known, schedule=use.schedule)
                if isinstance(use, UnplacedVenue)
                else use
                for use in each.uses
            )
            each = each.model_copy(update={"uses": uses})
        yield each


def why_unprotected(registration: Registration) -> str | None:
    for use in registration.uses:
        if isinstance(use, UnreadableUse):
            return use.reason
        if isinstance(use, UnplacedVenue):
            number = registration.approval.file_number if registration.approval else ""
            return f"it gives no place; register the venue with fcc_file_number {number!r} to supply one"
    return None
