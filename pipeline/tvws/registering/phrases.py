"""Schedules as people say them, such as "Fridays 18:00-23:00 America/Chicago until June"."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from dateutil.relativedelta import relativedelta
from pydantic import ValidationError

from tvws.errors import InputError
from tvws.records.recurrence import rule_text
from tvws.records.schedule import Schedule, zone_named
from tvws.registering import words
from tvws.registering.words import Word
from tvws.times import YEARS

EXAMPLE = "Fridays 18:00-23:00 America/Chicago until June"
MAX_PHRASE_CHARACTERS = 1000

_DAY = timedelta(days=1)
_INSTANT = r"(\d{4}-\d\d-\d\d[t ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:z|[+-]\d\d:?\d\d)?)"
_EXACT = re.compile(rf"{_INSTANT} ?(?:to|until|/|-) ?{_INSTANT}(?: (\S+?))??(?: ((?:rrule:|freq=).+))?")
# Events are separated by a bar, a line break, or a semicolon that is not inside a rule.
_BETWEEN = re.compile(r"[|\n]|;(?!\s*[A-Za-z]+=)")


def read_schedules(text: str, time: datetime, timezone: str | None = None) -> list[Schedule]:
    """`time` is when it is said. An event that names no zone takes `timezone`."""
    found: list[Schedule] = []
    for phrase in filter(None, map(str.strip, _BETWEEN.split(text))):
        try:
            found += _read(phrase, time, timezone)
        except (ValueError, OverflowError) as error:
            cause = _cause(error) if isinstance(error, ValidationError) else error
            raise InputError(f"in {phrase[:100]!r}, {cause}") from None
    return list(dict.fromkeys(found))


def exactly(schedule: Schedule) -> str:
    """A phrase that reads back as the same schedule on any day."""
    start, end = (
        each.isoformat(timespec="auto" if each.second or each.microsecond else "minutes")
        for each in (schedule.start, schedule.start + schedule.length)
    )
    zone = f"UTC{schedule.timezone}" if schedule.timezone[0] in "+-" else schedule.timezone
    return f"{start} to {end} {zone}" + (f" RRULE:{rule_text(schedule.rule)}" if schedule.rrule else "")


def last_day(text: str, time: datetime) -> date:
    said = list(words.words(text))
    if [word.letter for word in said] != ["D"]:
        raise InputError(f"{text!r} is not a day such as 2027-06-30 or June")
    return words.days(said[0].text, time.date())[1]


def _cause(error: ValidationError) -> object:
    return error.errors()[0].get("ctx", {}).get("error") or "the event must end after it starts, in ten years"


def _read(phrase: str, time: datetime, timezone: str | None) -> list[Schedule]:
    if len(phrase) > MAX_PHRASE_CHARACTERS:
        raise InputError(f"there are over {MAX_PHRASE_CHARACTERS:,} characters")
    if exact := _EXACT.fullmatch(words.plain(phrase)):
        return [_exact(exact, timezone)]
    said = _Said(list(words.words(phrase)))
    zones = {words.zone(word.text) for [word] in said.take("Z")}
    zone = _one_zone(zones, timezone)
    today = time.astimezone(zone_named(zone)).date()
    if span := said.take("^F?W?DTSW?DT$"):
        (first, last), (start, end) = (_texts(span[0], letter) for letter in "DT")
        days = _between(first, last, today)
        return [_event(_at(days[0], words.time_of_day(start)), _at(days[1], words.time_of_day(end)), zone)]
    hours = [_hours(*_texts(found, "T")) for found in said.take("F?TST")]
    hours += [(timedelta(0), _DAY) for _ in said.take("A")]
    if not hours:
        raise InputError(f"the hours are missing; write them as in {EXAMPLE!r}, or 'all day'")
    series = list(_series(said, today))
    said.refuse_the_rest()
    return [each.schedule(start, end, zone, time) for each in series for start, end in hours]


def _one_zone(named: set[str], default: str | None) -> str:
    if len(named) > 1:
        raise InputError("there are two time zones")
    if not named and not default:
        # Taking a local evening for UTC would protect the wrong hours.
        raise InputError("the time zone is missing; add one such as America/Chicago or UTC")
    return named.pop() if named else words.zone(default or "")


def _exact(found: re.Match[str], timezone: str | None) -> Schedule:
    start, end = (datetime.fromisoformat(found[n].upper()) for n in (1, 2))
    if not found[3] and not timezone and start.tzinfo:
        timezone = start.isoformat()[-6:] if start.utcoffset() else "UTC"
    zone = _one_zone({words.zone(found[3])} if found[3] else set(), timezone)
    clock = (each.astimezone(zone_named(zone)) if each.tzinfo else each for each in (start, end))
    first, last = (each.replace(tzinfo=None) for each in clock)
    return _event(first, last, zone, found[4] and found[4].upper().replace(" ", "").removeprefix("RRULE:"))


def _event(start: datetime, end: datetime, zone: str, rule: str | None = None) -> Schedule:
    return Schedule(start=start, duration_s=round((end - start).total_seconds()), rrule=rule, timezone=zone)


def _at(day: date, time_of_day: timedelta) -> datetime:
    return datetime.combine(day, datetime.min.time()) + time_of_day


def _hours(first: str, last: str) -> tuple[timedelta, timedelta]:
    start, end = words.time_of_day(first) % _DAY, words.time_of_day(last)
    return start, end if end > start else end + _DAY


class _Said:
    """The words of a phrase that are not yet accounted for."""

    def __init__(self, said: list[Word]) -> None:
        self._words = said

    def take(self, pattern: str) -> list[list[Word]]:
        letters = "".join(word.letter for word in self._words)
        spans = [found.span() for found in re.finditer(pattern, letters)]
        taken = [self._words[start:end] for start, end in spans]
        for start, end in reversed(spans):
            del self._words[start:end]
        return taken

    def refuse_the_rest(self) -> None:
        if self._words:
            raise InputError(f"{self._words[0].text!r} is out of place; write it as in {EXAMPLE!r}")


def _texts(said: list[Word], letter: str) -> list[str]:
    return [word.text for word in said if word.letter == letter]


@dataclass(frozen=True, slots=True)
class _Series:
    first: date | None  # None: from now
    last: date | None = None
    rule: str | None = None  # None: once
    alternate: bool = False

    def schedule(self, start: timedelta, end: timedelta, zone: str, time: datetime) -> Schedule:
        # Last night's event may still be running.
        day = self.first or time.astimezone(zone_named(zone)).date() - _DAY
        event = _event(_at(day, start), _at(day, end), zone, self.rule)
        if self.rule is None:
            return event
        event = event.following(event.begins if self.first else time)
        if self.last and (event.start.date() > self.last or self.last.year not in YEARS):
            raise InputError(f"there is no such event up to {self.last}")
        rule = (
            self.rule + ";INTERVAL=2" * self.alternate + (f";UNTIL={self.last:%Y%m%d}" if self.last else "")
        )
        return event.model_copy(update={"rrule": rule})


def _series(said: _Said, today: date) -> Iterator[_Series]:
    alternate, every = bool(said.take("X")), bool(said.take("E"))
    ordinals = [words.ORDINALS[word.text] for [word] in said.take("O")]
    if said.take("M") and not ordinals:
        raise InputError("say which day of the month, as in 'first Friday of the month'")
    named = said.take("WSW|W|Y")
    weekdays = sorted({day for each in named for day in _weekdays(each)})
    rule = _rule(weekdays, ordinals)
    repeats = (
        every or alternate or ordinals or any(w.letter == "Y" or "days" in w.text for n in named for w in n)
    )
    lengths = [_length(word.text) for [word] in said.take("N")]
    periods = _periods(said, today)
    if not periods and not named:
        raise InputError(f"the days are missing; write them as in {EXAMPLE!r}")
    for first, last in periods or [(None, None)]:
        if lengths:
            last = max((first or today) + each for each in lengths) - _DAY
        elif first and first == last and repeats:
            last = None
        if first and first == last:
            if weekdays and first.weekday() not in weekdays:
                raise InputError(f"{first} is a {words.WEEKDAYS[first.weekday()].title()}")
            yield _Series(first)
        elif alternate and (first is None or ordinals or not weekdays):
            raise InputError("'every other' needs a weekday and a first date, as in 'from 2027-03-05'")
        else:
            yield _Series(first, last, rule, alternate)


def _weekdays(said: list[Word]) -> list[int]:
    if len(said) == 1:
        return words.weekdays(said[0].text)
    [first], [last] = map(words.weekdays, _texts(said, "W"))
    return [(first + n) % 7 for n in range((last - first) % 7 + 1)]


def _rule(weekdays: list[int], ordinals: list[int]) -> str:
    names = [words.WEEKDAYS[day][:2].upper() for day in weekdays]
    if ordinals:
        if not 0 < len(names) < 5:
            raise InputError("say which weekday, as in 'first Friday of the month'")
        return f"FREQ=MONTHLY;BYDAY={','.join(f'{n}{name}' for n in ordinals for name in names)}"
    return f"FREQ=WEEKLY;BYDAY={','.join(names)}" if 0 < len(names) < 7 else "FREQ=DAILY"


def _length(text: str) -> relativedelta:
    _, count, unit = text.split()
    return relativedelta(
        days=int(count) * {"d": 1, "w": 7, "m": 0}[unit[0]], months=int(count) * (unit[0] == "m")
    )


def _periods(said: _Said, today: date) -> list[tuple[date | None, date | None]]:
    """First and last days. "Until June" takes in all of June, which protects more."""
    periods: list[tuple[date | None, date | None]] = []
    periods += (_between(first, last, today) for first, last in (_texts(f, "D") for f in said.take("F?DSD")))
    periods += (_between(first, last, today) for last, first in (_texts(f, "D") for f in said.take("SDFD")))
    periods += ((None, words.days(last.text, today)[1]) for _, last in said.take("SD"))
    periods += ((words.days(first.text, today)[0], None) for _, first in said.take("FD"))
    dates = [word.text for [word] in said.take("D")]
    # In "March 5 and March 12 2028" the year is for both.
    return [*periods, *(words.days(_with_year_of(dates[-1], each, today), today) for each in dates)]


def _between(first: str, last: str, today: date) -> tuple[date, date]:
    if re.search(r"\d{4}|^to", first):
        start = words.days(first, today)[0]
        end = words.days(last, today, start)[1]
    else:
        # The end decides the year, so that a season which has begun is not put off until next year's.
        end = words.days(last, today)[1]
        start = words.days(_with_year_of(last, first, today, end), today)[0]
    if start > end:
        raise InputError(f"{end} is before {start}")
    return start, end


def _with_year_of(later: str, text: str, today: date, end: date | None = None) -> str:
    """The date, with the year that puts it last before the later one."""
    if re.search(r"\d{4}|^to", text) or not (end or re.search(r"\d{4}", later)):
        return text
    end = end or words.days(later, today)[1]
    day = words.days(text, today, date(end.year, 1, 1))[0]
    return f"{text} {end.year - (day > end)}"
