"""The exact answer at points: geodesic distances compared with the rules. No zones, no cells."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvws.geo.geodesy import Floats
from tvws.geo.places import Box, Position
from tvws.protection.distance import gaps_km
from tvws.protection.model import Limit, Protection
from tvws.rules.channels import ChannelSet
from tvws.rules.model import Reservation, RuleSet
from tvws.terrain.haat import survey
from tvws.terrain.surface import Terrain
from tvws.times import Hours

Masks = NDArray[np.uint64]


@dataclass(frozen=True, slots=True)
class Hit:
    """The points that one limit covers, and how far each would have to move to leave it."""

    protection: Protection
    limit: Limit
    points: NDArray[np.intp]
    depth_km: Floats

    @property
    def alone(self) -> Protection:
        """The protection with only this limit."""
        return replace(self.protection, limits=(self.limit,))


class Closed(NamedTuple):
    """The channels that protections close at some points."""

    always: Masks  # by point and case
    booked: Masks  # by point, case and hour
    occupied: Masks  # by point


def hits(protections: Iterable[Protection], points: Sequence[Position], slack_km: float = 0) -> Iterator[Hit]:
    """Yields a hit for each limit that covers some points, or comes within `slack_km`, at any hour."""
    lon_lat = np.array([(point.lon, point.lat) for point in points])
    by_lat = np.argsort(lon_lat[:, 1])
    lons, lats = lon_lat[by_lat].T.copy()
    for protection in protections:
        box = Box.at(protection.footprint.origin).padded(protection.reach_km + slack_km)
        band = slice(np.searchsorted(lats, box.south), np.searchsorted(lats, box.north, side="right"))
        near = by_lat[band][(lons[band] - box.west) % 360 <= box.east - box.west]
        if near.size:
            gaps = gaps_km(protection.footprint, lon_lat[near])
            nearest_km = float(np.fmin.reduce(gaps))
            for limit in protection.limits:
                if nearest_km <= limit.clearance_km + slack_km:
                    covered = gaps <= limit.clearance_km + slack_km
                    yield Hit(protection, limit, near[covered], limit.clearance_km - gaps[covered])


def reserved_channels(occupied: ChannelSet, rule: Reservation | None) -> ChannelSet:
    if rule is None:
        return ChannelSet(0)
    below, above = (
        [channel for channel in side if channel not in occupied] for side in (rule.below, rule.above)
    )
    return ChannelSet.of([below[0], above[0]] if below and above else (below or above)[:2])


def closed_to_the_test(closed: Closed, rules: RuleSet) -> Masks:
    """Returns the channels that the test for a less congested area finds closed, by point and hour."""
    assert rules.congestion
    case = rules.cases.index(rules.congestion.case)
    return closed.always[:, case, None] | closed.booked[:, case]


def ground_haat_m(terrain: Terrain | None, position: Position) -> float:
    return 0.0 if terrain is None else survey(terrain, position).ground_haat_m


def hour_flags(numbers: Iterable[int], hours: Hours) -> NDArray[np.bool_]:
    flags = np.zeros(hours.count, np.bool_)
    flags[list(numbers)] = True
    return flags


def closed_by_protections(found: Iterable[Hit], count: int, rules: RuleSet, hours: Hours) -> Closed:
    static_masks = np.zeros((count, len(rules.cases)), np.uint64)
    booked = np.zeros((count, len(rules.cases), hours.count), np.uint64)
    occupied = np.zeros(count, np.uint64)
    case_numbers = {case: number for number, case in enumerate(rules.cases)}
    columns_of = cache(lambda cases: np.array([case_numbers[case] for case in cases]))
    is_booked = cache(lambda schedule: hour_flags(schedule.booked(hours), hours))
    for hit in found:
        mask = np.uint64(hit.limit.channels.mask)
        index = (hit.points[:, None], columns_of(hit.limit.cases))
        if hit.protection.schedule is None:
            static_masks[index] |= mask
        else:
            booked[index] |= is_booked(hit.protection.schedule) * mask
        if hit.protection.occupies(hit.limit, rules):
            occupied[hit.points] |= mask
    return Closed(static_masks, booked, occupied)


def available(found: Iterable[Hit], ground_haats_m: Sequence[float], rules: RuleSet, hours: Hours) -> Masks:
    """Returns the channels that the rules allow, by point, device class and hour.

    `found` has the hits at those points, and `ground_haats_m` has each point's ground HAAT.
    """
    return left_open(closed_by_protections(found, len(ground_haats_m), rules, hours), ground_haats_m, rules)


def left_open(closed: Closed, ground_haats_m: Sequence[float], rules: RuleSet) -> Masks:
    """Returns the same as `available`, but starts from the result of `closed_by_protections`."""
    static_masks, booked, occupied = closed
    shape = len(ground_haats_m), len(rules.devices)
    columns = np.zeros(shape, np.intp)
    candidates = np.zeros(shape, np.uint64)
    cases_at = cache(lambda haat_m: [rules.heights.case_of(device, haat_m) for device in rules.devices])
    case_numbers = {case: number for number, case in enumerate(rules.cases)}
    for point, haat_m in enumerate(ground_haats_m):
        reserved = reserved_channels(ChannelSet(int(occupied[point])), rules.reservation).mask
        columns[point] = [case_numbers[case] if case else 0 for case in cases_at(haat_m)]
        candidates[point] = [
            device.channels.mask & ~reserved if case else 0
            for device, case in zip(rules.devices, cases_at(haat_m), strict=True)
        ]
    index = np.arange(len(columns))[:, None], columns
    allowed: Masks = (candidates & ~static_masks[index])[..., None] & ~booked[index]
    if rules.congestion:
        restricted = list(map(rules.congestion.restricts, rules.devices))
        allowed[:, restricted] &= ~rules.congestion.congested(closed_to_the_test(closed, rules))[:, None]
    return allowed
