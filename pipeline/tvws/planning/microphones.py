"""Which TV channels a wireless microphone may use at a place, and which of them are worth booking."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from itertools import islice

import numpy as np

from tvws.geo.geodesy import travel
from tvws.geo.places import Position
from tvws.geo.time_zones import zone_at
from tvws.grid.answer import SCHEDULE_LENGTH
from tvws.planning.antennas import is_tv
from tvws.planning.models import (
    ChannelSignal,
    MicrophoneAnswer,
    MicrophoneChannel,
    MicrophoneStatus,
    NearbyBooking,
    Signals,
)
from tvws.protection import exact
from tvws.protection.kinds import MICROPHONES
from tvws.protection.model import Protection, Reason, greatest_km
from tvws.records.facilities import Station
from tvws.rules import with_every_case
from tvws.rules.channels import LOW_EDGE_MHZ, WIDTH_MHZ, Band, ChannelSet, band_of
from tvws.rules.model import RuleSet
from tvws.times import Hours, span_in_words

RECEIVER_HEIGHT_M = 2

_OTHER_SERVICES = (
    "Microphones must not disturb land mobile radio; it is given a white space device's distance."
)
_EVENTS_READ, _EVENTS_LISTED, _REASONS_LISTED = 200, 5, 3
_POINTS_AROUND = 12


@lru_cache
def rules_for_microphones(name: str) -> RuleSet:
    """Returns the rules with an extra first class of every TV channel, so that all stations are gathered."""
    rules = with_every_case(name)
    more = rules.microphone_use.other_databases_channels
    lawful = (replace(device, channels=ChannelSet.of(device.channels, more)) for device in rules.devices)
    return replace(rules, devices=(replace(rules.devices[0], channels=rules.tv_channels), *lawful))


def venue_and_surroundings(position: Position, rules: RuleSet) -> list[Position]:
    """Returns the place, and a ring of points as far out as a booking would keep white space devices."""
    metres = greatest_km(rules.microphone.separations) * 1000
    lats, lons = travel(position.lat, position.lon, np.arange(_POINTS_AROUND) * 360 / _POINTS_AROUND, metres)
    return [position, *map(Position, lats.tolist(), ((lons + 180) % 360 - 180).tolist())]


def channels_for_microphones(
    protections: Sequence[Protection],
    position: Position,
    at: datetime,
    rules: RuleSet,
    signals: Signals,
    nearest: Mapping[int, tuple[Station, float]],
) -> MicrophoneAnswer:
    """Returns each channel's status for a microphone. `rules` must come from `rules_for_microphones`."""
    points = venue_and_surroundings(position, rules)
    hour = Hours.starting_at(at, 1)
    # Another's booking may be withdrawn, so it is no reason not to book.
    lasting = [
        protection
        for protection in protections
        if protection.schedule is None and protection.reason.kind != MICROPHONES
    ]
    closed = exact.closed_by_protections(exact.hits(lasting, points), len(points), rules, hour)
    # The lowest ground allows a device most.
    allowed = exact.left_open(closed, [-math.inf] * len(points), rules)[:, 1:]
    of_devices = ChannelSet(int(np.bitwise_or.reduce(allowed, axis=None)))
    reserved = exact.reserved_channels(ChannelSet(int(closed[2][0])), rules.reservation)
    hits = sorted(exact.hits(protections, [position]), key=lambda hit: -hit.depth_km[0])
    venue = _Venue(hits, at, zone_at(position), rules, of_devices, reserved)
    spectrum = [venue.channel(signal, nearest.get(signal.channel)) for signal in signals.channels]
    usable = [entry for entry in spectrum if entry.status is not MicrophoneStatus.TAKEN]
    order = list(MicrophoneStatus)
    usable.sort(
        key=lambda entry: (
            entry.tv_signal_dbm,
            band_of(entry.channel) is not Band.UHF,
            order.index(entry.status),
        )
    )
    return MicrophoneAnswer(
        lat=position.lat,
        lon=position.lon,
        at=at,
        time_zone=venue.zone,
        rules=rules.name,
        reading=f"{rules.microphone_use.reading} {_OTHER_SERVICES}",
        channels=[entry.channel for entry in usable],
        reserved=list(reserved),
        spectrum=spectrum,
        records=signals.records,
        warnings=signals.warnings,
        credits=signals.credits,
    )


