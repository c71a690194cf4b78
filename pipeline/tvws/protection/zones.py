"""Zones: areas in degrees where some channels are closed in some cases."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Set
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.affinity import translate

from tvws.geo.outline import Area, polygons
from tvws.geo.places import Box
from tvws.geo.rings import Rings, area_of
from tvws.geo.squares import Square
from tvws.protection.footprint import Footprint
from tvws.protection.growth import FootprintBuffer
from tvws.protection.model import Protection
from tvws.protection.unprojection import FastUnprojection
from tvws.rules.channels import ChannelSet
from tvws.rules.model import Case, RuleSet

_EARTH_RADIUS_M = 6.35e6  # its least curvature's, rounded down
# A 3 km edge drawn straight in degrees strays 0.7 m from the geodesic at 72 N, and unprojecting adds 0.05.
_STRAYING_M = 1.0
# The share of a radius by which the chord between radials one degree apart falls short of their arc.
_RADIAL_SAG = 1 - math.cos(math.radians(0.5))
_ALL_MARGINS_M = 50


@dataclass(frozen=True, slots=True, eq=False)
class Zone:
    rings: Rings  # Its longitudes run on past 180.
    channels: ChannelSet
    cases: frozenset[Case]
    occupies: bool = False

    @property
    def area(self) -> Area:
        return area_of(self.rings)

    def beside(self, square: Square) -> "Zone":
        """Returns this zone in the square's own longitudes, which can differ by a whole turn."""
        turn = round((square.west - self.rings.item(0)) / 360) * 360
        return replace(self, rings=self.rings + np.array([turn, 0])) if turn else self


def zones_of(protection: Protection, rules: RuleSet, cases: Set[Case] | None = None) -> Iterator[Zone]:
    """Yields the protection's zones, which hold in the protection's own hours.

    With `cases`, only the zones that bear on one of those cases are given.
    """
    limits = [limit for limit in protection.limits if cases is None or not limit.cases.isdisjoint(cases)]
    grown = _grown(protection.footprint, {limit.clearance_km for limit in limits}) if limits else {}
    for limit in limits:
        yield Zone(grown[limit.clearance_km], limit.channels, limit.cases, protection.occupies(limit, rules))


def area_within(footprint: Footprint, clearance_km: float) -> Area:
    """Returns an area in degrees that holds every point within the clearance of the footprint."""
    return area_of(_grown(footprint, {clearance_km})[clearance_km])


def _grown(footprint: Footprint, clearances_km: set[float]) -> dict[float, Rings]:
    reach_m = footprint.reach_km * 1000
    buffer = FootprintBuffer(footprint)
    rings_by_km = {}
    unprojection = FastUnprojection(footprint.plane, reach_m + max(clearances_km) * 1000 + _ALL_MARGINS_M)
    for km in clearances_km:
        # Away from its origin the map stretches distances across the radius by angle / sin(angle).
        angle = (reach_m + km * 1000) / _EARTH_RADIUS_M
        stretch = angle / math.sin(angle) if reach_m else 1
        sag_m = reach_m * _RADIAL_SAG if km else 0
        rings_by_km[km] = unprojection.in_degrees(buffer.grown_by(km * 1000 * stretch + sag_m + _STRAYING_M))
    return rings_by_km


def by_square(zones: Iterable[Zone], squares: Container[Square]) -> dict[Square, list[tuple[Zone, Area]]]:
    """Groups the zones by square, each with the part of it that lies in that square."""
    pieces = defaultdict(list)
    for zone in zones:
        whole = zone.area
        for turn, bounds in Box(*whole.bounds).split_at_antimeridian():
            area = translate(whole, turn) if turn else whole
            shapely.prepare(area)
            for square in Square.covering(bounds):
                frame = shapely.box(*square.box.bounds)
                if square in squares and area.intersects(frame):
                    piece = frame if area.contains(frame) else polygons(area.intersection(frame))
                    pieces[square].append((zone, piece))
    return pieces
