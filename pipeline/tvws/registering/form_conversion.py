"""From a form to a registration, and back."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from tvws.errors import FormFault, InputError
from tvws.geo.geodesy import distance_km
from tvws.geo.places import Position
from tvws.geo.squares import in_border_zone, likely_meant
from tvws.geo.time_zones import zones_at
from tvws.records.facilities import BasLink, ReceiveSite, plain_fcc_id
from tvws.records.parts import parts
from tvws.records.registrations import (
    Approval,
    FixedDevice,
    MicrophoneUse,
    Registrant,
    Registration,
    RegistrationKind,
    UnplacedVenue,
    Use,
)
from tvws.records.schedule import Schedule
from tvws.registering import forms, renewal
from tvws.registering.reference_data import NOWHERE, ReferenceData
from tvws.rules.channels import ALL_CHANNELS
from tvws.schedules.phrases import ScheduleError, exactly, read_schedules

NEW = "NEW"  # stands in for the id until the registry gives one

_CHANNELS = {"channel", "channels"}
_PLACE = {"latitude", "longitude", "points", "quadrilaterals"}
_TRANSMITTER = {"channel", "transmitter_latitude", "transmitter_longitude"}


def registration_from_form(
    form: forms.AnyForm, reference: ReferenceData, time: datetime, unread: Collection[str] = ()
) -> tuple[Registration, list[FormFault], list[str]]:
    """With all that makes the form impossible to act on, and the events of its calendar that are passed over.

    If there is any such fault, or `unread` field, the registration is only good for finding more faults: a
    faulty place is `NOWHERE`, and a faulty schedule is None.
    """
    filing = _FormConverter(form, reference, time, unread)
    uses = filing.uses()
    registration = Registration(
        id=form.id or NEW,
        registrant=Registrant(**form.model_dump(include=set(Registrant.model_fields))),
        uses=tuple(uses),
        venue=form.venue if isinstance(form, forms.Microphones) else "",
        approval=_approval(form) if isinstance(form, forms.VenueForm) else None,
    )
    return registration, list(dict.fromkeys(filing.faults)), filing.passed_over


class _FormConverter:
    def __init__(
        self, form: forms.AnyForm, reference: ReferenceData, time: datetime, unread: Collection[str]
    ) -> None:
        self.form, self.reference, self.time, self.unread = form, reference, time, {*unread}
        self.faults: list[FormFault] = []
        self.passed_over: list[str] = []

    def uses(self) -> Sequence[Use]:
        form = self.form
        if isinstance(form, forms.Microphones):
            return self._microphones(form)
        position = self._position(form.latitude, form.longitude)
        if isinstance(form, forms.DeviceForm):
            as_given = form.model_dump(include={"serial", "antenna_height_m", "broadcasters_notified"})
            return [FixedDevice(fcc_id=plain_fcc_id(form.fcc_id), position=position, **as_given)]
        transmitter = None
        if (form.transmitter_latitude, form.transmitter_longitude) != (None, None):
            transmitter = self._position(
                form.transmitter_latitude, form.transmitter_longitude, "transmitter_"
            )
        if isinstance(form, forms.Reception):
            return self._reception(form, position, transmitter)
        link = BasLink(
            name=form.call_sign, channel=form.channel, position=position, station_position=transmitter
        )
        return [link.model_copy(update={"schedule": each}) for each in self._schedules(form, [position])]

    def _microphones(self, form: forms.MicrophoneForm | forms.VenueForm) -> list[MicrophoneUse]:
        single = [(form.latitude, form.longitude)] * ((form.latitude, form.longitude) != (None, None))
        places: list[tuple[Position, ...]] = [(self._position(*point),) for point in (*single, *form.points)]
        places += (tuple(self._position(*corner) for corner in area) for area in form.quadrilaterals)
        if not places and not self.unread & _PLACE:
            text = "the place is missing: give latitude and longitude, points or quadrilaterals"
            self._fault(FormFault("latitude", text, "this is needed"))
        places = places or [(NOWHERE,)]
        schedules = self._schedules(form, [corner for place in places for corner in place])
        name = form.venue if isinstance(form, forms.VenueForm) else form.call_sign
        use = MicrophoneUse(name=name, channels=form.channels, places=tuple(dict.fromkeys(places)))
        return [use.model_copy(update={"schedule": each}) for each in schedules]

    def _reception(
        self, form: forms.MvpdForm | forms.ReceiveSiteForm, position: Position, transmitter: Position | None
    ) -> list[ReceiveSite]:
        stations = self.reference.stations_called(form.station)
        channels = sorted({each.channel for each in stations})
        channel = form.channel or (channels[0] if len(channels) == 1 else None)
        if channel is None:
            several = f"{form.station} has channels {', '.join(map(str, channels))}; give the channel"
            if not self.unread & {"station", "channel"}:
                self._fault(
                    FormFault("channel", several)
                    if channels
                    else self.reference.no_station("station", form.station)
                )
        if channel is None or self.unread & {"station", "channel"}:
            channel, position = channel or ALL_CHANNELS[0], NOWHERE
        fitting = [each for each in stations if each.channel == channel]
        nearest = min(
            fitting, key=lambda each: distance_km(each.position, transmitter or position), default=None
        )
        own = isinstance(form, forms.ReceiveSiteForm)
        return [
            ReceiveSite(
                kind="translator" if own else "mvpd",
                name=form.call_sign if isinstance(form, forms.ReceiveSiteForm) else form.organisation,
                channel=channel,
                position=position,
                station_call_sign=nearest.call_sign if nearest else form.station,
                station_position=transmitter or (nearest.position if nearest else None),
            )
        ]

    def _schedules(
        self, form: forms.LinkForm | forms.Microphones, positions: Sequence[Position]
    ) -> Sequence[Schedule | None]:
        if self.unread & {"schedule", "timezone"}:
            return [None]
        # With no sound place, any zone will do to find the other faults.
        sound = [each for each in positions if each != NOWHERE]
        local = zones_at(sound) if sound else ["America/Denver"]
        try:
            return schedules_from_phrases(
                form.schedule, form.timezone, local, form.kind, self.reference, self.time, self.passed_over
            )
        except InputError as error:
            for words in error.faults if isinstance(error, ScheduleError) else [str(error)]:
                self._fault(FormFault.labelled("schedule", words))
            return [None]

    def _position(self, lat: float | None, lon: float | None, prefix: str = "") -> Position:
        if (not lat or not lon) and self.unread & {f"{prefix}latitude", f"{prefix}longitude"}:
            return NOWHERE
        if lat is None or lon is None:
            self._fault(FormFault.missing(f"{prefix}{'latitude' if lat is None else 'longitude'}"))
        elif abs(lat) > 90 or abs(lon) > 180 or not in_border_zone(Position(lat, lon)):
            slip = likely_meant(lat, lon)
            text = f"{lat:g}, {lon:g} is not in or near the US" + (f"; it seems {slip[1]}" if slip else "")
            self._fault(FormFault(f"{prefix}latitude", text))
        else:
            return Position(lat, lon)
        return NOWHERE

    def _fault(self, fault: FormFault) -> None:
        self.faults.append(fault.citing(forms.PARAGRAPHS[self.form.kind]))


def schedules_from_phrases(
    phrases: Sequence[str],
    zone: str,
    local: Sequence[str],
    kind: RegistrationKind,
    reference: ReferenceData,
    time: datetime,
    passed_over: list[str],
) -> list[Schedule]:
    """One that has no end of its own ends with the registration's term."""
    schedules = read_schedules(phrases, time, zone or None, local, passed_over)
    if not schedules:
        raise InputError("it has no event to come" if any(phrases) else "it is empty")
    end = renewal.full_term(kind, schedules, time, reference.rules)
    return [
        each if {"UNTIL", "COUNT"} & set(each.rule) or not each.rrule else each.ending(end)
        for each in schedules
    ]


