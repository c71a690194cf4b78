"""Booking on the place's clock too, when a schedule names another."""

from collections.abc import Callable, Sequence
from datetime import timedelta

from tvws.errors import InputError
from tvws.records.schedule import Schedule, zone_named


def on_every_clock(
    read: Callable[[str], list[Schedule]], named: str | None, local: Sequence[str]
) -> list[Schedule]:
    """The events as `read` on the named clock, and again on each local one that puts them at other times."""
    if not (named or local):
        # Taking a local evening for UTC would protect the wrong hours.
        raise InputError("the time zone is missing; add one such as America/Chicago or UTC")
    clocks = [named or local[0]]
    found = read(clocks[0])
    for zone in local:
        if all(any(_may_mean_otherwise(each, clock, zone) for each in found) for clock in clocks):
            clocks.append(zone)
    return [*found, *(each for zone in clocks[1:] for each in read(zone))]


def are_on_two_clocks(schedules: Sequence[Schedule]) -> list[str]:
    """The zones, if the same times are booked in several."""
    zones: dict[object, dict[str, None]] = {}
    for each in schedules:
        zones.setdefault((each.start.time(), each.duration_s), {})[each.timezone] = None
    return next((list(each) for each in zones.values() if len(each) > 1), [])


def _may_mean_otherwise(schedule: Schedule, clock: str, local: str) -> bool:
    """UTC and offsets say what they mean, but for an offset that is the local one until the clocks change."""
    start = schedule.start
    times = [start, start + schedule.length]
    if schedule.rrule:
        last = schedule.end.replace(tzinfo=None) if schedule.end else start + timedelta(days=366)
        times += [last, *(start + timedelta(days=n) for n in range(0, min((last - start).days, 366), 30))]
    differs = [zone_named(clock).utcoffset(each) != zone_named(local).utcoffset(each) for each in times]
    if clock == "UTC" or clock[0] in "+-":
        return bool(schedule.rrule) and not differs[0] and any(differs)
    return any(differs)
