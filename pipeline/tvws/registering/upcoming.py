"""A booking's schedule and next events in plain words, to show how it was understood."""

import heapq
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby, islice

from tvws.geo.time_zones import zone_at
from tvws.records.recurrence import WEEKDAYS as DAY_CODES
from tvws.records.registrations import Registration
from tvws.records.schedule import Event, Schedule, zone_named
from tvws.registering.booking_models import EventsToCome, PlainSchedule
from tvws.times import WEEKDAYS, clock_in_words, day_in_words, span_in_words

SHOWN = 5

_ORDINALS = {"1": "first", "2": "second", "3": "third", "4": "fourth", "5": "fifth", "-1": "last"}


def zone_of(registration: Registration) -> str | None:
    return zone_at(registration.positions[0]) if registration.positions else None


def next_events(registration: Registration, time: datetime) -> list[str]:
    return events_in_words(list(filter(None, registration.schedules)), zone_of(registration), time)


def events_to_come(registration: Registration, time: datetime) -> EventsToCome | None:
    """Returns None if it has no end, or nothing to come."""
    if (expires := registration.expires) is None:
        return None
    schedules = filter(None, registration.schedules)
    events = sorted({event for schedule in schedules for event in schedule.events(time, expires)})
    return summary_of(events, zone_of(registration)) if events else None


def summary_of(events: Sequence[Event], zone: str | None) -> EventsToCome:
    return EventsToCome(
        count=len(events), first=span_in_words(*events[0], zone), last=span_in_words(*events[-1], zone)
    )


def plain_schedule(registration: Registration) -> PlainSchedule | None:
    """Returns None unless a `PlainSchedule` says all that its schedules do."""
    schedule, *others = registration.schedules or [None]
    if (
        not schedule
        or others
        or schedule.fault
        or not schedule.end
        or schedule.timezone != zone_of(registration)
    ):
        return None
    start = schedule.start
    end = start + schedule.length
    weekdays = _weekdays(schedule) if schedule.rrule else []
    if weekdays is None or start.second or end.second:
        return None
    last_start, _ = max(schedule.events(schedule.end - timedelta(seconds=1)))
    return PlainSchedule(
        start=start.isoformat(timespec="minutes"),
        end=end.isoformat(timespec="minutes"),
        weekdays=weekdays,
        last_day=last_start.astimezone(zone_named(schedule.timezone)).date(),
    )


def _weekdays(schedule: Schedule) -> list[str] | None:
    """The days of a rule that is the same every week, for under a day each. None for any other rule."""
    rule = {name: value for name, value in schedule.rule.items() if name not in ("UNTIL", "COUNT", "WKST")}
    first_code = DAY_CODES[schedule.start.weekday()]
    frequency = rule.pop("FREQ")
    codes = rule.pop("BYDAY", first_code if frequency == "WEEKLY" else ",".join(DAY_CODES)).split(",")
    is_weekly = frequency in ("DAILY", "WEEKLY") and rule.pop("INTERVAL", "1") == "1" and not rule
    if not (is_weekly and first_code in codes and schedule.length < timedelta(days=1)):
        return None
    return [name.title() for code, name in zip(DAY_CODES, WEEKDAYS, strict=True) if code in codes]


def events_in_words(schedules: Sequence[Schedule], zone: str | None, time: datetime) -> list[str]:
    coming: Iterator[tuple[datetime, datetime]] = heapq.merge(*(each.events(time) for each in schedules))
    return [span_in_words(*event, zone) for event, _ in islice(groupby(coming), SHOWN)]


def schedules_in_words(registration: Registration) -> list[str]:
    zone = zone_of(registration)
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
