"""The plan of a network: each site's channels, those that all share, and what stands in the way of more."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import and_, itemgetter, or_

from tvws.geo.time_zones import zone_at
from tvws.planning.antennas import FixedAntenna, SiteProtections
from tvws.planning.cautions import Suggestion
from tvws.planning.closures import HOURS_FOLLOWED, BookedRun, closures_at
from tvws.planning.models import (
    ChannelBlock,
    CommonChannel,
    LimitingSite,
    PlannedChannel,
    PlannedSite,
    Remedy,
    ScheduledClosure,
    Signals,
)
from tvws.propagation.radio_paths import PathEnd
from tvws.protection.causes import Cause
from tvws.rules.channels import LOW_EDGE_MHZ, WIDTH_MHZ, Band, ChannelSet, band_of, touching_runs
from tvws.times import HOUR

_LOWEST_ANTENNA_M = 2


@dataclass(frozen=True)
class NetworkSite:
    name: str
    antenna: FixedAntenna
    protections: SiteProtections
    signals: Signals  # on the channels that the plan is for

    @property
    def path_end(self) -> PathEnd:
        return PathEnd(self.protections.position, self.antenna.height_m)

    @cached_property
    def wanted(self) -> int:
        return ChannelSet.of(signal.channel for signal in self.signals.channels).mask

    @cached_property
    def free(self) -> int:
        return self.free_with(self.antenna)

    def free_with(self, antenna: FixedAntenna) -> int:
        return self.protections.masks_by_hour(antenna)[0] & self.wanted

    @cached_property
    def greatest_powers(self) -> dict[int, int]:
        return self.protections.greatest_powers(self.antenna)

    @cached_property
    def closures(self) -> list[BookedRun]:
        return closures_at(self.protections, self.antenna, ChannelSet(self.wanted))

    @cached_property
    def booked_hours(self) -> Counter[int]:
        """By channel, the hours that the known bookings take."""
        hours = Counter[int]()
        for closure in self.closures:
            hours.update(dict.fromkeys(closure.channels, len(closure.hours)))
        return hours

    @cached_property
    def causes(self) -> dict[int, list[Cause]]:
        """By channel, who closes it now."""
        return {closed.channel: closed.causes for closed in self.protections.causes(self.antenna).closed}

    def next_closure(self, channel: int) -> ScheduledClosure | None:
        return next((closure for closure in self.planned.closures if channel in closure.channels), None)

    def next_closure_in_words(self, channel: int) -> str | None:
        closure = self.next_closure(channel)
        return closure.in_words(self.planned.time_zone) if closure else None

    @cached_property
    def planned(self) -> PlannedSite:
        site = self.protections
        antenna = self.antenna
        powers = self.greatest_powers
        limit = site.rules_for(antenna).default_device.site_limit
        usable = [
            PlannedChannel(**dict(signal), max_eirp_dbm=powers[signal.channel])
            for signal in self.signals.channels
            if signal.channel in powers
        ]
        note = limit.breach(site.ground_haat_m or 0, antenna.height_m) if limit else None
        if note and site.needs_coordination(antenna.height_m):
            note += "; it may have channels once its installer has notified broadcasters"
        return PlannedSite(
            name=self.name,
            lat=site.position.lat,
            lon=site.position.lon,
            height_m=antenna.height_m,
            eirp_dbm=antenna.eirp_dbm,
            haat_m=round((site.ground_haat_m or 0) + antenna.height_m, 1),
            time_zone=zone_at(site.position),
            channels=[planned for planned in usable if self.free >> planned.channel & 1],
            at_lower_power=[planned for planned in usable if not self.free >> planned.channel & 1],
            closures=list(self._closures_to_show()),
            stations_to_notify=site.stations_to_notify(antenna.height_m),
            note=note,
        )

    @property
    def suggestion(self) -> Suggestion:
        channels = *self.planned.channels, *self.planned.at_lower_power
        kind = self.protections.rules_for(self.antenna).default_device.kind
        return Suggestion(self.antenna, kind, {shown.channel: shown.max_eirp_dbm for shown in channels})

    def _closures_to_show(self) -> Iterator[ScheduledClosure]:
        """Yields all those of the next 48 hours, and then each other channel's first."""
        start = self.protections.hours.start
        soon = self.protections.hours.count
        shown = 0
        for hours, channels, who in self.closures:
            if hours.start < soon or channels.mask & ~shown:
                shown |= channels.mask
                cut = soon if hours.start < soon else hours.start + HOURS_FOLLOWED - 1
                yield ScheduledClosure(
                    start=start + hours.start * HOUR,
                    end=start + min(hours.stop, cut) * HOUR,
                    continues=hours.stop > cut,
                    channels=list(channels),
                    who=who,
                )


