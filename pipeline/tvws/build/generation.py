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
    """Adds the scheduled uses to the static squares. Raises if the result offers a protected channel."""
    hours = description.hours
    squares = filled.arrays.squares.keys()
    hours_by_use = {
        use: use.schedule.booked(hours) for use in uses if isinstance(use, Scheduled) and use.schedule
    }
    reaching = [
        booking
        for booking in _booked(context, filled, hours_by_use, hours)
        if any(squares_reached(booking[0], squares))
    ]
    booked = list(with_drawable_areas(context, [protection for protection, _ in reaching], notes))
    bookings = list(zip(booked, (booked_hours for _, booked_hours in reaching), strict=True))
    context.draft.write(
        writer.metadata_files(description, scheduled.fill(context, filled.arrays, bookings, hours))
    )
    # What holds at all hours was checked when its squares were filled.
    due = [use for use in uses if _has_events(use, hours) or (filled.count and use not in hours_by_use)]
    due = due if check_registrants else []
    points = {point for use in due for point in registered_points(use) if Cell.at(point).square in squares}
    probes = [*filled.probes, *map(Probe, sorted(points))]
    grid = context.draft.finish()
    if filled.probes and context.run_files:
        check_staged(Grid(context.draft.files, ShardCache(folder=context.run_files)), filled.probes)
    if readings := list(_read_back(context, grid, probes, terrain, hourly=not filled.probes)):
        check(readings, [*filled.protections, *booked], context.rules, hours)
        check_registered(readings, due, hours)
    context.cache.confirm()


def _has_events(use: Use, hours: Hours) -> bool:
    return bool(
        isinstance(use, Scheduled) and use.schedule and any(use.schedule.events(hours.start, hours.end))
    )


def _booked(
    context: BuildContext,
    filled: StaticResult,
    hours_by_use: Mapping[Scheduled, frozenset[int]],
    hours: Hours,
) -> Iterator[scheduled.Booking]:
    for use, booked_hours in hours_by_use.items():
        if booked_hours:
            yield from ((protection, booked_hours) for protection in protections_of(use, context.rules))
    for protection in filled.arrays.scheduled:
        if protection.schedule and (booked_hours := protection.schedule.booked(hours)):
            yield protection, booked_hours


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
    for _, readings in context.workers.each(stage, read_back, calls):
        yield from readings


def _chunk_in_square(probe: Probe) -> int:
    cell = Cell.at(probe.position)
    return chunk_holding(cell.row, cell.col)[0]
