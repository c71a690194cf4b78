"""The time zones that a calendar names or defines, as the clocks on which a schedule is stored.

A stored schedule names an IANA zone or a fixed offset. So a calendar's own definition (VTIMEZONE) is matched
to a zone that keeps the same time during the event. If none does, each offset that it uses is booked.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

from tvws.errors import InputError
from tvws.records.recurrence import at, read_rule
from tvws.records.schedule import zone_named
from tvws.schedules.expansion import Expansion

_WINDOWS_NAMES = {name.lower(): zone for name, zone in WINDOWS_TO_OLSON.items()}
_US_ZONES = (
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Phoenix", "Los_Angeles", "Anchorage")),
    *("America/Adak", "America/Puerto_Rico", "Pacific/Honolulu", "Pacific/Guam", "Pacific/Pago_Pago"),
)

Change = tuple[datetime, timedelta]  # when, on the clock before it, and the offset from then on


class CalendarZones:
    """Of one calendar. Nothing is kept from one calendar to the next."""

    def __init__(self, definitions: Sequence[Any], local: Sequence[str], expansion: Expansion) -> None:
        self._definitions = {str(zone.get("TZID", "")).lower(): zone for zone in definitions}
        self._local = local
        self._expansion = expansion
        self._changes: dict[tuple[str, int], list[Change]] = {}

    def clocks(self, name: str, times: Sequence[datetime]) -> list[str]:
        """Each that the name may mean at these times on its clock: by the name, and by its definition."""
        named = [zone] if (zone := _known_zone(name)) else []
        definition = self._definitions.get(name.lower())
        if definition is None or not definition.subcomponents or name == "UTC":
            if not named:
                raise InputError(
                    f"{name[:50]!r} is not a time zone such as America/Chicago, and is not defined"
                )
            return named
        self._expansion.spend(len(times))
        offsets = [self._offset(name, time) for time in times]
        for zone in (*named, *self._local, *_US_ZONES):
            if all(map(_has_offset, [zone] * len(times), times, offsets)):
                return list(dict.fromkeys([*named, zone]))
        return [*named, *map(_offset_name, dict.fromkeys(offsets))]

    def _offset(self, name: str, time: datetime) -> timedelta:
        if (key := (name.lower(), time.year)) not in self._changes:
            try:
                parts = self._definitions[name.lower()].subcomponents
                self._changes[key] = sorted(c for part in parts for c in self._changes_by(part, time.year))
            except InputError:
                raise
            except (ValueError, TypeError, KeyError, AttributeError):
                raise InputError(
                    f"the calendar's definition of the zone {name[:50]!r} cannot be read"
                ) from None
        changes = self._changes[key]
        return changes[max(bisect_right(changes, (time, timedelta.max)) - 1, 0)][1]

    def _changes_by(self, observance: Any, year: int) -> Iterator[Change]:
        """Of one STANDARD or DAYLIGHT part: all that can be in force during the year."""
        start, offset = _on_the_wall(observance["DTSTART"].dt), observance["TZOFFSETTO"].td
        listed = [_on_the_wall(day.dt) for days in properties(observance, "RDATE") for day in days.dts]
        self._expansion.spend(1 + len(listed))
        yield from ((time, offset) for time in (start, *listed))
        for text in properties(observance, "RRULE"):
            rule = read_rule(text.to_ical().decode())
            last_year = min(year, rule.until.year if rule.until else year)
            if rule.count:
                last_year = min(last_year, start.year + rule.count * rule.interval - 1)
            days = date(max(last_year - 1, 1), 1, 1), date(last_year, 12, 31)
            for time in self._expansion.starts(rule, start, *days):
                if not rule.until or time.date() <= rule.until.date() + timedelta(days=1):
                    yield time, offset


def properties(component: Any, name: str) -> list[Any]:
    found = component.get(name, [])
    return found if isinstance(found, list) else [found]


def _known_zone(name: str) -> str | None:
    """Thunderbird writes /mozilla.org/20070129_1/America/Denver."""
    parts = name.strip().split("/")[-4:]
    endings = ("/".join(parts[first:]) for first in range(len(parts)))
    for candidate in (*endings, _WINDOWS_NAMES.get(name.strip().lower(), "")):
        with suppress(ValueError):
            zone = zone_named(candidate)
            return candidate if candidate[0] in "+-" else str(zone)
    return None


def _has_offset(zone: str, time: datetime, offset: timedelta) -> bool:
    """On the night that the clocks change, a time can have two."""
    return any(zone_named(zone).utcoffset(time.replace(fold=fold)) == offset for fold in (0, 1))


def _offset_name(offset: timedelta) -> str:
    hours, minutes = divmod(round(abs(offset.total_seconds()) / 60), 60)
    return f"{'-' if offset < timedelta(0) else '+'}{hours:02}:{minutes:02}"


def _on_the_wall(value: date) -> datetime:
    return value.replace(tzinfo=None) if isinstance(value, datetime) else at(value, 0)
