"""What the rules refuse to register. Each refusal ends with its paragraph."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import combinations
from zoneinfo import ZoneInfo

from tvws.errors import FormFault
from tvws.geo.geodesy import distance_km
from tvws.geo.places import Position
from tvws.records.device_modes import FIXED, certified_modes, in_words
from tvws.records.facilities import SAME_SITE_KM, BasLink, ReceiveSite, Station
from tvws.records.registrations import (
    MAX_AREA_SPAN_KM,
    Approval,
    FixedDevice,
    MicrophoneUse,
    Place,
    Registration,
    RegistrationKind,
    Scheduled,
    Use,
)
from tvws.registering import renewal
from tvws.registering.forms import PARAGRAPHS
from tvws.registering.reference_data import NOWHERE, ReferenceData
from tvws.registering.upcoming import zone_of
from tvws.registry.directives import denial_of
from tvws.rules.model import RuleSet
from tvws.times import day_in_words, iso, years_after

# The outline is drawn at 1:500,000, so a pier can lie off it. Microphones and links also go on boats.
SHORE_KM = 1.0
OFFSHORE_KM = 25.0

_REQUIRED = {
    RegistrationKind.MVPD: ("organisation", "address"),
    RegistrationKind.MICROPHONE: ("organisation", "address", "phone"),
    RegistrationKind.VENUE: ("organisation", "address", "phone"),
    RegistrationKind.FIXED_DEVICE: ("organisation", "contact", "address", "email", "phone"),
}


def refusals(
    registration: Registration, reference: ReferenceData, time: datetime, *, new: bool
) -> list[FormFault]:
    """A new booking's term runs from its first event, and an existing one's from `time` if that is later."""
    kind = registration.kind
    faults = [
        *_details(registration),
        *_call_sign(registration, reference),
        *_places(registration, reference),
    ]
    if kind in renewal.BOOKINGS:
        faults += _term(registration, reference, time, new=new)
    if registration.approval:
        faults += _venue(registration, registration.approval, reference, time)
    for use in without_schedules(registration):
        if isinstance(use, ReceiveSite) and use.position != NOWHERE:
            faults += _reception(use, reference)
        elif isinstance(use, BasLink):
            faults += _link(use, reference)
        elif isinstance(use, MicrophoneUse):
            faults += _microphones(use, reference)
        elif isinstance(use, FixedDevice):
            faults += (*_device(use, reference), *_device_height(use, reference.rules, time))
    cited = (fault if "(§" in fault.text[-24:] else fault.citing(PARAGRAPHS[kind]) for fault in faults)
    return list(dict.fromkeys(cited))


def without_schedules(registration: Registration) -> list[Use]:
    """Its distinct uses but for their hours."""
    plain = (
        e.model_copy(update={"schedule": None}) if isinstance(e, Scheduled) else e for e in registration.uses
    )
    return list(dict.fromkeys(plain))


def stations_received(site: ReceiveSite, reference: ReferenceData) -> list[Station]:
    return [
        each
        for each in reference.stations_called(site.station_call_sign or "")
        if each.channel == site.channel
    ]


def span_km(place: Place) -> float:
    return max((distance_km(*pair) for pair in combinations(place[:8], 2)), default=0)


def _details(registration: Registration) -> Iterator[FormFault]:
    who = registration.registrant
    yield from (
        FormFault.missing(name) for name in _REQUIRED.get(registration.kind, ()) if not getattr(who, name)
    )
    if who.email and not re.fullmatch(r"[^@\s]+@[^@\s.]+(\.[^@\s.]+)+", who.email):
        yield FormFault("email", f"email {who.email!r} is not an address", "this is not an email address")
    if who.phone and (len(re.findall(r"\d", who.phone)) < 10 or re.search(r"\d[Ee]\+\d", who.phone)):
        text = f"phone {who.phone!r} is not a number with its area code"
        yield FormFault("phone", text, "give the whole number, with its area code")


def _call_sign(registration: Registration, reference: ReferenceData) -> Iterator[FormFault]:
    kind, sign = registration.kind, registration.call_sign
    if kind not in (
        RegistrationKind.RECEIVE_SITE,
        RegistrationKind.TEMPORARY_LINK,
        RegistrationKind.MICROPHONE,
    ):
        return
    stations = [each for each in reference.stations_called(sign) if each.country == "US"]
    if not sign:
        yield FormFault.missing("call_sign")
    elif kind is RegistrationKind.RECEIVE_SITE and not stations:
        yield reference.no_station("call_sign", sign)
    elif kind is RegistrationKind.RECEIVE_SITE and all(each.full_power for each in stations):
        yield FormFault("call_sign", f"{sign} is not a translator, low power or Class A station (§15.712(b))")
    elif not stations and sign not in reference.licences:
        unloaded = (
            kind is RegistrationKind.MICROPHONE
            and "auxiliary_licences" not in reference.snapshot.manifest.tables
        )
        hint = "; it has no microphone licences until uls_broadcast is synced" * unloaded
        lacking = ". This database holds no microphone licences yet, so ask its operator" * unloaded
        yield FormFault(
            "call_sign",
            f"the snapshot has no TV station or auxiliary licence {sign!r}{hint}",
            f"no TV station or licence in this database has the call sign {sign}{lacking}",
        )


def _places(registration: Registration, reference: ReferenceData) -> Iterator[FormFault]:
    km = (
        SHORE_KM
        if registration.kind
        in (RegistrationKind.FIXED_DEVICE, RegistrationKind.MVPD, RegistrationKind.RECEIVE_SITE)
        else OFFSHORE_KM
    )
    for position in registration.positions:
        if position != NOWHERE and not reference.land_within(km, position):
            yield FormFault("latitude", f"{position} is abroad or on open water, over {km:g} km from US land")


def _term(
    registration: Registration, reference: ReferenceData, time: datetime, *, new: bool
) -> Iterator[FormFault]:
    limits, link = reference.rules.registration, registration.kind is RegistrationKind.TEMPORARY_LINK
    term = f"{limits.link_hours} hours (§15.712(c))" if link else f"{limits.microphone_years} year"
    expires = registration.expires
    if expires is None:
        yield FormFault("schedule", f"the schedule has no end, but a registration lasts at most {term}")
        return
    begins = min(each.begins for each in registration.schedules if each)
    latest = renewal.longest_end(registration.kind, begins if new else max(begins, time), reference.rules)
    if expires > latest:
        yield FormFault(
            "schedule",
            f"the schedule runs to {iso(expires)}, past {iso(latest)}: a registration lasts at most {term}",
            f"a booking lasts at most {term}, so it must end by {_local_day(latest, registration)}. "
            f"This one runs to {_local_day(expires, registration)}",
        )
    if begins > years_after(time, limits.microphone_years):
        yield FormFault(
            "schedule",
            f"the schedule begins only at {iso(begins)}, after a registration made now would have lapsed",
            f"a booking must begin within {limits.microphone_years} year from now. "
            f"This one begins on {_local_day(begins, registration)}",
        )


def _local_day(time: datetime, registration: Registration) -> str:
    return day_in_words(time.astimezone(ZoneInfo(zone_of(registration) or "UTC")))


def _venue(
    registration: Registration, approval: Approval, reference: ReferenceData, time: datetime
) -> Iterator[FormFault]:
    if (limits := reference.rules.registration.venues) is None:
        text = f"the rules {reference.rules.name} protect no venue's unlicensed microphones (§15.713(j)(9))"
        yield FormFault("kind", text)
        return
    if not registration.venue:
        yield FormFault.missing("venue")
    if not approval.file_number:
        yield FormFault("fcc_file_number", "a venue needs the FCC's approval: fcc_file_number is missing")
    if registration.registrar:  # The exchange has no place for the rest.
        return
    if approval.approved is None:
        yield FormFault("fcc_approved", "a venue needs the FCC's approval: fcc_approved is missing")
    elif not (approval.filed or approval.approved) <= approval.approved <= time.date():
        text = f"fcc_approved, {approval.approved}, must lie between fcc_filed and today"
        yield FormFault("fcc_approved", text, also_reads=("fcc_filed",))
    filed = approval.filed or approval.approved
    first = min((each.start.date() for each in registration.schedules if each), default=None)
    if filed and first and first - filed < timedelta(days=limits.notice_days):
        yield FormFault(
            "fcc_filed", f"the FCC needs {limits.notice_days} days' notice, not {filed} for {first}"
        )
    counts, least = dict(approval.microphones), limits.microphones_a_channel
    if few := [f"{counts.get(n, 0)} on {n}" for n in registration.channels if counts.get(n, 0) < least]:
        text = f"each channel needs at least {least} microphones, not {', '.join(few)} (§15.713(h)(9)(vi))"
        yield FormFault("microphones", text, also_reads=("channels",))
    if not approval.certified:
        text = "certified is not true: a venue must first use the channels that are closed to devices"
        yield FormFault("certified", text)


def _reception(site: ReceiveSite, reference: ReferenceData) -> Iterator[FormFault]:
    sign, stations = site.station_call_sign or "", stations_received(site, reference)
    if not stations:
        channels = sorted({each.channel for each in reference.stations_called(sign)})
        elsewhere = f"{sign} transmits on channel {' and '.join(map(str, channels))}, not on {site.channel}"
        yield FormFault("channel", elsewhere) if channels else reference.no_station("station", sign)
        return
    if site.station_position is None:
        yield FormFault("transmitter_latitude", "the transmitter's position is missing")
    elif (
        site.station_position != NOWHERE
        and (off_km := min(distance_km(each.position, site.station_position) for each in stations))
        >= SAME_SITE_KM
    ):
        text = f"the transmitter is given {off_km:.1f} km from where the FCC has {sign}"
        yield FormFault("transmitter_latitude", text)
    paragraph, most_km = f"§15.713(c)({1 + (site.kind == 'mvpd')})", reference.rules.receive_site_within_km
    # It is refused only for what is certain: a filing that may not be on the air does not cover it.
    gaps_km = {each: reference.beyond_contour_km(site.position, each) for each in stations}
    certain = [each for each in stations if not each.doubt] or stations
    gap_km, inside_km = min(near for near, _ in gaps_km.values()), -min(gaps_km[each][1] for each in certain)
    if inside_km >= 0:
        text = f"the site is {inside_km:.1f} km inside the protected contour of {sign} ({paragraph})"
        yield FormFault("latitude", text)
    elif gap_km > most_km:
        text = f"the site is {gap_km:.1f} km from the contour of {sign}, over {most_km:g} km ({paragraph})"
        yield FormFault("latitude", text)


def _link(link: BasLink, reference: ReferenceData) -> Iterator[FormFault]:
    shortest_m = reference.rules.registration.link_shortest_m
    if link.station_position is None:
        yield FormFault(
            "transmitter_latitude", "the transmitter's position is missing, or is the receiver's own"
        )
    elif (
        link.position != NOWHERE
        and (length_m := distance_km(link.position, link.station_position) * 1000) < shortest_m
    ):
        text = f"the link spans {length_m:.0f} m; under {shortest_m:g} m it has no direction (§15.712(c))"
        yield FormFault("transmitter_latitude", text)
    if link.channel == 37:
        yield FormFault("channel", "channel 37 is kept for radio astronomy")


def _microphones(use: MicrophoneUse, reference: ReferenceData) -> Iterator[FormFault]:
    limits = reference.rules.registration
    areas = [place for place in use.places if len(place) > 1]
    points = len(use.places) - len(areas)
    if (points and areas) or points > limits.microphone_points or len(areas) > limits.microphone_areas:
        most = f"{limits.microphone_points} points or {limits.microphone_areas} quadrilaterals"
        yield FormFault(
            "latitude", f"it has {points} points and {len(areas)} areas; a registration has at most {most}"
        )
    for area in (each for each in areas if NOWHERE not in each):
        if len(set(area)) != 4 or len(area) != 4:
            yield FormFault("latitude", f"the area at {area[0]} has {len(set(area))} corners, not 4")
        elif span_km(area) > MAX_AREA_SPAN_KM:
            text = f"the area at {area[0]} spans {span_km(area):.0f} km, more than {MAX_AREA_SPAN_KM} km"
            yield FormFault("latitude", text)
    if 37 in use.channels:
        yield FormFault("channels", "channel 37 is kept for radio astronomy")


def _device(device: FixedDevice, reference: ReferenceData) -> Iterator[FormFault]:
    if not device.fcc_id:
        yield FormFault.missing("fcc_id")
    elif device.fcc_id not in reference.devices:
        hint = "; the snapshot has no list of devices until equipment is synced" * (not reference.devices)
        text = f"FCC ID {device.fcc_id!r} is not on the list of certified devices{hint} (§15.713(j)(ii))"
        yield FormFault("fcc_id", text)
    elif FIXED not in (modes := certified_modes(reference.devices[device.fcc_id])):
        text = f"FCC ID {device.fcc_id!r} is certified only as {in_words(modes)} (§15.713(j)(ii))"
        yield FormFault("fcc_id", text)
    if not device.serial:
        yield FormFault.missing("serial")
    if denial := denial_of(reference.denials, device.fcc_id, device.serial):
        yield FormFault(None, f"the FCC has denied channels to {denial.subject} (§15.715(k))")


def _device_height(device: FixedDevice, rules: RuleSet, time: datetime) -> Iterator[FormFault]:
    tallest_m, notified = rules.registration.antenna_height_m, device.broadcasters_notified
    limit = rules.coordination.site_limit if rules.coordination and notified else rules.site_limit
    if notified and notified > time.date():
        yield FormFault("broadcasters_notified", f"broadcasters_notified, {notified}, is still to come")
    if device.antenna_height_m is None:
        yield FormFault.missing("antenna_height_m")
    elif not 0 <= device.antenna_height_m <= tallest_m:
        allowed = f"0 to {tallest_m:g} m" if tallest_m < math.inf else "0 m or more"
        text = f"the antenna is {device.antenna_height_m:g} m high, not {allowed} (§15.709(b)(2))"
        yield FormFault("antenna_height_m", text)
    what, above_m = ("antenna", device.antenna_height_m or 0) if limit.of_antenna else ("ground", 0)
    if device.ground_haat_m is not None and limit.breach(device.ground_haat_m, above_m):
        height = f"{device.ground_haat_m + above_m:.1f} m above the average terrain"
        way_out = ""
        if rules.coordination and not rules.coordination.site_limit.breach(device.ground_haat_m, above_m):
            way_out = (
                "; notify the stations that `tvws explain --height` lists, and give broadcasters_notified, "
                "the day of a notice for this place and height"
            )
        text = f"the {what} there is {height}, more than {limit.max_haat_m:g} m{way_out} (§15.713(e)(6))"
        yield FormFault("latitude", text, also_reads=("broadcasters_notified",) if way_out else ())


def prepare(registrations: Sequence[Registration], reference: ReferenceData) -> None:
    """Before any of them is checked."""
    reference.locate([position for each in registrations for position in each.positions])
    reference.survey(position for each in registrations for position in _terrain_needed(each, reference))


def _terrain_needed(registration: Registration, reference: ReferenceData) -> Iterator[Position]:
    """A peer works out its own devices' heights."""
    for use in registration.uses:
        if isinstance(use, ReceiveSite) and use.position != NOWHERE:
            yield from (each.position for each in stations_received(use, reference))
        elif isinstance(use, FixedDevice) and not registration.registrar:
            yield from [use.position] * reference.land_within(SHORE_KM, use.position)


def with_ground_haat(registration: Registration, reference: ReferenceData) -> Registration:
    """With the height of a device's ground worked out."""
    uses = tuple(
        use.model_copy(update={"ground_haat_m": reference.ground_haat_m(use.position)})
        if isinstance(use, FixedDevice) and reference.land_within(SHORE_KM, use.position)
        else use
        for use in registration.uses
    )
    return registration.model_copy(update={"uses": uses})
