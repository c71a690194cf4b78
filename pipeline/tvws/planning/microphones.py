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
from tvws.planning.antennas import is_tv
from tvws.planning.microphone_user import BUILDING_LOSS_DB, MicrophoneUser, Span, fit_of
from tvws.planning.models import (
    ChannelSignal,
    MicrophoneAnswer,
    MicrophoneChannel,
    MicrophoneStatus,
    NearbyBooking,
    Signals,
)
from tvws.planning.tv_signal import LEAST_DBM, grade_of
from tvws.propagation.contour import Contour
from tvws.protection import exact
from tvws.protection.kinds import LAND_MOBILE_BASE, MICROPHONES, whole_contour
from tvws.protection.model import Protection, Reason, greatest_km
from tvws.records.facilities import Station
from tvws.rules import with_every_case
from tvws.rules.channels import LOW_EDGE_MHZ, WIDTH_MHZ, Band, ChannelSet, band_of
from tvws.rules.model import RuleSet
from tvws.times import Hours, span_in_words

RECEIVER_HEIGHT_M = 2
# Of a receiver or a land mobile base on the next channel. §15.712(b) and (c) keep devices as far from one.
FROM_NEXT_CHANNEL_KM = 2

_OTHER_SERVICES = (
    "Microphones must not disturb land mobile radio, links or receive sites, so those are given a white "
    f"space device's distance on their own channel, and {FROM_NEXT_CHANNEL_KM} km on the next."
)
_EVENTS_READ, _EVENTS_LISTED, _REASONS_LISTED = 200, 5, 3
_POINTS_AROUND = 12


@lru_cache
def rules_for_microphones(name: str) -> RuleSet:
    """Returns the rules with an extra first class of every TV channel, so that all stations are gathered."""
    rules = with_every_case(name)
    # A foreign station may still be on a channel that overlaps the guard band or the duplex gap.
    every_channel = ChannelSet.of(rules.tv_channels, _channels_under_bands(rules))
    return replace(rules, devices=(replace(rules.devices[0], channels=every_channel), *rules.devices))


def _channels_under_bands(rules: RuleSet) -> list[int]:
    bands = *rules.microphone_use.licensed, *rules.microphone_use.unlicensed
    return [
        channel
        for channel, low_mhz in LOW_EDGE_MHZ.items()
        if any(band.low_mhz < low_mhz + WIDTH_MHZ and band.high_mhz > low_mhz for band in bands)
    ]


def venue_and_surroundings(position: Position, rules: RuleSet) -> list[Position]:
    """Returns the place, and a ring of points as far out as a booking would keep white space devices."""
    metres = greatest_km(rules.microphone.separations) * 1000
    lats, lons = travel(position.lat, position.lon, np.arange(_POINTS_AROUND) * 360 / _POINTS_AROUND, metres)
    return [position, *map(Position, lats.tolist(), ((lons + 180) % 360 - 180).tolist())]


@dataclass(frozen=True, slots=True)
class VenueSpectrum:
    """What is known of the spectrum around a venue. `rules` must come from `rules_for_microphones`."""

    position: Position
    rules: RuleSet
    protections: Sequence[Protection]
    contours: Sequence[Contour]
    signals: Signals
    nearest: Mapping[int, tuple[Station, float]]  # by channel, with the distance in kilometres


def channels_for_microphones(
    around: VenueSpectrum, user: MicrophoneUser, at: datetime, period: tuple[datetime, datetime]
) -> MicrophoneAnswer:
    """Returns each channel's status for that user, with the bookings of that period."""
    position, rules, protections, signals = around.position, around.rules, around.protections, around.signals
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
    foreign = [
        whole_contour(contour, rules) for contour in around.contours if contour.station.country != "US"
    ]
    venue = _Venue(
        sorted(exact.hits(protections, [position]), key=lambda hit: -hit.depth_km[0]),
        list(exact.hits(foreign, [position])),
        period,
        zone_at(position),
        rules,
        of_devices,
        reserved,
    )
    spectrum = [
        venue.channel(_indoors(signal) if user.indoors else signal, around.nearest.get(signal.channel))
        for signal in signals.channels
        if user.can_tune(*_span_of(signal.channel))
    ]
    usable = [entry for entry in spectrum if entry.status is not MicrophoneStatus.TAKEN]
    usable.sort(key=lambda entry: _rank(entry, user))
    taken = [entry.channel for entry in spectrum if entry.status is MicrophoneStatus.TAKEN]
    taken += venue.taken_from_abroad()
    bands = list(user.bands(rules.microphone_use, list(map(_span_of, taken))))
    booked = [_span_of(entry.channel) for entry in spectrum if entry.status is MicrophoneStatus.BOOKED]
    return MicrophoneAnswer(
        lat=position.lat,
        lon=position.lon,
        at=at,
        time_zone=venue.zone,
        rules=rules.name,
        reading=f"{rules.microphone_use.reading} {_OTHER_SERVICES}",
        channels=[entry.channel for entry in usable],
        reserved=[channel for channel in reserved if user.can_tune(*_span_of(channel))],
        spectrum=spectrum,
        licensed=user.licensed,
        indoors=user.indoors,
        bands=bands,
        bookings_from=period[0],
        bookings_until=period[1],
        fit=fit_of(user.count, bands, booked) if user.count else None,
        indoor_exception=_indoor_exception(rules) if user.licensed else None,
        records=signals.records,
        warnings=signals.warnings,
        credits=signals.credits,
    )


