"""When a registration is in use: one event, repeated by an RFC 5545 rule in a time zone."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache, lru_cache
from itertools import chain, takewhile
from typing import Self
from zoneinfo import ZoneInfo, available_timezones

from dateutil.rrule import rrule as Recurrence
from dateutil.rrule import rrulestr
from pydantic import Field, NaiveDatetime, model_validator

from tvws.records.base import Record
from tvws.times import HOUR, YEARS, Hours, stamp

MAX_DURATION_S = 3660 * 86400
MAX_STARTS_A_DAY = 96
FREQUENCIES = ("HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY")

# The Gregorian calendar repeats every 400 years, and dateutil gives up only at the year 9999.
_LATE_CENTURIES = 7600
_FORESEEN = timedelta(days=11 * 366)


class Schedule(Record):
    start: NaiveDatetime = Field(description="The first start, on the clock of `timezone`")
    duration_s: int = Field(gt=0, le=MAX_DURATION_S)
    rrule: str | None = None
    timezone: str = Field("UTC", description="An IANA name, or a fixed offset such as -05:00")

    @model_validator(mode="after")
    def _check(self) -> Self:
        zone_named(self.timezone)
        if self.start.year not in YEARS:
            raise ValueError(f"the year {self.start.year} is outside {YEARS[0]} to {YEARS[-1]}")
        if self.rrule:
            rule, _ = self._rule(self.start.replace(year=self.start.year + _LATE_CENTURIES))
            if next(iter(rule), None) is None:
                raise ValueError(f"the rule {self.rrule} never occurs")
        return self

    def booked(self, hours: Hours) -> frozenset[int]:
        """Which of the hours are in use for any part of their length."""
        # No clock is two days away from UTC.
        first = hours.start.replace(tzinfo=None) - self.length - timedelta(days=2)
        last = hours.end.replace(tzinfo=None) + timedelta(days=2)
        booked: set[int] = set()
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
        return _parts(self.rrule) if self.rrule else {}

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
        zone = zone_named(self.timezone)

        def wanted(start: datetime) -> bool:
            if until is None:
                return start <= last
            return start <= last and (min(_readings(start, zone)) if until.tzinfo else start) <= until

        # RFC 5545 counts the start as an occurrence even if the rule would not give it.
        return chain([self.start], takewhile(wanted, rule))

    def _rule(self, start: datetime) -> tuple[Recurrence, datetime | None]:
        """The rule without its end, and that end, which may be a UTC time, a local time or a day."""
        parts = _parts(self.rrule or "")
        end = parts.pop("UNTIL", None)
        try:
            rule = rrulestr(rule_text(parts), dtstart=start)
            until = read_until(end) if end else None
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"the rule {self.rrule} is not valid: {error}") from None
        assert isinstance(rule, Recurrence)
        return rule, until


@lru_cache(maxsize=4096)
def _end(schedule: Schedule) -> datetime | None:
    if not schedule.rrule:
        return schedule._span(schedule.start)[1]
    horizon, rule = schedule.start + _FORESEEN, schedule.rule
    recurrence, until = schedule._rule(schedule.start)
    ends_in_time = until is not None and until.year < horizon.year
    if not ends_in_time and ("COUNT" not in rule or recurrence.after(horizon)):
        return None
    return schedule._span(max(schedule._starts(horizon)))[1]


def rule_text(parts: Mapping[str, str]) -> str:
    return ";".join(f"{name}={value}" for name, value in parts.items())


def read_until(text: str) -> datetime:
    """A UTC time, or a time on the schedule's own clock. A day counts whole."""
    return datetime.fromisoformat(text if "T" in text else f"{text}T235959")


def _parts(text: str) -> dict[str, str]:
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
