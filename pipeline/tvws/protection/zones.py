"""Zones: areas in degrees where some channels are closed to some devices, cut to the grid's squares."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, replace

import shapely
from shapely.affinity import translate

from tvws.geo.outline import Area, polygons, repaired
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.protection.footprint import Footprint
from tvws.protection.growth import grow
from tvws.protection.model import Protection
from tvws.rules.channels import ChannelSet
from tvws.rules.model import DeviceClass, RuleSet

_EARTH_RADIUS_M = 6.35e6  # its least curvature's, rounded down
_LONGEST_EDGE_M = 3000.0
# A 3 km edge drawn straight in degrees strays 0.7 m from the geodesic at 72 N.
_STRAYING_M = 1.0
# The share of a radius by which the chord between radials one degree apart falls short of their arc.
_RADIAL_SAG = 1 - math.cos(math.radians(0.5))


@dataclass(frozen=True, slots=True)
class Zone:
    area: Area
    channels: ChannelSet
    devices: frozenset[DeviceClass]
    occupies: bool = False


def zones_of(protection: Protection, rules: RuleSet) -> Iterator[Zone]:
    """They hold in the protection's own hours."""
    for limit in protection.limits:
        area = area_within(protection.footprint, limit.clearance_km)
        yield Zone(area, limit.channels, limit.devices, protection.occupies(limit, rules))


def area_within(footprint: Footprint, clearance_km: float) -> Area:
    """An area in degrees that holds every point within the clearance of the footprint."""
    clearance_m, reach_m = clearance_km * 1000, footprint.reach_km * 1000
    # Away from its origin the map stretches distances across the radius by angle / sin(angle).
    angle = (reach_m + clearance_m) / _EARTH_RADIUS_M
    stretch = angle / math.sin(angle) if reach_m else 1
    sag_m = reach_m * _RADIAL_SAG if clearance_m else 0
    grown = grow(footprint, clearance_m * stretch + sag_m + _STRAYING_M)
    return repaired(shapely.transform(grown.segmentize(_LONGEST_EDGE_M), footprint.plane.unproject))


def by_square(zones: Iterable[Zone], squares: Container[Square]) -> dict[Square, list[Zone]]:
    found = defaultdict(list)
    for zone in zones:
        for turn, bounds in Box(*zone.area.bounds).turns():
            area = translate(zone.area, turn) if turn else zone.area
            shapely.prepare(area)
            for square in Square.covering(bounds):
                frame = shapely.box(*square.box.bounds)
                if square in squares and area.intersects(frame):
                    piece = frame if area.contains(frame) else polygons(area.intersection(frame))
                    found[square].append(replace(zone, area=piece))
    return found
