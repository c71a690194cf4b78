"""A station's protected contour: 360 radials, each with its own height and power (§15.712(a)(1))."""

from dataclasses import dataclass

import numpy as np

from tvws.errors import MissingTerrainError
from tvws.geo.geodesy import Floats
from tvws.propagation import defaults
from tvws.propagation.antenna_height import antenna_height
from tvws.propagation.radius import BEARINGS_DEG, MIN_HAAT_M, flat_haats, radius_km
from tvws.records.facilities import Pattern, Station
from tvws.rules.model import RuleSet
from tvws.terrain.haat import survey
from tvws.terrain.surface import Terrain


@dataclass(frozen=True, slots=True)
class Contour:
    """Where the record is in doubt, the true contour lies between the two sets of radii."""

    station: Station
    radii_km: Floats  # at BEARINGS_DEG; the greatest, which protect the station
    least_radii_km: Floats  # at which the wedge of a site that receives it may be cut
    height_doubt: str | None = None  # in words that follow the station's name

    @property
    def doubt(self) -> str | None:
        """Why the contour may be larger than it need be, or need not be there at all."""
        station, found = self.station, (defaults.power_doubt(self.station), self.height_doubt)
        return station.with_doubt(*(f"{station.call_sign} {each}" for each in found if each)).doubt


def contour(station: Station, pattern: Pattern | None, terrain: Terrain | None, rules: RuleSet) -> Contour:
    """With no terrain the earth is flat; with no pattern the antenna is non-directional."""
    field = relative_fields(pattern, station.rotation_deg)
    highest_m, lowest_m, doubt = flat_haats(station) if terrain is None else _radial_haats(station, terrain)
    radii_km = least_km = radius_km(station, field, highest_m, rules)
    if station.has_stand_in or defaults.power_doubt(station) or (station.antenna_id and not pattern):
        least_km = np.zeros(len(field))
    elif not np.array_equal(lowest_m, highest_m):
        least_km = np.minimum(radius_km(station, field, lowest_m, rules), radii_km)
    return Contour(station, radii_km, least_km, doubt)


def relative_fields(
    pattern: Pattern | None, rotation_deg: float, bearings_deg: Floats = BEARINGS_DEG
) -> Floats:
    if pattern is None:
        return np.ones(len(bearings_deg))
    turned = bearings_deg - rotation_deg
    return np.asarray(np.interp(turned, pattern.bearings_deg, pattern.relative_fields, period=360))


def _radial_haats(station: Station, terrain: Terrain) -> tuple[Floats, Floats, str | None]:
    try:
        around = survey(terrain, station.position, every_degree=True)
    except MissingTerrainError as error:
        raise MissingTerrainError(f"for the contour of {station.call_sign}, {error}") from None
    height, means_m = antenna_height(station, around), around.radial_means_m
    lowest_m = np.full(len(means_m), MIN_HAAT_M) if height.lowest_m is None else height.lowest_m - means_m
    return height.highest_m - means_m + around.canopy_m, lowest_m, height.doubt
