"""A station's protected contour: 360 radials, each with its own height and power (§15.712(a)(1))."""

from dataclasses import dataclass

import numpy as np

from tvws.errors import MissingTerrainError
from tvws.geo.geodesy import Floats
from tvws.propagation import curves, defaults
from tvws.propagation.haat import survey
from tvws.propagation.terrain import Terrain
from tvws.records.facilities import Pattern, Station
from tvws.rules.channels import band_of
from tvws.rules.model import RuleSet

BEARINGS_DEG = np.arange(360.0)
MIN_HAAT_M = 30.5  # §73.684(f)

_MIN_RELATIVE_FIELD = 0.001
_LOWEST_GROUND_M = -90.0


@dataclass(frozen=True, slots=True)
class Contour:
    station: Station
    radii_km: Floats  # at BEARINGS_DEG
    off_terrain: bool = False  # The station is abroad or at sea, where no file has the ground's height.


def contour(station: Station, pattern: Pattern | None, terrain: Terrain | None, rules: RuleSet) -> Contour:
    """With no terrain the earth is flat; with no pattern the antenna is non-directional."""
    field = np.ones(len(BEARINGS_DEG))
    if pattern:
        turned = BEARINGS_DEG - station.rotation_deg
        field = np.interp(turned, pattern.bearings_deg, pattern.relative_fields, period=360)
    haat_m, off_terrain = (
        (_flat_haat_m(station), False) if terrain is None else _radial_haat_m(station, terrain)
    )
    return Contour(station, _distance_km(station, field, np.full(len(field), haat_m), rules), off_terrain)


def greatest_radius_km(station: Station, rules: RuleSet, *, flat: bool) -> float:
    """A distance that the contour cannot pass, known without reading the terrain."""
    if flat:
        haat_m = _flat_haat_m(station)
    elif station.height_amsl_m is None:
        haat_m = curves.MAX_HAAT_M
    else:
        haat_m = station.height_amsl_m - _LOWEST_GROUND_M
    # Between the table's heights the curves can dip a little as height grows.
    return float(_distance_km(station, np.ones(1), np.array([haat_m]), rules)[0]) + 1


def _distance_km(station: Station, field: Floats, haat_m: Floats, rules: RuleSet) -> Floats:
    band = band_of(station.channel)
    curve = curves.Curve.F50_90 if station.digital else curves.Curve.F50_50
    level_dbu = (rules.digital_contour_dbu if station.digital else rules.analog_contour_dbu)[band]
    erp_kw = defaults.erp_kw(station) * np.maximum(field, _MIN_RELATIVE_FIELD) ** 2
    return curves.distance_km(curve, band, level_dbu, erp_kw, np.maximum(haat_m, MIN_HAAT_M))


def _flat_haat_m(station: Station) -> float:
    return defaults.mast_m(station) if station.haat_m is None else station.haat_m


def _radial_haat_m(station: Station, terrain: Terrain) -> tuple[Floats | float, bool]:
    try:
        around = survey(terrain, station.position, every_degree=True)
    except MissingTerrainError as error:
        raise MissingTerrainError(f"for the contour of {station.call_sign}, {error}") from None
    if station.height_amsl_m is not None:
        amsl_m = station.height_amsl_m
    elif station.haat_m is not None:
        amsl_m = station.haat_m + (around.known_mean_m or 0)
    elif around.site_known:
        amsl_m = around.ground_m + defaults.mast_m(station)
    else:
        # The mast may stand on a hill that no file shows.
        return (station.height_agl_m or 0) + defaults.tall_mast_m(station), True
    return amsl_m - around.radial_means_m, not around.site_known
