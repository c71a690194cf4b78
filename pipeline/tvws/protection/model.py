"""The one form that every kind of record takes once the rules are applied to it."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from tvws.protection.footprint import Footprint
from tvws.records.schedule import Schedule
from tvws.rules.channels import ChannelSet, adjacent_to
from tvws.rules.model import Case, Rule, RuleSet, Separations


@dataclass(frozen=True, slots=True)
class Reason:
    who: str
    kind: str
    paragraph: str
    doubt: str | None = None  # why it may protect more than it need
    correction: str | None = None  # the reference of the operator's correction that it rests on


class Limit(NamedTuple):
    """Channels closed in some cases on a footprint and for a distance around it."""

    clearance_km: float
    channels: ChannelSet
    cases: frozenset[Case]
    co_channel: bool


Limits = tuple[Limit, ...]


@dataclass(frozen=True, slots=True)
class Protection:
    reason: Reason
    footprint: Footprint
    limits: Limits
    schedule: Schedule | None = None  # None: at all times

    @property
    def reach_km(self) -> float:
        return self.footprint.reach_km + max(limit.clearance_km for limit in self.limits)

    def occupies(self, limit: Limit, rules: RuleSet) -> bool:
        """Whether the limit makes its channels count as occupied, which moves the reserved ones on."""
        return self.schedule is None and limit.co_channel and rules.occupied_at in limit.cases


@lru_cache(maxsize=4096)
def limits_for(channels: tuple[int, ...], rule: Rule) -> Limits:
    """Returns a limit for each distinct distance in the rule's table."""
    cases: dict[tuple[float, bool], set[Case]] = defaultdict(set)
    for case, separation in rule.separations.items():
        cases[separation.co_channel_km, True].add(case)
        if separation.adjacent_km is not None:
            cases[separation.adjacent_km, False].add(case)
    same, adjacent = ChannelSet.of(channels), ChannelSet.of(*map(adjacent_to, channels))
    return tuple(
        Limit(km, same if co_channel else adjacent, frozenset(group), co_channel)
        for (km, co_channel), group in cases.items()
    )


def greatest_km(separations: Separations) -> float:
    return max(
        max(separation.co_channel_km, separation.adjacent_km or 0) for separation in separations.values()
    )
