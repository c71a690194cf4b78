"""How much the holder of a token may book without the operator's approval."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

import shapely

from tvws.errors import FormFault
from tvws.protection.footprint import Footprint
from tvws.records.facilities import BasLink, call_sign_stem
from tvws.records.registrations import MicrophoneUse, Registration, RegistrationKind, Scheduled
from tvws.records.schedule import Schedule
from tvws.registering.reference_data import NOWHERE
from tvws.registry.bookmarks import Bookmarks
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.times import HOUR

_AHEAD = timedelta(days=2 * 366)  # A booking begins within a year, and lasts a year.


@dataclass(frozen=True, slots=True)
class Allowance:
    events: int  # in one registration
    channel_km2_hours: float  # in all of them

    @classmethod
    def of(cls, holder: str, bookmarks: Bookmarks, settings: Settings) -> "Allowance":
        approved = bookmarks.get(f"allowance {holder}") or {}
        return cls(
            approved.get("events", settings.max_events),
            approved.get("channel_km2_hours", settings.max_channel_km2_hours),
        )


@dataclass(frozen=True, slots=True)
class TokenLimits:
    allowance: Allowance
    call_signs: Sequence[str]  # empty for any
    held: dict[str, Registration]  # by id: the holder's that are in force

    def refusals(self, registration: Registration, rules: RuleSet, time: datetime) -> Iterator[FormFault]:
        if self.call_signs and registration.kind is not RegistrationKind.FIXED_DEVICE:
            own = {*self.call_signs, *map(call_sign_stem, self.call_signs)}
            if (
                not registration.call_sign
                or not {registration.call_sign, call_sign_stem(registration.call_sign)} & own
            ):
                yield FormFault.labelled("call_sign", f"the token is only for {', '.join(self.call_signs)}")
        before, most = self.held.get(registration.id), self.allowance
        # What the operator approved by entering it may be changed, if it does not grow.
        allowed = max(most.events, count_events(before, time, 10**6) if before else 0)
        if count_events(registration, time, allowed + 1) > allowed:
            words = f"it has over {allowed:,} events; split it, or ask the operator to approve more"
            yield FormFault.labelled("schedule", words)
            return
        asked = channel_km2_hours([registration], rules, time)
        if asked > (channel_km2_hours([before], rules, time) if before else 0):
            others = channel_km2_hours((e for e in self.held.values() if e is not before), rules, time)
            if asked + others > most.channel_km2_hours:
                yield FormFault(
                    None,
                    f"it takes {asked:,.0f} channel-km²-hours and the token holds {others:,.0f}, over its "
                    f"{most.channel_km2_hours:,.0f} in all; book less, or ask the operator to approve more",
                )


def approve(holder: str, bookmarks: Bookmarks, changes: dict[str, float] | None) -> None:
    """None goes back to the settings."""
    name = f"allowance {holder}"
    bookmarks.put(name, changes and (bookmarks.get(name) or {}) | changes)


def count_events(registration: Registration, time: datetime, at_most: int) -> int:
    """Also those that are over, since peers are sent them too."""
    found = (
        event for each in registration.schedules if each for event in each.events(each.begins, time + _AHEAD)
    )
    return sum(1 for _ in islice(found, at_most))


def channel_km2_hours(registrations: Iterable[Registration], rules: RuleSet, time: datetime) -> float:
    """Of the events to come: the area closed to fixed devices, by the channels, by the whole hours."""
    total = 0.0
    for registration in registrations:
        schedules: dict[Scheduled, list[Schedule]] = defaultdict(list)
        for use in registration.uses:
            if isinstance(use, MicrophoneUse | BasLink) and use.schedule:
                schedules[use.model_copy(update={"schedule": None})].append(use.schedule)
        total += sum(_channel_km2(use, rules) * _hours(own, time) for use, own in schedules.items())
    return total


def _hours(schedules: Iterable[Schedule], time: datetime) -> int:
    """A minute takes its whole hour from the radios."""
    hour_s, count = HOUR.total_seconds(), 0
    done = math.floor(time.timestamp() / hour_s)
    for start, end in sorted(event for each in schedules for event in each.events(time, time + _AHEAD)):
        first, last = (
            math.floor(start.timestamp() / hour_s),
            math.ceil(min(end, time + _AHEAD).timestamp() / hour_s),
        )
        count, done = count + max(last - max(first, done), 0), max(done, last)
    return count


def _channel_km2(use: Scheduled, rules: RuleSet) -> float:
    if not isinstance(use, MicrophoneUse):
        link = rules.bas_link
        lengths_km2 = link.wedge.co_channel_km**2 + 2 * (link.wedge.adjacent_km or 0) ** 2
        return math.radians(link.half_angle_deg) * lengths_km2
    km = max(each.co_channel_km for each in rules.microphone.separations.values())
    shapes = [Footprint.area(place).shape for place in use.places if NOWHERE not in place]
    km2 = (
        shapely.area(shapes).sum() / 1e6
        + shapely.length(shapes).sum() / 1e3 * km
        + len(shapes) * math.pi * km**2
    )
    return float(km2) * len(use.channels)
