"""The events of an iCalendar (.ics) file as schedules."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from icalendar import Calendar

from tvws.errors import InputError, NoLengthError
from tvws.records.recurrence import WEEKDAYS, at, read_rule, read_until, rule_parts, rule_text
from tvws.records.schedule import Schedule, zone_named
from tvws.schedules.calendar_zones import CalendarZones, properties
from tvws.schedules.expansion import Expansion
from tvws.schedules.local_clock import on_every_clock

MAX_CALENDAR_CHARACTERS = 1_000_000

# icalendar keeps every zone that it sees defined, for all later calendars. Under these names it sees none.
_ZONE_COMPONENT, _ZONE_PARAMETER = "X-ZONE", "X-ZONE"
_TIMING = {"DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "RECURRENCE-ID"}
_DAY = timedelta(days=1)
_BEYOND_ANY_OFFSET = timedelta(hours=14)
_LONGEST_SEARCH = timedelta(days=11 * 366)
_COMPARED_DAYS = range(0, 400, 7)
_STEPS_AN_EVENT = 20  # Making a schedule takes about as long as searching so many days.


@dataclass(frozen=True, slots=True)
class _Timing:
    """An event, or a series, on the clock of its start."""

    start: datetime
    length: timedelta
    rule: str | None = None

    def on(self, zone: str) -> Schedule:
        seconds = math.ceil(self.length.total_seconds())
        return Schedule(start=self.start, duration_s=seconds, rrule=self.rule, timezone=zone)


class CalendarReader:
    """One VCALENDAR, as it is read at `time` for a place whose zones are `local`."""

    def __init__(self, calendar: Any, time: datetime, local: Sequence[str], expansion: Expansion) -> None:
        self.events = [
            event for event in calendar.walk("VEVENT") if str(event.get("STATUS", "")).upper() != "CANCELLED"
        ]
        self._time = time
        self._surely_past = time.replace(tzinfo=None) - _BEYOND_ANY_OFFSET
        self._local = local
        self._expansion = expansion
        self._zones = CalendarZones(calendar.walk(_ZONE_COMPONENT), local, expansion)
        self._own_zone = next(map(str, properties(calendar, "X-WR-TIMEZONE")), "").strip()
        self._split_series = {
            str(event.get("UID"))
            for event in self.events
            if any("RANGE" in moved.params for moved in properties(event, "RECURRENCE-ID"))
        }

    def schedules(self, event: Any, zone: str | None) -> list[Schedule]:
        """Those that are not over. Dates that it excepts are booked too. `zone` is for times with none."""
        if unread := [name for name, _ in event.errors if not name or name in _TIMING]:
            raise InputError(f"its {unread[0] or 'text'} cannot be read")
        if len(properties(event, "DTSTART")) != 1:
            raise InputError("it needs one start")
        # First as if all its times were in one zone, since what is long over needs none.
        if not (rough := self._coming(event, None)):
            return []
        if str(event.get("UID")) in self._split_series:
            raise InputError("it changes all later events of a series; export the two series separately")
        found: list[Schedule] = []
        for clock in self._clocks(event["DTSTART"], _compared_times(rough), zone):
            found += on_every_clock(partial(self._on_clock, event, clock), clock, self._local)
        found += self._repeats_in_own_zone(event, found)
        if not found and any(not timing.length for timing in rough):
            raise NoLengthError("it has no length")
        return [
            self._from_now(schedule) for schedule in found if not schedule.end or schedule.end > self._time
        ]

    def _clocks(self, start: Any, times: Sequence[datetime], zone: str | None) -> Sequence[str | None]:
        """None stands for the place's own."""
        if name := _zone_name(start):
            return self._zones.clocks(name, times)
        own = self._zones.clocks(self._own_zone, times) if self._own_zone else []
        return [*own, zone] if zone or not own else own

    def _on_clock(self, event: Any, own: str | None, zone: str) -> list[Schedule]:
        """Its times are written for the clock `own`, and are booked on that of `zone`."""
        found = []
        for timing in self._coming(event, own or zone):
            if timing.length:
                found.append(timing.on(zone))
                self._expansion.count(found[-1])
        return found

    def _repeats_in_own_zone(self, event: Any, in_utc: Sequence[Schedule]) -> list[Schedule]:
        """Google writes a series in UTC, but repeats it on the calendar's clock, through daylight saving."""
        if _zone_name(event["DTSTART"]) != "UTC" or not self._own_zone or "RRULE" not in event:
            return []
        found = []
        for zone in self._zones.clocks(self._own_zone, _compared_times(self._coming(event, None))):
            start = self._wall_time(event["DTSTART"].dt, "UTC", zone)
            days_later = (start.date() - event["DTSTART"].dt.date()).days
            for timing in self._timings(event, zone):
                for rule in _moved(timing.rule, days_later, start) if timing.rule and timing.length else ():
                    if coming := self._first_to_come(replace(timing, rule=rule)):
                        found.append(coming.on(zone))
                        self._expansion.count(found[-1])
        year = self._time, self._time + 400 * _DAY
        booked = {span for schedule in in_utc for span in schedule.events(*year)}
        return [schedule for schedule in found if not booked.issuperset(schedule.events(*year))]

    def _coming(self, event: Any, zone: str | None) -> list[_Timing]:
        return [coming for timing in self._timings(event, zone) if (coming := self._first_to_come(timing))]

    def _timings(self, event: Any, zone: str | None) -> Iterator[_Timing]:
        """With no zone, every time is taken as it is written."""
        first = event["DTSTART"]
        own = _zone_name(first)

        def wall_time(value: Any, holder: Any, latest: bool = False) -> datetime:
            name = _zone_name(holder, value)
            is_own = name is None or (name == own != "UTC")
            return self._wall_time(value, None if is_own else name, zone, latest)

        start, is_all_day = wall_time(first.dt, first), _is_a_day(first.dt)
        lengths = [wall_time(end.dt, end, latest=True) - start for end in properties(event, "DTEND")]
        lengths += (duration.dt for duration in properties(event, "DURATION"))
        length = max(lengths, default=timedelta(0)) or _DAY * is_all_day
        for rule in [rule.to_ical().decode() for rule in properties(event, "RRULE")] or [None]:
            yield _Timing(start, length, rule)
        for listed in properties(event, "RDATE"):
            for extra in listed.dts:
                day, end = extra.dt if isinstance(extra.dt, tuple) else (extra.dt, length)
                begins = wall_time(day, listed)
                lasts = end if isinstance(end, timedelta) else wall_time(end, listed, latest=True) - begins
                # A bare date has the event at some time of that day.
                yield _Timing(begins, lasts + _DAY * (_is_a_day(day) and not is_all_day))

    def _wall_time(self, value: Any, name: str | None, zone: str | None, latest: bool = False) -> datetime:
        """A time in the zone that the calendar calls `name`, on the clock of `zone`."""
        if _is_a_day(value):
            return at(value, 0)
        written: datetime = value.replace(tzinfo=None)
        if name is None or zone is None:
            return written
        clocks = map(zone_named, self._zones.clocks(name, [written]))
        readings = (written.replace(tzinfo=clock).astimezone(zone_named(zone)) for clock in clocks)
        return (max if latest else min)(readings).replace(tzinfo=None)

    def _first_to_come(self, timing: _Timing) -> _Timing | None:
        """A series is moved on to its first event that may not be over. None if there is none."""
        since = self._surely_past - max(timing.length, timedelta(0))
        if timing.start >= since:
            self._expansion.spend(_STEPS_AN_EVENT)
            return timing
        parts = dict(rule_parts(timing.rule or ""))
        with suppress(KeyError, ValueError):  # A series that has ended needs no valid rule.
            if "COUNT" not in parts and read_until(parts["UNTIL"]).replace(tzinfo=None) < since:
                return None
        if not timing.rule:
            return None
        rule = read_rule(timing.rule)
        days = timing.start.date() if rule.count else since.date(), (since + _LONGEST_SEARCH).date()
        for done, start in enumerate(self._expansion.starts(rule, timing.start, *days)):
            left = (rule.count or 0) - done
            if left <= 0 and (rule.count or rule.until) and not _is_by(start, rule.until):
                return None
            if start >= since:
                counted = (
                    {**parts, "COUNT": str(left)}
                    if left > 0
                    else {n: v for n, v in parts.items() if n != "COUNT"}
                )
                return _Timing(start, timing.length, rule_text(counted))
        return None

    def _from_now(self, schedule: Schedule) -> Schedule:
        """A series that has begun would seem to last longer than a booking may."""
        first_is_over = schedule.rrule and next(schedule.events(self._time), None) != next(
            schedule.events(schedule.begins)
        )
        return schedule.following(self._time) if first_is_over else schedule