def _approval(form: forms.VenueForm) -> Approval:
    counts = form.microphones
    by_channel = dict.fromkeys(form.channels, counts) if isinstance(counts, int) else counts or {}
    return Approval(
        file_number=form.fcc_file_number,
        filed=form.fcc_filed,
        approved=form.fcc_approved,
        microphones=tuple(sorted(by_channel.items())),
        certified=form.certified,
    )


def as_forms(registration: Registration) -> list[dict[str, Any]]:
    """As plain data, a form for each of its parts."""
    return [
        {name: value for name, value in _fields(part) if value not in (None, "", [], {})}
        for part in parts(registration)
    ]


def with_changes(form: Mapping[str, Any], changes: Mapping[Any, object]) -> dict[Any, object]:
    """A new place or channel, under whichever field, takes the place of the old."""
    given = {forms.field_named(name) for name in changes}
    replaced = given | (_CHANNELS if given & _CHANNELS else set())
    replaced |= _PLACE if "channels" in form and given & _PLACE else set()
    replaced |= _TRANSMITTER if "station" in given else set()
    return {name: value for name, value in form.items() if name not in replaced} | dict(changes)


def _fields(part: Registration) -> Iterator[tuple[str, Any]]:
    use = part.uses[0]
    yield from (("kind", part.kind.value), ("id", part.id), *part.registrant, ("call_sign", part.call_sign))
    if isinstance(use, ReceiveSite | BasLink | FixedDevice):
        yield from (("latitude", use.position.lat), ("longitude", use.position.lon))
    if isinstance(use, FixedDevice):
        yield from use.model_dump(
            mode="json", include={"fcc_id", "serial", "antenna_height_m", "broadcasters_notified"}
        ).items()
    if isinstance(use, ReceiveSite):
        yield "station", use.station_call_sign
    if isinstance(use, ReceiveSite | BasLink):
        yield "channel", use.channel
        if there := use.station_position:
            yield from (("transmitter_latitude", there.lat), ("transmitter_longitude", there.lon))
    if isinstance(use, MicrophoneUse | UnplacedVenue):
        yield from (("venue", part.venue), ("channels", list(use.channels)))
    if isinstance(use, MicrophoneUse):
        places = [[f"{each.lat} {each.lon}" for each in place] for place in use.places]
        yield "points", [place[0] for place in places if len(place) == 1]
        yield "quadrilaterals", ["; ".join(place) for place in places if len(place) > 1]
    yield "schedule", [exactly(each) for each in part.schedules if each]
    if approval := part.approval:
        yield "fcc_file_number", approval.file_number
        yield "fcc_filed", approval.filed and approval.filed.isoformat()
        yield "fcc_approved", approval.approved and approval.approved.isoformat()
        yield "microphones", {str(channel): count for channel, count in approval.microphones}
        yield "certified", approval.certified
