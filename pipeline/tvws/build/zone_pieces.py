"""Booked zones cut to squares, in a form that is cheap to send, to sort and to compare."""

from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

from tvws.build.context import BuildContext
from tvws.build.workers import Stage, batches
from tvws.geo.outline import Area
from tvws.geo.squares import Square
from tvws.protection.model import Protection
from tvws.protection.zones import Zone, by_square, zones_of
from tvws.rules.model import RuleSet


class ZonePiece(NamedTuple):
    area: bytes  # as WKB
    channels: int
    devices: int  # bit n: the rule set's class n. No booking's distances depend on height.
    bears_on_test: bool  # for a less congested area


Pieces = dict[Square, list[ZonePiece]]


def cut_to_squares(protections: Sequence[Protection], squares: Set[Square], rules: RuleSet) -> list[Pieces]:
    def piece(zone: Zone, area: Area) -> ZonePiece:
        devices = sum(rules.applies(zone.cases, device) << bit for bit, device in enumerate(rules.devices))
        bears_on_test = bool(rules.congestion and rules.congestion.case in zone.cases)
        return ZonePiece(area.wkb, zone.channels.mask, devices, bears_on_test)

    grouped = (by_square(zones_of(protection, rules), squares) for protection in protections)
    return [
        {square: [piece(*part) for part in parts] for square, parts in square_parts.items()}
        for square_parts in grouped
    ]


def cut_on_workers(
    context: BuildContext, protections: dict[bytes, Protection], squares: Set[Square]
) -> Iterator[tuple[bytes, Pieces]]:
    keys = batches(list(protections))
    calls = (([protections[key] for key in batch], frozenset(squares), context.rules) for batch in keys)
    stage = Stage("booked zones", len(keys), 0.2, hourly=True)
    for number, results in context.workers.each(stage, cut_to_squares, calls):
        yield from zip(keys[number], results, strict=True)
        context.cache.save()
