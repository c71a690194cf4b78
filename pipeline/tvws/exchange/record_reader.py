"""One of a peer's records as a registration. As much of it is protected as can be read."""

import math
from collections.abc import Sequence

from tvws.exchange import xml
from tvws.exchange.event_reader import read_event
from tvws.exchange.writer import CORNERS, RECORDS
from tvws.exchange.xml import Element
from tvws.geo.geodesy import distance_km
from tvws.geo.places import Position
from tvws.geo.squares import in_border_zone, likely_meant
from tvws.records.facilities import BasLink, ReceiveSite, plain_fcc_id
from tvws.records.registrations import (
    MAX_AREA_SPAN_KM,
    STANDARD_ID,
    Approval,
    FixedDevice,
    MicrophoneUse,
    Place,
    Registrant,
    Registration,
    RegistrationKind,
    UnplacedVenue,
    UnreadableUse,
    Use,
)
from tvws.rules.channels import ALL_CHANNELS

_KINDS = {
    xml.tag(name): (kind, prefix)
    for kind, (name, prefix) in RECORDS.items()
    if kind is not RegistrationKind.VENUE
}
_CHANNELS = {str(channel): channel for channel in ALL_CHANNELS}
_DATUMS = ("NAD83", "WGS84", "")  # within 2 m of one another


def read_record(record: Element, key: str, peer: str) -> tuple[Registration, str]:
    """Also gives how it was adjusted."""
    reading = _RecordParser(record, key)
    kind, prefix = _KINDS.get(str(record.tag), (RegistrationKind.UNREADABLE, ""))
    who = _registrant(xml.find(record, f"{prefix}Registrant"), xml.find(record, f"{prefix}Contact"))
    try:
        uses = list(reading.uses(kind, who))
    except (ValueError, ArithmeticError, LookupError, TypeError) as error:
        uses = []
        reading.faults.append(str(error))
    if reading.faults:
        uses.append(UnreadableUse(reason="; ".join(dict.fromkeys(reading.faults))))
    if not STANDARD_ID.fullmatch(key):
        reading.notes.append("its id is not of the standard form")
    unlicensed = kind is RegistrationKind.MICROPHONE and xml.text(record, "Licensed").lower() in (
        "0",
        "false",
    )
    registration = Registration(
        id=key,
        registrar=peer,
        registrant=who,
        uses=tuple(uses),
        venue=xml.text(record, "lpauxVenueName"),
        approval=Approval(file_number=xml.text(record, "lpauxCallSign").upper()) if unlicensed else None,
    )
    return registration, "; ".join(dict.fromkeys(reading.notes))


