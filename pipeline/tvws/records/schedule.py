"""When a registration is in use: one event, repeated by an RFC 5545 rule in a time zone."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache, lru_cache
from itertools import chain, takewhile
from typing import Annotated, Self
from zoneinfo import ZoneInfo, available_timezones

from dateutil.rrule import rrule as Recurrence
from dateutil.rrule import rrulestr
from pydantic import Field, NaiveDatetime, WithJsonSchema, model_validator

from tvws.records.base import Record
from tvws.times import HOUR, YEARS, Hours, stamp

MAX_DURATION_S = 3660 * 86400
MAX_STARTS_A_DAY = 96
FREQUENCIES = ("HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY")

# The Gregorian calendar repeats every 400 years, and dateutil gives up only at the year 9999.
_LATE_CENTURIES = 7600
_BEYOND_ANY_OFFSET = timedelta(days=2)
_DAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
_FORESEEN = timedelta(days=11 * 366)


# JSON Schema's `date-time` would promise an offset.
LocalTime = Annotated[NaiveDatetime, WithJsonSchema({"type": "string", "format": "date-time-local"})]


class Schedule(Record):
    start: LocalTime = Field(description="The first start, on the clock of `timezone`")
    duration_s: int = Field(gt=0, le=MAX_DURATION_S)
    rrule: str | None = None
    timezone: str = Field("UTC", description="An IANA name, or a fixed offset such as -05:00")

    @model_validator(mode="after")
    def _check(self) -> Self:
        zone_named(self.timezone)
        if self.start.year not in YEARS:
            raise ValueError(f"the year {self.start.year} is outside {YEARS[0]} to {YEARS[-1]}")
        if self.rrule and not _occurs(self):
            raise ValueError(f"the rule {self.rrule} never occurs")
        return self

    def booked(self, hours: Hours) -> frozenset[int]:
        """Which of the hours are in use for any part of their length."""
        first = hours.start.replace(tzinfo=None) - self.length - _BEYOND_ANY_OFFSET
        last = hours.end.replace(tzinfo=None) + _BEYOND_ANY_OFFSET
        booked: set[int] = set()
        # Expired bookings pile up, and need not be searched.
        if self.start < first and (until := self.rule.get("UNTIL")):
            with suppress(ValueError):
                if read_until(until).replace(tzinfo=None) < first - _BEYOND_ANY_OFFSET:
                    return frozenset()
        for start in self._starts(last):
            if start >= first:
                booked.update(hours.touched(*self._span(start)))
        return frozenset(booked)

    @property
    def length(self) -> timedelta:
        return timedelta(seconds=self.duration_s)

    @property
    def begins(self) -> datetime:
        return self._span(self.start)[0]

    @property
    def end(self) -> datetime | None:
        """When the last occurrence is over. None if there is no last one, or it is over ten years on."""
        return _end(self)

    @property
    def rule(self) -> dict[str, str]:
        return dict(_parts(self.rrule)) if self.rrule else {}

    def occurrences(self) -> list[tuple[datetime, datetime]]:
        """The start and end of each, for a schedule that has an `end`."""
        return [self._span(start) for start in dict.fromkeys(self._starts(self.start + _FORESEEN))]

    def following(self, time: datetime) -> "Schedule":
        """The same rule, from its first occurrence that is not over at `time`. It must have no COUNT."""
        rule, _ = self._rule(self.start)
        start = next(each for each in rule if self._span(each)[1] > time)
        return self.model_copy(update={"start": start})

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

    def _span(self, start: datetime) -> tuple[datetime, datetime]:
        # When clocks change, a time can have two readings, and an event can end by its length or by the
        # clock. Every reading is protected.
        zone = zone_named(self.timezone)
        begins = _readings(start, zone)
        return min(begins), max(max(begins) + self.length, *_readings(start + self.length, zone))

    def _starts(self, last: datetime) -> Iterator[datetime]:
        if not self.rrule:
            return iter([self.start])
        rule, until = self._rule(self.start)
        repeats = takewhile(lambda start: start <= last and self._is_in_time(start, until), rule)
        # RFC 5545 counts the start as an occurrence even if the rule would not give it.
        return chain([self.start], repeats)

    def _is_in_time(self, start: datetime, until: datetime | None) -> bool:
        if until is None or start + _BEYOND_ANY_OFFSET < until.replace(tzinfo=None):
            return True
        return (min(_readings(start, zone_named(self.timezone))) if until.tzinfo else start) <= until

    def _rule(self, start: datetime) -> tuple[Recurrence, datetime | None]:
        """The rule without its end, and that end, which may be a UTC time, a local time or a day."""
        parts = self.rule
        end = parts.pop("UNTIL", None)
        try:
            rule = rrulestr(rule_text(parts), dtstart=start)
            until = read_until(end) if end else None
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"the rule {self.rrule} is not valid: {error}") from None
        assert isinstance(rule, Recurrence)
        return rule, until


def _occurs(schedule: Schedule) -> bool:
    if _weekdays(schedule):
        with suppress(ValueError):
            return "UNTIL" not in schedule.rule or bool(read_until(schedule.rule["UNTIL"]))
    recurrence, _ = schedule._rule(schedule.start.replace(year=schedule.start.year + _LATE_CENTURIES))
    return next(iter(recurrence), None) is not None


def _weekdays(schedule: Schedule) -> set[int] | None:
    """For a rule that only picks the same days of every week.

    Nearly all do, and searching them with dateutil would be much of a large pull.
    """
    rule = _parts(schedule.rrule or "")
    days = rule["BYDAY"].split(",") if "BYDAY" in rule else []
    plain = rule.keys() <= {"FREQ", "UNTIL", "INTERVAL", "BYDAY", "WKST"} and rule.get("INTERVAL", "1") == "1"
    if not (plain and rule["FREQ"] in ("DAILY", "WEEKLY") and {*days, rule.get("WKST", "MO")} <= {*_DAYS}):
        return None
    return {*map(_DAYS.index, days)} or (
        {*range(7)} if rule["FREQ"] == "DAILY" else {schedule.start.weekday()}
    )


@lru_cache(maxsize=256)
def _end(schedule: Schedule) -> datetime | None:
    start, rule, horizon = schedule.start, schedule.rule, schedule.start + _FORESEEN
    if not rule:
        return schedule._span(start)[1]
    until = read_until(rule["UNTIL"]) if "UNTIL" in rule else None
    if until is None or until.year >= horizon.year:
        if "COUNT" not in rule or schedule._rule(start)[0].after(horizon):
            return None
    elif weekdays := _weekdays(schedule):
        latest = (until.replace(tzinfo=None) - start).days + 1
        days = (start.replace(microsecond=0) + timedelta(days=n) for n in range(latest, 0, -1))
        fitting = (each for each in days if each.weekday() in weekdays and schedule._is_in_time(each, until))
        return schedule._span(next(fitting, start))[1]
    return schedule._span(max(schedule._starts(horizon)))[1]


def rule_text(parts: Mapping[str, str]) -> str:
    return ";".join(f"{name}={value}" for name, value in parts.items())


def read_until(text: str) -> datetime:
    """A UTC time, or a time on the schedule's own clock. A day counts whole."""
    return datetime.fromisoformat(text if "T" in text else f"{text}T235959")


