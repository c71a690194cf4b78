"""The events of an iCalendar (.ics) file as schedules."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from icalendar import Calendar, Event

from tvws.errors import InputError
from tvws.records.recurrence import at
from tvws.records.schedule import Schedule, zone_named
from tvws.registering.local_clock import on_every_clock

MAX_CALENDAR_CHARACTERS = 1_000_000


def events_in(text: str) -> list[Event]:
    if len(text) > MAX_CALENDAR_CHARACTERS:
        raise InputError(f"the calendar has over {MAX_CALENDAR_CHARACTERS:,} characters")
    unfolded = re.sub(r"\n[ \t]", "", re.sub(r"\r\n?", "\n", text.lstrip("\ufeff \r\n")))
    lines = [line.rstrip() for line in unfolded.split("\n")]
    try:
        # As bytes, since the library takes some texts for the names of files.
        calendars = Calendar.from_ical("\r\n".join(lines).encode(errors="replace"), multiple=True)
    # The library raises the others for values of the wrong type.
    except (ValueError, TypeError, AttributeError, LookupError, OverflowError, OSError) as error:
        raise InputError(f"the calendar cannot be read: {' '.join(str(error).split())[:150]}") from None
    events = [each for calendar in calendars for each in calendar.walk("VEVENT") if isinstance(each, Event)]
    if not events or len(events) != [each.upper() for each in lines].count("BEGIN:VEVENT"):
        raise InputError("the calendar has no event" if calendars else "the calendar is cut off")
    return [each for each in events if str(each.get("STATUS", "")).upper() != "CANCELLED"]


def schedules_of(event: Event, time: datetime, zone: str | None, local: Sequence[str]) -> list[Schedule]:
    """Those that are not over. Dates that it excepts are booked too. `zone` is for times that name none."""
    if event.errors:
        raise InputError(f"its {event.errors[0][0] or 'text'} cannot be read")
    if any("RANGE" in each.params for each in _all(event, "RECURRENCE-ID")):
        raise InputError("it changes all later events of a series; export the two series separately")
    if len(starts := _all(event, "DTSTART")) != 1 or len(_all(event, "DTEND") + _all(event, "DURATION")) > 1:
        raise InputError("it needs one start and one end")
    found = on_every_clock(partial(_on_clock, event), _zone_of(starts[0]) or zone, local)
    coming = [each for each in found if not each.end or each.end > time]
    return [_from(time, each) for each in coming]


def _from(time: datetime, schedule: Schedule) -> Schedule:
    """A series that began long ago would seem to last longer than a booking may."""
    first_is_over = schedule.rrule and next(schedule.events(time), None) != next(
        schedule.events(schedule.begins)
    )
    return schedule.following(time) if first_is_over else schedule


def _on_clock(event: Any, zone: str) -> list[Schedule]:
    start = event["DTSTART"]
    own = _zone_of(start) or zone
    begins = _wall_time(start.dt, own)
    if "DTEND" in event:
        _zone_of(event["DTEND"])
        length = _wall_time(event["DTEND"].dt, own) - begins
    else:
        length = event["DURATION"].dt if "DURATION" in event else timedelta(days=_is_a_day(start.dt))
    rules = [each.to_ical().decode() for each in _all(event, "RRULE")] or [None]
    timed = [(begins, length, rule) for rule in rules] + [
        (*each, None) for each in _extra(event, own, length)
    ]
    return [
        Schedule(start=first, duration_s=math.ceil(lasts.total_seconds()), rrule=rule, timezone=zone)
        for first, lasts, rule in timed
    ]


def _extra(event: Any, zone: str, length: timedelta) -> Iterator[tuple[datetime, timedelta]]:
    for listed in _all(event, "RDATE"):
        for each in listed.dts:
            first, last = each.dt if isinstance(each.dt, tuple) else (each.dt, length)
            begins = _wall_time(first, zone)
            lasts = last if isinstance(last, timedelta) else _wall_time(last, zone) - begins
            # A bare date has the event at some time of that day.
            yield begins, lasts + timedelta(days=_is_a_day(first) and not _is_a_day(event["DTSTART"].dt))


def _zone_of(value: Any) -> str | None:
    """A calendar's own definition of a zone is not trusted: it must name a known one."""
    clock = getattr(value.dt, "tzinfo", None)
    if isinstance(clock, ZoneInfo):
        with suppress(ValueError):
            return str(zone_named(clock.key))
    if name := value.params.get("TZID"):
        raise InputError(f"{str(name)[:50]!r} is not a time zone such as America/Chicago")
    return "UTC" if clock is UTC else None


def _wall_time(value: date, zone: str) -> datetime:
    if not isinstance(value, datetime):
        return at(value, 0)
    return (value.astimezone(zone_named(zone)) if value.tzinfo else value).replace(tzinfo=None)


def _is_a_day(value: object) -> bool:
    return not isinstance(value, datetime)


def _all(event: Event, name: str) -> list[Any]:
    found = event.get(name, [])
    return found if isinstance(found, list) else [found]
