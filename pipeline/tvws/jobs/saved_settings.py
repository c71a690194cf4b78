"""The settings that a home keeps from one build to the next, so that a forgotten flag changes nothing."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from tvws.errors import DamagedGridError, InputError, NoGridError
from tvws.grid.format import ZARR, Description
from tvws.grid.generations import Generations
from tvws.registry.registry import Registry
from tvws.rules import rule_set, were_the_defaults
from tvws.rules.model import RuleSet
from tvws.rules.profiles import DeviceProfile, ProfileFields
from tvws.settings import DeviceSetting, Settings
from tvws.storage.home import Home

_BOOKMARK = "rules"
_RULES = ("rules", "devices")


def with_saved_rules(settings: Settings) -> Settings:
    """For every build: the rules and device classes stay the home's own, unless they are set."""
    return _filled(settings, {name: value for name, value in _saved(settings).items() if name in _RULES})


def with_saved_settings(settings: Settings) -> Settings:
    """For unattended builds: whatever the operator has not set stays as it was, the terrain and area too."""
    return _filled(settings, _saved(settings))


def with_settings_of_grid(settings: Settings, terrain: Sequence[str] | None) -> Settings:
    """The settings that the grid in service was built with, so that exact answers agree with it."""
    about = _in_service(Generations(Home.of(settings)))
    found = settings_of(settings, about) if about else with_saved_settings(settings)
    return (
        found.model_copy(update={"terrain": tuple(terrain), "canopy_m": settings.canopy_m})
        if terrain
        else found
    )


def settings_of(settings: Settings, about: Description) -> Settings:
    """Those that a generation was built with."""
    return settings.model_copy(update=_built_with(about))


def rules_in_force(settings: Settings) -> RuleSet:
    chosen = with_saved_rules(settings)
    return rule_set(chosen.rules, chosen.devices)


def remember_rules(settings: Settings, name: str, profiles: Sequence[ProfileFields]) -> None:
    """In the registry, where they outlast every file of the grid."""
    devices = [asdict(DeviceProfile.of(each)) for each in profiles]
    Registry.of(settings).remember(_BOOKMARK, {"rules": name, "devices": devices})


def remember_first_choice(settings: Settings, rules: RuleSet) -> None:
    """A first run often fails at a download. The commands that then finish it must not fall back."""
    if settings.rules and _in_service(Generations(Home.of(settings))) is None:
        remember_rules(settings, rules.name, rules.profiles)


def _filled(settings: Settings, kept: dict[str, object]) -> Settings:
    chosen = {name for name in settings.model_fields_set if name != "rules" or settings.rules}
    filled = settings.model_copy(update={name: value for name, value in kept.items() if name not in chosen})
    outdated = "devices" not in chosen and were_the_defaults(filled.devices)
    return filled.model_copy(update={"devices": ()}) if outdated else filled


def _saved(settings: Settings) -> dict[str, object]:
    generations = Generations(Home.of(settings))
    if about := _in_service(generations):
        return _built_with(about)
    found = _built_with(about) if (about := _salvaged(generations)) else {}
    if noted := Registry.of(settings).bookmark(_BOOKMARK):
        found |= {
            "rules": noted["rules"],
            "devices": tuple(map(DeviceSetting.model_validate, noted["devices"])),
        }
    if not found and not settings.rules and generations.names():
        raise InputError(
            f"no grid in {generations.store.address} can be read, so its rules are unknown; give --rules"
        )
    return found


def _in_service(generations: Generations) -> Description | None:
    try:
        return generations.current().description
    except (NoGridError, DamagedGridError):
        return None


def _salvaged(generations: Generations) -> Description | None:
    """The description of the damaged grid, or of the newest other, read with no manifest to check it by."""
    for name in filter(None, [generations.store.current(), *reversed(generations.names())]):
        with suppress(OSError, ValueError, KeyError, TypeError):
            root = json.loads(generations.store.files(name).read(f"{ZARR}/zarr.json") or b"")
            if (about := Description.model_validate(root["attributes"])).study is None:
                return about
    return None


def _built_with(about: Description) -> dict[str, object]:
    inputs, bbox = about.inputs, None
    if inputs.bbox:
        west, south, east, north = inputs.bbox
        bbox = f"{west},{south},{east - 360 if east > 180 else east},{north}"
    return {
        "terrain": tuple(inputs.terrain),
        "canopy_m": inputs.canopy_m,
        "outline": Path(inputs.outline) if inputs.outline else None,
        "rules": about.rules,
        "devices": tuple(about.profiles),
        "bbox": bbox,
        "hours": about.hour_count,
    }
