"""Aware UTC times and runs of whole hours."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

from dateutil.relativedelta import relativedelta

from tvws.errors import InputError

HOUR = timedelta(hours=1)
YEARS = range(1970, 2200)
# What is dated further ahead than this was written under a wrong clock.
CLOCK_ERROR = HOUR


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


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

    @classmethod
    def starting_at(cls, time: datetime, count: int) -> Self:
        """The run whose first hour contains `time`."""
        return cls(time.astimezone(UTC).replace(minute=0, second=0, microsecond=0), count)

    @property
    def end(self) -> datetime:
        return self.start + self.count * HOUR

    def holds(self, time: datetime) -> bool:
        return self.start <= time < self.end

    def index(self, time: datetime) -> int:
        return (time - self.start) // HOUR

    def touched(self, start: datetime, end: datetime) -> range:
        """The hours that any part of [start, end) falls in."""
        return range(max(self.index(start), 0), min(-((self.start - end) // HOUR), self.count))
