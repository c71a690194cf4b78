"""A booking's next events in plain words, on the place's own clock, to show how it was understood."""

import heapq
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby, islice

from tvws.geo.time_zones import zone_at
from tvws.records.registrations import Registration
from tvws.times import span_in_words

SHOWN = 5


def next_events(registration: Registration, time: datetime) -> list[str]:
    if not (schedules := list(filter(None, registration.schedules))):
        return []
    zone = zone_at(registration.positions[0]) if registration.positions else None
    coming: Iterator[tuple[datetime, datetime]] = heapq.merge(*(each.events(time) for each in schedules))
    return [span_in_words(*event, zone) for event, _ in islice(groupby(coming), SHOWN)]