@dataclass(frozen=True)
class _Venue:
    hits: Sequence[exact.Hit]  # deepest first
    at: datetime
    zone: str | None
    rules: RuleSet
    of_devices: ChannelSet  # that a white space device could use within reach of it
    reserved: ChannelSet

    def channel(self, signal: ChannelSignal, nearest: tuple[Station, float] | None) -> MicrophoneChannel:
        number = signal.channel
        channel_hits = [hit for hit in self.hits if number in hit.limit.channels]
        takers = [hit.protection.reason for hit in channel_hits if self._takes(hit)]
        bookings = [] if takers else list(self._bookings(channel_hits))
        if takers:
            status, reasons = MicrophoneStatus.TAKEN, _named(takers)
        elif number in self.of_devices:
            status, reasons = (
                MicrophoneStatus.WORTH_BOOKING,
                ["White space devices may use it unless it is booked"],
            )
        else:
            status, reasons = MicrophoneStatus.NO_BOOKING_NEEDED, self._why_no_devices(number, channel_hits)
        return MicrophoneChannel(
            **dict(signal),
            low_mhz=LOW_EDGE_MHZ[number],
            high_mhz=LOW_EDGE_MHZ[number] + WIDTH_MHZ,
            status=MicrophoneStatus.BOOKED if bookings else status,
            reserved=number in self.reserved,
            reasons=reasons,
            bookings=bookings,
            caution=None if takers else self._caution(number, nearest),
        )

    def _takes(self, hit: exact.Hit) -> bool:
        rules, reason = self.rules, hit.protection.reason
        if not hit.limit.co_channel:
            return False
        if is_tv(hit.protection, rules):
            beyond_contour_km = hit.limit.clearance_km - float(hit.depth_km[0])
            return beyond_contour_km <= rules.microphone_use.from_contour_km
        others = (rules.land_mobile_base, *(listing.rule for listing in rules.other_listings))
        return (
            reason.paragraph in {rule.paragraph for rule in others} and rules.occupied_at in hit.limit.cases
        )

    def _bookings(self, hits: Sequence[exact.Hit]) -> Iterator[NearbyBooking]:
        events: dict[tuple[str, str], list[tuple[datetime, datetime]]] = defaultdict(list)
        always: dict[Reason, None] = {}
        for protection in (hit.protection for hit in hits if hit.limit.co_channel and self._is_usual(hit)):
            if protection.schedule:
                coming = protection.schedule.events(self.at, self.at + SCHEDULE_LENGTH)
                events[protection.reason.who, protection.reason.kind] += islice(coming, _EVENTS_READ)
            elif protection.reason.kind == MICROPHONES:
                always[protection.reason] = None
        for reason in always:
            yield NearbyBooking(who=reason.who, kind=reason.kind, start=None, end=None, when="at all times")
        spans = sorted(
            (*span, *party) for party, party_events in events.items() for span in _joined(party_events)
        )
        for start, end, who, kind in spans[:_EVENTS_LISTED]:
            yield NearbyBooking(
                who=who, kind=kind, start=start, end=end, when=span_in_words(start, end, self.zone)
            )

    def _why_no_devices(self, number: int, hits: Sequence[exact.Hit]) -> list[str]:
        if self.rules.reservation and number in self.reserved:
            return [f"Reserved for microphones (§{self.rules.reservation.paragraph})"]
        near = [
            hit.protection.reason for hit in hits if hit.protection.schedule is None and self._is_usual(hit)
        ]
        return [f"White space devices must keep away from {name}" for name in _named(near)] or [
            "No white space device may use this channel"
        ]

    def _is_usual(self, hit: exact.Hit) -> bool:
        """Whether the hit holds for the weakest and lowest fixed device."""
        return self.rules.heights.case_of(self.rules.devices[0], -math.inf) in hit.limit.cases

    def _caution(self, number: int, nearest: tuple[Station, float] | None) -> str | None:
        use = self.rules.microphone_use
        if not (use.from_station_km and nearest) or nearest[1] >= use.from_station_km[band_of(number)]:
            return None
        return (
            f"{nearest[0].call_sign} is {nearest[1]:.0f} km away, nearer than §{use.station_paragraph} allows"
        )


def _joined(events: Sequence[tuple[datetime, datetime]]) -> list[tuple[datetime, datetime]]:
    """Merges the events that overlap or meet."""
    spans: list[tuple[datetime, datetime]] = []
    for start, end in sorted(events):
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], end)
        else:
            spans.append((start, end))
    return spans


def _named(reasons: Sequence[Reason]) -> list[str]:
    named = (
        f"{reason.who} ({reason.kind}{f'; in doubt: {reason.doubt}' if reason.doubt else ''})"
        for reason in reasons
    )
    return list(dict.fromkeys(named))[:_REASONS_LISTED]
