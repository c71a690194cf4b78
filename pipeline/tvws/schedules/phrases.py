"""Schedules as people give them: "Fridays 18:00-23:00 until June", exact times, or a calendar."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from itertools import islice

from pydantic import ValidationError

from tvws.errors import InputError, NoLengthError
from tvws.progress import abridged
from tvws.records.recurrence import at, rule_text
from tvws.records.schedule import Schedule, zone_named
from tvws.schedules import grammar, words
from tvws.schedules.expansion import Expansion, TooManyRepeatsError
from tvws.schedules.local_clock import on_every_clock
from tvws.schedules.series import one_event, series_of, two_dates
from tvws.schedules.times_of_day import Notation
from tvws.schedules.words import Word

MAX_PHRASE_CHARACTERS = 1000
MAX_SERIES = 1000  # single events and rules, in one registration

_INSTANT = r"(\d{4}-\d\d-\d\d[t ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:z|[+-]\d\d:?\d\d)?)"
_EXACT = re.compile(rf"{_INSTANT} ?(?:to|until|/|-) ?{_INSTANT}(?: (\S+?))??(?: ((?:rrule:|freq=).+))?")
# Events are separated by a bar, a line break, or a semicolon that is not inside a rule.
_BETWEEN = re.compile(r"[|\n]|;(?!\s*[A-Za-z-]+=)")
_FAULTS_LISTED = 20


class ScheduleError(InputError):
    def __init__(self, faults: Sequence[str]) -> None:
        super().__init__("; ".join(faults))
        self.faults = faults


def read_schedules(
    given: str | Sequence[str],
    time: datetime,
    timezone: str | None = None,
    local: Sequence[str] = (),
    passed_over: list[str] | None = None,
) -> list[Schedule]:
    """`time` is when it is said. An event that names no zone takes `timezone`, or else the `local` ones.

    A calendar's events that are to come, but have no length, are noted in `passed_over`.
    """
    found: dict[Schedule, None] = {}
    faults: list[str] = []
    empty: list[str] = []
    default, expansion = words.zone(timezone, local) if timezone else None, Expansion()
    for text in [given] if isinstance(given, str) else given:
        for name, read in _events(text, time, default, local, expansion):
            try:
                found |= dict.fromkeys(read())
            except NoLengthError:
                empty.append(f"{name[:100]!r} has no length, and is not booked")
            except TooManyRepeatsError as error:
                raise ScheduleError([*faults, str(error)]) from None
            # The calendars' library raises the last two for values of the wrong type.
            except (ValueError, OverflowError, TypeError, AttributeError) as error:
                faults.append(f"in {name[:100]!r}, {_cause(error)}")
            if len(found) > MAX_SERIES:
                faults.append(
                    f"it has over {MAX_SERIES:,} single events and series; use repeats, or split it"
                )
            if len(found) > MAX_SERIES or len(faults) >= _FAULTS_LISTED:
                raise ScheduleError(faults)
    if faults or (empty and not found):
        raise ScheduleError(faults or empty[:_FAULTS_LISTED])
    if passed_over is not None:
        passed_over += abridged(list(dict.fromkeys(empty)))
    return list(found)


def is_calendar(text: str) -> bool:
    return text.lstrip("\ufeff \r\n")[:15].upper() == "BEGIN:VCALENDAR"


def exactly(schedule: Schedule) -> str:
    """A phrase that reads back as the same schedule on any day."""
    start, end = (
        each.isoformat(timespec="auto" if each.second or each.microsecond else "minutes")
        for each in (schedule.start, schedule.start + schedule.length)
    )
    zone = f"UTC{schedule.timezone}" if schedule.timezone[0] in "+-" else schedule.timezone
    return f"{start} to {end} {zone}" + (f" RRULE:{rule_text(schedule.rule)}" if schedule.rrule else "")


def mentions_a_day(text: str) -> bool:
    """Whether it is in the words of a schedule, and has a date, even one that may be read in two ways."""
    try:
        return "D" in grammar.letters_of(list(words.words(text)))
    except InputError:
        return False


def first_and_last_day(text: str, today: date) -> tuple[date, date] | None:
    """Of words such as "Fri March 5-7". Returns None if they name only a time or a weekday."""
    said, first, last = list(words.words(text)), None, None
    if not set(grammar.letters_of(said)) <= set("DPWTSUFCc"):
        raise InputError(f"{text!r} is not a day or some days, such as 2027-03-05 to 2027-03-07")
    dates = [word.text for word in said if word.letter in "DP"]
    # In "March 5-7, 2028" the year is for both.
    year = re.search(r"\d{4}", dates[-1]) if dates else None
    for named in dates:
        start, end = words.days(named, today, first or (date(int(year[0]), 1, 1) if year else None))
        first, last = min(first or start, start), max(last or end, end)
    return (first, last) if first and last else None


def last_day(text: str, time: datetime) -> date:
    said = list(words.words(text))
    if grammar.letters_of(said) not in ("D", "P"):
        raise InputError(f"{text!r} is not a day such as 2027-06-30 or June")
    return words.days(said[0].text, time.date())[1]


def _events(
    text: str, time: datetime, default: str | None, local: Sequence[str], expansion: Expansion
) -> Iterator[tuple[str, Callable[[], list[Schedule]]]]:
    """What to call each, and how to read it."""
    if not is_calendar(text):
        for phrase in filter(None, map(str.strip, _BETWEEN.split(text))):
            yield phrase, partial(_counted, phrase, time, default, local, expansion)
        return
    from tvws.schedules.calendars import CalendarReader, calendars_in

    for calendar in calendars_in(text):
        reader = CalendarReader(calendar, time, local, expansion)
        for number, event in enumerate(reader.events, 1):
            yield str(event.get("SUMMARY") or f"event {number}"), partial(reader.schedules, event, default)


def _counted(
    phrase: str, time: datetime, default: str | None, local: Sequence[str], expansion: Expansion
) -> list[Schedule]:
    schedules = _read(phrase, time, default, local)
    for schedule in schedules:
        expansion.count(schedule)
    return schedules


def _cause(error: Exception) -> object:
    if isinstance(error, ValidationError):
        return (
            error.errors()[0].get("ctx", {}).get("error")
            or "the event must end after it starts, in ten years"
        )
    return " ".join(str(error).split()) if isinstance(error, ValueError) else "a time cannot be used"


def _read(phrase: str, time: datetime, default: str | None, local: Sequence[str]) -> list[Schedule]:
    if len(phrase) > MAX_PHRASE_CHARACTERS:
        raise InputError(f"there are over {MAX_PHRASE_CHARACTERS:,} characters")
    if exact := _EXACT.fullmatch(words.plain(phrase)):
        return _exact(exact, default, local)
    said = list(words.words(phrase))
    if len(zones := {words.zone(word.text, local) for word in said if word.letter == "Z"}) > 1:
        raise InputError("there are two time zones")
    read = partial(_in_words, [word for word in said if word.letter != "Z"], Notation.of(said), time)
    return on_every_clock(read, zones.pop() if zones else default, local)


def _in_words(said: Sequence[Word], notation: Notation, time: datetime, zone: str) -> list[Schedule]:
    today = time.astimezone(zone_named(zone)).date()
    if span := grammar.as_span(said):
        days, times = two_dates(*span, today), [notation.alone(each.texts("T")[0]) for each in span]
        return [one_event(at(days[0], 0) + times[0], at(days[1], 0) + times[1], zone)]
    clauses = grammar.clauses(said, notation)
    if any(word.text == "tonight" for word in said) and min(clauses[0].hours)[0] < timedelta(hours=12):
        raise InputError("tonight's small hours may be today's or tomorrow's; give the date")
    last_date = next((word.text for word in reversed(said) if word.letter in "DP"), "")
    found = (
        series.schedule(start, end, zone, time)
        for clause in clauses
        for series in series_of(clause, today, last_date)
        for start, end in clause.hours
    )
    return list(islice(found, MAX_SERIES + 1))


def _exact(found: re.Match[str], default: str | None, local: Sequence[str]) -> list[Schedule]:
    start, end = (datetime.fromisoformat(found[n].upper()) for n in (1, 2))
    rule = found[4] and found[4].upper().replace(" ", "").removeprefix("RRULE:")
    named = words.zone(found[3], local) if found[3] else default
    if start.tzinfo and not (named or found[3]):
        named = start.isoformat()[-6:] if start.utcoffset() else "UTC"

    def read(zone: str) -> list[Schedule]:
        clock = (each.astimezone(zone_named(zone)) if each.tzinfo else each for each in (start, end))
        first, last = (each.replace(tzinfo=None) for each in clock)
        return [one_event(first, last, zone, rule)]

    # Times with their offsets are the same on every clock, unless they repeat.
    certain = named and start.tzinfo and end.tzinfo and not rule
    return on_every_clock(read, named, () if certain else local)
