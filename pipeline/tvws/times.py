"""Aware UTC times and runs of whole hours."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from time import time as seconds_since_1970
from typing import Self
from zoneinfo import ZoneInfo

from dateutil.relativedelta import relativedelta

from tvws.errors import InputError

# Not the calendar module's names, which follow the locale.
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
HOUR = timedelta(hours=1)
YEARS = range(1970, 2200)
# What is dated further ahead than this was written under a wrong clock.
CLOCK_ERROR = HOUR


def now() -> datetime:
    return datetime.fromtimestamp(int(seconds_since_1970()), UTC)


def time_or_now(value: datetime | str | None) -> datetime:
    """Read an ISO 8601 time; one without an offset is UTC."""
    if value is None:
        return now()
    try:
        time = datetime.fromisoformat(value.strip().upper()) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"{value!r} is not an ISO 8601 time such as 2014-07-10T18:00Z") from None
    if time.year not in YEARS:
        raise InputError(f"the year {time.year} is outside {YEARS[0]} to {YEARS[-1]}")
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def years_after(time: datetime, years: int) -> datetime:
    return time + relativedelta(years=years)


def iso(time: datetime) -> str:
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def stamp(time: datetime) -> str:
    """The time as it appears in file names."""
    return time.astimezone(UTC).strftime("%Y%m%dT%H%M%SZ")


@dataclass(frozen=True, slots=True)
class Hours:
    """`count` whole UTC hours from `start`."""

    start: datetime
    count: int
    end: datetime = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        # Times with the very same zone object are compared ten times as fast.
        object.__setattr__(self, "start", self.start.astimezone(UTC))
        object.__setattr__(self, "end", self.start + self.count * HOUR)

    @classmethod
    def starting_at(cls, time: datetime, count: int) -> Self:
        """The run whose first hour contains `time`."""
        return cls(time.astimezone(UTC).replace(minute=0, second=0, microsecond=0), count)

    def holds(self, time: datetime) -> bool:
        return self.start <= time < self.end

    def index(self, time: datetime) -> int:
        return (time - self.start) // HOUR

    def touched(self, start: datetime, end: datetime) -> range:
        """The hours that any part of [start, end) falls in."""
        return range(max(self.index(start), 0), min(-((self.start - end) // HOUR), self.count))


def span_in_words(start: datetime, end: datetime, zone: str | None, *, continues: bool = False) -> str:
    """On that zone's clock, such as "Friday Jul 11, 2014, 6:00 pm to 11:00 pm MDT"."""
    start, end = (each.astimezone(ZoneInfo(zone) if zone else UTC) for each in (start, end))
    until = (
        clock_in_words(end)
        if end.date() == start.date()
        else f"{day_in_words(end, end.year != start.year)}, {clock_in_words(end)}"
    )
    own_zone = "" if start.tzname() == end.tzname() else f" {start.tzname()}"
    begins = f"{day_in_words(start)}, {clock_in_words(start)}{own_zone}"
    return f"{begins} to {'beyond ' * continues}{until} {end.tzname()}"


def day_in_words(time: date, with_year: bool = True) -> str:
    day = f"{WEEKDAYS[time.weekday()]} {MONTHS[time.month - 1]} {time.day}".title()
    return f"{day}, {time.year}" if with_year else day


def clock_in_words(time: datetime) -> str:
    return f"{time.hour % 12 or 12}:{time.minute:02} {'am' if time.hour < 12 else 'pm'}"
