"""Zones cut to squares, in a form that is cheap to send, to sort and to compare."""

from collections.abc import Iterable, Iterator, Sequence, Set
from typing import NamedTuple

import shapely

from tvws.build.cache import key_of
from tvws.build.workers import Stage, batches
from tvws.build.workshop import Workshop
from tvws.geo.outline import polygons
from tvws.geo.squares import Square
from tvws.protection.model import Protection
from tvws.protection.zones import Zone, by_square, zones_of
from tvws.rules.channels import ChannelSet
from tvws.rules.model import RuleSet


class Piece(NamedTuple):
    area: bytes  # as WKB
    channels: int
    devices: int  # bit n: the rule set's class n
    occupies: bool

    def zone(self, rules: RuleSet) -> Zone:
        devices = frozenset(each for n, each in enumerate(rules.devices) if self.devices >> n & 1)
        return Zone(polygons(shapely.from_wkb(self.area)), ChannelSet(self.channels), devices, self.occupies)


Pieces = dict[Square, list[Piece]]


def identity(protection: Protection, rules: RuleSet) -> bytes:
    """Of all that decides its zones, which leaves out its name and its hours."""
    footprint = protection.footprint
    limits = [
        (
            each.clearance_km,
            each.channels.mask,
            sorted(d.name for d in each.devices),
            protection.occupies(each, rules),
        )
        for each in protection.limits
    ]
    return key_of(footprint.origin, footprint.shape.wkb, footprint.star_shaped, limits, rules.name)


def digest_of(pieces: Iterable[Piece]) -> bytes:
    return key_of(*(part for each in sorted(pieces) for part in (each.area, each[1:])))


def cut(protections: Sequence[Protection], squares: Set[Square], rules: RuleSet) -> list[Pieces]:
    def piece(zone: Zone) -> Piece:
        devices = sum(1 << rules.devices.index(each) for each in zone.devices)
        return Piece(zone.area.wkb, zone.channels.mask, devices, zone.occupies)

    found = (by_square(zones_of(each, rules), squares) for each in protections)
    return [{square: list(map(piece, zones)) for square, zones in each.items()} for each in found]


def cut_on_workers(
    shop: Workshop, protections: dict[bytes, Protection], squares: Set[Square], *, hourly: bool = False
) -> Iterator[tuple[bytes, Pieces]]:
    keys = batches(list(protections))
    calls = (([protections[key] for key in batch], frozenset(squares), shop.rules) for batch in keys)
    stage = Stage("booked zones", len(keys), 0.2, hourly) if hourly else Stage("zones", len(keys), 0.6)
    for number, results in shop.workers.each(stage, cut, calls):
        yield from zip(keys[number], results, strict=True)
        shop.cache.save()
