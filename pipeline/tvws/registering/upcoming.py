"""A booking's next events in plain words, on the place's own clock, to show how it was understood."""

import heapq
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby, islice

from tvws.geo.time_zones import zones_at
from tvws.records.registrations import Registration
from tvws.records.schedule import zone_named
from tvws.registering.words import MONTHS, WEEKDAYS

SHOWN = 5


def next_events(registration: Registration, time: datetime) -> list[str]:
    if not (schedules := list(filter(None, registration.schedules))):
        return []
    zone = zone_named(next(iter(zones_at(registration.positions[:1])), "UTC"))
    coming: Iterator[tuple[datetime, datetime]] = heapq.merge(*(each.events(time) for each in schedules))
    return [
        _in_words(*(each.astimezone(zone) for each in event)) for event, _ in islice(groupby(coming), SHOWN)
    ]


def _in_words(start: datetime, end: datetime) -> str:
    until = (
        _clock(end) if end.date() == start.date() else f"{_day(end, end.year != start.year)}, {_clock(end)}"
    )
    zone = "" if start.tzname() == end.tzname() else f" {start.tzname()}"
    return f"{_day(start, True)}, {_clock(start)}{zone} to {until} {end.tzname()}"


def _day(time: datetime, with_year: bool) -> str:
    day = f"{WEEKDAYS[time.weekday()]} {MONTHS[time.month - 1]} {time.day}".title()
    return f"{day}, {time.year}" if with_year else day


def _clock(time: datetime) -> str:
    return f"{time.hour % 12 or 12}:{time.minute:02} {'am' if time.hour < 12 else 'pm'}"
