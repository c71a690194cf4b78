"""When a registration is in use: one event, repeated by an RFC 5545 rule in a time zone."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import cache, lru_cache
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    NaiveDatetime,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from tvws.records.base import Record
from tvws.records.recurrence import Starts, at, read_rule, read_until, rule_parts, rule_text
from tvws.times import HOUR, YEARS, Hours, stamp

MAX_DURATION_S = 3660 * 86400
STORED = "stored"
"""The context in which to validate a stored record, whose schedule must open even if it has a `fault`."""

_BEYOND_ANY_OFFSET = timedelta(days=2)
_FORESEEN = timedelta(days=11 * 366)
_NEVER = datetime(YEARS[-1], 12, 31, tzinfo=UTC)

Event = tuple[datetime, datetime]  # its start and end, in UTC

# JSON Schema's `date-time` would promise an offset.
LocalTime = Annotated[NaiveDatetime, WithJsonSchema({"type": "string", "format": "date-time-local"})]


class Schedule(Record):
    start: LocalTime = Field(description="The first start, on the clock of `timezone`")
    duration_s: int = Field(gt=0, le=MAX_DURATION_S)
    rrule: str | None = None
    timezone: str = Field("UTC", description="An IANA name, or a fixed offset such as -05:00")

    @model_validator(mode="wrap")
    @classmethod
    def _check(cls, given: Any, read: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        schedule = read(given)
        if schedule.start.year not in YEARS:
            raise ValueError(f"the year {schedule.start.year} is outside {YEARS[0]} to {YEARS[-1]}")
        if schedule is given or info.context == STORED:
            return schedule
        if fault := schedule.fault:
            raise ValueError(fault)
        start = schedule.start
        if schedule.rrule and not any(read_rule(schedule.rrule).days(start, start.date(), schedule._horizon)):
            raise ValueError(f"the rule {schedule.rrule} never occurs")
        return schedule

    @property
    def fault(self) -> str | None:
        """Why it cannot be expanded. It then counts as one event, from its start to any UNTIL."""
        try:
            zone_named(self.timezone)
            if self.rrule:
                read_rule(self.rrule)
        except ValueError as error:
            return str(error)
        return None

    def events(self, since: datetime, until: datetime = _NEVER) -> Iterator[Event]:
        """Those that are in progress at some time between the two, in order."""
        if self.fault or not self.rrule:
            found: Iterator[Event] = iter([(self.begins, self.end or _NEVER)])
        else:
            first, last = since - self.length - _BEYOND_ANY_OFFSET, until + _BEYOND_ANY_OFFSET
            found = map(self._span, self._starts(first.date(), min(last, _NEVER).date()))
        return (each for each in found if each[1] > since and each[0] < until)

    def booked(self, hours: Hours) -> frozenset[int]:
        """Which of the hours are in use for any part of their length."""
        booked: set[int] = set()
        for event in self.events(hours.start, hours.end):
            booked.update(hours.touched(*event))
            if len(booked) == hours.count:
                break
        return frozenset(booked)

    @property
    def length(self) -> timedelta:
        return timedelta(seconds=self.duration_s)

    @property
    def begins(self) -> datetime:
        return (
            self.start.replace(tzinfo=UTC) - _BEYOND_ANY_OFFSET if self.fault else self._span(self.start)[0]
        )

    @property
    def end(self) -> datetime | None:
        """When the last occurrence is over. None if there is no last one, or it is over ten years on."""
        return _end(self)

    @property
    def rule(self) -> dict[str, str]:
        return dict(rule_parts(self.rrule)) if self.rrule else {}

    def occurrences(self) -> list[Event]:
        """All the events of a schedule that has an `end`."""
        return list(self.events(self.begins, self.end or self.begins + _FORESEEN))

    def following(self, time: datetime) -> "Schedule":
        """The same repeats, from the first that the rule gives and that is not over at `time`."""
        first, rule = (time - self.length - _BEYOND_ANY_OFFSET).date(), self.rule
        starts = (at(day, each) for day, times in self._days(first, self._horizon) for each in times)
        if (start := next((each for each in starts if self._span(each)[1] > time), None)) is None:
            raise ValueError("it has no event to come")
        if rule.pop("COUNT", None) and self.end:
            rule["UNTIL"] = stamp(self.occurrences()[-1][0] + HOUR)
        return self.model_copy(update={"start": start, "rrule": rule_text(rule)})

    def ending(self, end: datetime) -> "Schedule":
        """The same repeats, for as long as they are over by `end`; or the one event, lasting until then."""
        if self.rrule:
            rule = {name: value for name, value in self.rule.items() if name not in ("COUNT", "UNTIL")}
            # On the day that the clocks go back an event can last an hour more.
            rule["UNTIL"] = stamp(end - self.length - HOUR)
            return self.model_copy(update={"rrule": rule_text(rule)})
        clock = end.astimezone(zone_named(self.timezone)).replace(tzinfo=None)
        length = min(end - max(_readings(self.start, zone_named(self.timezone))), clock - self.start)
        return Schedule.model_validate(dict(self) | {"duration_s": int(length.total_seconds())})

    @property
    def _horizon(self) -> date:
        return (self.start + _FORESEEN).date()

    def _span(self, start: datetime) -> Event:
        # When clocks change, a time can have two readings, and an event can end by its length or by the
        # clock. Every reading is protected.
        zone = zone_named(self.timezone)
        begins = _readings(start, zone)
        return min(begins), max(max(begins) + self.length, *_readings(start + self.length, zone))

    def _starts(self, first: date, last: date) -> Iterator[datetime]:
        # RFC 5545 counts the start as an occurrence even if the rule would not give it.
        if first <= self.start.date() <= last:
            yield self.start
        repeats = (at(day, each) for day, times in self._days(first, last) for each in times)
        yield from (each for each in repeats if each != self.start.replace(microsecond=0))

    def _days(self, first: date, last: date) -> Iterator[Starts]:
        """The RFC allows COUNT or UNTIL. With both, the repeats go on for as long as either says."""
        rule = read_rule(self.rrule or "")
        if rule.count is None and rule.until is None:
            yield from rule.days(self.start, first, last)
            return
        left = rule.count or 0
        sure = (rule.until - _BEYOND_ANY_OFFSET).date() if rule.until else date.min
        latest = (rule.until + _BEYOND_ANY_OFFSET).date() if rule.until else date.min
        for day, times in rule.days(
            self.start, date.min if left else first, last if left else min(last, latest)
        ):
            if not left and day > latest:
                return
            if day >= first:
                yield (
                    day,
                    [
                        each
                        for number, each in enumerate(times)
                        if number < left or day < sure or self._is_by(at(day, each), rule.until)
                    ],
                )
            left = max(left - len(times), 0)

    def _is_by(self, start: datetime, until: datetime | None) -> bool:
        if until is None:
            return False
        return (min(_readings(start, zone_named(self.timezone))) if until.tzinfo else start) <= until


def schedule_doubt(schedule: Schedule | None) -> str | None:
    if schedule is None or not schedule.fault:
        return None
    return f"{schedule.fault.replace('; ', ', ')}, so every hour from its start to its end is protected"


@lru_cache(maxsize=4096)
def _end(schedule: Schedule) -> datetime | None:
    start, horizon = schedule.start, schedule._horizon
    if schedule.fault:
        with suppress(KeyError, ValueError):
            last = read_until(schedule.rule["UNTIL"]).replace(tzinfo=None) if schedule.rrule else start
            if last.date() < horizon and "COUNT" not in schedule.rule:
                return max(start, last).replace(tzinfo=UTC) + schedule.length + _BEYOND_ANY_OFFSET
        return None
    if not schedule.rrule:
        return schedule._span(start)[1]
    rule = read_rule(schedule.rrule)
    if rule.until.year >= horizon.year if rule.until else not rule.count:
        return None
    if rule.count and sum(len(times) for _, times in schedule._days(date.min, horizon)) < rule.count:
        return None
    # Nearly every rule has an event in its last days, so those are searched first.
    for first in ((rule.until - timedelta(days=9)).date() if rule.until else date.min, date.min):
        if found := deque((each for each in schedule._days(first, horizon) if each[1]), maxlen=1):
            return schedule._span(max(at(found[0][0], found[0][1][-1]), start))[1]
    return schedule._span(start)[1]


def _readings(local: datetime, zone: tzinfo) -> list[datetime]:
    return [local.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)]


@cache
def zone_named(name: str) -> tzinfo:
    if name.upper() == "UTC":
        return UTC
    if re.fullmatch(r"[+-]\d\d:\d\d", name):
        return datetime.strptime(name, "%z").tzinfo or UTC
    if known := _zone_names().get(name.lower()):
        return ZoneInfo(known)
    raise ValueError(f"{name[:50]!r} is not a time zone such as America/Chicago")


@cache
def _zone_names() -> dict[str, str]:
    return {each.lower(): each for each in available_timezones()}
