"""How far the attenuation strays from its median: in time, from place to place, and between situations."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tvws.geo.geodesy import Floats
from tvws.propagation.longley_rice.attenuation import MHZ_A_WAVE_NUMBER
from tvws.propagation.longley_rice.geometry import PathGeometry


class Climate(IntEnum):
    EQUATORIAL = 1
    CONTINENTAL_SUBTROPICAL = 2
    MARITIME_SUBTROPICAL = 3
    DESERT = 4
    CONTINENTAL_TEMPERATE = 5
    MARITIME_TEMPERATE_OVER_LAND = 6
    MARITIME_TEMPERATE_OVER_SEA = 7


@dataclass(frozen=True, slots=True)
class Quantiles:
    """The loss is not exceeded in these shares, each between 0 and 1."""

    time: float = 0.5
    locations: float = 0.5
    situations: float = 0.5  # also called confidence
    mobile: bool = False  # Time and location vary as one. Otherwise it is the model's broadcast mode.
    vary_location: bool = True


class _Curve(NamedTuple):
    """A level that rises with distance, and a hump on it."""

    level_db: float
    hump_db: float
    rises_km: float
    hump_at_km: float
    hump_width_km: float

    def at(self, distance_km: Floats) -> Floats:
        hump_db = self.hump_db / (1 + ((distance_km - self.hump_at_km) / self.hump_width_km) ** 2)
        rise = (distance_km / self.rises_km) ** 2
        return (self.level_db + hump_db) * rise / (1 + rise)


# Each has a row for each climate, in order.
_MEDIAN = (
    _Curve(-9.67, 12.7, 144.9, 190.3, 133.8),
    _Curve(-0.62, 9.19, 228.9, 205.2, 143.6),
    _Curve(1.26, 15.5, 262.6, 185.2, 99.8),
    _Curve(-9.21, 9.05, 84.1, 101.1, 98.6),
    _Curve(-0.62, 9.19, 228.9, 205.2, 143.6),
    _Curve(-0.39, 2.86, 141.7, 315.9, 167.4),
    _Curve(3.15, 857.9, 2222.0, 164.8, 116.3),
)
# The standard deviation in time, for signals weaker and stronger than the median.
_WEAKER = (
    _Curve(2.13, 159.5, 762.2, 123.6, 94.5),
    _Curve(2.66, 7.67, 100.4, 172.5, 136.4),
    _Curve(6.11, 6.65, 138.2, 242.2, 178.6),
    _Curve(1.98, 13.11, 139.1, 132.7, 193.5),
    _Curve(2.68, 7.16, 93.7, 186.8, 133.5),
    _Curve(6.86, 10.38, 187.8, 169.6, 108.9),
    _Curve(8.51, 169.8, 609.8, 119.9, 106.6),
)
_STRONGER = (
    _Curve(2.11, 102.3, 636.9, 134.8, 95.6),
    _Curve(6.87, 15.53, 138.7, 143.7, 98.6),
    _Curve(10.08, 9.60, 165.3, 225.7, 129.7),
    _Curve(3.68, 159.3, 464.4, 93.1, 94.2),
    _Curve(4.75, 8.12, 93.2, 135.9, 113.4),
    _Curve(8.58, 13.97, 216.0, 152.0, 122.7),
    _Curve(8.43, 8.19, 136.2, 188.5, 122.9),
)
# Frequency scales those by a + b / (1 + (c ln(0.133 k))^2), where k is the wave number.
_PLAIN = (1.0, 0.0, 0.0)
_WEAKER_SCALE = (*[_PLAIN] * 4, (0.92, 0.25, 1.77), _PLAIN, _PLAIN)
_STRONGER_SCALE = (_PLAIN, (0.93, 0.31, 2.0), _PLAIN, (0.93, 0.19, 1.79), (0.93, 0.31, 2.0), _PLAIN, _PLAIN)
# Ducting: beyond this many deviations, the deviation is that many times as great.
_DUCTING_FROM = (1.282, 2.161, 1.282, 20.0, 1.282, 1.282, 1.282)
_DUCTING_FACTOR = (1.224, 0.801, 1.380, 1.000, 1.224, 1.518, 1.518)


def attenuation_at_quantiles(
    median_db: Floats, path: PathGeometry, frequency_mhz: Floats, climate: Climate, asked: Quantiles
) -> Floats:
    row, wave_number = climate - 1, frequency_mhz / MHZ_A_WAVE_NUMBER
    distance_km = _effective_distance_km(path, wave_number)
    in_time, in_situations = _deviations(asked.time), _deviations(asked.situations)
    in_locations = in_time if asked.mobile else _deviations(asked.locations)

    curves, scales = (_WEAKER, _WEAKER_SCALE) if in_time < 0 else (_STRONGER, _STRONGER_SCALE)
    plain, extra, width = scales[row]
    time_db = curves[row].at(distance_km) * (plain + extra / (1 + (width * np.log(0.133 * wave_number)) ** 2))
    ducting = max(in_time - _DUCTING_FROM[row], 0)
    by_time_db = time_db * (in_time + ducting * (_DUCTING_FACTOR[row] - 1))
    roughness = wave_number * path.roughness_over(path.length_m)
    by_location_db = 10 * roughness / (roughness + 13) * in_locations * asked.vary_location

    situations_db = np.sqrt(
        (5 + 3 * np.exp(-distance_km / 100)) ** 2
        + by_time_db**2 / (7.8 + in_situations**2)
        + by_location_db**2 / (24 + in_situations**2)
    )
    joint_db = np.hypot(by_time_db, by_location_db) * np.sign(in_time)
    stronger_db = (joint_db if asked.mobile else by_time_db + by_location_db) + situations_db * in_situations
    found_db = median_db - _MEDIAN[row].at(distance_km) - stronger_db
    # A signal is seldom much stronger than in free space.
    return np.asarray(np.where(found_db < 0, found_db * (29 - found_db) / (29 - 10 * found_db), found_db))


def _effective_distance_km(path: PathGeometry, wave_number: Floats) -> Floats:
    """On a scale where scatter takes over from diffraction at 130 km."""
    changeover_m = np.sqrt(2 * 9000e3 * path.effective_heights_m).sum(axis=0) + np.cbrt(
        575.7e12 / wave_number
    )
    beyond_km = 130 + (path.length_m - changeover_m) / 1000
    return np.asarray(np.where(path.length_m < changeover_m, 130 * path.length_m / changeover_m, beyond_km))


def _deviations(share: float) -> float:
    """The standard normal value that this share exceeds, by the model's own approximation."""
    t = math.sqrt(-2 * math.log(min(share, 1 - share)))
    value = t - (2.515516 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    return -value if share > 0.5 else value
