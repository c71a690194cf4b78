"""A booking's schedule and next events in plain words, to show how it was understood."""

import heapq
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby, islice

from tvws.geo.time_zones import zone_at
from tvws.records.recurrence import WEEKDAYS as DAY_CODES
from tvws.records.registrations import Registration
from tvws.records.schedule import Schedule, zone_named
from tvws.times import WEEKDAYS, clock_in_words, day_in_words, span_in_words

SHOWN = 5

_ORDINALS = {"1": "first", "2": "second", "3": "third", "4": "fourth", "5": "fifth", "-1": "last"}


def next_events(registration: Registration, time: datetime) -> list[str]:
    zone = zone_at(registration.positions[0]) if registration.positions else None
    return events_in_words(list(filter(None, registration.schedules)), zone, time)


def events_in_words(schedules: Sequence[Schedule], zone: str | None, time: datetime) -> list[str]:
    coming: Iterator[tuple[datetime, datetime]] = heapq.merge(*(each.events(time) for each in schedules))
    return [span_in_words(*event, zone) for event, _ in islice(groupby(coming), SHOWN)]


def schedules_in_words(registration: Registration) -> list[str]:
    zone = zone_at(registration.positions[0]) if registration.positions else None
    return [_in_words(each, zone) if each else "At all times" for each in registration.schedules]


def _in_words(schedule: Schedule, zone: str | None) -> str:
    """Such as "Fridays, 6:00 pm to 11:00 pm, from Friday Jan 1, 2027 to Friday Jun 25, 2027"."""
    if schedule.fault:
        return f"Without a break, since its repeats cannot be read: {schedule.fault}"
    if not schedule.rrule:
        return span_in_words(schedule.begins, schedule.end or schedule.begins, zone)
    start, end, own = schedule.start, schedule.start + schedule.length, zone_named(schedule.timezone)
    until = clock_in_words(end) + f" {schedule.length.days} days later" * (
        schedule.length > timedelta(days=1)
    )
    last = ""
    if schedule.end and (latest := max(schedule.events(schedule.end - timedelta(seconds=1)), default=None)):
        last = f" to {day_in_words(latest[0].astimezone(own))}"
    clock = "" if schedule.timezone == zone else f" ({schedule.timezone})"
    hours = f"{clock_in_words(start)} to {until}{clock}"
    return f"{_repeats(schedule)}, {hours}, from {day_in_words(start)}{last}"


def _repeats(schedule: Schedule) -> str:
    rule = {name: value for name, value in schedule.rule.items() if name not in ("UNTIL", "COUNT", "WKST")}
    frequency, interval = rule.pop("FREQ"), int(rule.pop("INTERVAL", 1))
    listed = rule.pop("BYDAY", "") or DAY_CODES[schedule.start.weekday()] * (frequency == "WEEKLY")
    days = [
        (each[:-2].lstrip("+"), WEEKDAYS[DAY_CODES.index(each[-2:])].title())
        for each in listed.split(",")
        if each
    ]
    if not rule and frequency == "DAILY" and not days:
        return "Every day" if interval == 1 else f"Every {interval} days"
    if not rule and frequency == "WEEKLY":
        return _joined([f"{name}s" for _, name in days]) + f", every {interval} weeks" * (interval > 1)
    if not rule and (frequency, interval) == ("MONTHLY", 1) and days and all(n in _ORDINALS for n, _ in days):
        return f"The {_joined([f'{_ORDINALS[n]} {name}' for n, name in days])} of each month"
    return "By a calendar's rule (see the next events)"


def _joined(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