def _span_of(channel: int) -> Span:
    return LOW_EDGE_MHZ[channel], LOW_EDGE_MHZ[channel] + WIDTH_MHZ


def _indoors(signal: ChannelSignal) -> ChannelSignal:
    dbm = max(round(signal.tv_signal_dbm - BUILDING_LOSS_DB, 1), LEAST_DBM)
    stations = [
        station.model_copy(update={"signal_dbm": round(station.signal_dbm - BUILDING_LOSS_DB, 1)})
        for station in signal.stations
    ]
    return ChannelSignal(channel=signal.channel, tv_signal_dbm=dbm, grade=grade_of(dbm), stations=stations)


def _rank(entry: MicrophoneChannel, user: MicrophoneUser) -> tuple[bool, float, bool, int]:
    """An unlicensed user must give way to any booking, and gains nothing from a channel's needing none."""
    by_booking = list(MicrophoneStatus).index(entry.status) if user.licensed else not entry.reserved
    gives_way = entry.status is MicrophoneStatus.BOOKED and not user.licensed
    return gives_way, entry.tv_signal_dbm, band_of(entry.channel) is not Band.UHF, by_booking


def _indoor_exception(rules: RuleSet) -> str | None:
    if (dbm := rules.microphone_use.indoor_exception_dbm) is None:
        return None
    return (
        "A licensee may also use a TV station's channel indoors, where nobody watches broadcast TV, after "
        f"measuring under {dbm:g} dBm across all its 6 MHz (§74.802(b)(2)). No prediction can show that, so "
        "those channels are listed as taken."
    )


@dataclass(frozen=True)
class _Venue:
    hits: Sequence[exact.Hit]  # deepest first
    of_whole_foreign_contours: Sequence[exact.Hit]
    period: tuple[datetime, datetime]
    zone: str | None
    rules: RuleSet
    of_devices: ChannelSet  # that a white space device could use within reach of it
    reserved: ChannelSet

    def channel(self, signal: ChannelSignal, nearest: tuple[Station, float] | None) -> MicrophoneChannel:
        number = signal.channel
        channel_hits = [hit for hit in self.hits if number in hit.limit.channels]
        foreign = [hit for hit in self.of_whole_foreign_contours if number in hit.limit.channels]
        takers = [hit.protection.reason for hit in (*channel_hits, *foreign) if self._takes(hit)]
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
            caution=None if takers else self._caution(number, nearest, channel_hits),
        )

    def taken_from_abroad(self) -> list[int]:
        """Also the channels that are no longer TV channels in the US."""
        hits = filter(self._takes, self.of_whole_foreign_contours)
        return [channel for hit in hits for channel in hit.limit.channels]

    def _takes(self, hit: exact.Hit) -> bool:
        rules, protection, limit = self.rules, hit.protection, hit.limit
        gap_km = limit.clearance_km - float(hit.depth_km[0])
        if is_tv(protection, rules):
            return limit.co_channel and gap_km <= rules.microphone_use.from_contour_km
        if protection.reason.kind == MICROPHONES:
            return False
        if protection.schedule and not any(protection.schedule.events(*self.period)):
            return False
        if limit.co_channel:
            return rules.occupied_at in limit.cases
        receivers = rules.receive_site.circle.paragraph, rules.bas_link.circle.paragraph
        has_antenna = protection.reason.kind == LAND_MOBILE_BASE or protection.reason.paragraph in receivers
        # A wedge has no clearance, so this is the distance from the antenna itself.
        return has_antenna and limit.clearance_km > 0 and gap_km <= FROM_NEXT_CHANNEL_KM

    def _bookings(self, hits: Sequence[exact.Hit]) -> Iterator[NearbyBooking]:
        events: dict[tuple[str, str], list[tuple[datetime, datetime]]] = defaultdict(list)
        always: dict[Reason, None] = {}
        for protection in (hit.protection for hit in hits if hit.limit.co_channel and self._is_usual(hit)):
            if protection.schedule:
                coming = protection.schedule.events(*self.period)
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

    def _caution(
        self, number: int, nearest: tuple[Station, float] | None, hits: Sequence[exact.Hit]
    ) -> str | None:
        use, cautions = self.rules.microphone_use, []
        if use.from_station_km and nearest and nearest[1] < use.from_station_km[band_of(number)]:
            station = f"{nearest[0].call_sign} is {nearest[1]:.0f} km away"
            cautions.append(f"{station}, nearer than §{use.station_paragraph} allows")
        land_mobile = self.rules.land_mobile_base.paragraph
        if any(hit.protection.reason.paragraph == land_mobile and self._is_usual(hit) for hit in hits):
            cautions.append("land mobile radio is on the next channel, and is not in the level")
        return "; ".join(cautions) or None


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
