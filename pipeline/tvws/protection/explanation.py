"""Why each channel is closed at one point."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import datetime

from tvws.geo.places import Position
from tvws.protection import exact
from tvws.protection.causes import Cause, ClosedChannel, Explanation
from tvws.protection.model import Protection, Reason
from tvws.rules.channels import Band, ChannelSet, band_of
from tvws.rules.model import Case, DeviceClass, RuleSet
from tvws.times import Hours


def explain(
    protections: Sequence[Protection],
    position: Position,
    ground_haat_m: float | None,
    device: DeviceClass,
    at: datetime,
    rules: RuleSet,
) -> Explanation:
    return explain_hits(list(exact.hits(protections, [position])), position, ground_haat_m, device, at, rules)


def explain_hits(
    hits: Sequence[exact.Hit],
    position: Position,
    ground_haat_m: float | None,
    device: DeviceClass,
    at: datetime,
    rules: RuleSet,
) -> Explanation:
    """Returns the same as `explain`, for a caller that has already measured the protections."""
    hour = Hours.starting_at(at, 1)
    allowed = ChannelSet(
        int(exact.available(hits, [ground_haat_m or 0], rules, hour)[0, rules.devices.index(device), 0])
    )
    haat_m = ground_haat_m or 0
    case = rules.heights.case_of(device, ground_haat_m or 0)
    bands = _less_congested(hits, rules, hour)
    causes = [
        *_protected(hits, case or rules.heights.highest(device), hour),
        *_barred(hits, bands or [], haat_m, device, rules),
    ]
    return Explanation(
        lat=position.lat,
        lon=position.lon,
        device=device.name,
        at=at,
        rules=rules.name,
        ground_haat_m=None if ground_haat_m is None else round(ground_haat_m, 1),
        case=case,
        less_congested=None if bands is None else list(bands),
        channels=list(allowed),
        closed=[
            ClosedChannel(
                channel=channel, causes=[cause for channels, cause in causes if channel in channels]
            )
            for channel in device.channels
            if channel not in allowed
        ],
    )


def _less_congested(hits: Sequence[exact.Hit], rules: RuleSet, hour: Hours) -> list[Band] | None:
    if rules.congestion is None:
        return None
    closed = exact.closed_to_the_test(exact.closed_by_protections(hits, 1, rules, hour), rules)
    return rules.congestion.less_congested(ChannelSet(closed.item()))


def _protected(hits: Sequence[exact.Hit], case: Case, hour: Hours) -> Iterator[tuple[ChannelSet, Cause]]:
    """Yields the causes that are protections: co-channel ones first, and then the deepest first.

    Where one party has several shapes, only the deepest is given for a channel.
    """
    explained: dict[tuple[Reason, bool], int] = defaultdict(int)
    for hit in sorted(hits, key=lambda hit: (not hit.limit.co_channel, -hit.depth_km[0])):
        reason, schedule = hit.protection.reason, hit.protection.schedule
        if case in hit.limit.cases and (schedule is None or schedule.booked(hour)):
            unexplained = ChannelSet(hit.limit.channels.mask & ~explained[reason, hit.limit.co_channel])
            explained[reason, hit.limit.co_channel] |= unexplained.mask
            relation = "co-channel" if hit.limit.co_channel else "adjacent"
            yield unexplained, _cause(reason, relation, round(float(hit.depth_km[0]), 3))


def _barred(
    hits: Sequence[exact.Hit],
    less_congested: Sequence[Band],
    ground_haat_m: float,
    device: DeviceClass,
    rules: RuleSet,
) -> Iterator[tuple[ChannelSet, Cause]]:
    """Yields the causes that are no party's zone: reserved channels, congestion and the site limit."""
    occupied = ChannelSet.of(
        *(hit.limit.channels for hit in hits if hit.protection.occupies(hit.limit, rules))
    )
    if rules.reservation:
        reason = Reason("wireless microphones", "reserved channel", rules.reservation.paragraph)
        yield exact.reserved_channels(occupied, rules.reservation), _cause(reason)
    if rules.congestion and rules.congestion.restricts(device):
        who = "fewer than half of the band's channels are free"
        reason = Reason(who, "congested area", rules.congestion.paragraph)
        yield (
            ChannelSet.of(channel for channel in device.channels if band_of(channel) not in less_congested),
            _cause(reason),
        )
    if device.site_limit and (breach := device.site_limit.breach(ground_haat_m, device.antenna_m)):
        yield device.channels, _cause(Reason(breach, "site limit", device.site_limit.paragraph))


def _cause(reason: Reason, relation: str | None = None, inside_km: float | None = None) -> Cause:
    return Cause(**asdict(reason), relation=relation, inside_km=inside_km)
