"""A link's path seen from the side: the ground, the line of sight and the first Fresnel zone."""

import numpy as np

from tvws.errors import MissingTerrainError
from tvws.planning.link_models import Clearance, PathProfile
from tvws.propagation.field_strength import EARTH_RADIUS_KM
from tvws.propagation.radio_paths import RadioPath, ground_profiles
from tvws.rules.channels import centre_mhz
from tvws.terrain.fine_paths import FineGround

_LIGHT_M_A_MICROSECOND = 299.79
_RADIO_EARTH_RADIUS_M = 4 / 3 * EARTH_RADIUS_KM * 1000  # Radio rays bend as if the earth were a third larger.
_CLEAR_SHARE = 0.6  # of the first Fresnel zone's radius
_MOST_POINTS = 300


def path_profile(path: RadioPath, channel: int, ground: FineGround) -> PathProfile:
    profiles = ground_profiles([path], ground)
    if np.isnan(profiles.heights_m).any():
        raise MissingTerrainError("terrain is missing along the path")
    length_m = profiles.length_m[0]
    from_start_m = np.linspace(0, length_m, profiles.last[0] + 1)
    from_end_m = length_m - from_start_m
    ground_m = profiles.heights_m[0] + from_start_m * from_end_m / (2 * _RADIO_EARTH_RADIUS_M)
    sight_m = np.linspace(ground_m[0] + path.start.height_m, ground_m[-1] + path.end.height_m, len(ground_m))
    wavelength_m = _LIGHT_M_A_MICROSECOND / centre_mhz(channel)
    fresnel_m = np.sqrt(wavelength_m * from_start_m * from_end_m / length_m)

    gap_m = sight_m - ground_m
    clearance = Clearance.CLEAR
    if (gap_m < _CLEAR_SHARE * fresnel_m).any():
        clearance = Clearance.BLOCKED if (gap_m < 0).any() else Clearance.PARTLY_BLOCKED
    # A long path is thinned to the point of each stretch that is most in the way, so no ridge is lost.
    inner = np.arange(1, len(ground_m) - 1)
    stretches = np.array_split(inner, min(len(inner), _MOST_POINTS - 2))
    kept = [0, *(stretch[gap_m[stretch].argmin()] for stretch in stretches), len(ground_m) - 1]
    return PathProfile(
        channel=channel,
        clearance=clearance,
        distance_km=(from_start_m[kept] / 1000).round(3).tolist(),
        ground_m=ground_m[kept].round(1).tolist(),
        sight_m=sight_m[kept].round(1).tolist(),
        fresnel_m=fresnel_m[kept].round(1).tolist(),
    )
