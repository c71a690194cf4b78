"""The two channels kept for microphones (§15.707(a)), as zones.

A channel is reserved where it is unoccupied and every channel nearer to 37 is occupied. Where it is occupied
it is closed in any case, so its zone is simply where all the nearer ones are occupied. Zones that are a
little too large can then only make these a little too large.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import shapely
from shapely.geometry import Polygon

from tvws.geo.outline import Area, polygons
from tvws.geo.places import Box
from tvws.geo.rings import rings_of
from tvws.protection.zones import Zone
from tvws.rules.channels import ChannelSet
from tvws.rules.model import RuleSet

Within = Callable[[Area, int], Area]  # the part of an area in which a channel is occupied


def reserved_zones(zones: Sequence[Zone], box: Box, rules: RuleSet) -> list[Zone]:
    if rules.reservation is None:
        return []
    occupying = [zone for zone in zones if zone.occupies]

    @cache
    def areas(channel: int) -> list[Area]:
        zone_areas = [zone.area for zone in occupying if zone.channels.mask >> channel & 1]
        shapely.prepare(zone_areas)
        return zone_areas

    @cache
    def within(area: Area, channel: int) -> Area:
        touching = (
            [] if area.is_empty else [occupied for occupied in areas(channel) if occupied.intersects(area)]
        )
        if any(occupied.covers(area) for occupied in touching):
            return area
        pieces = [polygons(occupied.intersection(area)) for occupied in touching]
        return pieces[0] if len(pieces) == 1 else polygons(shapely.union_all(pieces))

    frame = shapely.box(*box.bounds)
    below, above = rules.reservation.below, rules.reservation.above
    return [
        Zone(rings_of(area), ChannelSet(1 << channel), frozenset(rules.cases))
        for side, other in ((below, above), (above, below))
        for channel, area in _along(side, frame, _all_occupied(other, frame, within), within)
    ]


def _all_occupied(side: Sequence[int], area: Area, within: Within) -> Area:
    for channel in side:
        if area.is_empty:
            break
        area = within(area, channel)
    return area


def _along(
    side: Sequence[int], frame: Area, other_side_full: Area, within: Within
) -> Iterator[tuple[int, Area]]:
    """Yields each channel of one side of channel 37, with an area where it is reserved.

    Where the other side has no channel to give, this side gives two.
    """
    none_found: Area = frame
    one_owed: Area = Polygon()
    for channel in side:
        if none_found.is_empty and one_owed.is_empty:
            break
        yield from ((channel, area) for area in (none_found, one_owed) if not area.is_empty)
        if not other_side_full.is_empty:
            still_owed = within(one_owed, channel)
            one_owed = polygons(still_owed.union(polygons(none_found.intersection(other_side_full))))
        none_found = within(none_found, channel)
