"""The kinds of figure that a rule set holds."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.rules.channels import Band, ChannelSet


@dataclass(frozen=True, slots=True)
class DeviceClass:
    name: str
    channels: ChannelSet
    eirp_dbm: int
    fixed: bool
    antenna_under_m: float = math.inf


@dataclass(frozen=True, slots=True)
class Separation:
    co_channel_km: float
    adjacent_km: float | None  # None: adjacent channels stay open


Separations = Mapping[DeviceClass, Separation]


@dataclass(frozen=True, slots=True)
class Rule:
    """How far each class keeps from one kind of thing."""

    paragraph: str
    separations: Separations


@dataclass(frozen=True, slots=True)
class Keyhole:
    """A circle around a receiver and a wedge toward its transmitter."""

    circle: Rule
    wedge: Separation
    half_angle_deg: float


@dataclass(frozen=True, slots=True)
class ListedSite:
    """A place that the regulation names: a point, or corners joined straight in latitude and longitude."""

    name: str
    corners: tuple[Position, ...]
    channels: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Listing:
    kind: str
    rule: Rule
    sites: tuple[ListedSite, ...]


@dataclass(frozen=True, slots=True)
class Reservation:
    """The channels kept for microphones: the first unoccupied one of each list."""

    paragraph: str
    below: tuple[int, ...]
    above: tuple[int, ...]
    occupied_at: DeviceClass  # whose co-channel separation decides that a channel is occupied


@dataclass(frozen=True, slots=True)
class SiteLimit:
    paragraph: str
    max_ground_haat_m: float


@dataclass(frozen=True, slots=True)
class RegistrationLimits:
    microphone_years: int
    microphone_points: int
    microphone_areas: int
    venue_notice_days: int
    venue_microphones_a_channel: int
    link_hours: int
    link_shortest_m: float
    antenna_height_m: float


@dataclass(frozen=True, slots=True)
class Access:
    """When a device must ask again."""

    paws_id: str  # the rule set's name in RFC 7545
    recheck_s: int
    portable_moves_m: float
    fixed_accuracy_m: float


@dataclass(frozen=True, slots=True)
class RuleSet:
    name: str
    devices: tuple[DeviceClass, ...]
    default_device: DeviceClass
    analog_contour_dbu: Mapping[Band, float]
    digital_contour_dbu: Mapping[Band, float]
    tv: Rule
    foreign_tv: Rule
    receive_site: Keyhole
    receive_site_within_km: float  # of the contour, and outside it
    bas_link: Keyhole
    land_mobile_cities: Listing
    land_mobile_base: Rule
    microphone: Rule
    other_listings: tuple[Listing, ...]
    reservation: Reservation
    site_limit: SiteLimit
    registration: RegistrationLimits
    access: Access

    def fixed_class(self, antenna_m: float) -> DeviceClass | None:
        """None if the antenna is too high for any."""
        fitting = (each for each in self.devices if each.fixed and antenna_m < each.antenna_under_m)
        return next(fitting, None) if antenna_m <= self.registration.antenna_height_m else None

    def device(self, name: str | None) -> DeviceClass:
        by_name = {device.name: device for device in self.devices}
        return by_name[device_name(name, by_name, self.default_device.name)]


def device_name(given: str | None, names: Collection[str], default: str) -> str:
    """The class that a user means."""
    name = default if given is None else given.strip().lower()
    if name not in names:
        raise InputError(f"there is no device class {given!r}; choose from {', '.join(names)}")
    return name