@lru_cache(maxsize=4096)
def _parts(text: str) -> Mapping[str, str]:
    pairs = [part.partition("=") for part in "".join(text.upper().split()).removeprefix("RRULE:").split(";")]
    parts = {name: value for name, _, value in pairs if name}
    if parts.get("FREQ") not in FREQUENCIES:
        raise ValueError(f"the rule {text} needs a FREQ of {', '.join(FREQUENCIES)}")
    if not all(re.fullmatch(r"0*[1-9]\d{0,5}", parts.get(name, "1")) for name in ("INTERVAL", "COUNT")):
        raise ValueError(f"the rule {text} needs INTERVAL and COUNT from 1 to 999999")
    if parts["FREQ"] in ("HOURLY", "DAILY") and "BYSETPOS" in parts:
        raise ValueError(f"the rule {text} may use BYSETPOS only with a FREQ of WEEKLY or longer")
    weeks = 5 if parts["FREQ"] == "MONTHLY" or "BYMONTH" in parts else 53
    if any(int(number) > weeks for number in re.findall(r"\d+", parts.get("BYDAY", ""))):
        raise ValueError(f"the rule {text} numbers a weekday past {weeks}")
    starts = 24 if parts["FREQ"] == "HOURLY" and "BYHOUR" not in parts else 1
    for name in ("BYHOUR", "BYMINUTE", "BYSECOND"):
        starts *= parts.get(name, "").count(",") + 1
    if starts > MAX_STARTS_A_DAY:
        raise ValueError(f"the rule {text} starts more than {MAX_STARTS_A_DAY} times a day")
    return parts


def _readings(local: datetime, zone: tzinfo) -> list[datetime]:
    return [local.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)]


@cache
def zone_named(name: str) -> tzinfo:
    if name.upper() == "UTC":
        return UTC
    if re.fullmatch(r"[+-]\d\d:\d\d", name):
        return datetime.strptime(name, "%z").tzinfo or UTC
    for known in available_timezones():
        if known.lower() == name.lower():
            return ZoneInfo(known)
    raise ValueError(f"{name!r} is not a time zone such as America/Chicago")
