"""Exact answers for the web: one request at a time, from records that stay loaded."""

import base64
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import shapely

from tvws.analysis.zones import zone_features
from tvws.errors import InputError, RegistryError
from tvws.geo.outline import Area
from tvws.geo.places import Position
from tvws.grid.answer import SCHEDULE_LENGTH
from tvws.jobs.answers import plan
from tvws.jobs.answers.explain import explain_point, predict_signals
from tvws.jobs.answers.loaded_records import LoadedRecords
from tvws.jobs.answers.microphones import Days, microphone_channels
from tvws.jobs.answers.plan_inputs import PlanInputs, sites_to_plan
from tvws.jobs.saved_settings import with_settings_of_grid
from tvws.planning.antennas import FixedAntenna
from tvws.planning.link_models import PathProfile
from tvws.planning.microphone_user import MicrophoneUser
from tvws.planning.models import MicrophoneAnswer, Signals
from tvws.portal.page_models import MAX_SITES, ExplanationWithZones, PlanRequest
from tvws.propagation.radio_paths import RadioPath
from tvws.rules import rule_set
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.times import HOUR, Hours
from tvws.user_files.limits import FileLimits
from tvws.user_files.sites import SiteFile

_DRAWN_WITHIN_DEGREES = 1e-4
_UPLOAD_LIMITS = FileLimits(max_bytes=8 * 2**20, max_rows=MAX_SITES, max_characters=2**20)


class ExactAnswers:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._loaded: dict[str | None, LoadedRecords] = {}  # by their rules

    def rules_at(self, at: datetime) -> RuleSet:
        """Those of the answers about that time. A request is checked against them first."""
        settings = with_settings_of_grid(self._settings, None, at)
        return rule_set(settings.rules, settings.devices)

    def explain(self, position: Position, device: str | FixedAntenna, at: datetime) -> ExplanationWithZones:
        with self._records(at) as records:
            found = explain_point(records, position, device, at)
        hours = Hours.starting_at(at, SCHEDULE_LENGTH // HOUR + 1)
        features = [
            {"type": "Feature", "properties": about, "geometry": _geometry(area)}
            for each in found.hits
            for area, about in zone_features(each.alone, found.rules, [found.device], hours)
        ]
        return ExplanationWithZones(
            **dict(found.explanation),
            device_channels=list(found.device.channels),
            zones={"type": "FeatureCollection", "features": features},
        )

    def signals(self, position: Position, height_m: float, at: datetime) -> Signals:
        with self._records(at) as records:
            return predict_signals(records, position, height_m, at)

    def microphones(
        self, position: Position, user: MicrophoneUser, at: datetime, days: Days | None
    ) -> MicrophoneAnswer:
        with self._records(at) as records:
            return microphone_channels(records, position, user, at, days)

    def network(self, inputs: PlanInputs, at: datetime) -> plan.PlanResult:
        with self._records(at) as records:
            return plan.plan_network(records, inputs, at)

    def profile(self, path: RadioPath, channel: int, at: datetime) -> PathProfile:
        with self._records(at) as records:
            return plan.profile_between(records, path, channel)

    @contextmanager
    def _records(self, at: datetime) -> Iterator[LoadedRecords]:
        """The request has been checked, so an `InputError` here is the operator's, and may name a path."""
        try:
            settings = with_settings_of_grid(self._settings, None, at)
            loaded = self._loaded.get(settings.rules)
            if loaded is None or loaded.settings != settings:
                loaded = self._loaded[settings.rules] = LoadedRecords(settings)
            loaded.reload()
            yield loaded
        except InputError as error:
            raise RegistryError(str(error)) from None


def uploaded_sites(asked: PlanRequest) -> SiteFile:
    """Its faults name the file as its sender does."""
    try:
        content = base64.b64decode(asked.content, validate=True)
    except ValueError:
        raise InputError("content: it is not in base64") from None
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "sites")).write_bytes(content)
        try:
            return sites_to_plan(path, asked.columns, _UPLOAD_LIMITS).renamed(path, asked.name)
        except InputError as error:
            raise InputError(str(error).replace(str(path), asked.name)) from None


def plan_as_file(result: plan.PlanResult, ending: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        plan.write_plan(path := Path(folder, f"plan.{ending}"), result)
        return path.read_bytes()


def _geometry(area: Area) -> dict[str, Any]:
    """Not cut at 180 degrees, since the map runs on past it."""
    tolerance = min(_DRAWN_WITHIN_DEGREES, area.length / 10_000)
    return dict(shapely.transform(area.simplify(tolerance), lambda points: points.round(5)).__geo_interface__)
