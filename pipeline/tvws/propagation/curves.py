"""How far a field strength reaches, by the R-6602 curves of §73.699 and the FCC's own search."""

import tomllib
from enum import StrEnum
from functools import cache
from importlib.resources import files

import numpy as np

from tvws.propagation.akima import Akima2D, Floats, hermite_weights
from tvws.rules.channels import Band

MIN_HAAT_M = 30.0
MAX_HAAT_M = 1600.0
MAX_DISTANCE_KM = 300.0

_STEP_KM = 0.5
_DISTANCES_KM = np.arange(1.5, MAX_DISTANCE_KM + _STEP_KM, _STEP_KM)
_STRIDE = 16
_F50_10_FROM_KM = 15.0
_FREE_SPACE_DBU_AT_1_KM = 106.92


class Curve(StrEnum):
    F50_50 = "F(50,50)"
    F50_90 = "F(50,90)"


def distance_km(curve: Curve, band: Band, field_dbu: float, erp_kw: Floats, haat_m: Floats) -> Floats:
    """Where the field first falls to `field_dbu`, for each pair of power and height."""
    heights, table = _table(curve, band)
    weights = hermite_weights(heights, np.clip(haat_m, MIN_HAAT_M, MAX_HAAT_M))
    target = field_dbu - 10 * np.log10(erp_kw)
    # The field falls with distance, so a first look at every few steps shows which need to be worked out.
    stronger = (weights @ table[:, ::_STRIDE] > target[:, None]).sum(axis=1)
    first, last = max(stronger.min() - 1, 0) * _STRIDE, (stronger.max() + 1) * _STRIDE
    fields = weights @ table[:, first:last]
    weaker = fields <= target[:, None]
    step = np.maximum(weaker.argmax(axis=1), 1)
    row = np.arange(len(step))
    near, far = fields[row, step - 1], fields[row, step]
    distance = _DISTANCES_KM[first + step - 1] + _STEP_KM * (near - target) / (near - far)
    # Capped where the curves begin, so that more power never gives a shorter distance.
    free_space = np.minimum(10 ** ((_FREE_SPACE_DBU_AT_1_KM - target) / 20), _DISTANCES_KM[0])
    return np.where(weaker[:, 0], free_space, np.where(weaker[row, step], distance, MAX_DISTANCE_KM))


@cache
def _table(curve: Curve, band: Band) -> tuple[Floats, Floats]:
    figures = tomllib.loads((files(__package__) / "r6602.toml").read_text())
    heights = np.array(figures["heights_m"])
    median, tenth = (
        Akima2D(heights, np.array(table["distances_km"]), np.array(table[band]).T).along_y(_DISTANCES_KM)
        for table in (figures["f50_50"], figures["f50_10"])
    )
    if curve is Curve.F50_50:
        return heights, median
    # §73.625(b)(1): fading is symmetric about the median.
    return heights, np.where(_DISTANCES_KM < _F50_10_FROM_KM, median, 2 * median - tenth)
