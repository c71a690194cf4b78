"""A station's protected contour: 360 radials, each with its own height and power (§15.712(a)(1))."""

from dataclasses import dataclass

import numpy as np

from tvws.errors import MissingTerrainError
from tvws.geo.geodesy import Floats
from tvws.propagation import curves, defaults
from tvws.propagation.antenna_height import antenna_height
from tvws.records.facilities import Pattern, Station
from tvws.rules.channels import band_of
from tvws.rules.model import RuleSet
from tvws.terrain.haat import survey
from tvws.terrain.surface import Terrain

BEARINGS_DEG = np.arange(360.0)
MIN_HAAT_M = 30.5  # §73.684(f)

_MIN_RELATIVE_FIELD = 0.001
_LOWEST_GROUND_M = -90.0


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
    highest_m, lowest_m, doubt = _flat_haats(station) if terrain is None else _radial_haats(station, terrain)
    radii_km = least_km = _distance_km(station, field, highest_m, rules)
    if station.has_stand_in or defaults.power_doubt(station) or (station.antenna_id and not pattern):
        least_km = np.zeros(len(field))
    elif not np.array_equal(lowest_m, highest_m):
        least_km = np.minimum(_distance_km(station, field, lowest_m, rules), radii_km)
    return Contour(station, radii_km, least_km, doubt)


def relative_fields(
    pattern: Pattern | None, rotation_deg: float, bearings_deg: Floats = BEARINGS_DEG
) -> Floats:
    if pattern is None:
        return np.ones(len(bearings_deg))
    turned = bearings_deg - rotation_deg
    return np.asarray(np.interp(turned, pattern.bearings_deg, pattern.relative_fields, period=360))


def greatest_radius_km(station: Station, rules: RuleSet, amsl_m: float | None, *, flat: bool) -> float:
    """A distance that the contour cannot pass, with the antenna at that height; None is any height."""
    if flat:
        haat_m = float(_flat_haats(station)[0][0])
    else:
        haat_m = curves.MAX_HAAT_M if amsl_m is None else amsl_m - _LOWEST_GROUND_M
    # Between the table's heights the curves can dip a little as height grows.
    return float(_distance_km(station, np.ones(1), np.array([haat_m]), rules)[0]) + 1


def _distance_km(station: Station, field: Floats, haat_m: Floats, rules: RuleSet) -> Floats:
    band = band_of(station.channel)
    curve = curves.Curve.F50_90 if station.digital else curves.Curve.F50_50
    level_dbu = (rules.digital_contour_dbu if station.digital else rules.analog_contour_dbu)[band]
    erp_kw = defaults.erp_kw(station) * np.maximum(field, _MIN_RELATIVE_FIELD) ** 2
    return curves.distance_km(curve, band, level_dbu, erp_kw, np.maximum(haat_m, MIN_HAAT_M))


def _flat_haats(station: Station) -> tuple[Floats, Floats, str | None]:
    """The highest and the lowest HAAT on each radial, and the doubt about them."""
    every = np.ones(len(BEARINGS_DEG))
    if station.haat_m is not None:
        return every * station.haat_m, every * station.haat_m, None
    doubt = "has no filed HAAT; on flat terrain its mast's height is used"
    return every * defaults.mast_m(station), every * MIN_HAAT_M, doubt


def _radial_haats(station: Station, terrain: Terrain) -> tuple[Floats, Floats, str | None]:
    try:
        around = survey(terrain, station.position, every_degree=True)
    except MissingTerrainError as error:
        raise MissingTerrainError(f"for the contour of {station.call_sign}, {error}") from None
    height, means_m = antenna_height(station, around), around.radial_means_m
    lowest_m = np.full(len(means_m), MIN_HAAT_M) if height.lowest_m is None else height.lowest_m - means_m
    return height.highest_m - means_m + around.canopy_m, lowest_m, height.doubt
