"""Which protections can reach which squares, and what tells one protection's zones from another's."""

from collections.abc import Container, Iterator
from functools import lru_cache

from tvws.build.cache import key_of
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.protection.model import Limits, Protection
from tvws.rules.model import RuleSet


def identity(protection: Protection, rules: RuleSet) -> bytes:
    """Returns a key of all that decides a protection's zones, which leaves out its name and its hours."""
    footprint = protection.footprint
    at_all_hours = protection.schedule is None
    limits = _digest(protection.limits)
    figure = footprint.points.tobytes() if footprint.star_shaped else footprint.shape.wkb
    return key_of(footprint.origin, figure, limits, at_all_hours, rules.key)


@lru_cache(maxsize=1024)
def _digest(limits: Limits) -> bytes:
    return key_of(
        [(limit.clearance_km, limit.channels.mask, sorted(limit.cases), limit.co_channel) for limit in limits]
    )


def squares_reached(protection: Protection, squares: Container[Square]) -> Iterator[Square]:
    for _, box in Box.at(protection.footprint.origin).padded(protection.reach_km).split_at_antimeridian():
        yield from (square for square in Square.covering(box) if square in squares)
