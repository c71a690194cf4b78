"""What the rules allow but the operator should look at."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from tvws.geo.geodesy import distance_km
from tvws.records.facilities import BasLink, ReceiveSite
from tvws.records.registrations import FixedDevice, MicrophoneUse, Registration
from tvws.registering.eligibility import OFFSHORE_KM, span_km, stations_received, without_schedules
from tvws.registering.reference_data import ReferenceData
from tvws.schedules.local_clock import are_on_two_clocks
from tvws.times import iso

WIDE_AREA_KM = 3.0  # Microsoft's database refused anything wider.
LONG_LINK_KM = 200.0
MANY_CHANNELS = 30

_FILLER = re.compile(
    r"\b(test(ing)?|dummy|example|sample|placeholder|unknown|tbd|todo|foo(bar)?|asdf\w*|qwer\w*|x{3,}"
    r"|anytown|j(ohn|ane) ?doe|no-?reply|nobody)\b|\.invalid$|^\W*(\w)(\W*\5)*\W*$",
    re.IGNORECASE,
)
_FILLER_PHONE = re.compile(r"55501\d\d$|(\d)\1{6}|123456|^1?555")


def doubts(registration: Registration, reference: ReferenceData, time: datetime) -> list[str]:
    found = [*_contacts(registration), *_places(registration, reference), *_hours(registration, time)]
    if len(registration.channels) > MANY_CHANNELS:
        found.append(f"it takes {len(registration.channels)} channels")
    if registration.approval and not registration.registrar:
        found.append(f"the FCC's approval under {registration.approval.file_number} is the registrant's word")
    if not registration.registrar:
        found += _needless(registration, reference)
    for use in without_schedules(registration):
        if isinstance(use, MicrophoneUse):
            wide = [place for place in use.places if span_km(place) > WIDE_AREA_KM]
            found += (f"the area at {place[0]} is {span_km(place):.1f} km across" for place in wide)
        elif isinstance(use, BasLink) and use.station_position:
            km = distance_km(use.position, use.station_position)
            found += [f"the link is {km:.0f} km long"] * (km > LONG_LINK_KM)
        elif isinstance(use, ReceiveSite) and reference.terrain is None and stations_received(use, reference):
            found.append("the station's contour was worked out on flat terrain")
        elif isinstance(use, FixedDevice):
            found += _device(use, reference, own=not registration.registrar)
    return list(dict.fromkeys(found))


def _contacts(registration: Registration) -> Iterator[str]:
    who = registration.registrant
    fillers = [name for name, text in who if name != "phone" and _FILLER.search(text)]
    fillers += ["phone"] * bool(_FILLER_PHONE.search(re.sub(r"\D", "", who.phone)))
    if fillers:
        yield f"the contact details look like placeholders: {', '.join(fillers)}"
    if not (who.phone or who.email):
        yield "there is no phone or email to reach the registrant by"


def _places(registration: Registration, reference: ReferenceData) -> Iterator[str]:
    for position in registration.positions:
        if not reference.land_within(0, position) and reference.land_within(OFFSHORE_KM, position):
            yield f"{position} is off the shore or across the border"
        if (round(position.lat, 1), round(position.lon, 1)) == (position.lat, position.lon):
            yield f"{position} is too round to be accurate to 50 m"


def _hours(registration: Registration, time: datetime) -> Iterator[str]:
    expires = registration.expires
    if expires and expires <= time and not registration.registrar:
        yield f"its last booking was over at {iso(expires)}"
    if not registration.registrar and (
        zones := are_on_two_clocks(list(filter(None, registration.schedules)))
    ):
        yield f"its hours are booked on the clocks of {' and '.join(zones)}, since the place's clock differs"
    if not isinstance(registration.uses[0], MicrophoneUse):
        return
    for each in filter(None, registration.schedules):
        daily = each.rule.get("FREQ") == "DAILY" and "BYDAY" not in each.rule
        unbroken = each.length >= timedelta(hours=23) if daily else not each.rrule
        if unbroken and each.end and each.end - each.begins > timedelta(days=31):
            yield "it is booked round the clock for over a month"


def _needless(registration: Registration, reference: ReferenceData) -> Iterator[str]:
    """What a booking cannot help with."""
    rules = reference.rules
    for use in without_schedules(registration):
        if not isinstance(use, MicrophoneUse):
            continue
        if absent := [str(each) for each in use.channels if each not in rules.channels]:
            listed = f"channel{'s' * (len(absent) > 1)} {', '.join(absent)}"
            yield f"under {rules.name} no white space device is given {listed}, so booking there does nothing"
        for channel in use.channels:
            covering = (
                each for place in use.places for each in reference.stations_covering(place[0], channel)
            )
            if station := next(covering, None):
                where = (
                    f"the place seems to be inside the contour of {station.call_sign} on channel {channel}"
                )
                yield f"{where}: TV closes it already, and microphones should keep off it"


def _device(device: FixedDevice, reference: ReferenceData, *, own: bool) -> Iterator[str]:
    if device.antenna_height_m is not None and 0 <= device.antenna_height_m < 1:
        yield f"the antenna is only {device.antenna_height_m:g} m high"
    if _FILLER.search(device.serial):
        yield "the serial number looks like a placeholder"
    if own and reference.terrain is None:
        yield "the site's height was not checked, for want of terrain"
    elif own and device.ground_haat_m is not None and reference.looks_like_water(device.position):
        yield f"the ground is exactly level around {device.position}, as on a lake"
