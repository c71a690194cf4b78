"""The kinds of figure that a rule set holds."""

import math
from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.rules.channels import Band, ChannelSet, channels_of
from tvws.rules.profiles import DeviceKind, DeviceProfile


@dataclass(frozen=True, slots=True)
class DeviceClass:
    name: str
    channels: ChannelSet
    eirp_dbm: int
    kind: DeviceKind
    antenna_under_m: float = math.inf  # the antennas that it covers
    antenna_m: float = 0  # that from which its HAAT is worked out
    site_limit: "SiteLimit | None" = None  # None: its height above the terrain does not matter
    master_dbm: int | None = None  # for Mode I, the most that its master may use on the same channel

    @property
    def is_portable(self) -> bool:
        return self.kind in ("portable", "mode_1")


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
class SiteList:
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
class Congestion:
    """High power, great height and mobility are for the bands in which enough channels are free."""

    paragraph: str
    case: Case  # in which they must be free
    bands: Mapping[Band, tuple[ChannelSet, int]]  # with how many are enough
    above_dbm: int

    def restricts(self, device: DeviceClass) -> bool:
        """Whether the class has only the less congested bands."""
        return device.eirp_dbm > self.above_dbm or device.kind in ("mobile", "coordinated")

    def less_congested(self, closed: ChannelSet) -> list[Band]:
        congested = int(self.congested(np.array(closed.mask, np.uint64)))
        return [band for band in self.bands if not congested & channels_of(band).mask]

    def congested(self, closed: NDArray[np.uint64]) -> NDArray[np.uint64]:
        """Returns, for each mask of closed channels, all the channels of the bands that have too few left."""
        channels = np.zeros(closed.shape, np.uint64)
        for band, (counted, enough) in self.bands.items():
            is_congested = np.bitwise_count(~closed & np.uint64(counted.mask)) < enough
            channels |= is_congested * np.uint64(channels_of(band).mask)
        return channels

    def tipped(self, closed: NDArray[np.uint64], more: NDArray[np.uint64]) -> NDArray[np.uint64]:
        """Returns the channels of the bands that `more` has a part in, and that then have too few left."""
        touched = np.zeros(more.shape, np.uint64)
        for band, (counted, _) in self.bands.items():
            touched |= (more & np.uint64(counted.mask) > 0) * np.uint64(channels_of(band).mask)
        return touched & self.congested(closed | more)


@dataclass(frozen=True, slots=True)
class SiteLimit:
    paragraph: str
    max_haat_m: float
    of_antenna: bool = False  # or else of the ground

    def highest_ground_m(self, antenna_m: float) -> float:
        return self.max_haat_m - antenna_m * self.of_antenna

    def breach(self, ground_haat_m: float, antenna_m: float) -> str | None:
        haat_m = ground_haat_m + antenna_m * self.of_antenna
        what = "antenna" if self.of_antenna else "ground"
        return (
            f"{what} HAAT {haat_m:.1f} m, above {self.max_haat_m:g} m" if haat_m > self.max_haat_m else None
        )


@dataclass(frozen=True, slots=True)
class HeightSteps:
    """A site's *level* is how many of the steps its ground is above the average terrain."""

    steps_m: tuple[float, ...]  # ascending
    cases: Mapping[str, tuple[Case | None, ...]]  # by class and level; None: it may not operate

    def level_of(self, ground_haat_m: float) -> int:
        return bisect_left(self.steps_m, ground_haat_m)

    def case_of(self, device: DeviceClass, ground_haat_m: float) -> Case | None:
        return self.cases[device.name][self.level_of(ground_haat_m)]

    def highest(self, device: DeviceClass) -> Case:
        return [case for case in self.cases[device.name] if case][-1]


@dataclass(frozen=True, slots=True)
class VenueLimits:
    notice_days: int
    microphones_a_channel: int


@dataclass(frozen=True, slots=True)
class RegistrationLimits:
    microphone_years: int
    microphone_points: int
    microphone_areas: int
    venues: VenueLimits | None  # None: unlicensed microphones are not protected
    link_hours: int
    link_shortest_m: float
    antenna_height_m: float
    silent_months: int | None = None  # after which a fixed device that has not asked is removed


@dataclass(frozen=True, slots=True)
class RecheckRules:
    """When a device must ask again."""

    paws_id: str  # the rule set's name in RFC 7545
    recheck_s: int
    portable_moves_m: float
    fixed_accuracy_m: float
    # What the separations allow for. They grow by any more; with None, a device's whole ellipse counts.
    assumed_uncertainty_m: float | None = None
    mode_1: "Mode1Rules | None" = None  # None: a Mode I device simply shares its master's list


@dataclass(frozen=True, slots=True)
class Mode1Rules:
    """A Mode I device widens its master's separations, and so is served only by classes of its own."""

    greatest_dbm: int
    master_limit: SiteLimit  # of a fixed master


@dataclass(frozen=True, slots=True)
class Coordination:
    """How a fixed antenna may stand above the usual limit, once its installer has notified broadcasters."""

    site_limit: SiteLimit
    notice_days: int
    notify_higher_m: float  # The stations to notify are those that an antenna this much higher is too near.


