"""What the trees and buildings around a low antenna cost it: ITU-R P.2108, section 3.1."""

import math
from enum import StrEnum


class Clutter(StrEnum):
    NONE = "none"
    RURAL = "rural"
    SUBURBAN = "suburban"
    TREES = "trees"
    URBAN = "urban"


LOWEST_ANTENNA_M = 0.5  # The models of loss hold from here up.

_TOPS_M = {Clutter.NONE: 0, Clutter.RURAL: 10, Clutter.SUBURBAN: 10, Clutter.TREES: 15, Clutter.URBAN: 15}
_STREET_WIDTH_M = 27


def clutter_loss_db(clutter: Clutter, antenna_m: float, frequency_mhz: float) -> float:
    """Returns the median loss at one end of a path. An antenna above the clutter has none."""
    top_m = _TOPS_M[clutter]
    antenna_m = max(antenna_m, LOWEST_ANTENNA_M)
    ghz = frequency_mhz / 1000
    if antenna_m >= top_m:
        return 0
    if clutter is Clutter.RURAL:
        return (21.8 + 6.2 * math.log10(ghz)) * math.log10(top_m / antenna_m)
    # The signal bends over the top of the clutter, as over a knife's edge across the street.
    depth_m = top_m - antenna_m
    angle_deg = math.degrees(math.atan(depth_m / _STREET_WIDTH_M))
    fresnel_parameter = 0.342 * math.sqrt(ghz * depth_m * angle_deg)
    shifted = fresnel_parameter - 0.1
    return 6.9 + 20 * math.log10(math.hypot(shifted, 1) + shifted) - 6.03
