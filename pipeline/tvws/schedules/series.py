"""The days of a clause as series: a first and last day, and a rule."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise

from dateutil.relativedelta import relativedelta

from tvws import times
from tvws.errors import InputError
from tvws.records.recurrence import WEEKDAYS, at
from tvws.records.schedule import Schedule, zone_named
from tvws.schedules import words
from tvws.schedules.grammar import Clause, ScheduleItem, letters_of
from tvws.schedules.times_of_day import DAY
from tvws.times import YEARS

Period = tuple[date | None, date | None]  # None: from now, or with no end

_DAILY = "FREQ=DAILY"
_HAS_YEAR = r"\d{4}|^to"  # today, tonight and tomorrow too


@dataclass(frozen=True, slots=True)
class Series:
    first: date | None
    last: date | None
    rule: str | None = None  # None: once
    alternate: bool = False

    def schedule(self, start: timedelta, end: timedelta, zone: str, time: datetime) -> Schedule:
        # Last night's event may still be running.
        day = self.first or time.astimezone(zone_named(zone)).date() - DAY
        event = one_event(at(day, 0) + start, at(day, 0) + end, zone, self.rule)
        if self.rule is None:
            return event
        event = event.following(event.begins if self.first else time)
        if self.last and (event.start.date() > self.last or self.last.year not in YEARS):
            raise InputError(f"there is no such event up to {self.last}")
        until = f";UNTIL={self.last:%Y%m%d}" if self.last else ""
        return event.model_copy(update={"rrule": self.rule + ";INTERVAL=2" * self.alternate + until})


def one_event(start: datetime, end: datetime, zone: str, rule: str | None = None) -> Schedule:
    return Schedule(start=start, duration_s=round((end - start).total_seconds()), rrule=rule, timezone=zone)


def series_of(clause: Clause, today: date, last_date: str) -> Iterator[Series]:
    """In "March 5 and March 12 2028" the year of the phrase's `last_date` is for both."""
    dates = [_period(each, today, last_date) for each in clause.dates]
    periods = _limits(clause.limits, today, last_date)
    if not clause.repeating and clause.limits:
        # "March 5 for 3 days" is "from March 5".
        if dates and (len(dates) > 1 or dates[0][0] != dates[0][1] or "f" in letters_of(clause.limits)):
            raise InputError(
                f"'{clause.limits[0]}' does not go with the dates; write a range such as March 5-7"
            )
        starts = [ScheduleItem("f", each.words) for each in clause.dates]
        yield from (Series(*each, _DAILY) for each in _limits([*starts, *clause.limits], today, last_date))
        return
    yield from (Series(first, last, None if first == last else _DAILY) for first, last in dates)
    for rule, alternate in _rules(clause.repeating):
        if alternate and (len(periods) > 1 or periods[0][0] is None):
            raise InputError("'every other' needs a first date, and only one, as in 'from 2027-03-05'")
        yield from (Series(*each, rule, alternate) for each in periods)


def two_dates(first: ScheduleItem, last: ScheduleItem, today: date) -> tuple[date, date]:
    [start], [end] = first.texts("D"), last.texts("D")
    found = _between(start, end, today)
    _check_weekdays(first, found[:1])
    _check_weekdays(last, found[1:])
    return found


def _rules(repeating: Sequence[ScheduleItem]) -> Iterator[tuple[str, bool]]:
    """Each with whether it is for every other week."""
    weekly, monthly = set[int](), list[str]()
    for item in repeating:
        days = _weekdays(item)
        if "X" in item.letters:
            if len(days) == 7:
                raise InputError("'every other' needs a weekday, as in 'every other Friday'")
            # The days of "every other Fri-Mon" belong together.
            yield _weekly(days) + f";WKST={WEEKDAYS[days[0]]}" * (days != sorted(days)), True
        elif ordinals := [words.ORDINALS[each] for each in item.texts("O")]:
            if item.letters in ("EOW", "EOV") and ordinals[0] > 1:
                raise InputError(f"'{item}' may count weeks; say 'every other', or add 'of the month'")
            if any((later - earlier) % 7 == 1 for earlier, later in pairwise(days)):
                raise InputError(
                    f"in '{item}' the days may fall in different weeks; give each its own number"
                )
            monthly += (f"{number}{WEEKDAYS[day]}" for number in ordinals for day in days)
        else:
            weekly.update(days)
    if weekly:
        yield _weekly(list(weekly)), False
    if monthly:
        yield f"FREQ=MONTHLY;BYDAY={','.join(dict.fromkeys(monthly))}", False