@dataclass(frozen=True, slots=True)
class Narrowband:
    """A device of at most `resolution_hz`, whose channels are those of a fixed one at `as_fixed_dbm`."""

    as_fixed_dbm: int
    resolution_hz: float
    eirp_dbm: float  # in that width
    guard_hz: float  # at each edge of a TV channel
    recheck_s: int
    portable_antenna_m: float  # for one that gives no height
    portable_channels: ChannelSet


@dataclass(frozen=True, slots=True)
class MicrophoneBand:
    low_mhz: int
    high_mhz: int
    max_mw: int
    measured: str = "EIRP"


@dataclass(frozen=True, slots=True)
class MicrophoneRules:
    """Where wireless microphones themselves may work."""

    from_contour_km: float  # co-channel
    reading: str  # what the answer rests on, for people
    unlicensed: tuple[MicrophoneBand, ...]
    licensed: tuple[MicrophoneBand, ...]
    # Indoors, a licensee may use a station's channel on which it measures less than this.
    indoor_exception_dbm: float | None = None
    # A licensee nearer than this to a co-channel station needs the FCC's leave.
    from_station_km: Mapping[Band, float] | None = None
    station_paragraph: str = ""


@dataclass(frozen=True, slots=True)
class LowPower:
    """A fixed device this weak may use adjacent channels, and so must have a low antenna."""

    eirp_dbm: int
    antenna_m: float
    bonded_dbm: int  # The same goes up to this power for a device that uses touching channels together.


@dataclass(frozen=True, slots=True)
class ConductedPower:
    """A fixed device's power before its antenna. An antenna of little gain cannot reach the EIRP limit."""

    greatest_dbm: float
    under_eirp_limit_db: float

    def greatest_eirp_dbm(self, eirp_limit_dbm: float, gain_dbi: float) -> float:
        conducted_dbm = min(self.greatest_dbm, eirp_limit_dbm - self.under_eirp_limit_db)
        return min(eirp_limit_dbm, conducted_dbm + gain_dbi)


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
    land_mobile_cities: SiteList
    land_mobile_base: Rule
    microphone: Rule
    other_listings: tuple[SiteList, ...]
    reservation: Reservation | None
    site_limit: SiteLimit
    heights: HeightSteps
    registration: RegistrationLimits
    access: RecheckRules
    highest_tv_channel: int
    microphone_use: MicrophoneRules
    conducted_power: ConductedPower
    congestion: Congestion | None = None
    coordination: Coordination | None = None
    narrowband: Narrowband | None = None
    low_power: LowPower | None = None
    profiles: tuple[DeviceProfile, ...] = ()  # from which its classes were made
    changes: str = ""  # all that a study has changed in it

    @property
    def key(self) -> object:
        """A value that, together with the release, decides every figure of these rules."""
        return self.name, self.profiles, self.changes

    @cached_property
    def station_key(self) -> str:
        """All the figures that decide a station's contour and its protection."""
        return repr((self.analog_contour_dbu, self.digital_contour_dbu, self.tv, self.foreign_tv))

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        return tuple(self.tv.separations)

    @cached_property
    def channels(self) -> ChannelSet:
        return ChannelSet.of(*(device.channels for device in self.devices))

    @cached_property
    def greatest_eirp_dbm(self) -> int:
        return max(device.eirp_dbm for device in self.devices)

    @cached_property
    def tv_channels(self) -> ChannelSet:
        """All the channels on which a station may transmit."""
        return ChannelSet.of(range(2, 37), range(38, self.highest_tv_channel + 1))

    @cached_property
    def barred_level(self) -> int:
        """The lowest level at which no fixed class may operate without coordination."""
        fixed = [self.heights.cases[device.name] for device in self.classes_of("fixed")]
        return max((sum(map(bool, cases)) for cases in fixed), default=len(self.heights.steps_m) + 1)

    @property
    def occupied_at(self) -> Case | None:
        """The case whose closed channels decide what else is closed."""
        if self.reservation:
            return self.reservation.occupied_at
        return self.congestion.case if self.congestion else None

    def applies(self, cases: Collection[Case], device: DeviceClass) -> bool:
        """Whether the class falls under one of the cases at some height."""
        return any(case in cases for case in self.heights.cases[device.name])

    def classes_of(self, kind: DeviceKind, antenna_m: float = 0) -> list[DeviceClass]:
        """Returns the classes of that kind that cover an antenna of that height."""
        return [
            device for device in self.devices if device.kind == kind and antenna_m < device.antenna_under_m
        ]

    def device(self, name: str | None) -> DeviceClass:
        by_name = {device.name: device for device in self.devices}
        return by_name[device_name(name, by_name, self.default_device.name)]


def device_name(given: str | None, names: Collection[str], default: str) -> str:
    """Returns the name of the class that a user means."""
    name = default if given is None else given.strip().lower()
    if name not in names:
        raise InputError(f"there is no device class {given!r}; choose from {', '.join(names)}")
    return name
