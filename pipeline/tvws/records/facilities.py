"""Facilities that the FCC's own databases record (§15.713(b)(1)). None means not filed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from operator import not_
from typing import Literal

from pydantic import Field

from tvws.geo.places import Position
from tvws.records.base import Channel, ProtectedRecord, Record
from tvws.records.schedule import Schedule

Country = Literal["US", "CA", "MX"]

# Two records of a transmitter's position may differ by this much.
SAME_SITE_KM = 1.0
# The rules locate things to 50 m.
MOVED_KM = 0.05
# Sources round a position to a tenth of an arc-second.
SAME_PLACE_KM = 0.005
# No site receives a station this far off: the largest contour that the curves give, and the 80 km after it.
OUT_OF_REACH_KM = 400

# §2.926: a grantee code of three or five characters, then up to 14 of the maker's.
FCC_ID = re.compile(r"(?:[A-Z][A-Z\d]{2}|[2-9][A-Z\d]{4})[A-Z\d-]{1,14}")
_SUFFIXES = ("TV", "DT", "D", "LD", "LP", "CD", "CA")
_DASHES = dict.fromkeys(map(ord, "\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{EN DASH}\N{MINUS SIGN}"), "-")


class Station(ProtectedRecord):
    """One TV transmitter; a distributed system has several."""

    call_sign: str
    channel: Channel
    position: Position
    country: Country = "US"
    service: str = "DT"
    digital: bool = True
    full_power: bool = True
    facility_id: str | None = None
    site_number: str | None = None
    application_id: str | None = None
    erp_kw: float | None = Field(None, gt=0)
    height_amsl_m: float | None = None
    height_agl_m: float | None = None
    haat_m: float | None = None
    antenna_id: str | None = None
    rotation_deg: float = 0
    # §15.713(h)(1)(v) has tilt stored. Contours use the vertical maximum, so tilt never shrinks one.
    electrical_tilt_deg: float | None = None
    mechanical_tilt_deg: float | None = None
    tilt_bearing_deg: float | None = None
    # A figure above is a protective stand-in, such as no pattern for a directional antenna. The contour may
    # then be too large, and must not shorten the wedge of a site that receives the station.
    has_stand_in: bool = Field(False, exclude_if=not_)


class Pattern(Record):
    """An antenna's unrotated horizontal pattern."""

    antenna_id: str
    bearings_deg: tuple[float, ...]
    relative_fields: tuple[float, ...]


class ReceiveSite(ProtectedRecord):
    """Where a translator, low power station or MVPD picks a station up off the air."""

    kind: Literal["translator", "mvpd"]
    name: str
    channel: Channel
    position: Position
    station_call_sign: str | None = None
    station_position: Position | None = None
    bearing_deg: float | None = None  # toward the station, for when its position is not filed
    presumed: bool = False  # from a licence, not a registration: protected only if §15.713(c) allows it


class BasLink(ProtectedRecord):
    """The receiving end of a broadcast auxiliary link; a temporary one has a schedule."""

    kind: Literal["bas"] = "bas"
    name: str
    channel: Channel
    position: Position
    station_position: Position | None = None
    bearing_deg: float | None = None
    schedule: Schedule | None = None


class LandMobileSite(ProtectedRecord):
    name: str
    channel: Channel
    position: Position
    city: bool = False  # the centre of a §90.303 area, not a base station
    # Of an area of operation about the position. It is written only if set, so that digests stay.
    radius_km: float = Field(0, ge=0, exclude_if=not_)


class AuxiliaryLicence(Record):
    """A call sign under which wireless microphones may be registered (§15.713(h)(8))."""

    call_sign: str
    service: str
    licensee: str | None = None


class CertifiedDevice(Record):
    """A model on the Equipment Authorization System's list (§15.713(j))."""

    fcc_id: str
    equipment_class: str | None = None
    status: str | None = None
    status_date: date | None = None


class Unprotected(Record):
    """Somebody whom a source names, but whose record could not be placed."""

    who: str
    why: str  # It is shown to the public, so it names no path.
    table: str  # that the record belongs in
    holder: tuple[str, ...] = ()  # whose it is, as far as that could be read
    channel: Channel | None = None
    covered_by: str | None = None  # another source, which protects that holder on that channel


Placed = Station | ReceiveSite | BasLink | LandMobileSite


@dataclass(frozen=True, slots=True)
class Facilities:
    stations: tuple[Station, ...] = ()
    patterns: tuple[Pattern, ...] = ()
    receive_sites: tuple[ReceiveSite, ...] = ()
    bas_links: tuple[BasLink, ...] = ()
    land_mobile: tuple[LandMobileSite, ...] = ()


def plain_fcc_id(text: str) -> str:
    return "".join(text.upper().translate(_DASHES).split())


def call_sign_stem(call_sign: str) -> str:
    """KAAA for KAAA-TV. Sources and filings differ in whether they write the suffix."""
    stem, _, suffix = call_sign.rpartition("-")
    return stem if stem and suffix in _SUFFIXES else call_sign


def stations_called(call_sign: str, stations: Iterable[Station]) -> list[Station]:
    """Those with that call sign or, failing that, with it and a suffix such as -TV."""
    sign = call_sign.strip().upper()
    found = [each for each in stations if each.call_sign == sign or each.call_sign.startswith(f"{sign}-")]
    return [each for each in found if each.call_sign == sign] or found