class _RecordParser:
    def __init__(self, record: Element, key: str) -> None:
        self.record, self.key = record, key
        self.notes: list[str] = []  # what was protected in place of what was written
        self.faults: list[str] = []  # what could not be protected

    def uses(self, kind: RegistrationKind, who: Registrant) -> Sequence[Use]:
        match kind:
            case RegistrationKind.FIXED_DEVICE:
                return [self._device()]
            case RegistrationKind.MICROPHONE:
                return self._microphones()
            case RegistrationKind.TEMPORARY_LINK:
                return self._links()
            case RegistrationKind.MVPD:
                return [
                    self._site("mvpd", who.organisation, "mvpdLocation", "mvpdChannel", "mvpdXmiterLocation")
                ]
            case RegistrationKind.RECEIVE_SITE:
                name = self._sign("tvrcRecvCallSign/ustCallSign")
                return [
                    self._site("translator", name, "tvrcRecvLocation", "tvrcXmitChannel", "tvrcXmitLocation")
                ]
        raise ValueError(f"{xml.local_name(self.record)[:50]} is not a kind of record")

    def _device(self) -> FixedDevice:
        heights = xml.find(self.record, "tvbdRegLocation/locRadiationCenter")
        height_m, haat_m = (_number(xml.text(heights, name)) for name in ("rcHAG", "rcHAAT"))
        return FixedDevice(
            fcc_id=plain_fcc_id(xml.text(self.record, "tvbdRegDeviceId/didSeriesValue")),
            serial=xml.text(self.record, "tvbdRegDeviceId/didSerialNumber"),
            position=self._location("tvbdRegLocation"),
            antenna_height_m=height_m,
            ground_haat_m=None if haat_m is None or height_m is None else round(haat_m - height_m, 2),
        )

    def _site(self, kind: str, name: str, receiver: str, spectrum: str, transmitter: str) -> ReceiveSite:
        position = self._location(receiver)
        fields = {
            "kind": kind,
            "name": name or self.key,
            "channel": self._channels(f"{spectrum}/ustChannel")[0],
            "position": position,
            "station_call_sign": self._sign(f"{spectrum}/ustCallSign") or None,
            "station_position": self._transmitter(transmitter, position),
        }
        return ReceiveSite.model_validate(fields)

    def _links(self) -> list[BasLink]:
        position, name = self._location("tbasRecvLocation"), self._sign("tbasChannel/ustCallSign") or self.key
        there = self._transmitter("tbasXmitLocation", position)
        return [
            BasLink(name=name, channel=channel, position=position, station_position=there, schedule=schedule)
            for schedule in read_event(xml.find(self.record, "tbasEvent"), self.notes.append, [position])
            for channel in self._channels("tbasChannel/ustChannel", "tbasEvent/eventChannel/chanNum")
        ]

    def _microphones(self) -> Sequence[Use]:
        channels = self._channels("lpauxEvent/eventChannel/chanNum")
        event = xml.find(self.record, "lpauxEvent")
        area, unlicensed = xml.find(self.record, "lpauxOperationalArea"), xml.text(self.record, "Licensed")
        venue = unlicensed.lower() in ("0", "false")
        if area is None and venue:
            return [
                UnplacedVenue(channels=channels, schedule=each)
                for each in read_event(event, self.notes.append, [])
            ]
        places: list[Place] = [
            (each,) for each in self._points(xml.find_all(area, "lpauxPointArea/CenterPoint"))
        ]
        for each in xml.find_all(area, "lpauxQuadrilateralArea"):
            places += self._area(self._points([xml.find(each, corner) for corner in CORNERS]))
        if not places:
            raise ValueError("it has no usable place")
        name = (xml.text(self.record, "lpauxVenueName") if venue else self._sign("lpauxCallSign")) or self.key
        return [
            MicrophoneUse(name=name, channels=channels, places=tuple(places), schedule=each)
            for each in read_event(event, self.notes.append, [place[0] for place in places])
        ]

    def _area(self, corners: list[Position]) -> list[Place]:
        if any(distance_km(corners[0], each) > MAX_AREA_SPAN_KM for each in corners):
            self.faults.append(f"an area spans more than {MAX_AREA_SPAN_KM} km, so only its corners count")
            return [(each,) for each in corners]
        return [tuple(dict.fromkeys(corners))] if corners else []

    def _points(self, points: Sequence[Element | None]) -> list[Position]:
        found = []
        for point in points:
            numbers = (
                (xml.text(point, "gml:pos") or xml.text(point, "gml:coordinates")).replace(",", " ").split()
            )
            try:
                # A third number would be a height.
                found.append(self._position(*[*numbers, "", ""][:2]))
            except ValueError as error:
                self.faults.append(str(error))
        return found

    def _channels(self, *paths: str) -> tuple[int, ...]:
        given = [each for path in paths for each in xml.texts(self.record, path)]
        known = {each: _CHANNELS.get(each.lstrip("+0")) for each in given}
        channels = set(filter(None, known.values()))
        if not channels:
            raise ValueError("it names no TV channel")
        self.notes += (f"{each[:20]!r} is not a TV channel" for each in given if not known[each])
        return tuple(sorted(channels))

    def _sign(self, path: str) -> str:
        return xml.text(self.record, path).upper()

    def _transmitter(self, name: str, receiver: Position) -> Position | None:
        try:
            position = self._location(name)
            if position != receiver and in_border_zone(position):
                return position
        except ValueError:
            pass
        self.notes.append(
            "its transmitter's position is unusable, so the wedge is protected in every direction"
        )
        return None

    def _location(self, name: str) -> Position:
        location = xml.find(self.record, name)
        datum = xml.text(location, "locDatum")
        if "".join(filter(str.isalnum, datum.upper())) not in _DATUMS:
            self.notes.append(f"the datum {datum[:20]!r} is read as NAD83")
        return self._position(xml.text(location, "locLatitude"), xml.text(location, "locLongitude"))

    def _position(self, north: str, east: str) -> Position:
        lat, lon = _number(north), _number(east)
        if lat is not None and lon is not None:
            valid = abs(lat) <= 90 and abs(lon) <= 180
            if valid and in_border_zone(Position(lat, lon)):
                return Position(lat, lon)
            if likely := likely_meant(lat, lon):
                self.notes.append(f"at {lat:g}, {lon:g} it seems {likely[1]}; {likely[0]} is protected")
                return likely[0]
            if valid:
                return Position(lat, lon)
        raise ValueError(f"{north[:20]!r}, {east[:20]!r} is not a position")


def _number(text: str) -> float | None:
    try:
        return value if math.isfinite(value := float(text)) and abs(value) < 1e9 else None
    except ValueError:
        return None


def _registrant(owner: Element | None, contact: Element | None) -> Registrant:
    """With no contact, the registrant is the contact too."""
    first, second = _properties(owner), _properties(contact)
    reached = first | second
    return Registrant(
        organisation=first.get("org") or first.get("fn", ""),
        contact=(first if contact is None else second).get("fn", ""),
        address=reached.get("adr", ""),
        email=reached.get("email", ""),
        phone=reached.get("tel", "").removeprefix("tel:"),
    )


def _properties(card: Element | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for block in () if card is None else card.iter(xml.tag("vcard:properties")):
        for each in block:
            name = xml.local_name(each)
            if value := _address(each) if name == "adr" else _value(each, ", "):
                found.setdefault(name, value)
    return found


def _address(address: Element) -> str:
    parts = {xml.local_name(each): _value(each, "\n") for each in address}
    pobox, ext, street, locality, region, code, country = (
        parts.get(name, "") for name in ("pobox", "ext", "street", "locality", "region", "code", "country")
    )
    town = ", ".join(filter(None, [locality, f"{region} {code}".strip()]))
    return "\n".join(filter(None, [pobox, ext, street, town, country]))


def _value(element: Element, between: str) -> str:
    return between.join(value for each in element if each.text and (value := each.text.strip()))
