"""Other people's bookings of the same channels, near the same place, in the same hours.

Bookings keep only white space devices away, so two may overlap. But their microphones would interfere.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np
import shapely

from tvws.geo.places import KM_PER_DEGREE, Position
from tvws.protection import exact, kinds
from tvws.protection.model import greatest_km
from tvws.records.facilities import BasLink
from tvws.records.registrations import MicrophoneUse, Place, Registration
from tvws.records.schedule import Event, Schedule
from tvws.registering.booking_models import Clash
from tvws.registering.upcoming import summary_of, zone_of
from tvws.rules.model import RuleSet


def clashes_of(
    booking: Registration, others: Iterable[Registration], rules: RuleSet, time: datetime
) -> Iterator[Clash]:
    """Yields a clash for each other registration and set of shared channels, however far ahead."""
    places = [place for use in booking.uses if isinstance(use, MicrophoneUse) for place in use.places]
    if not places or booking.expires is None:
        return
    places = list(dict.fromkeys(places))
    own_events = _merged_events(filter(None, booking.schedules), time, booking.expires)
    own_channels = set(booking.channels)
    for other in others:
        schedules: dict[tuple[int, ...], list[Schedule | None]] = defaultdict(list)
        for use in other.uses:
            if isinstance(use, MicrophoneUse | BasLink):
                shared = own_channels.intersection(
                    [use.channel] if isinstance(use, BasLink) else use.channels
                )
                if shared and _reaches(use, places, rules):
                    schedules[tuple(sorted(shared))].append(use.schedule)
        who = other.venue or other.registrant.organisation or other.call_sign or other.id
        for channels, hours in schedules.items():
            if None in hours:
                yield Clash(who=who, channels=list(channels), overlaps=None)
            elif both := _overlaps(own_events, _merged_events(filter(None, hours), time, booking.expires)):
                yield Clash(who=who, channels=list(channels), overlaps=summary_of(both, zone_of(booking)))


def _reaches(use: MicrophoneUse | BasLink, places: Sequence[Place], rules: RuleSet) -> bool:
    """Whether white space devices are kept off its channel at any of the places."""
    if isinstance(use, BasLink):
        corners = [corner for place in places for corner in place]
        return any(hit.limit.co_channel for hit in exact.hits(kinds.bas_link(use, rules), corners))
    origin = places[0][0]
    gap_km = float(shapely.distance(_outline_km(places, origin), _outline_km(use.places, origin)))
    return gap_km <= greatest_km(rules.microphone.separations)


def _outline_km(places: Sequence[Place], origin: Position) -> shapely.Geometry:
    """The places on a flat map around the origin, in kilometres."""
    scale = KM_PER_DEGREE * np.array([np.cos(np.radians(origin.lat)), 1])
    offsets = (
        [((corner.lon - origin.lon + 180) % 360 - 180, corner.lat - origin.lat) for corner in place]
        for place in places
    )
    return shapely.GeometryCollection(
        [shapely.MultiPoint(scale * corners).convex_hull for corners in offsets]
    )


def _merged_events(schedules: Iterable[Schedule], since: datetime, until: datetime) -> list[Event]:
    """In order, with those that overlap joined into one."""
    merged: list[Event] = []
    for start, end in sorted(event for schedule in schedules for event in schedule.events(since, until)):
        if merged and start < merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def _overlaps(ours: Sequence[Event], theirs: Sequence[Event]) -> list[Event]:
    """The times that are in both. Each list is in order, and has no overlap of its own."""
    both: list[Event] = []
    our_index = their_index = 0
    while our_index < len(ours) and their_index < len(theirs):
        our_start, our_end = ours[our_index]
        their_start, their_end = theirs[their_index]
        if (start := max(our_start, their_start)) < (end := min(our_end, their_end)):
            both.append((start, end))
        if our_end <= their_end:
            our_index += 1
        else:
            their_index += 1
    return both