def calendars_in(text: str) -> list[Any]:
    if len(text) > MAX_CALENDAR_CHARACTERS:
        raise InputError(f"the calendar has over {MAX_CALENDAR_CHARACTERS:,} characters")
    unfolded = re.sub(r"\n[ \t]", "", re.sub(r"\r\n?", "\n", text.lstrip("\ufeff \r\n")))
    lines = [_without_zones(line.rstrip()) for line in unfolded.split("\n")]
    try:
        # As bytes, since the library takes some texts for the names of files.
        calendars = Calendar.from_ical("\r\n".join(lines).encode(errors="replace"), multiple=True)
        events = sum(len(calendar.walk("VEVENT")) for calendar in calendars)
    # The library raises the others for values of the wrong type.
    except (
        ValueError,
        TypeError,
        AttributeError,
        LookupError,
        OverflowError,
        OSError,
        RecursionError,
    ) as error:
        raise InputError(f"the calendar cannot be read: {' '.join(str(error).split())[:150]}") from None
    if not events or events != [line.upper() for line in lines].count("BEGIN:VEVENT"):
        raise InputError("the calendar has no event" if calendars else "the calendar is cut off")
    return list(calendars)


def _without_zones(line: str) -> str:
    if edge := re.fullmatch(r"(BEGIN|END)\b.*:\s*VTIMEZONE", line, re.IGNORECASE):
        return f"{edge[1]}:{_ZONE_COMPONENT}"
    # Some programs leave out the quotation marks around "(UTC-07:00) Mountain Time".
    quoted = re.sub(r'^([\w-]+;TZID=)(\([^"]{1,100}):(?=\d{8}T)', r'\1"\2":', line)
    return re.sub(r";\s?TZID\s?=", f";{_ZONE_PARAMETER}=", quoted, flags=re.IGNORECASE)


