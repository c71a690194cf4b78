"""How far a station's contour reaches from a given height. It needs neither terrain nor geometry."""

import numpy as np

from tvws.propagation import curves, defaults
from tvws.propagation.akima import Floats
from tvws.records.facilities import Station
from tvws.rules.channels import band_of
from tvws.rules.model import RuleSet

BEARINGS_DEG = np.arange(360.0)
MIN_HAAT_M = 30.5  # §73.684(f)

_MIN_RELATIVE_FIELD = 0.001
_LOWEST_GROUND_M = -90.0


def greatest_radius_km(station: Station, rules: RuleSet, amsl_m: float | None, *, flat: bool) -> float:
    """A distance that the contour cannot pass, with the antenna at that height; None is any height."""
    if flat:
        haat_m = float(flat_haats(station)[0][0])
    else:
        haat_m = curves.MAX_HAAT_M if amsl_m is None else amsl_m - _LOWEST_GROUND_M
    # Between the table's heights the curves can dip a little as height grows.
    return float(radius_km(station, np.ones(1), np.array([haat_m]), rules)[0]) + 1


def radius_km(station: Station, field: Floats, haat_m: Floats, rules: RuleSet) -> Floats:
    """For each pair of a relative field and a height above the average terrain."""
    band = band_of(station.channel)
    curve = curves.Curve.F50_90 if station.digital else curves.Curve.F50_50
    level_dbu = (rules.digital_contour_dbu if station.digital else rules.analog_contour_dbu)[band]
    erp_kw = defaults.erp_kw(station) * np.maximum(field, _MIN_RELATIVE_FIELD) ** 2
    return curves.distance_km(curve, band, level_dbu, erp_kw, np.maximum(haat_m, MIN_HAAT_M))


def flat_haats(station: Station) -> tuple[Floats, Floats, str | None]:
    """The highest and the lowest HAAT on each radial, and the doubt about them."""
    every = np.ones(len(BEARINGS_DEG))
    if station.haat_m is not None:
        return every * station.haat_m, every * station.haat_m, None
    doubt = "has no filed HAAT; on flat terrain its mast's height is used"
    return every * defaults.mast_m(station), every * MIN_HAAT_M, doubt
