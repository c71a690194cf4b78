"""When bookings will take a site's channels, however far ahead they lie."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cache, lru_cache
from itertools import groupby, pairwise
from typing import NamedTuple

from tvws.planning.antennas import FixedAntenna, SiteProtections, class_at
from tvws.protection.exact import Hit
from tvws.records.schedule import Schedule
from tvws.rules.channels import ChannelSet, band_of, channels_of
from tvws.times import HOUR, Hours

HOURS_FOLLOWED = 366 * 24  # of each booking, from its next event


class BookedRun(NamedTuple):
    """A run of hours in which a site loses the same channels."""

    hours: range  # counted from the first of the plan
    channels: ChannelSet
    who: list[str]


def closures_at(site: SiteProtections, antenna: FixedAntenna, wanted: ChannelSet) -> list[BookedRun]:
    """Returns the closures in order.

    A channel is lost when it is not allowed at the antenna's power or, if it never is, at its own greatest.
    """
    bookings = [hit for hit in site.hits if hit.protection.schedule]
    if not bookings:
        return []
    class_dbm = class_at(site.rules_for(antenna), antenna).eirp_dbm
    needed_dbm = {
        channel: min(dbm, class_dbm)
        for channel, dbm in site.greatest_powers(antenna, during=[]).items()
        if channel in wanted
    }

    @cache
    def loss_during(schedules: frozenset[Schedule]) -> tuple[ChannelSet, frozenset[str]]:
        active = [hit for hit in bookings if hit.protection.schedule in schedules]
        powers = site.greatest_powers(antenna, during=active)
        lost = ChannelSet.of(channel for channel, dbm in needed_dbm.items() if powers.get(channel, 0) < dbm)
        return lost, _who_takes(lost, active)

    schedules = {hit.protection.schedule for hit in bookings if hit.protection.schedule}
    periods = [(hours, *loss_during(active)) for hours, active in _periods(schedules, site.hours.start)]
    closures = []
    for lost, group in groupby(periods, key=lambda period: period[1]):
        if lost:
            spans, _, names = zip(*group, strict=True)
            closures.append(
                BookedRun(range(spans[0].start, spans[-1].stop), lost, sorted(set().union(*names)))
            )
    return closures


def _who_takes(lost: ChannelSet, active: Sequence[Hit]) -> frozenset[str]:
    # What is lost without being booked is in a band that the bookings have made congested.
    tipped = ChannelSet(lost.mask & ~ChannelSet.of(*(hit.limit.channels for hit in active)).mask)
    causing = lost.mask | ChannelSet.of(*(channels_of(band_of(channel)) for channel in tipped)).mask
    return frozenset(hit.protection.reason.who for hit in active if hit.limit.channels.mask & causing)


def _periods(schedules: set[Schedule], start: datetime) -> Iterator[tuple[range, frozenset[Schedule]]]:
    """Cuts the time wherever a booking begins or ends, and yields each piece with those in force."""
    changes: dict[int, set[Schedule]] = defaultdict(set)
    for schedule in schedules:
        for hour in _turning_hours(schedule, start):
            changes[hour].add(schedule)
    active: frozenset[Schedule] = frozenset()
    for hour, next_hour in pairwise(sorted(changes)):
        active ^= changes[hour]
        yield range(hour, next_hour), active


@lru_cache(maxsize=256)
def _turning_hours(schedule: Schedule, start: datetime) -> frozenset[int]:
    """Returns the hours from `start` at which the booking comes into force, or goes out of it."""
    if (event := next(schedule.events(start), None)) is None:
        return frozenset()
    followed = Hours.starting_at(max(event[0], start), HOURS_FOLLOWED)
    offset = (followed.start - start) // HOUR
    booked = frozenset(offset + hour for hour in schedule.booked(followed))
    return booked ^ {hour + 1 for hour in booked}
