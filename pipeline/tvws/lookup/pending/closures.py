"""What a record closes, with no geometry library: never less than the grid will, and a little more.

A footprint counts as its convex hull. On a map whose scale is nowhere too large, the gap between that and a
place is at least their gap along any one direction, so trying some directions can only make it too small.
A station's contour counts as the circle that its power could reach from the greatest height of the curves.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from tvws.geo.places import KM_PER_DEGREE, Box, Position
from tvws.propagation.radius import greatest_radius_km
from tvws.records.facilities import BasLink, LandMobileSite, Placed, ReceiveSite, Station
from tvws.records.registrations import MicrophoneUse, Scheduled, Use
from tvws.rules.channels import ChannelSet, adjacent_to
from tvws.rules.model import Keyhole, Rule, RuleSet
from tvws.times import Hours

Floats = NDArray[np.float64]

# The grid closes whole cells, and so reaches up to a diagonal and 50 m farther than the rules.
MARGIN_KM = 0.2

_DIRECTIONS = np.array([(math.sin(angle), math.cos(angle)) for angle in np.arange(16) * math.pi / 8])
_NEGLIGIBLE = 1e-9
_EARTH_RADIUS_KM = 6371.0
# A sphere is out by under 0.6% in distance and 0.3 degrees in bearing, and the arc's chords by 0.1%.
_LONGER, _WIDER_DEG, _ARC_STEP_DEG = 1.01, 1.0, 5.0


@dataclass(frozen=True, eq=False)
class Closure:
    points: Sequence[tuple[float, float]]  # longitudes, which run on past 180, and latitudes
    channels: int  # as a mask
    clearances_km: tuple[float, ...]  # by device class; negative where it does not apply
    hours: frozenset[int] | None  # of the grid; None: all of them
    co_channel: bool = True

    @cached_property
    def box(self) -> Box:
        lons, lats = zip(*self.points, strict=True)
        return Box(min(lons), min(lats), max(lons), max(lats)).padded(max(self.clearances_km) + MARGIN_KM)

    def classes_reached(self, lons: Floats, lats: Floats) -> list[int]:
        """The device classes for which the hull of those points may touch what is closed."""
        normals, limits = self._sides
        turn = round((self.points[0][0] - lons[0]) / 360) * 360
        gap_km = max(float(((normals @ [lons + turn, lats]).min(axis=1) - limits).max()) - MARGIN_KM, 0)
        return [number for number, km in enumerate(self.clearances_km) if gap_km <= km]

    def reaches(self, lons: Floats, lats: Floats, clearance_km: float) -> NDArray[np.bool_]:
        """The test of `classes_reached`, for each of many points whose arrays broadcast together.

        What is closed is convex, so at each latitude it is one span of longitudes.
        """
        normals, limits = self._sides
        eastward, northward = normals.T
        room = limits + MARGIN_KM + clearance_km - northward * lats[..., None]
        east, west = eastward > _NEGLIGIBLE, eastward < -_NEGLIGIBLE
        west_end = (room[..., west] / eastward[west]).max(axis=-1)
        east_end = (room[..., east] / eastward[east]).min(axis=-1)
        east_end[(room[..., ~east & ~west] < 0).any(axis=-1) | (clearance_km < 0)] = -np.inf
        turned = lons + np.round((self.points[0][0] - lons) / 360) * 360
        return np.asarray((west_end <= turned) & (turned <= east_end))

    @cached_property
    def _sides(self) -> tuple[Floats, Floats]:
        """The sides' normals, in kilometres per degree, and how far the footprint reaches along each."""
        poleward = min(max(abs(self.box.south), abs(self.box.north)), 90)
        scale = np.array([math.cos(math.radians(poleward)), 1]) * KM_PER_DEGREE
        points = np.array(self.points) * scale
        pairs = combinations(points, 2) if len(points) <= 4 else pairwise([*points, points[0]])
        edges = np.array([end - start for start, end in pairs if (end != start).any()]).reshape(-1, 2)
        across = edges[:, ::-1] * [1, -1] / np.hypot(*edges.T)[:, None]
        normals = np.vstack([_DIRECTIONS, across[:64], -across[:64]])
        return normals * scale, (normals @ points.T).max(axis=1)


def closures_of(uses: Iterable[Use], rules: RuleSet, hours: Hours) -> Iterator[Closure]:
    booked: dict[Use, set[int]] = defaultdict(set)
    for use in uses:
        if isinstance(use, Scheduled) and use.schedule:
            booked[use.model_copy(update={"schedule": None})] |= use.schedule.booked(hours)
        else:
            yield from _closures(use, rules, None)
    for use, taken in booked.items():
        if taken:
            yield from _closures(use, rules, frozenset(taken))


