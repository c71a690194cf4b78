"""The kinds of figure that a rule set holds."""

import math
from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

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


Case = str
"""What the tables have figures for: a class, or a power at some height above the average terrain."""

Separations = Mapping[Case, Separation]


@dataclass(frozen=True, slots=True, eq=False)
class Rule:
    """How far a device keeps, in each case, from one kind of thing."""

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
    occupied_at: Case  # whose co-channel separation decides that a channel is occupied


@dataclass(frozen=True, slots=True)
class SiteLimit:
    paragraph: str
    max_ground_haat_m: float


@dataclass(frozen=True, slots=True)
class Heights:
    """A site's *level* is how many of the steps its ground is above the average terrain."""

    steps_m: tuple[float, ...]  # ascending
    cases: Mapping[str, tuple[Case | None, ...]]  # by class and level; None: it may not operate

    def level_of(self, ground_haat_m: float) -> int:
        return bisect_left(self.steps_m, ground_haat_m)

    def case_of(self, device: DeviceClass, ground_haat_m: float) -> Case | None:
        return self.cases[device.name][self.level_of(ground_haat_m)]

    def highest(self, device: DeviceClass) -> Case:
        return [each for each in self.cases[device.name] if each][-1]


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


@dataclass(frozen=True, eq=False)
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
    reservation: Reservation | None
    site_limit: SiteLimit
    heights: Heights
    registration: RegistrationLimits
    access: Access

    @property
    def key(self) -> object:
        """With the release, it decides every figure."""
        return self.name

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        return tuple(self.tv.separations)

    @cached_property
    def channels(self) -> ChannelSet:
        return ChannelSet.of(*(each.channels for each in self.devices))

    @cached_property
    def barred_level(self) -> int:
        """The lowest at which no fixed class may operate."""
        fixed = [self.heights.cases[each.name] for each in self.devices if each.fixed]
        return max((sum(map(bool, each)) for each in fixed), default=len(self.heights.steps_m) + 1)

    def applies(self, cases: Collection[Case], device: DeviceClass) -> bool:
        """Whether the class falls under one of the cases at some height."""
        return any(each in cases for each in self.heights.cases[device.name])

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
