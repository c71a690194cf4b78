"""Making sure that a registrant's area can be drawn, so that no record fails a build."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import shapely

from tvws.build.cache import key_of
from tvws.build.context import BuildContext
from tvws.build.reach import identity
from tvws.build.workers import Stage, batches
from tvws.protection.kinds import MICROPHONES
from tvws.protection.model import Protection
from tvws.protection.zones import zones_of
from tvws.report import Note, Outcome
from tvws.rules.model import RuleSet

DOUBT = "its area cannot be drawn, so the circle around it is protected"


def with_drawable_areas(
    context: BuildContext, protections: Sequence[Protection], notes: list[Note]
) -> Iterator[Protection]:
    """Yields each protection as it is or, if its area cannot be drawn, with the circle around it.

    Points and wedges are not tried, since they have no shape that a registrant drew.
    """
    keys = [
        key_of("drawable", identity(protection, context.rules))
        if protection.reason.kind == MICROPHONES and protection.footprint.reach_km
        else b""
        for protection in protections
    ]
    drawable: dict[bytes, bool] = context.cache.get("drawable", set(filter(None, keys))) | {b"": True}
    untried = {
        key: protection for key, protection in zip(keys, protections, strict=True) if key not in drawable
    }
    groups = batches(list(untried))
    calls = (([untried[key] for key in group], context.rules) for group in groups)
    for number, results in context.workers.each(
        Stage("booked areas", len(groups), 0.2, hourly=True), _try, calls
    ):
        for key, result in zip(groups[number], results, strict=True):
            drawable[key] = result
            context.cache.put("drawable", key, result)
    for key, protection in zip(keys, protections, strict=True):
        if drawable[key]:
            yield protection
            continue
        note = Note(Outcome.DOUBTFUL, f"{protection.reason.who} at {protection.footprint.origin}: {DOUBT}")
        notes += [note] * (note not in notes)
        yield replace(protection, footprint=protection.footprint.enclosed())


def _try(protections: Sequence[Protection], rules: RuleSet) -> list[bool]:
    return [_is_drawn_whole(protection, rules) for protection in protections]


def _is_drawn_whole(protection: Protection, rules: RuleSet) -> bool:
    footprint = protection.footprint
    try:
        edge = shapely.linestrings(footprint.plane.unproject(footprint.points))
        return all(zone.area.covers(edge) for zone in zones_of(protection, rules))
    except Exception:  # GEOS and the kernels can fail in many ways, and each has the same remedy.
        return False