def closures_of_facility(record: Placed, rules: RuleSet, *, flat_terrain: bool) -> Iterator[Closure]:
    if isinstance(record, Station):
        radius_km = greatest_radius_km(record, rules, None, flat=flat_terrain)
        # A foreign station that stands in the US is protected like one of the US.
        for rule in (rules.tv,) if record.country == "US" else (rules.tv, rules.foreign_tv):
            yield from _circles(record, rule, radius_km, rules)
    elif isinstance(record, LandMobileSite):
        rule = rules.land_mobile_cities.rule if record.city else rules.land_mobile_base
        yield from _circles(record, rule, record.radius_km, rules)
    else:
        yield from _closures(record, rules, None)


def _circles(record: Placed, rule: Rule, radius_km: float, rules: RuleSet) -> Iterator[Closure]:
    site = [(record.position.lon, record.position.lat)]
    for co_channel, numbers in ((True, [record.channel]), (False, adjacent_to(record.channel))):
        clearances = tuple(km + radius_km if km >= 0 else km for km in _clearances(rules, rule, co_channel))
        yield Closure(site, ChannelSet.of(numbers).mask, clearances, None, co_channel)


def _closures(use: Use, rules: RuleSet, hours: frozenset[int] | None) -> Iterator[Closure]:
    if isinstance(use, MicrophoneUse):
        channels = ChannelSet.of(use.channels).mask
        clearances = _clearances(rules, rules.microphone, True)
        for place in use.places:
            first_lon = place[0].lon
            corners = [
                (first_lon + (corner.lon - first_lon + 180) % 360 - 180, corner.lat) for corner in place
            ]
            yield Closure(corners, channels, clearances, hours)
    elif isinstance(use, ReceiveSite | BasLink):
        rule = rules.bas_link if isinstance(use, BasLink) else rules.receive_site
        for co_channel, numbers, length_km in (
            (True, [use.channel], rule.wedge.co_channel_km),
            (False, adjacent_to(use.channel), rule.wedge.adjacent_km or 0),
        ):
            channels = ChannelSet.of(numbers).mask
            site = [(use.position.lon, use.position.lat)]
            yield Closure(site, channels, _clearances(rules, rule.circle, co_channel), hours, co_channel)
            yield Closure(
                _wedge(use, rule, length_km), channels, (0,) * len(rules.devices), hours, co_channel
            )


@lru_cache(maxsize=64)
def _clearances(rules: RuleSet, rule: Rule, co_channel: bool) -> tuple[float, ...]:
    """Each device class's greatest separation, at any height."""
    by_case = {
        case: separation.co_channel_km if co_channel else separation.adjacent_km
        for case, separation in rule.separations.items()
    }
    return tuple(
        max(
            (km for case in rules.heights.cases[device.name] if case and (km := by_case[case]) is not None),
            default=-1,
        )
        for device in rules.devices
    )


def _wedge(site: ReceiveSite | BasLink, rule: Keyhole, length_km: float) -> list[tuple[float, float]]:
    """The wedge's corners, at its full length: only a build knows where the station's contour cuts it."""
    station = site.station_position
    toward_deg = site.bearing_deg if station is None else _bearing_deg(site.position, station)
    half_deg = 180 if toward_deg is None else rule.half_angle_deg + _WIDER_DEG
    bearings = np.radians(
        (toward_deg or 0) + np.linspace(-half_deg, half_deg, math.ceil(2 * half_deg / _ARC_STEP_DEG) + 1)
    )
    lat = math.radians(site.position.lat)
    angle = length_km * _LONGER / _EARTH_RADIUS_KM
    sines = np.clip(
        math.sin(lat) * math.cos(angle) + math.cos(lat) * math.sin(angle) * np.cos(bearings), -1, 1
    )
    east = np.arctan2(
        np.sin(bearings) * math.sin(angle) * math.cos(lat), math.cos(angle) - math.sin(lat) * sines
    )
    arc = zip(
        (site.position.lon + np.degrees(east)).tolist(), np.degrees(np.arcsin(sines)).tolist(), strict=True
    )
    return [(site.position.lon, site.position.lat), *arc]


def _bearing_deg(start: Position, end: Position) -> float | None:
    """The bearing on a sphere, or None where that may be far from the bearing on the ellipsoid."""
    if start == end or abs(start.lat - end.lat) + abs((start.lon - end.lon + 180) % 360 - 180) > 45:
        return None
    start_lat, end_lat, east = map(math.radians, (start.lat, end.lat, end.lon - start.lon))
    north = math.cos(start_lat) * math.sin(end_lat) - math.sin(start_lat) * math.cos(end_lat) * math.cos(east)
    return math.degrees(math.atan2(math.sin(east) * math.cos(end_lat), north))
