"""What the database knows, against which registrations are checked."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from tvws.errors import FormFault
from tvws.geo.geodesy import distance_km, travel
from tvws.geo.outline import Outline
from tvws.geo.places import Box, Position
from tvws.geo.shore import is_on_shore
from tvws.propagation.contour import Contour, contour
from tvws.protection.reception import beyond_contour_km
from tvws.records.facilities import (
    CertifiedDevice,
    Facilities,
    Pattern,
    Station,
    call_sign_stem,
    stations_called,
)
from tvws.registry.directives import Directive
from tvws.rules.model import RuleSet
from tvws.sources.snapshots import Snapshot
from tvws.terrain.haat import EIGHT_BEARINGS_DEG, survey
from tvws.terrain.surface import Terrain

NOWHERE = Position(0, 0)  # stands in for a faulty place, while the rest of its form is checked

_LEVEL_FOR_M = (400, 1000)
_WIDEST_CONTOUR_KM = 160


@dataclass
class ReferenceData:
    snapshot: Snapshot
    facilities: Callable[[], Facilities]  # the snapshot's, as corrected
    rules: RuleSet
    land: Sequence[Outline]
    denials: list[Directive]
    terrain_for: Callable[[Iterable[Box]], Terrain | None]  # None: flat
    terrain: Terrain | None = field(default=None, init=False)
    _contours: dict[Station, Contour] = field(default_factory=dict, init=False)
    _flat_contours: dict[Station, Contour] = field(default_factory=dict, init=False)
    _ashore: dict[Position, bool] = field(default_factory=dict, init=False)
    _hints: dict[str, str] = field(default_factory=dict, init=False)

    def locate(self, positions: Sequence[Position]) -> None:
        """Much quicker for many places at once than as each is asked about."""
        answers = zip(*(outline.holds(positions) for outline in self.land), strict=True)
        self._ashore.update(zip(positions, map(any, answers), strict=True))

    def survey(self, positions: Iterable[Position]) -> None:
        """Get the terrain of every place that is about to be asked about."""
        if boxes := [Box.at(each) for each in set(positions)]:
            self.terrain = self.terrain_for(boxes)

    @cached_property
    def _facilities(self) -> Facilities:
        return self.facilities()

    @cached_property
    def _patterns(self) -> dict[str | None, Pattern]:
        return {each.antenna_id: each for each in self._facilities.patterns}

    @cached_property
    def _stations(self) -> dict[str, list[Station]]:
        found = defaultdict(list)
        for station in self._facilities.stations:
            found[_stem(station.call_sign)].append(station)
        return dict(found)

    @cached_property
    def licences(self) -> set[str]:
        """The call signs of broadcast auxiliary stations."""
        links = {each.name for each in self._facilities.bas_links}
        return links | {each.call_sign for each in self.snapshot.table("auxiliary_licences")}

    @cached_property
    def devices(self) -> dict[str, list[CertifiedDevice]]:
        found = defaultdict(list)
        for device in self.snapshot.table("devices"):
            found[device.fcc_id].append(device)
        return dict(found)

    def stations_called(self, call_sign: str) -> list[Station]:
        """KAAA finds KAAA-TV, and KAAA-TV or KAAA-DT finds KAAA."""
        alike = self._stations.get(_stem(call_sign), [])
        return stations_called(call_sign, alike) or stations_called(call_sign_stem(call_sign), alike)

    def no_station(self, field: str, call_sign: str) -> FormFault:
        if call_sign not in self._hints:
            # Each search takes milliseconds, and nobody reads thousands of hints.
            near = get_close_matches(call_sign, self._stations, cutoff=0.7) if len(self._hints) < 50 else []
            self._hints[call_sign] = f"; the nearest are {', '.join(near)}" if near else ""
        hint = self._hints[call_sign]
        return FormFault(
            field,
            f"the snapshot has no station {call_sign!r}{hint}",
            f"no TV station in this database has the call sign {call_sign}{hint}",
        )

    def beyond_contour_km(self, position: Position, station: Station) -> tuple[float, float]:
        """At least and at most, which differ where the contour is in doubt. Negative inside it."""
        if station not in self._contours:
            pattern = self._patterns.get(station.antenna_id)
            self._contours[station] = contour(station, pattern, self.terrain, self.rules)
        return beyond_contour_km(position, self._contours[station])

    def stations_covering(self, position: Position, channel: int) -> Iterator[Station]:
        """By their filed heights above average terrain, so that a booking needs no terrain."""
        for station in self._by_channel.get(channel, ()):
            apart = abs(station.position.lat - position.lat)
            if (
                apart < 1.5
                and station.haat_m is not None
                and not station.doubt
                and distance_km(station.position, position) < _WIDEST_CONTOUR_KM
            ):
                if station not in self._flat_contours:
                    pattern = self._patterns.get(station.antenna_id)
                    self._flat_contours[station] = contour(station, pattern, None, self.rules)
                if beyond_contour_km(position, self._flat_contours[station])[0] < 0:
                    yield station

    @cached_property
    def _by_channel(self) -> dict[int, list[Station]]:
        found = defaultdict(list)
        for station in self._facilities.stations:
            found[station.channel].append(station)
        return dict(found)

    def land_within(self, km: float, position: Position) -> bool:
        """With any distance, the shore that the grid serves counts too."""
        if position not in self._ashore:
            self.locate([position])
        if self._ashore[position] or km <= 0:
            return self._ashore[position]
        return any(each.near(position, km) for each in self.land) or is_on_shore(position)

    def ground_haat_m(self, position: Position) -> float | None:
        return survey(self.terrain, position).ground_haat_m if self.terrain else None

    def looks_like_water(self, position: Position) -> bool:
        """Elevation models make lakes exactly level. The outline of the states takes them for land."""
        if self.terrain is None:
            return False
        lat, lon = travel(position.lat, position.lon, EIGHT_BEARINGS_DEG[:, None], [0, *_LEVEL_FOR_M])
        heights = self.terrain.patch(Box.at(position).padded(max(_LEVEL_FOR_M) / 1000)).at(lat, lon)
        return bool(np.ptp(heights) < 0.001)


def _stem(call_sign: str) -> str:
    return call_sign.partition("-")[0]
