"""A rule set with some of its figures changed, for a study."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from tvws.errors import InputError
from tvws.rules.channels import Band, ChannelSet
from tvws.rules.model import (
    Case,
    Congestion,
    DeviceClass,
    HeightSteps,
    Keyhole,
    Rule,
    RuleSet,
    Separation,
    SiteList,
)

ProtectedKind = Literal[
    "tv", "foreign_tv", "receive_site", "bas_link", "land_mobile", "microphone", "listed_site"
]

NO_HEIGHT_LIMIT_M = 100_000.0


@dataclass(frozen=True, slots=True)
class SeparationChange:
    factor: float = 1
    co_channel_km: float | None = None
    adjacent_km: float | None = None  # only for the cases that keep off adjacent channels at all

    def of(self, old: Separation) -> Separation:
        co_channel_km = old.co_channel_km * self.factor if self.co_channel_km is None else self.co_channel_km
        if old.adjacent_km is None:
            return Separation(co_channel_km, None)
        return Separation(
            co_channel_km, old.adjacent_km * self.factor if self.adjacent_km is None else self.adjacent_km
        )


@dataclass(frozen=True, slots=True)
class RuleChanges:
    """Whatever is left out stays as the rules have it."""

    separations: Mapping[ProtectedKind, SeparationChange] = field(default_factory=dict)
    unprotected: tuple[ProtectedKind, ...] = ()  # Here it drops the places that the rules themselves list.
    height_limit_m: float | None = None
    analog_contour_dbu: Mapping[Band, float] = field(default_factory=dict)
    digital_contour_dbu: Mapping[Band, float] = field(default_factory=dict)
    reserve_for_microphones: bool = True
    fixed_channels: ChannelSet | None = None
    portable_channels: ChannelSet | None = None
    withheld_channels: ChannelSet | None = None


def with_changes(rules: RuleSet, changes: RuleChanges) -> RuleSet:
    if changes == RuleChanges():
        return rules

    def rule(kind: ProtectedKind, old: Rule) -> Rule:
        if (change := changes.separations.get(kind)) is None:
            return old
        return Rule(
            old.paragraph, {case: change.of(separation) for case, separation in old.separations.items()}
        )

    def keyhole(kind: ProtectedKind, old: Keyhole) -> Keyhole:
        """A factor scales the wedge too. Distances are those of the circle."""
        factor = changes.separations.get(kind, SeparationChange()).factor
        return replace(old, circle=rule(kind, old.circle), wedge=SeparationChange(factor).of(old.wedge))

    def site_list(kind: ProtectedKind, old: SiteList) -> SiteList:
        return SiteList(old.kind, rule(kind, old.rule), () if kind in changes.unprotected else old.sites)

    limit_m = changes.height_limit_m
    devices = tuple(_with_site_limit(_with_channels(device, changes), limit_m) for device in rules.devices)
    if not (usable := ChannelSet.of(*(device.channels for device in devices))):
        raise InputError("the changes leave no channel to any device")
    if reservation := rules.reservation if changes.reserve_for_microphones else None:
        below, above = (
            tuple(channel for channel in side if channel in usable)
            for side in (reservation.below, reservation.above)
        )
        reservation = replace(reservation, below=below, above=above)
    return replace(
        rules,
        changes=repr(changes),
        devices=devices,
        default_device=devices[rules.devices.index(rules.default_device)],
        analog_contour_dbu={**rules.analog_contour_dbu, **changes.analog_contour_dbu},
        digital_contour_dbu={**rules.digital_contour_dbu, **changes.digital_contour_dbu},
        tv=rule("tv", rules.tv),
        foreign_tv=rule("foreign_tv", rules.foreign_tv),
        receive_site=keyhole("receive_site", rules.receive_site),
        bas_link=keyhole("bas_link", rules.bas_link),
        land_mobile_cities=site_list("land_mobile", rules.land_mobile_cities),
        land_mobile_base=rule("land_mobile", rules.land_mobile_base),
        microphone=rule("microphone", rules.microphone),
        other_listings=tuple(site_list("listed_site", listing) for listing in rules.other_listings),
        reservation=reservation,
        congestion=rules.congestion and _counting_only_what_is_left(rules.congestion, changes),
        site_limit=rules.site_limit if limit_m is None else replace(rules.site_limit, max_haat_m=limit_m),
        heights=rules.heights if limit_m is None else _with_height_limit(rules, devices, limit_m),
    )


def _counting_only_what_is_left(rule: Congestion, changes: RuleChanges) -> Congestion:
    """Narrows the counted channels, since §15.703 counts those that are available to a fixed device."""
    left = changes.fixed_channels.mask if changes.fixed_channels is not None else ~0
    left &= ~changes.withheld_channels.mask if changes.withheld_channels else ~0
    bands = {
        band: (ChannelSet(counted.mask & left), enough) for band, (counted, enough) in rule.bands.items()
    }
    return replace(rule, bands=bands)


def _with_channels(device: DeviceClass, changes: RuleChanges) -> DeviceClass:
    given = changes.portable_channels if device.is_portable else changes.fixed_channels
    withheld = changes.withheld_channels.mask if changes.withheld_channels else 0
    return replace(
        device, channels=ChannelSet((device.channels if given is None else given).mask & ~withheld)
    )


def _with_site_limit(device: DeviceClass, limit_m: float | None) -> DeviceClass:
    """Returns the class with the new site limit. Only a plain fixed class's limit can rise."""
    if limit_m is None or (old_limit := device.site_limit) is None:
        return device
    limit_m = limit_m if device.kind == "fixed" else min(limit_m, old_limit.max_haat_m)
    return replace(device, site_limit=replace(old_limit, max_haat_m=limit_m))


def _with_height_limit(rules: RuleSet, devices: Sequence[DeviceClass], limit_m: float) -> HeightSteps:
    old = rules.heights
    site_limit = rules.site_limit
    if site_limit.of_antenna and limit_m > site_limit.max_haat_m:
        raise InputError(
            f"{rules.name} needs coordination above {site_limit.max_haat_m:g} m, so its limit cannot rise"
        )
    ground_limits = {
        device.name: device.site_limit.highest_ground_m(device.antenna_m)
        for device in devices
        if device.site_limit
    }

    def cases_up_to(top_m: float) -> tuple[Case | None, ...]:
        return tuple(
            None
            if top_m > ground_limits.get(device.name, top_m)
            else old.cases[device.name][bisect_left(old.steps_m, top_m)] or old.highest(device)
            for device in rules.devices
        )

    tops = [*sorted({*old.steps_m, *ground_limits.values()}), float("inf")]
    levels = list(map(cases_up_to, tops))
    # A step at which no class changes would only cost time.
    kept = [step for step in range(len(tops) - 1) if levels[step] != levels[step + 1]]
    by_level = [*(levels[step] for step in kept), levels[-1]]
    cases = {
        device.name: tuple(level[number] for level in by_level) for number, device in enumerate(rules.devices)
    }
    return HeightSteps(tuple(tops[step] for step in kept), cases)
