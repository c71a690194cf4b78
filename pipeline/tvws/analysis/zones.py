"""Protection zones as GeoJSON features."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry import mapping

from tvws.geo.outline import Area, polygons
from tvws.geo.places import Box
from tvws.protection.model import Limit, Protection
from tvws.protection.zones import area_within
from tvws.rules.channels import ChannelSet
from tvws.rules.model import DeviceClass, RuleSet
from tvws.times import HOUR, Hours, iso

Feature = dict[str, Any]


def zone_features(
    protection: Protection,
    rules: RuleSet,
    devices: Sequence[DeviceClass],
    hours: Hours,
    channels: Sequence[int] = (),
) -> Iterator[tuple[Area, dict[str, Any]]]:
    """Those that close something to one of the devices in some of the hours."""
    booked = protection.schedule.booked(hours) if protection.schedule else None
    for limit in protection.limits if booked is None or booked else ():
        if (about := zone_properties(protection, limit, rules, devices)) and (
            not channels or set(channels) & set(about["channels"])
        ):
            about["hours"] = booked and list(_spans(hours, booked))
            yield area_within(protection.footprint, limit.clearance_km), about


def zone_properties(
    protection: Protection, limit: Limit, rules: RuleSet, devices: Sequence[DeviceClass]
) -> dict[str, Any]:
    """Empty if it closes nothing to those devices."""
    closed = [
        each
        for each in devices
        if rules.applies(limit.cases, each) and each.channels.mask & limit.channels.mask
    ]
    if not closed:
        return {}
    own = {case for each in closed for case in rules.heights.cases[each.name]}
    usable, reason = ChannelSet.of(*(each.channels for each in closed)), protection.reason
    return {
        "who": reason.who,
        "kind": reason.kind,
        "paragraph": reason.paragraph,
        "relation": "co-channel" if limit.co_channel else "adjacent",
        "separation_km": limit.clearance_km,
        "channels": list(ChannelSet(limit.channels.mask & usable.mask)),
        "devices": [each.name for each in closed],
        "cases": [case for case in rules.cases if case in limit.cases and case in own],
        "doubt": reason.doubt,
        "correction": reason.correction,
    }


def feature(area: Area, properties: dict[str, Any]) -> Feature:
    """As RFC 7946 asks: cut at 180 degrees, with its rings anticlockwise."""
    sides = Box(*area.bounds).split_at_antimeridian()
    if [turn for turn, _ in sides] != [0]:
        world = shapely.box(-180, -90, 180, 90)
        area = polygons(shapely.union_all([translate(area, turn).intersection(world) for turn, _ in sides]))
    rounded = shapely.transform(shapely.orient_polygons(area), lambda points: np.round(points, 6))
    return {"type": "Feature", "properties": properties, "geometry": mapping(rounded)}


def _spans(hours: Hours, booked: frozenset[int]) -> Iterable[str]:
    starts = sorted(each for each in booked if each - 1 not in booked)
    ends = sorted(each + 1 for each in booked if each + 1 not in booked)
    return ("/".join(iso(hours.start + n * HOUR) for n in span) for span in zip(starts, ends, strict=True))
