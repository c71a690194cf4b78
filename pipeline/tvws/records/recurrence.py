"""The recurrence rules of RFC 5545, section 3.3.10.

Each period (a year, month, week or day) is searched for the days that pass every BY part, and those days get
the rule's times of day. dateutil does much the same, but intersects `BYDAY=SA,1SU` where the RFC unites,
cuts the first week short under BYSETPOS, takes parts that the RFC lacks, and cannot skip ahead.
"""

import re
from calendar import isleap, monthrange
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import count, product

FREQUENCIES = ("MINUTELY", "HOURLY", "DAILY", "WEEKLY", "MONTHLY", "YEARLY")
WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
MAX_STARTS_A_DAY = 96

# The least and greatest value of each part that lists numbers. Negative ones count from the end.
_RANGES = {
    "BYSECOND": (0, 60),
    "BYMINUTE": (0, 59),
    "BYHOUR": (0, 23),
    "BYMONTHDAY": (-31, 31),
    "BYYEARDAY": (-366, 366),
    "BYWEEKNO": (-53, 53),
    "BYMONTH": (1, 12),
    "BYSETPOS": (-366, 366),
}
_PARTS = {"FREQ", "UNTIL", "COUNT", "INTERVAL", "BYDAY", "WKST", *_RANGES}
_NOT_WITH = {"BYMONTHDAY": ("WEEKLY",), "BYYEARDAY": FREQUENCIES[2:5], "BYWEEKNO": FREQUENCIES[:5]}
_MINUTES_A_PERIOD = {"MINUTELY": 1, "HOURLY": 60}
_MINUTES_A_DAY = 1440

Starts = tuple[date, Sequence[int]]  # a day, and the seconds into it at which events start


