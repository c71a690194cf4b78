"""What a fixed device may use at one place, at any height and power (§15.711(c)(2))."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.grid.answer import SCHEDULE_LENGTH
from tvws.planning.models import USUAL_EIRP_DBM
from tvws.protection import exact
from tvws.protection.causes import Explanation
from tvws.protection.explanation import explain_hits
from tvws.protection.model import Protection
from tvws.rules.channels import ChannelSet
from tvws.rules.model import Case, DeviceClass, HeightSteps, RuleSet
from tvws.times import HOUR, Hours
from tvws.user_files.questions import MAX_ANTENNA_M


@dataclass(frozen=True, slots=True)
class FixedAntenna:
    height_m: float  # above the ground
    eirp_dbm: float = USUAL_EIRP_DBM
    coordinated: bool = False  # Its installer has notified broadcasters, should it be that high.

    def check(self, rules: RuleSet) -> None:
        if fault := self.fault(rules):
            raise InputError(fault)

    def fault(self, rules: RuleSet) -> str | None:
        """Why the rules allow such an antenna nowhere."""
        tallest_m = min(rules.registration.antenna_height_m, MAX_ANTENNA_M)
        low_power = rules.low_power
        if not 0 <= self.height_m <= tallest_m:
            return f"under {rules.name} an antenna is 0 to {tallest_m:g} m high, not {self.height_m:g} m"
        if not -math.inf < self.eirp_dbm <= rules.greatest_eirp_dbm:
            return (
                f"under {rules.name} the EIRP is at most {rules.greatest_eirp_dbm} dBm, not {self.eirp_dbm:g}"
            )
        if low_power and self.eirp_dbm <= low_power.eirp_dbm and self.height_m > low_power.antenna_m:
            return f"at {low_power.eirp_dbm} dBm or less an antenna is at most {low_power.antenna_m:g} m high"
        return None

    def may_bond(self, channel_dbm: float, rules: RuleSet) -> bool:
        """Whether it may use a channel of that greatest power together with the next (§15.709(g)(1)(i))."""
        low_power = rules.low_power
        return (
            not low_power
            or self.height_m <= low_power.antenna_m
            or min(self.eirp_dbm, channel_dbm) > low_power.bonded_dbm
        )


def antenna_asked_for(
    device: str | None, height_m: float | None, eirp_dbm: float | None, coordinated: bool
) -> FixedAntenna | None:
    """Returns the antenna that a question describes, or None if the question is about a class."""
    if height_m is None:
        if eirp_dbm is not None or coordinated:
            raise InputError("a power, or coordination, needs the antenna's height too")
        return None
    if device:
        raise InputError("give a device class or an antenna's height, not both")
    return FixedAntenna(height_m, USUAL_EIRP_DBM if eirp_dbm is None else eirp_dbm, coordinated)


class SiteProtections:
    """All that reaches one place in the next 48 hours. The rules must be those `with_every_case`."""

    def __init__(
        self,
        protections: Sequence[Protection],
        position: Position,
        ground_haat_m: float | None,
        at: datetime,
        rules: RuleSet,
    ) -> None:
        self.position = position
        self.ground_haat_m = ground_haat_m
        self.at = at
        self.rules = rules
        self.hours = Hours.starting_at(at, SCHEDULE_LENGTH // HOUR + 1)
        self.hits = list(exact.hits(protections, [position]))
        self._closed = exact.closed_by_protections(self.hits, 1, rules, self.hours)

    def rules_for(self, antenna: FixedAntenna) -> RuleSet:
        """Returns rules for the antenna's height on this ground, with a class per power, weakest first."""
        rules = self.rules
        height_m = antenna.height_m
        limit = self.rules.site_limit
        columns = self._columns(height_m)
        devices = [replace(device, antenna_m=height_m, site_limit=limit) for device in columns]
        if antenna.coordinated and rules.coordination and self.needs_coordination(height_m):
            limit = rules.coordination.site_limit
            devices = [replace(device, kind="coordinated", site_limit=limit) for device in devices]
        cases = {device.name: (self._case(device, height_m), None) for device in columns}
        heights = HeightSteps((limit.highest_ground_m(height_m),), cases)
        return replace(rules, devices=tuple(devices), default_device=devices[-1], heights=heights)

    def needs_coordination(self, height_m: float) -> bool:
        rules = self.rules
        ground_m = self.ground_haat_m or 0
        allowed = rules.coordination and not rules.coordination.site_limit.breach(ground_m, height_m)
        return bool(allowed and rules.site_limit.breach(ground_m, height_m))

    def masks_by_hour(self, antenna: FixedAntenna) -> list[int]:
        rules = self.rules_for(antenna)
        masks: list[int] = self._allowed(rules)[rules.devices.index(class_at(rules, antenna))].tolist()
        return masks

    def greatest_powers(
        self, antenna: FixedAntenna, during: Sequence[exact.Hit] | None = None
    ) -> dict[int, int]:
        """Returns each channel's greatest power, whatever the antenna's own.

        That is in the first hour, or else in a time `during` which just those bookings are in force.
        """
        rules = self.rules_for(antenna)
        masks = zip(rules.devices, self._allowed(rules, during)[:, 0].tolist(), strict=True)
        return dict(
            sorted(
                {channel: device.eirp_dbm for device, mask in masks for channel in ChannelSet(mask)}.items()
            )
        )

    def hits_on(self, antenna: FixedAntenna) -> list[exact.Hit]:
        """Returns the hits that apply to the antenna's own entry in the tables."""
        case = self._case(class_at(self.rules_for(antenna), antenna), antenna.height_m)
        return [hit for hit in self.hits if case in hit.limit.cases]

    def stations_to_notify(self, height_m: float) -> list[str] | None:
        """Returns the stations that a higher antenna would be too near, or None if no notice is due.

        Each channel is tested at the greatest power that this antenna has on it.
        """
        if self.rules.coordination is None or not self.needs_coordination(height_m):
            return None
        # A channel that is booked now will be used later.
        powers = self.greatest_powers(FixedAntenna(height_m, coordinated=True), during=[])
        call_signs: set[str] = set()
        for device in self._columns(height_m):
            case = self._case(device, height_m + self.rules.coordination.notify_higher_m)
            channels = ChannelSet.of(channel for channel, dbm in powers.items() if dbm == device.eirp_dbm)
            near = (
                hit
                for hit in self.hits
                if case in hit.limit.cases and channels.mask & hit.limit.channels.mask
            )
            call_signs |= {hit.protection.reason.who for hit in near if is_tv(hit.protection, self.rules)}
        return sorted(call_signs)

    def causes(self, antenna: FixedAntenna) -> Explanation:
        """Returns who closes each channel to the antenna, without the figures that `explanation` adds."""
        rules = self.rules_for(antenna)
        return explain_hits(
            self.hits, self.position, self.ground_haat_m, class_at(rules, antenna), self.at, rules
        )

    def explanation(self, antenna: FixedAntenna) -> Explanation:
        return self.causes(antenna).model_copy(
            update={
                "device": f"fixed, {antenna.height_m:g} m high, {antenna.eirp_dbm:g} dBm",
                "height_m": antenna.height_m,
                "eirp_dbm": antenna.eirp_dbm,
                "max_eirp_dbm": self.greatest_powers(antenna),
                "stations_to_notify": self.stations_to_notify(antenna.height_m),
            }
        )

    def _allowed(self, rules: RuleSet, during: Sequence[exact.Hit] | None = None) -> exact.Masks:
        closed = self._closed
        if during is not None:
            in_force = (replace(hit, protection=replace(hit.protection, schedule=None)) for hit in during)
            taken = exact.closed_by_protections(in_force, 1, self.rules, self.hours).always
            closed = closed._replace(booked=taken[..., None])
        masks: exact.Masks = exact.left_open(closed, [self.ground_haat_m or 0], rules)[0]
        return masks

    def _columns(self, height_m: float) -> list[DeviceClass]:
        """Returns, for each power that is allowed at that height, the lowest class that covers the height."""
        tallest_first = sorted(
            self.rules.classes_of("fixed", height_m), key=lambda device: -device.antenna_under_m
        )
        low_power = self.rules.low_power
        too_weak_dbm = low_power.eirp_dbm if low_power and height_m > low_power.antenna_m else -math.inf
        by_power = {device.eirp_dbm: device for device in tallest_first if device.eirp_dbm > too_weak_dbm}
        return [by_power[dbm] for dbm in sorted(by_power)]

    def _case(self, device: DeviceClass, height_m: float) -> Case:
        haat_m = (self.ground_haat_m or 0) + height_m * self.rules.site_limit.of_antenna
        return self.rules.heights.case_of(device, haat_m) or self.rules.heights.highest(device)


def class_at(rules: RuleSet, antenna: FixedAntenna) -> DeviceClass:
    """Returns the antenna's class among the rules that `rules_for` gave.

    A power between two columns uses the higher column.
    """
    return next(device for device in rules.devices if device.eirp_dbm >= antenna.eirp_dbm)


def is_tv(protection: Protection, rules: RuleSet) -> bool:
    return protection.reason.paragraph in (rules.tv.paragraph, rules.foreign_tv.paragraph)
