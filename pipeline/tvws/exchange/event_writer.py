"""Schedules as the exchange's events."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from tvws.exchange import xml
from tvws.exchange.xml import Element
from tvws.records.recurrence import read_until
from tvws.records.schedule import Schedule, zone_named
from tvws.times import YEARS, iso, stamp

# In the order that the schema asks for.
RULE_PARTS = (
    *("FREQ", "UNTIL", "COUNT", "INTERVAL", "BYSECOND", "BYMINUTE", "BYHOUR", "BYDAY"),
    *("BYYEARDAY", "BYMONTHDAY", "BYWEEKNO", "BYMONTH", "BYSETPOS", "WKST"),
)

_PLAIN_PARTS = {"FREQ", "UNTIL", "COUNT", "INTERVAL", "BYDAY", "WKST"}
_DAY, _WEEK = timedelta(days=1), timedelta(days=7)
_ALWAYS = datetime(YEARS[0], 1, 1, tzinfo=UTC), datetime(YEARS[-1], 12, 31, tzinfo=UTC)


def add_event(
    event: Element, schedules: Sequence[Schedule | None], channels: Sequence[int], uid: str, time: datetime
) -> None:
    sent = [each for schedule in schedules for each in (in_utc(schedule) if schedule else [None])]
    for number, each in enumerate(sent, 1):
        properties = xml.add(event, "eventTimes/ical:properties")
        xml.add(properties, "ical:uid/ical:text", f"{uid}-{number}")
        # By a slip in the schema's pattern, this time needs a fraction.
        xml.add(properties, "ical:dtstamp/ical:utc-date-time", iso(time).replace("Z", ".000Z"))
        _add_times(properties, each)
    for channel in channels:
        xml.add(event, "eventChannel/chanNum", channel)
    shown, first = xml.add(event, "presentationTime"), schedules[0]
    start, end = (first.start, first.start + first.length) if first else _ALWAYS
    xml.add(shown, "tzName", first.timezone if first else "UTC")
    xml.add(shown, "startTime", _clock(start))
    xml.add(shown, "endTime", _clock(end))


def in_utc(schedule: Schedule) -> list[Schedule]:
    """The same hours in plain UTC series, since a peer need not know time zones.

    A series on a local clock is split wherever the clocks change. One that never ends keeps its zone.
    """
    if schedule.fault:
        return [_series([schedule.begins], (schedule.end or _ALWAYS[1]) - schedule.begins)]
    # A peer that uses dateutil would misread all but the plain rules.
    plain = schedule.rule.keys() <= _PLAIN_PARTS and not re.search(r"\d", schedule.rule.get("BYDAY", ""))
    both_ends = {"UNTIL", "COUNT"} <= schedule.rule.keys()
    if (zone_named(schedule.timezone) is UTC and plain and not both_ends) or not schedule.end:
        return [schedule]
    alike = defaultdict(list)
    for start, end in schedule.occurrences():
        alike[start.time(), end - start].append(start)
    series = (_series(run, length) for (_, length), starts in alike.items() for run in _runs(starts))
    return sorted(series, key=lambda each: each.start)


def _runs(starts: list[datetime]) -> Iterator[list[datetime]]:
    """Daily runs of a week or more; then weekly ones, as Microsoft's reader takes only one weekday a rule."""
    rest = defaultdict(list)
    for run in _spaced(sorted(set(starts)), _DAY):
        if len(run) >= 7:
            yield run
        else:
            for start in run:
                rest[start.weekday()].append(start)
    for same_weekday in rest.values():
        yield from _spaced(same_weekday, _WEEK)


def _spaced(starts: list[datetime], step: timedelta) -> list[list[datetime]]:
    runs: list[list[datetime]] = []
    for start in starts:
        if not runs or start - runs[-1][-1] != step:
            runs.append([])
        runs[-1].append(start)
    return runs


def _series(run: list[datetime], length: timedelta) -> Schedule:
    rule = (
        f"FREQ={'DAILY' if run[1] - run[0] == _DAY else 'WEEKLY'};UNTIL={stamp(run[-1])}" if run[1:] else None
    )
    start, seconds = run[0].replace(tzinfo=None), int(length.total_seconds())
    return Schedule.model_construct(start=start, duration_s=seconds, rrule=rule)


def _add_times(properties: Element, schedule: Schedule | None) -> None:
    span = (schedule.start, schedule.start + schedule.length) if schedule else _ALWAYS
    zone = schedule.timezone if schedule and zone_named(schedule.timezone) is not UTC else None
    for name, time in zip(("ical:dtstart", "ical:dtend"), span, strict=True):
        element = xml.add(properties, name)
        if zone:
            xml.add(element, "ical:parameters/ical:tzid/ical:text", zone)
        xml.add(element, "ical:date-time", _clock(time) + ("" if zone else "Z"))
    if schedule is None or not (rule := schedule.rule):
        return
    recur = xml.add(properties, "ical:rrule/ical:recur")
    for part in RULE_PARTS:
        if part == "UNTIL" and part in rule:
            until = read_until(rule.pop(part))
            rule.pop("COUNT", None)
            clock = until.astimezone(UTC) if until.tzinfo else until
            xml.add(
                recur, "ical:until/ical:date-time", _clock(clock) + ("Z" if until.tzinfo or not zone else "")
            )
        for value in rule[part].split(",") if part in rule else ():
            xml.add(recur, f"ical:{part.lower()}", value)


def _clock(time: datetime) -> str:
    return time.replace(tzinfo=None).isoformat()
