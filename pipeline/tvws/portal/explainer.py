"""Who closes each channel at a point, for the web: the records stay loaded, and contours traced."""

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import shapely

from tvws.analysis.zones import zone_features
from tvws.errors import InputError, RegistryError
from tvws.geo.outline import Area
from tvws.geo.places import Box, Position
from tvws.grid.answer import SCHEDULE_LENGTH
from tvws.jobs.explain import explanation_at
from tvws.jobs.inputs import current_snapshot, load_inputs, with_terrain
from tvws.jobs.saved_settings import with_settings_of_grid
from tvws.portal.page_models import ExplanationWithZones
from tvws.protection import exact
from tvws.protection.gather import Inputs, Traced, Transmitter, gather, trace
from tvws.protection.model import Protection
from tvws.registry.registry import Registry
from tvws.rules import rule_set
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.terrain.surface import Terrain
from tvws.times import HOUR, Hours

_CONTOURS_KEPT = 2000
_DRAWN_WITHIN_DEGREES = 1e-4


class Explainer:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._loaded: tuple[object, object, TerrainChoice, Inputs] | None = None
        self._traced: OrderedDict[Transmitter, Traced] = OrderedDict()

    def explain(self, position: Position, device: str, at: datetime) -> ExplanationWithZones:
        with self._lock:
            try:
                choice, inputs = self._inputs()
                inputs = with_terrain(inputs, choice, [Box.at(position)])
                protections = gather(inputs, [Box.at(position)], [], self._trace)
                found = explanation_at(
                    Home.of(self._settings), choice, inputs, protections, position, device, at
                )
            except InputError as error:  # It is the operator's, and may name a path.
                raise RegistryError(str(error)) from None
        hours, kind = Hours.starting_at(at, SCHEDULE_LENGTH // HOUR + 1), inputs.rules.device(device)
        reaching = (
            Protection(hit.protection.reason, hit.protection.footprint, (hit.limit,), hit.protection.schedule)
            for hit in exact.hits(protections, [position])
            if (found.case or inputs.rules.heights.highest(kind)) in hit.limit.cases
        )
        features = [
            {"type": "Feature", "properties": about, "geometry": _geometry(area)}
            for each in reaching
            for area, about in zone_features(each, inputs.rules, [kind], hours)
        ]
        return ExplanationWithZones(
            **dict(found),
            device_channels=list(kind.channels),
            zones={"type": "FeatureCollection", "features": features},
        )

    def _inputs(self) -> tuple[TerrainChoice, Inputs]:
        settings = with_settings_of_grid(self._settings, None)
        snapshot = current_snapshot(Home.of(settings))
        with Registry.of(settings).read_session() as session:
            ground, records = (
                (settings.terrain, settings.canopy_m, settings.rules, settings.devices),
                (snapshot.name, session.history.last_row(), session.corrections.last_number()),
            )
        if self._loaded is None or self._loaded[:2] != (ground, records):
            same_ground = self._loaded is not None and self._loaded[0] == ground
            choice = self._loaded[2] if self._loaded and same_ground else TerrainChoice.of(settings)
            if not same_ground:
                self._traced.clear()
            inputs = load_inputs(settings, snapshot, choice.files, rule_set(settings.rules, settings.devices))
            self._loaded = ground, records, choice, inputs
        return self._loaded[2:]

    def _trace(
        self, transmitters: Sequence[Transmitter], terrain: Terrain | None, rules: RuleSet
    ) -> Iterator[Traced]:
        lacking = [each for each in transmitters if each not in self._traced]
        self._traced.update(zip(lacking, trace(lacking, terrain, rules), strict=True))
        for each in transmitters:
            self._traced.move_to_end(each)
            yield self._traced[each]
        while len(self._traced) > _CONTOURS_KEPT:
            self._traced.popitem(last=False)


def _geometry(area: Area) -> dict[str, Any]:
    """Not cut at 180 degrees, since the map runs on past it."""
    tolerance = min(_DRAWN_WITHIN_DEGREES, area.length / 10_000)
    return dict(shapely.transform(area.simplify(tolerance), lambda points: points.round(5)).__geo_interface__)
