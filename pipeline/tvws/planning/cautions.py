"""What stands between the powers that the rules allow an antenna and a radio's using them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from json import dumps
from typing import NamedTuple

from tvws.errors import InputError
from tvws.planning.antennas import FixedAntenna
from tvws.rules import DEFAULT_PROFILES, RULE_SETS
from tvws.rules.channels import touching_runs
from tvws.rules.model import RuleSet
from tvws.rules.profiles import DeviceKind, DeviceProfile
from tvws.settings import MAX_PROFILES


class Suggestion(NamedTuple):
    antenna: FixedAntenna
    kind: DeviceKind  # coordinated, if it needs to be
    greatest_dbm: Mapping[int, int]  # by channel


def cautions(suggestions: Sequence[Suggestion], rules: RuleSet) -> Iterator[str]:
    """Yields the cautions to show. `rules` have the classes from which this database answers radios."""
    if (low_power := rules.low_power) and any(
        _has_channels_not_to_bond(suggestion, rules) for suggestion in suggestions
    ):
        yield (
            f"At {low_power.bonded_dbm} dBm or less, an antenna over {low_power.antenna_m:g} m high "
            "may not use touching channels together (§15.709(g)(1)(i))."
        )
    lacking = {profile for suggestion in suggestions for profile in _classes_lacking(suggestion, rules)}
    if lacking and rules.profiles:
        ordered = sorted(lacking, key=lambda profile: (profile.kind, profile.antenna_m, profile.eirp_dbm))
        powers = ", ".join(map(str, sorted({profile.eirp_dbm for profile in lacking})))
        yield (
            f"Radios that ask this database will not get the channels shown at {powers} dBm, since it has no "
            f"class for that power and height.{_remedy(ordered, rules)}"
        )


def _has_channels_not_to_bond(suggestion: Suggestion, rules: RuleSet) -> bool:
    antenna, _, greatest_dbm = suggestion
    runs = (run for run in touching_runs(greatest_dbm) if len(run) > 1)
    return not all(antenna.may_bond(greatest_dbm[channel], rules) for run in runs for channel in run)


def _classes_lacking(suggestion: Suggestion, rules: RuleSet) -> Iterator[DeviceProfile]:
    """Yields the profiles that the database would need in order to offer the suggested channels.

    A class offers a channel only at its own power, so a weaker channel needs a weaker class.
    """
    antenna, kind, greatest_dbm = suggestion
    covering = rules.classes_of(kind, antenna.height_m)
    weakest_dbm = min((device.eirp_dbm for device in covering), default=math.inf)
    height_m = min((device.antenna_m for device in covering), default=math.ceil(antenna.height_m))
    return (DeviceProfile(kind, dbm, height_m) for dbm in set(greatest_dbm.values()) if dbm < weakest_dbm)


def _remedy(lacking: Sequence[DeviceProfile], rules: RuleSet) -> str:
    """Returns a sentence with the setting that would add the classes, or "" if none can be added.

    It leaves out any class that the rules, or the grid's limits, would refuse.
    """
    profiles = list(rules.profiles)
    for profile in lacking:
        with suppress(InputError):
            if len(profiles) < MAX_PROFILES:
                profiles = list(RULE_SETS[rules.name]([*profiles, profile]).profiles)
    if len(profiles) == len(rules.profiles):
        return ""
    defaults = len(DEFAULT_PROFILES) * (tuple(profiles[: len(DEFAULT_PROFILES)]) == DEFAULT_PROFILES)
    entries = ['"default"'] * bool(defaults) + list(map(_as_toml, profiles[defaults:]))
    return f" Its operator can serve them with the setting: devices = [{', '.join(entries)}]"


def _as_toml(profile: DeviceProfile) -> str:
    fields = (
        f"{name} = {dumps(value) if isinstance(value, str) else f'{value:g}'}"
        for name, value in asdict(profile).items()
        if value is not None
    )
    return f"{{{', '.join(fields)}}}"
