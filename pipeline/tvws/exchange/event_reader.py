"""The exchange's events as schedules. Whatever is unclear is read so as to protect more."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta

from pydantic import ValidationError

from tvws.exchange import xml
from tvws.exchange.xml import Element
from tvws.geo.places import Position
from tvws.geo.time_zones import zones_at
from tvws.records.recurrence import rule_text
from tvws.records.schedule import Schedule, zone_named

Noting = Callable[[str], None]

# Guam's clock and Samoa's: a day on any US clock lies within the two.
_OUTERMOST_ZONES = ("+10:00", "-11:00")
_DURATION = re.compile(
    r"\+?P?(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?"
)
_UNIT_HOURS = (366 * 24, 31 * 24, 7 * 24, 24, 1, 1 / 60, 1 / 3600)


def read_event(event: Element | None, note: Noting, places: Sequence[Position]) -> list[Schedule | None]:
    """None stands for all times."""
    found: list[Schedule | None] = []
    try:
        for times in xml.find_all(event, "eventTimes"):
            blocks = list(times.iter(xml.tag("ical:properties")))
            dated = [each for each in blocks if xml.find(each, "ical:dtstart") is not None]
            if not dated:
                raise ValueError("an event has no start")
            found += (schedule for each in dated for schedule in _schedules(each, note, places))
        if not found:
            raise ValueError("it has no event")
    except (ValueError, OverflowError) as error:
        if isinstance(error, ValidationError):
            error = error.errors()[0].get("ctx", {}).get("error") or ValueError(
                "an event's length is not usable"
            )
        note(f"{error}; it is protected at all times")
        return [None]
    return list(dict.fromkeys(found))


def _schedules(properties: Element, note: Noting, places: Sequence[Position]) -> Iterator[Schedule]:
    first = xml.find(properties, "ical:dtstart")
    whole_day = xml.find(first, "ical:date") is not None
    start, zone = _time(first), _zone(first)
    local = []
    if start.tzinfo is None and zone is None and not whole_day:
        note("an event's time names no zone, and is read both as UTC and on the place's clock")
        local = zones_at(places)
    if xml.find_all(properties, "ical:exdate") or xml.find_all(properties, "ical:exrule"):
        note("the dates that it excepts are protected too")
    rules: list[str | None] = [_rule(each) for each in xml.find_all(properties, "ical:rrule/ical:recur")]
    # A time in UTC beside a zone repeats on one clock or the other.
    zones = (
        _OUTERMOST_ZONES if whole_day and not zone else {zone or "UTC", *["UTC"] * bool(start.tzinfo), *local}
    )
    for name in sorted(zones):
        begins = _on_clock(first, name)
        seconds = math.ceil(_length(properties, begins, name, whole_day).total_seconds())
        for rule in rules or [None]:
            yield Schedule(start=begins, duration_s=seconds, rrule=rule, timezone=name)
        for extra in xml.find_all(properties, "ical:rdate"):
            # A bare date has the event at some time of that day.
            more = 86400 * (not whole_day and xml.find(extra, "ical:date") is not None)
            yield Schedule(start=_on_clock(extra, name), duration_s=seconds + more, timezone=name)


def _length(properties: Element, begins: datetime, zone: str, whole_day: bool) -> timedelta:
    lengths = [_duration(each) for each in xml.texts(properties, "ical:duration/ical:duration")]
    for last in xml.find_all(properties, "ical:dtend"):
        lengths.append(_on_clock(last, zone) - begins)
        # Across a change of the clocks, more time may pass than they show.
        if (end := _time(last)).tzinfo:
            lengths.append(end - begins.replace(tzinfo=zone_named(zone)).astimezone(UTC))
    return max([*lengths, timedelta(days=whole_day)])


def _duration(text: str) -> timedelta:
    if not (found := _DURATION.fullmatch(text)):
        raise ValueError(f"{text!r} is not a duration")
    return timedelta(
        hours=sum(int(n) * hours for n, hours in zip(found.groups("0"), _UNIT_HOURS, strict=True))
    )


def _time(element: Element | None) -> datetime:
    text = xml.text(element, "ical:date-time") or xml.text(element, "ical:date")[:10]
    try:
        # XML Schema may write the end of a day as 24:00.
        return datetime.fromisoformat(text.replace("T24:", "T00:")) + timedelta(days="T24:" in text)
    except ValueError:
        raise ValueError(f"{text!r} is not a time") from None


def _zone(element: Element | None) -> str | None:
    return xml.text(element, "ical:parameters/ical:tzid/ical:text") or None


def _on_clock(element: Element | None, zone: str) -> datetime:
    time, own = _time(element), _zone(element)
    if own and own != zone and not time.tzinfo:
        time = time.replace(tzinfo=zone_named(own))
    return time.astimezone(zone_named(zone)).replace(tzinfo=None) if time.tzinfo else time


def _rule(recur: Element) -> str:
    parts: dict[str, list[str]] = {}
    for each in recur:
        name, value = xml.local_name(each).upper(), (each.text or "").strip()
        if name == "UNTIL":
            until, day = _time(each), xml.find(each, "ical:date") is not None
            clock = until.astimezone(UTC) if until.tzinfo else until
            value = f"{clock:%Y%m%d}" + ("" if day else f"T{clock:%H%M%S}{'Z' * bool(until.tzinfo)}")
        if value:
            parts.setdefault(name, []).append(value)
    return rule_text({name: ",".join(values) for name, values in parts.items()})