def common_channels(sites: Sequence[NetworkSite]) -> list[CommonChannel]:
    """Returns the channels that all sites share, best first.

    The least booked comes first; then the quietest at its noisiest site, the strongest, and UHF before VHF.
    """
    common = []
    by_site = [{planned.channel: planned for planned in site.planned.channels} for site in sites]
    for channel in ChannelSet(reduce(and_, (site.free for site in sites))):
        at_sites = [site_channels[channel] for site_channels in by_site]
        worst = max(at_sites, key=lambda planned: planned.tv_signal_dbm)
        booked_hours = max(site.booked_hours[channel] for site in sites)
        common.append(
            CommonChannel(
                channel=channel,
                low_mhz=LOW_EDGE_MHZ[channel],
                high_mhz=LOW_EDGE_MHZ[channel] + WIDTH_MHZ,
                max_eirp_dbm=min(planned.max_eirp_dbm for planned in at_sites),
                tv_signal_dbm=worst.tv_signal_dbm,
                grade=worst.grade,
                noisiest_site=sites[at_sites.index(worst)].name,
                has_closures=booked_hours > 0,
                booked_hours=booked_hours,
                next_closure=_first_closure_in_words(channel, sites),
            )
        )
    return sorted(
        common,
        key=lambda shared: (
            shared.booked_hours,
            shared.tv_signal_dbm,
            -shared.max_eirp_dbm,
            band_of(shared.channel) is not Band.UHF,
        ),
    )


def _first_closure_in_words(channel: int, sites: Sequence[NetworkSite]) -> str | None:
    starts = [(closure.start, site) for site in sites if (closure := site.next_closure(channel))]
    if not starts:
        return None
    _, site = min(starts, key=itemgetter(0))
    return f"at {site.name} {site.next_closure_in_words(channel)}"


def blocks_for_bonding(common: Sequence[CommonChannel], sites: Sequence[NetworkSite]) -> list[ChannelBlock]:
    by_number = {
        shared.channel: shared
        for shared in common
        if all(site.antenna.may_bond(shared.max_eirp_dbm, site.protections.rules) for site in sites)
    }
    runs = [[by_number[number] for number in run] for run in touching_runs(by_number) if len(run) > 1]
    return [
        ChannelBlock(
            channels=[shared.channel for shared in run],
            low_mhz=run[0].low_mhz,
            high_mhz=run[-1].high_mhz,
            max_eirp_dbm=min(shared.max_eirp_dbm for shared in run),
            grade=max(run, key=lambda shared: shared.tv_signal_dbm).grade,
            has_closures=any(shared.has_closures for shared in run),
        )
        for run in sorted(runs, key=lambda run: (-len(run), max(shared.tv_signal_dbm for shared in run)))
    ]


def limiting_site(sites: Sequence[NetworkSite]) -> LimitingSite | None:
    """Returns the site without which the others would share most channels.

    If none makes a difference, it is the site with the fewest. Returns None if no site lacks a channel.
    """
    anywhere = reduce(or_, (site.free for site in sites))

    def costs(site: NetworkSite) -> int:
        return reduce(and_, (other.free for other in sites if other is not site), anywhere) & ~site.free

    worst = max(sites, key=lambda site: (costs(site).bit_count(), -site.free.bit_count()))
    if worst.free == anywhere:
        return None
    return LimitingSite(
        name=worst.name,
        costs=list(ChannelSet(costs(worst))),
        lacks=list(ChannelSet(anywhere & ~worst.free)),
        remedies=list(_remedies(worst, anywhere, costs(worst))),
    )


def _remedies(site: NetworkSite, anywhere: int, costs: int) -> Iterator[Remedy]:
    """Yields each step down, in height or in power, that wins more than the step before it."""
    antenna = site.antenna
    heights_m = range(math.ceil(antenna.height_m) - 1, _LOWEST_ANTENNA_M - 1, -1)
    powers_dbm = [device.eirp_dbm for device in reversed(site.protections.rules_for(antenna).devices)]
    for steps in (
        [replace(antenna, height_m=height_m) for height_m in heights_m],
        [replace(antenna, eirp_dbm=dbm) for dbm in powers_dbm if dbm < antenna.eirp_dbm],
    ):
        won = 0
        for step in steps:
            if (wins := site.free_with(step) & ~site.free & anywhere) & ~won:
                won = wins
                yield Remedy(
                    height_m=step.height_m,
                    eirp_dbm=step.eirp_dbm,
                    wins=list(ChannelSet(wins)),
                    wins_common=list(ChannelSet(wins & costs)),
                )
