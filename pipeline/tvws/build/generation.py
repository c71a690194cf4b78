"""Building one generation into a draft, and checking it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from tvws.build import scheduled
from tvws.build.check import Probe, ReadBack, check, probe_bookings, read_back
from tvws.build.standing import Filled
from tvws.build.workers import Stage, batches
from tvws.build.workshop import Workshop
from tvws.geo.squares import Cell
from tvws.grid import writer
from tvws.grid.format import Description
from tvws.grid.reader import Grid
from tvws.propagation.terrain import Terrain
from tvws.protection.gather import protections_of
from tvws.records.registrations import Scheduled
from tvws.times import Hours

_SQUARES_A_CHECK = 16


def complete(
    shop: Workshop,
    description: Description,
    filled: Filled,
    uses: Sequence[Scheduled],
    terrain: Terrain | None,
) -> None:
    """Add the scheduled uses to the standing squares. Raises if the result offers a protected channel."""
    hours = description.hours
    bookings = list(_bookings(shop, filled, uses, hours))
    shop.draft.write(writer.frame(description, scheduled.fill(shop, filled.standing, bookings, hours)))
    grid, booked = shop.draft.finish(), [protection for protection, _ in bookings]
    probes = [*filled.probes, *probe_bookings(booked, filled.standing.squares.keys(), hours)]
    found = list(_read_back(shop, grid, probes, terrain, hourly=not filled.probes))
    if found:
        check(found, [*filled.protections, *booked], shop.rules, hours)
    shop.cache.confirm()


def _bookings(
    shop: Workshop, filled: Filled, uses: Sequence[Scheduled], hours: Hours
) -> Iterator[scheduled.Booking]:
    for use in uses:
        if use.schedule and (booked := use.schedule.booked(hours)):
            yield from ((each, booked) for each in protections_of(use, shop.rules))
    for each in filled.standing.scheduled:
        if each.schedule and (booked := each.schedule.booked(hours)):
            yield each, booked


def _read_back(
    shop: Workshop, grid: Grid, probes: Sequence[Probe], terrain: Terrain | None, *, hourly: bool
) -> Iterator[ReadBack]:
    by_square = defaultdict(list)
    for probe in probes:
        by_square[Cell.at(probe.position).square].append(probe)
    groups = batches(sorted(by_square), _SQUARES_A_CHECK)
    calls = (
        (
            grid.excerpt(squares),
            [probe for square in squares for probe in by_square[square]],
            None if hourly else shop.sent(terrain and terrain.around(squares)),
        )
        for squares in groups
    )
    for _, found in shop.workers.each(Stage("checks", len(groups), 0.3, hourly), read_back, calls):
        yield from found