def _zone_name(holder: Any, value: object = None) -> str | None:
    """Of a property's time, or of another `value` in it, as the calendar writes it. A day is in no zone."""
    if not isinstance(value := value or holder.dt, datetime):
        return None
    name = "UTC" if value.tzinfo else holder.params.get(_ZONE_PARAMETER)
    return ",".join(name) if isinstance(name, list) else name and str(name)


def _compared_times(timings: Sequence[_Timing]) -> list[datetime]:
    """At which two clocks must agree: each start and end, and weekly through a series' next year."""
    times = []
    for timing in timings:
        until = read_rule(timing.rule).until if timing.rule else None
        later = (timing.start + days * _DAY for days in (_COMPARED_DAYS if timing.rule else ()))
        times += [
            timing.start,
            timing.start + timing.length,
            *(t for t in later if not until or _is_by(t, until)),
        ]
    return times


def _moved(rule: str, days_later: int, start: datetime) -> list[str]:
    """A Saturday's 02:00 UTC is Friday evening in Denver, and the rule's weekdays may be of either clock."""
    parts = dict(rule_parts(rule))
    named = parts.get("BYDAY", "").split(",")
    if not days_later or not set(named) <= set(WEEKDAYS):
        return [rule]
    moved = [WEEKDAYS[(WEEKDAYS.index(day) + days_later) % 7] for day in named]
    readings = [days for days in (named, moved) if WEEKDAYS[start.weekday()] in days] or [named, moved]
    return [rule_text(parts | {"BYDAY": ",".join(days)}) for days in readings]


def _is_by(start: datetime, until: datetime | None) -> bool:
    """On any clock."""
    return until is not None and start <= until.replace(tzinfo=None) + _BEYOND_ANY_OFFSET * bool(until.tzinfo)


def _is_a_day(value: object) -> bool:
    return not isinstance(value, datetime)
