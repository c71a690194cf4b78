"""The records in force, kept loaded between exact answers, with the contours that were traced for them."""

import logging
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from tvws.errors import DownloadError, OutsideCoverageError
from tvws.geo.outline import read_outline
from tvws.geo.places import Box, Position
from tvws.geo.shore import is_on_shore
from tvws.geo.squares import Cell, sign_hint
from tvws.grid.answer import input_warnings
from tvws.jobs.inputs import current_snapshot, load_inputs, with_terrain
from tvws.planning.antennas import SiteProtections
from tvws.planning.models import REACH_KM
from tvws.planning.tv_signal import SignalPredictor
from tvws.progress import Announce, Progress, no_announcements, no_progress
from tvws.propagation.contour import Contour
from tvws.protection import exact
from tvws.protection.gather import Inputs, Traced, Transmitter, gather, trace
from tvws.protection.model import Protection
from tvws.registry.registry import Registry
from tvws.rules import rule_set
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.sources.provenance import provenance_of
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.terrain.haat import RADIAL_END_KM
from tvws.terrain.surface import Terrain

log = logging.getLogger("tvws.records")

_CONTOURS_KEPT = 4000


@dataclass(frozen=True, slots=True)
class NearbyProtections:
    """All the protections that can reach some places."""

    inputs: Inputs
    protections: list[Protection]
    contours: list[Contour]  # of the stations that might reach them

    def ground_haat_m(self, position: Position) -> float | None:
        return exact.ground_haat_m(self.inputs.terrain, position) if self.inputs.terrain else None

    def at(self, position: Position, time: datetime) -> SiteProtections:
        return SiteProtections(
            self.protections, position, self.ground_haat_m(position), time, self.inputs.rules
        )


class LoadedRecords:
    """The records in force, held in memory. An instance serves one thread at a time."""

    def __init__(
        self, settings: Settings, progress: Progress = no_progress, announce: Announce = no_announcements
    ) -> None:
        self.settings = settings
        self.home = Home.of(settings)
        self._progress = progress
        self._announce = announce
        self.rules = rule_set(settings.rules, settings.devices)
        self._traced: OrderedDict[tuple[RuleSet, Transmitter], Traced] = OrderedDict()
        self._versions: object = None
        self._predictor: SignalPredictor | None = None
        self.reload()

    def reload(self) -> None:
        """Takes in whatever has been synced, registered or corrected since the last time."""
        snapshot = current_snapshot(self.home)
        with Registry.of(self.settings).read_session() as session:
            versions = snapshot.name, session.version().of_records
        self.summary = provenance_of(snapshot, Snapshots.of(self.home)).records
        if versions != self._versions:
            self._inputs = load_inputs(self.settings, snapshot, self._terrain.files, self.rules)
            self._versions = versions
            self._predictor = None
            terrain = ", ".join(self._terrain.names)
            log.info(
                "Read snapshot %s; the rules are %s, and the terrain %s",
                snapshot.name,
                self.rules.name,
                terrain,
            )

    @property
    def credits(self) -> list[str]:
        return self._terrain.credits

    @property
    def predictor(self) -> SignalPredictor:
        if self._predictor is None:
            self._predictor = SignalPredictor(self._inputs.transmitters(self._inputs.facilities.stations))
        return self._predictor

    def check_served(self, position: Position) -> None:
        outline = self.settings.outline
        if not read_outline(outline).touches(Cell.at(position).box) and (
            outline or not is_on_shore(position)
        ):
            raise OutsideCoverageError(f"{position} is outside the area that is served{sign_hint(position)}")

    def near(self, positions: Sequence[Position], rules: RuleSet | None = None) -> NearbyProtections:
        """The protections near those places, under the home's rules or the same rules with other cases."""
        area = list(map(Box.at, positions))
        inputs = replace(self._inputs, rules=rules or self.rules)
        inputs = with_terrain(inputs, self._terrain, area, self._progress, self._announce)
        traced: list[Traced] = []

        def tracer(
            transmitters: Sequence[Transmitter], terrain: Terrain | None, rules: RuleSet
        ) -> list[Traced]:
            traced.extend(self._trace(transmitters, terrain, rules))
            return traced

        protections = gather(inputs, area, [], tracer)
        return NearbyProtections(inputs, protections, [contour for contour, _ in traced])

    def terrain_for_signals(self, positions: Sequence[Position]) -> Terrain | None:
        """A prediction protects nobody, so it does without the distant tiles if they cannot be had."""
        area = list(map(Box.at, positions))
        try:
            far = [box.padded(REACH_KM - RADIAL_END_KM) for box in area]
            return self._terrain.covering(area, self._progress, self._announce, far)
        except DownloadError:
            return self._terrain.covering(area, self._progress, self._announce)

    def warnings(self, terrain: Terrain | None, positions: Sequence[Position], at: datetime) -> list[str]:
        return exact_warnings(
            self.home, replace(self._inputs, terrain=terrain), list(map(Box.at, positions)), at
        )

    @cached_property
    def _terrain(self) -> TerrainChoice:
        return TerrainChoice.of(self.settings)

    def _trace(
        self, transmitters: Sequence[Transmitter], terrain: Terrain | None, rules: RuleSet
    ) -> Iterator[Traced]:
        untraced = [transmitter for transmitter in transmitters if (rules, transmitter) not in self._traced]
        self._traced.update(
            zip(
                ((rules, transmitter) for transmitter in untraced),
                trace(untraced, terrain, rules),
                strict=True,
            )
        )
        for transmitter in transmitters:
            self._traced.move_to_end((rules, transmitter))
            yield self._traced[rules, transmitter]
        while len(self._traced) > _CONTOURS_KEPT:
            self._traced.popitem(last=False)


def exact_warnings(home: Home, inputs: Inputs, places: Sequence[Box], at: datetime) -> list[str]:
    """The warnings that a grid of the same inputs would carry."""
    terrain = inputs.terrain
    coarse = terrain is not None and any(terrain.is_coarse(box.padded(RADIAL_END_KM)) for box in places)
    return list(
        input_warnings(inputs.rules.name, at, made_up=home.made_up, flat=terrain is None, coarse=coarse)
    )