def _weekly(days: Sequence[int]) -> str:
    return _DAILY if len(days) == 7 else f"FREQ=WEEKLY;BYDAY={','.join(WEEKDAYS[n] for n in sorted(days))}"


def _weekdays(item: ScheduleItem) -> list[int]:
    named = [day for each in item.texts("WVY") for day in words.weekdays(each)]
    if item.texts("SU"):
        first, last = named
        return [(first + n) % 7 for n in range((last - first) % 7 + 1)]
    return named


def _limits(limits: Sequence[ScheduleItem], today: date, last_date: str) -> list[Period]:
    """An end such as "until June" takes in all of June, which protects more."""
    letters, by_letter = "".join(sorted(letters_of(limits))), {each.letter: each for each in limits}
    if re.fullmatch("G+", letters):
        return [_period(each, today, last_date) for each in limits]
    if letters not in ("", "f", "u", "n", "fu", "fn"):
        raise InputError(f"'{limits[0]}' and '{limits[-1]}' are two limits; give one first day and one last")
    texts = {letter: item.texts("DP")[0] for letter, item in by_letter.items() if letter != "n"}
    first: date | None = words.days(texts["f"], today)[0] if "f" in texts else None
    last: date | None = words.days(texts["u"], today)[1] if "u" in texts else None
    if letters == "fu":
        first, last = _between(texts["f"], texts["u"], today)
    elif first and not re.search(_HAS_YEAR, texts["f"]) and first - today > timedelta(days=304):
        raise InputError(f"'{by_letter['f']}' may be the last one or the next; add the year")
    for letter, day in (("f", first), ("u", last)):
        if day:
            _check_weekdays(by_letter[letter], [day])
    if "n" in by_letter:
        last = (first or today) + _length(str(by_letter["n"])) - DAY
    return [(first, last)]


def _period(item: ScheduleItem, today: date, last_date: str) -> tuple[date, date]:
    first, *rest = item.texts("DP")
    if rest:
        found = _between(first, _with_year_of(last_date, rest[0], today), today)
    else:
        found = words.days(_with_year_of(last_date, first, today), today)
    _check_weekdays(item, found)
    return found


def _check_weekdays(item: ScheduleItem, days: Sequence[date]) -> None:
    """A weekday is that of the date after it."""
    for found in re.finditer("Wc?D", item.letters):
        day = days[len(re.findall("[DP]", item.letters[: found.start()]))]
        if [day.weekday()] != words.weekdays(item.words[found.start()].text):
            raise InputError(f"{day} is a {times.WEEKDAYS[day.weekday()].title()}")


def _length(text: str) -> relativedelta:
    _, count, unit = text.split()
    return relativedelta(
        days=int(count) * {"d": 1, "w": 7, "m": 0}[unit[0]], months=int(count) * (unit[0] == "m")
    )


def _between(first: str, last: str, today: date) -> tuple[date, date]:
    if re.search(_HAS_YEAR, first):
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
    if re.search(_HAS_YEAR, text) or not (end or re.search(r"\d{4}", later)):
        return text
    listed = end is None
    end = end or words.days(later, today)[1]
    day = words.days(text, today, date(end.year, 1, 1))[0]
    dated = f"{text} {end.year - (day > end)}"
    # In a list, a date that this would put in the past is the next such.
    return text if listed and words.days(dated, today)[1] < today else dated
