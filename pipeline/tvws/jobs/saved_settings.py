"""The settings that a home keeps from one build to the next, so that a forgotten flag changes nothing.

The terrain, area, classes and number of hours are those of the grid in service. They are also noted in the
registry, for when there is no grid. The rules are kept only there, and only if somebody named them:
otherwise they follow the date.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from tvws.errors import DamagedGridError, NoGridError
from tvws.geo.places import Box
from tvws.grid.format import ZARR, Description
from tvws.grid.generations import Generations
from tvws.registry.registry import Registry
from tvws.rules import SUPERSEDED, in_force_at, rule_set, were_the_defaults
from tvws.rules.model import RuleSet
from tvws.settings import DeviceSetting, Settings
from tvws.storage.home import Home

KEPT = {"rules", "devices", "terrain", "canopy_m", "outline", "bbox", "hours"}

_BOOKMARK = "settings"
_BOOKMARK_OF_0_2 = "rules"


def with_saved_settings(settings: Settings) -> Settings:
    """Whatever the operator has not set stays as it was. `rules` is None unless they were named."""
    given = settings.model_fields_set
    saved = {name: value for name, value in _saved(settings).items() if name not in given}
    filled = settings.model_copy(update=saved)
    outdated = "devices" not in given and were_the_defaults(filled.devices)
    return filled.model_copy(update={"devices": ()}) if outdated else filled


def with_settings_of_grid(settings: Settings, terrain: Sequence[str] | None, time: datetime) -> Settings:
    """The grid's terrain, area and classes, so that exact answers agree with it; and that time's rules."""
    saved = with_saved_settings(settings)
    description = grid_in_service(settings)
    changes = _kept_by(description) if description else {}
    changes["rules"] = saved.rules or in_force_at(time)
    if terrain:
        changes |= {"terrain": tuple(terrain), "canopy_m": settings.canopy_m}
    return saved.model_copy(update=changes)


def settings_of(settings: Settings, about: Description) -> Settings:
    """The settings that a generation was built with."""
    rules = {"rules": about.rules, "devices": tuple(about.profiles)}
    return settings.model_copy(update=_kept_by(about) | rules)


def rules_in_force(settings: Settings, time: datetime) -> RuleSet:
    chosen = with_saved_settings(settings)
    return rule_set(chosen.rules or in_force_at(time), chosen.devices)


def remember(settings: Settings) -> None:
    """Save the settings in the registry, where they outlast the grid's files. Paths must be absolute."""
    Registry.of(settings).remember(_BOOKMARK, settings.model_dump(mode="json", include=KEPT))


def remember_rollback(settings: Settings, left: Description | None, to: Description) -> None:
    """Superseded rules never come back with a grid. If they were named, they go with the grid that left."""
    saved = _noted(settings, left) | _kept_by(to)
    if saved.get("rules") in SUPERSEDED and saved["rules"] != to.rules:
        saved["rules"] = None
    remember(settings.model_copy(update={"rules": None} | saved))


def grid_in_service(settings: Settings) -> Description | None:
    try:
        return Generations(Home.of(settings)).current().description
    except (NoGridError, DamagedGridError):
        return None


def _saved(settings: Settings) -> dict[str, Any]:
    if about := grid_in_service(settings):
        return _noted(settings, about) | _kept_by(about)
    about = _salvaged(Generations(Home.of(settings)))
    return (_kept_by(about) if about else {}) | _noted(settings, about)


def _noted(settings: Settings, about: Description | None) -> dict[str, Any]:
    with Registry.of(settings).read_session() as session:
        noted = session.bookmarks.get(_BOOKMARK)
        earlier = session.bookmarks.get(_BOOKMARK_OF_0_2)
    if noted is None:
        # Earlier releases kept the rules whether or not they were named. Those of 2011 were their default.
        noted = earlier or {"rules": about.rules if about else None}
        if noted["rules"] in SUPERSEDED:
            noted["rules"] = None
    readers: dict[str, Any] = {
        "devices": lambda devices: tuple(fields and DeviceSetting(**fields) for fields in devices),
        "terrain": tuple,
        "outline": lambda path: path and Path(path),
    }
    return {name: readers[name](value) if name in readers else value for name, value in noted.items()}


def _salvaged(generations: Generations) -> Description | None:
    """The description of the damaged grid, or of the newest other, read with no manifest to check it by."""
    for name in filter(None, [generations.store.current(), *reversed(generations.names())]):
        with suppress(OSError, ValueError, KeyError, TypeError):
            root = json.loads(generations.store.files(name).read(f"{ZARR}/zarr.json") or b"")
            if (about := Description.model_validate(root["attributes"])).study is None:
                return about
    return None


def _kept_by(about: Description) -> dict[str, Any]:
    inputs = about.inputs
    kept = {
        "terrain": tuple(inputs.terrain),
        "canopy_m": inputs.canopy_m,
        "outline": Path(inputs.outline) if inputs.outline else None,
        "bbox": Box(*inputs.bbox).text if inputs.bbox else None,
        "hours": about.hour_count,
    }
    # Rules that name their own classes say nothing of the operator's.
    return kept | ({"devices": tuple(about.profiles)} if about.profiles else {})
