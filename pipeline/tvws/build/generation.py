"""Building one generation into a draft, and checking it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from tvws.build import scheduled
from tvws.build.check import (
    Probe,
    ReadBack,
    check,
    check_registered,
    check_staged,
    read_back,
    registered_points,
)
from tvws.build.context import BuildContext
from tvws.build.drawable import with_drawable_areas
from tvws.build.reach import squares_reached
from tvws.build.static_arrays import StaticResult
from tvws.build.workers import Stage, batches
from tvws.geo.squares import Cell
from tvws.grid import writer
from tvws.grid.chunks import chunk_holding
from tvws.grid.format import Description
from tvws.grid.reader import Grid
from tvws.grid.shard_cache import ShardCache
from tvws.protection.gather import protections_of
from tvws.records.registrations import Scheduled, Use
from tvws.report import Note
from tvws.terrain.surface import Terrain
from tvws.times import Hours

_SQUARES_A_CHECK = 16


def complete_generation(
    context: BuildContext,
    description: Description,
    filled: StaticResult,
    uses: Sequence[Use],
    terrain: Terrain | None,
    notes: list[Note],
    *,
    check_registrants: bool = True,
) -> None:
    """Add the scheduled uses to the static squares. Raises if the result offers a protected channel."""
    hours, squares = description.hours, filled.arrays.squares.keys()
    taken = {
        each: each.schedule.booked(hours) for each in uses if isinstance(each, Scheduled) and each.schedule
    }
    reaching = [
        each for each in _booked(context, filled, taken, hours) if any(squares_reached(each[0], squares))
    ]
    booked = list(with_drawable_areas(context, [protection for protection, _ in reaching], notes))
    bookings = list(zip(booked, (own for _, own in reaching), strict=True))
    context.draft.write(
        writer.metadata_files(description, scheduled.fill(context, filled.arrays, bookings, hours))
    )
    # What holds at all hours was checked when its squares were filled.
    due = [each for each in uses if _has_events(each, hours) or (filled.count and each not in taken)]
    due = due if check_registrants else []
    points = {point for each in due for point in registered_points(each) if Cell.at(point).square in squares}
    probes = [*filled.probes, *map(Probe, sorted(points))]
    grid = context.draft.finish()
    if filled.probes and context.run_files:
        check_staged(Grid(context.draft.files, ShardCache(folder=context.run_files)), filled.probes)
    if found := list(_read_back(context, grid, probes, terrain, hourly=not filled.probes)):
        check(found, [*filled.protections, *booked], context.rules, hours)
        check_registered(found, due, hours)
    context.cache.confirm()


def _has_events(use: Use, hours: Hours) -> bool:
    return bool(
        isinstance(use, Scheduled) and use.schedule and any(use.schedule.events(hours.start, hours.end))
    )


def _booked(
    context: BuildContext, filled: StaticResult, taken: Mapping[Scheduled, frozenset[int]], hours: Hours
) -> Iterator[scheduled.Booking]:
    for use, booked in taken.items():
        if booked:
            yield from ((each, booked) for each in protections_of(use, context.rules))
    for each in filled.arrays.scheduled:
        if each.schedule and (booked := each.schedule.booked(hours)):
            yield each, booked


def _read_back(
    context: BuildContext, grid: Grid, probes: Sequence[Probe], terrain: Terrain | None, *, hourly: bool
) -> Iterator[ReadBack]:
    by_square = defaultdict(list)
    for probe in sorted(probes, key=_chunk_in_square):  # so that each chunk is decoded once
        by_square[Cell.at(probe.position).square].append(probe)
    groups = batches(sorted(by_square), _SQUARES_A_CHECK)
    calls = (
        (
            grid.excerpt(squares),
            [probe for square in squares for probe in by_square[square]],
            None if hourly else context.for_workers(terrain and terrain.around(squares)),
        )
        for squares in groups
    )
    stage = Stage("checks", len(groups), 0.3, hourly, in_threads=hourly)
    for _, found in context.workers.each(stage, read_back, calls):
        yield from found


def _chunk_in_square(probe: Probe) -> int:
    cell = Cell.at(probe.position)
    return chunk_holding(cell.row, cell.col)[0]
