"""Writing an ensemble."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import shapely
from lxml import etree
from shapely.geometry import MultiPoint, Polygon

from tvws.exchange import xml
from tvws.exchange.ensemble import Ensemble, EnsembleItem
from tvws.exchange.event_writer import add_event
from tvws.exchange.keys import SigningKey
from tvws.exchange.signature import signed
from tvws.exchange.xml import Element
from tvws.geo.geodesy import travel
from tvws.geo.places import Position
from tvws.records.facilities import BasLink, ReceiveSite
from tvws.records.registrations import FixedDevice, MicrophoneUse, Registration, RegistrationKind, Scheduled

# Each record's element, and what its fields' names begin with.
RECORDS = {
    RegistrationKind.FIXED_DEVICE: ("Fixed_TVBD_Registration", "tvbd"),
    RegistrationKind.MICROPHONE: ("LP-Aux_Registration", "lpaux"),
    RegistrationKind.VENUE: ("LP-Aux_Registration", "lpaux"),
    RegistrationKind.MVPD: ("MVPD_Registration", "mvpd"),
    RegistrationKind.RECEIVE_SITE: ("TV_Receive_Site_Registration", "tvrc"),
    RegistrationKind.TEMPORARY_LINK: ("Temp_BAS_Registration", "tbas"),
}
CORNERS = ("NE_Point", "SE_Point", "SW_Point", "NW_Point")

_US_ADDRESS = re.compile(
    r"(?P<street>.+)(?:\n|, )(?P<locality>[^,\n]+), (?P<region>[A-Z]{2}) (?P<code>\d{5}(?:-\d{4})?)"
    r"(?:\n(?P<country>.+))?",
    re.DOTALL,
)
_RECORDS_A_PIECE = 200
_HAIR_DEG = 1e-5
_STAND_IN_TRANSMITTER_M = 100_000


def write_ensemble(ensemble: Ensemble, signer: SigningKey, faults: list[str] | None = None) -> bytes:
    """Each item's registration must be a single part. Those that cannot go as they are get into `faults`."""
    return signed(_pieces(ensemble, [] if faults is None else faults), signer)


def _pieces(ensemble: Ensemble, faults: list[str]) -> Iterator[Element]:
    root = _root()
    about = xml.add(root, "EnsembleDescription")
    xml.add(about, "Registrar", ensemble.registrar)
    xml.add(about, "GenerationDate", _time(ensemble.as_of))
    xml.add(about, "Scope", ensemble.scope)
    xml.add(about, "RecordsFrom", _time(ensemble.since))
    xml.add(about, "RecordsTo", _time(ensemble.as_of))
    for number, item in enumerate(ensemble.items, 1):
        if fault := _add_somehow(root, item):
            faults.append(f"{item.registration.id} {fault}")
        if number % _RECORDS_A_PIECE == 0:
            yield root
            root = _root()
    xml.add(root, "NextTransactionID", ensemble.next_transaction)
    yield root


def _add_somehow(root: Element, item: EnsembleItem) -> str | None:
    """No record may keep the others from being published. Gives what was done, if not what was asked."""
    fault = None
    for simplify in (False, True):
        element = xml.add(root, "Registration")
        try:
            _add_item(element, _simplified(item) if simplify else item)
        except Exception as error:
            root.remove(element)
            cause, fault = repr(error), f"cannot be written ({error!r}), and is left out"
        else:
            return f"cannot be written as it is ({cause}), and goes as boxes, at all times" if fault else None
    return fault


def _simplified(item: EnsembleItem) -> EnsembleItem:
    use = item.registration.uses[0]
    changes: dict[str, object] = {"schedule": None} if isinstance(use, Scheduled) else {}
    if isinstance(use, MicrophoneUse):
        changes["places"] = tuple(place if len(place) == 1 else _box_around(place) for place in use.places)
    uses = (use.model_copy(update=changes),)
    return replace(item, registration=item.registration.model_copy(update={"uses": uses}))


def _box_around(place: Sequence[Position]) -> tuple[Position, ...]:
    first = place[0].lon
    lats, lons = [each.lat for each in place], [first + (e.lon - first + 180) % 360 - 180 for e in place]
    south, north = max(min(lats) - _HAIR_DEG, -90), min(max(lats) + _HAIR_DEG, 90)
    west, east = ((each + 180) % 360 - 180 for each in (min(lons) - _HAIR_DEG, max(lons) + _HAIR_DEG))
    return Position(north, east), Position(south, east), Position(south, west), Position(north, west)


def _root() -> Element:
    prefixes = {prefix or None: xml.PREFIXES[prefix] for prefix in ("", "gml", "ical", "vcard")}
    return etree.Element(xml.tag("RegistrationRecordEnsemble"), nsmap=prefixes, version=xml.VERSION)