@dataclass(frozen=True, slots=True, eq=False)
class Recurrence:
    frequency: str
    interval: int
    count: int | None
    until: datetime | None
    week_start: int
    weekdays: frozenset[tuple[int, int]]  # each with its number in the month or year, or 0 for every one
    by: Mapping[str, frozenset[int]]

    def days(self, start: datetime, first: date, last: date) -> Iterator[Starts]:
        """What the rule gives from `start`, on the days from `first` to `last`, but for COUNT and UNTIL."""
        first, start_s = max(first, start.date()), start.hour * 3600 + start.minute * 60 + start.second
        for days in self._periods(start.date(), first, last):
            for day, times in self._starts_in(start, [each for each in days if self._passes(each, start)]):
                if day == start.date():
                    times = [each for each in times if each >= start_s]
                if times and first <= day <= last:
                    yield day, times

    def _periods(self, start: date, first: date, last: date) -> Iterator[Iterator[date]]:
        """The days of each period that the interval picks."""
        own, step = self._number(start), 1 if self.frequency in _MINUTES_A_PERIOD else self.interval
        for number in count(own + (self._number(first) - own) // step * step, step):
            if number > self._number(last):
                return
            yield map(date.fromordinal, range(self._first_day(number), self._first_day(number + 1)))

    def _number(self, day: date) -> int:
        """Of the day's period."""
        match self.frequency:
            case "YEARLY":
                return self._week_of(day)[0] if "BYWEEKNO" in self.by else day.year
            case "MONTHLY":
                return day.year * 12 + day.month - 1
            case "WEEKLY":
                return (day.toordinal() - 1 - self.week_start) // 7
        return day.toordinal()

    def _first_day(self, number: int) -> int:
        """Of that period, as an ordinal."""
        match self.frequency:
            case "YEARLY":
                return self._first_week(number) if "BYWEEKNO" in self.by else date(number, 1, 1).toordinal()
            case "MONTHLY":
                return date(number // 12, number % 12 + 1, 1).toordinal()
            case "WEEKLY":
                return number * 7 + 1 + self.week_start
        return number

    def _first_week(self, year: int) -> int:
        """Week 1 is the first with four days in the year, and so holds January 4."""
        fourth = date(year, 1, 4)
        return fourth.toordinal() - (fourth.weekday() - self.week_start) % 7

    def _week_of(self, day: date) -> tuple[int, int, int]:
        """The year that its week is counted in, the week's number, and how many that year has."""
        year = next(n for n in range(day.year + 1, 0, -1) if self._first_week(n) <= day.toordinal())
        first = self._first_week(year)
        return year, (day.toordinal() - first) // 7 + 1, (self._first_week(year + 1) - first) // 7

    def _passes(self, day: date, start: datetime) -> bool:
        by = self.by
        if self.weekdays and (day.weekday(), 0) not in self.weekdays:
            yearly = self.frequency == "YEARLY" and "BYMONTH" not in by
            number, length = _in_year(day) if yearly else _in_month(day)
            counted = (number - 1) // 7 + 1, -((length - number) // 7 + 1)
            if not any((day.weekday(), each) in self.weekdays for each in counted):
                return False
        if (
            ("BYMONTH" in by and day.month not in by["BYMONTH"])
            or ("BYMONTHDAY" in by and not _is_listed(*_in_month(day), by["BYMONTHDAY"]))
            or ("BYYEARDAY" in by and not _is_listed(*_in_year(day), by["BYYEARDAY"]))
            or ("BYWEEKNO" in by and not _is_listed(*self._week_of(day)[1:], by["BYWEEKNO"]))
        ):
            return False
        if self.weekdays or by.keys() & _NOT_WITH.keys():
            return True
        # A rule that picks no days repeats the start's.
        match self.frequency:
            case "YEARLY":
                return day.day == start.day and ("BYMONTH" in by or day.month == start.month)
            case "MONTHLY":
                return day.day == start.day
        return self.frequency != "WEEKLY" or day.weekday() == start.weekday()

    def _starts_in(self, start: datetime, days: Sequence[date]) -> Iterator[Starts]:
        if unit := _MINUTES_A_PERIOD.get(self.frequency):
            own = (start.hour * 60 + start.minute) // unit * unit
            for day in days:
                first = (own - (day - start.date()).days * _MINUTES_A_DAY) % (unit * self.interval)
                yield day, _times_within_a_day(self, min(first, _MINUTES_A_DAY), start.minute, start.second)
            return
        times = _times_of_day(self, start.hour, start.minute, start.second)
        if "BYSETPOS" not in self.by:
            yield from ((day, times) for day in days)
            return
        for place in self.positions(len(days) * len(times)):
            yield days[place // len(times)], [times[place % len(times)]]

    def positions(self, size: int) -> list[int]:
        """Which of a period's starts BYSETPOS keeps, counted from 0."""
        kept = self.by.get("BYSETPOS", range(1, size + 1))
        return sorted({each - 1 if each > 0 else size + each for each in kept if abs(each) <= size})

    def listed(self, part: str, otherwise: int) -> list[int]:
        return sorted(self.by.get(part, [otherwise]))


@lru_cache(maxsize=4096)
def _times_of_day(rule: Recurrence, hour: int, minute: int, second: int) -> list[int]:
    given = map(rule.listed, ("BYHOUR", "BYMINUTE", "BYSECOND"), (hour, minute, second))
    return [h * 3600 + m * 60 + s for h, m, s in product(*given)]


@lru_cache(maxsize=4096)
def _times_within_a_day(rule: Recurrence, first_minute: int, minute: int, second: int) -> list[int]:
    """For periods of an hour or a minute, of which the day's first begins at `first_minute`."""
    hourly = rule.frequency == "HOURLY"
    minutes = rule.listed("BYMINUTE", minute) if hourly else [0]
    within = [m * 60 + s for m, s in product(minutes, rule.listed("BYSECOND", second))]
    return [
        period * 60 + within[place]
        for period in range(first_minute, _MINUTES_A_DAY, _MINUTES_A_PERIOD[rule.frequency] * rule.interval)
        if period // 60 in rule.by.get("BYHOUR", range(24))
        and (hourly or period % 60 in rule.by.get("BYMINUTE", range(60)))
        for place in rule.positions(len(within))
    ]


def _in_month(day: date) -> tuple[int, int]:
    return day.day, monthrange(day.year, day.month)[1]


def _in_year(day: date) -> tuple[int, int]:
    return day.toordinal() - date(day.year, 1, 1).toordinal() + 1, 365 + isleap(day.year)


def _is_listed(number: int, out_of: int, listed: frozenset[int]) -> bool:
    return number in listed or number - out_of - 1 in listed


def at(day: date, seconds: int) -> datetime:
    return datetime.combine(day, datetime.min.time()) + timedelta(seconds=seconds)


def rule_parts(text: str) -> list[tuple[str, str]]:
    parts = "".join(text.upper().split()).removeprefix("RRULE:").split(";")
    return [part.partition("=")[::2] for part in parts if part]


def rule_text(parts: Mapping[str, str]) -> str:
    return ";".join(f"{name}={value}" for name, value in parts.items())


def read_until(text: str) -> datetime:
    """A UTC time, or a time on the schedule's own clock. A day counts whole."""
    until = datetime.fromisoformat(text if "T" in text else f"{text}T235959")
    # So that arithmetic on it stays within the calendar.
    return until if 1000 < until.year < 9000 else until.replace(1000 if until.year <= 1000 else 9000, 1, 1)


@lru_cache(maxsize=4096)
def read_rule(text: str) -> Recurrence:
    """Raises `ValueError` for all that the RFC does not allow, and for a rule past our limits."""
    try:
        return _read(rule_parts(text))
    except ValueError as error:
        raise ValueError(f"the rule {text[:200]} {error}") from None


def _read(pairs: list[tuple[str, str]]) -> Recurrence:
    parts = dict(pairs)
    if unknown := sorted(parts.keys() - _PARTS):
        raise ValueError(f"is not valid: RFC 5545 has no part {unknown[0][:20]}")
    if len(parts) < len(pairs):
        raise ValueError("is not valid: it gives a part twice")
    if (frequency := parts.get("FREQ", "")) not in FREQUENCIES:
        raise ValueError(f"needs a FREQ of {', '.join(FREQUENCIES)}")
    if not all(re.fullmatch(r"0{0,9}[1-9][0-9]{0,5}", parts.get(n, "1")) for n in ("INTERVAL", "COUNT")):
        raise ValueError("needs INTERVAL and COUNT from 1 to 999999")
    if misplaced := [name for name in _NOT_WITH if name in parts and frequency in _NOT_WITH[name]]:
        raise ValueError(f"is not valid: {misplaced[0]} does not go with FREQ={frequency}")
    if parts.get("WKST", "MO") not in WEEKDAYS:
        raise ValueError("is not valid: WKST is not a weekday")
    try:
        until = read_until(parts["UNTIL"]) if "UNTIL" in parts else None
    except ValueError:
        raise ValueError("is not valid: UNTIL is not a day or a time") from None
    rule = Recurrence(
        frequency=frequency,
        interval=int(parts.get("INTERVAL", 1)),
        count=int(parts["COUNT"]) if "COUNT" in parts else None,
        until=until,
        week_start=WEEKDAYS.index(parts.get("WKST", "MO")),
        weekdays=frozenset(_weekdays(parts)),
        by={name: frozenset(_numbers(name, parts[name])) for name in _RANGES if name in parts},
    )
    if _most_starts_a_day(rule) > MAX_STARTS_A_DAY:
        raise ValueError(f"starts more than {MAX_STARTS_A_DAY} times a day")
    return rule


def _numbers(name: str, text: str) -> Iterator[int]:
    least, greatest = _RANGES[name]
    for each in text.split(","):
        number = int(each) if re.fullmatch(r"[+-]?[0-9]{1,3}", each) else greatest + 1
        if not least <= number <= greatest or (least and not number):
            raise ValueError(f"is not valid: {name} cannot be {each[:20]!r}")
        yield min(number, 59) if name == "BYSECOND" else number  # 60 is a leap second.


def _weekdays(parts: Mapping[str, str]) -> Iterator[tuple[int, int]]:
    numbered = parts["FREQ"] in ("MONTHLY", "YEARLY") and "BYWEEKNO" not in parts
    weeks = 5 if parts["FREQ"] == "MONTHLY" or "BYMONTH" in parts else 53
    for each in parts["BYDAY"].split(",") if "BYDAY" in parts else ():
        if not (found := re.fullmatch(rf"([+-]?0?[1-9][0-9]?)?({'|'.join(WEEKDAYS)})", each)):
            raise ValueError(f"is not valid: BYDAY cannot be {each[:20]!r}")
        if found[1] and not numbered:
            raise ValueError(f"is not valid: {each} needs FREQ=MONTHLY or YEARLY, and no BYWEEKNO")
        if abs(number := int(found[1] or 0)) > weeks:
            raise ValueError(f"numbers a weekday past {weeks}")
        yield WEEKDAYS.index(found[2]), number


def _most_starts_a_day(rule: Recurrence) -> int:
    hours, minutes, seconds = (len(rule.by.get(name, ())) for name in ("BYHOUR", "BYMINUTE", "BYSECOND"))
    if rule.frequency == "MINUTELY":
        an_hour = min(minutes or 60, -(-60 // rule.interval))
        return min((hours or 24) * an_hour, -(-_MINUTES_A_DAY // rule.interval)) * (seconds or 1)
    if rule.frequency == "HOURLY":
        hours = min(hours or 24, -(-24 // rule.interval))
    return (hours or 1) * (minutes or 1) * (seconds or 1)
