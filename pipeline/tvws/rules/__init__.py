"""The regulation's figures as data. Each rule set is one module."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

from tvws.errors import InputError
from tvws.rules import fcc_2024
from tvws.rules.fcc_2011 import FCC_2011
from tvws.rules.model import RuleSet
from tvws.rules.profiles import DeviceProfile, ProfileFields
from tvws.times import now

# Each is given the operator's profiles. The 2011 rules name their own classes.
RULE_SETS: dict[str, Callable[[Sequence[DeviceProfile]], RuleSet]] = {
    FCC_2011.name: lambda _: FCC_2011,
    fcc_2024.NAME: fcc_2024.fcc_2024,
}


DEFAULT_PROFILES = fcc_2024.PROFILES

# For the exact answer at any height and power.
_WITH_EVERY_CASE: dict[str, Callable[[], RuleSet]] = {
    FCC_2011.name: lambda: FCC_2011,
    fcc_2024.NAME: fcc_2024.with_every_case,
}


class Superseded(NamedTuple):
    since: datetime
    successor: str
    warning: str  # for every answer about a later time


SUPERSEDED = {
    # The close of the auction in which channels 38 to 51 were sold.
    FCC_2011.name: Superseded(
        datetime(2017, 4, 13, tzinfo=UTC),
        fcc_2024.NAME,
        "The rules fcc-2011 are historical, and offer channels that are now licensed to others; "
        "fcc-2024 has today's.",
    )
}


def in_force_at(time: datetime) -> str:
    """Returns the name of the rules in force at that time, which apply when none are named."""
    name = FCC_2011.name
    while is_superseded(name, time):
        name = SUPERSEDED[name].successor
    return name


def is_superseded(name: str, time: datetime) -> bool:
    return name in SUPERSEDED and time >= SUPERSEDED[name].since


def rule_set(name: str | None, profiles: Sequence[ProfileFields | None] = ()) -> RuleSet:
    """Returns the named rules or, with no name, those in force now.

    None among the profiles stands for all the default ones.
    """
    normalised = in_force_at(now()) if name is None else name.strip().lower()
    if normalised not in RULE_SETS:
        raise InputError(f"there is no rule set {name!r}; choose from {', '.join(RULE_SETS)}")
    return _made(normalised, _listed(profiles))


@lru_cache
def with_every_case(name: str) -> RuleSet:
    """Returns the rules with the separations of a fixed device of every power and at every height."""
    return _WITH_EVERY_CASE[rule_set(name).name]()


def were_the_defaults(profiles: Sequence[ProfileFields | None]) -> bool:
    """Whether these are the classes that an earlier release gave a home that named none."""
    return _listed(profiles) == fcc_2024.EARLIER_PROFILES


def _listed(profiles: Sequence[ProfileFields | None]) -> tuple[DeviceProfile, ...]:
    groups = (DEFAULT_PROFILES if given is None else [DeviceProfile.of(given)] for given in profiles)
    return tuple(profile for group in groups for profile in group)


@lru_cache(maxsize=16)
def _made(name: str, profiles: tuple[DeviceProfile, ...]) -> RuleSet:
    return RULE_SETS[name](profiles)