def _time(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _add_item(parent: Element, item: EnsembleItem) -> None:
    registration, use = item.registration, item.registration.uses[0]
    name, prefix = RECORDS[registration.kind]
    xml.add(parent, "registrationType", name)
    record = xml.add(parent, name)
    disposition = xml.add(record, "RegistrationDisposition")
    xml.add(disposition, "RegistrationDate", _time(item.time))
    xml.add(disposition, "RegID", registration.id)
    xml.add(disposition, "Action", item.disposition.value)
    _add_people(record, prefix, registration)
    if isinstance(use, FixedDevice):
        _add_device(record, use)
    elif isinstance(use, MicrophoneUse):
        _add_microphones(record, item, use)
    elif isinstance(use, BasLink):
        _add_location(record, "tbasRecvLocation", use.position)
        _add_spectrum(record, "tbasChannel", use.channel, registration.call_sign)
        _add_location(record, "tbasXmitLocation", _transmitter(use))
        add_event(
            xml.add(record, "tbasEvent"), registration.schedules, [use.channel], registration.id, item.time
        )
    elif isinstance(use, ReceiveSite) and use.kind == "mvpd":
        _add_location(record, "mvpdLocation", use.position)
        _add_spectrum(record, "mvpdChannel", use.channel, use.station_call_sign)
        _add_location(record, "mvpdXmiterLocation", _transmitter(use))
    elif isinstance(use, ReceiveSite):
        _add_location(record, "tvrcXmitLocation", _transmitter(use))
        _add_spectrum(record, "tvrcXmitChannel", use.channel, use.station_call_sign)
        _add_location(record, "tvrcRecvLocation", use.position)
        _add_spectrum(record, "tvrcRecvCallSign", None, registration.call_sign)


def _add_people(record: Element, prefix: str, registration: Registration) -> None:
    who = registration.registrant
    _add_property(xml.add(record, f"{prefix}Registrant/vcard:properties"), "org", who.organisation)
    contact = xml.add(record, f"{prefix}Contact/vcard:properties")
    _add_property(contact, "fn", who.contact)
    address = _add_property(contact, "adr", None)
    parts = found.groupdict() if (found := _US_ADDRESS.fullmatch(who.address)) else {"street": who.address}
    for name, value in parts.items():
        _add_property(address, name, value or "")
    _add_property(contact, "email", who.email)
    _add_property(contact, "tel", who.phone)


def _add_property(parent: Element, name: str, text: str | None) -> Element:
    element = xml.add(parent, f"vcard:{name}")
    xml.add(element, "vcard:parameters")
    if text is not None:
        xml.add(element, "vcard:text", text)
    return element


def _add_device(record: Element, device: FixedDevice) -> None:
    heights = _add_location(record, "tvbdRegLocation", device.position)
    if device.antenna_height_m is not None:
        if device.ground_haat_m is not None:
            xml.add(heights, "rcHAAT", round(device.ground_haat_m + device.antenna_height_m, 2))
        xml.add(heights, "rcHAG", device.antenna_height_m)
    identity = xml.add(record, "tvbdRegDeviceId")
    xml.add(identity, "didSeriesName", "FCC-ID")
    xml.add(identity, "didSeriesValue", device.fcc_id)
    xml.add(identity, "didSerialNumber", device.serial)


def _add_microphones(record: Element, item: EnsembleItem, use: MicrophoneUse) -> None:
    registration, approval = item.registration, item.registration.approval
    if registration.venue:
        xml.add(record, "lpauxVenueName", registration.venue)
    # Also for a venue, whose area a peer could otherwise find only in the FCC's files.
    area = xml.add(record, "lpauxOperationalArea")
    for place in use.places:
        if len(place) == 1:
            xml.add(area, "lpauxPointArea/CenterPoint/gml:pos", _pair(place[0]))
            continue
        quadrilateral = xml.add(area, "lpauxQuadrilateralArea")
        for name, corner in zip(CORNERS, _four_corners(place), strict=True):
            xml.add(quadrilateral, f"{name}/gml:pos", _pair(corner))
    xml.add(record, "lpauxCallSign", approval.file_number if approval else registration.call_sign)
    add_event(xml.add(record, "lpauxEvent"), registration.schedules, use.channels, registration.id, item.time)
    xml.add(record, "Licensed", int(approval is None))


def _four_corners(place: Sequence[Position]) -> list[Position]:
    """Clockwise from the north-east, around all that is protected here."""
    first = place[0].lon
    corners = {(first + (each.lon - first + 180) % 360 - 180, each.lat): each for each in place}
    shape = MultiPoint(list(corners)).convex_hull
    if len(corners) > 3 and Polygon(corners).is_valid:
        shape = Polygon(corners)
    if isinstance(shape, Polygon) and len(shape.exterior.coords) > 5:
        shape = shape.envelope
    ring = list(
        dict.fromkeys(map(tuple, shapely.get_coordinates(shapely.orient_polygons(shape, exterior_cw=True))))
    )
    start = ring.index(max(ring, key=sum))
    ring = [*ring[start:], *ring[:start]]
    ring += ring[-1:] * (4 - len(ring))
    return [corners.get((x, y)) or Position(float(y), (float(x) + 180) % 360 - 180) for x, y in ring]


def _transmitter(site: ReceiveSite | BasLink) -> Position:
    """The format has no azimuth. A transmitter at the receiver stands for an unknown direction."""
    if site.station_position or site.bearing_deg is None:
        return site.station_position or site.position
    lat, lon = travel(site.position.lat, site.position.lon, site.bearing_deg, _STAND_IN_TRANSMITTER_M)
    return Position(round(float(lat), 6), round((float(lon) + 180) % 360 - 180, 6))


def _add_location(record: Element, name: str, position: Position) -> Element:
    location = xml.add(record, name)
    xml.add(location, "locLatitude", _degrees(position.lat))
    xml.add(location, "locLongitude", _degrees(position.lon))
    xml.add(location, "locDatum", "NAD-83")
    return xml.add(location, "locRadiationCenter")


def _add_spectrum(record: Element, name: str, channel: int | None, call_sign: str | None) -> None:
    spectrum = xml.add(record, name)
    if channel:
        xml.add(spectrum, "ustChannel", channel)
    if call_sign:
        xml.add(spectrum, "ustCallSign", call_sign)


def _pair(position: Position) -> str:
    return f"{_degrees(position.lat)} {_degrees(position.lon)}"


def _degrees(value: float) -> str:
    """The usual six places, unless they would move the point."""
    return f"{value:.6f}" if round(value, 6) == value else repr(value)
