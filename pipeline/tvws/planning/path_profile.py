"""A link's path seen from the side: the ground, the line of sight and the first Fresnel zone."""

import numpy as np

from tvws.errors import MissingTerrainError
from tvws.planning.link_models import Clearance, PathProfile
from tvws.propagation.diffraction import SideView
from tvws.propagation.radio_paths import RadioPath, ground_profiles
from tvws.rules.channels import centre_mhz
from tvws.terrain.fine_paths import FineGround

_CLEAR_SHARE = 0.6  # of the first Fresnel zone's radius
_MOST_POINTS = 300


def path_profile(path: RadioPath, channel: int, ground: FineGround) -> PathProfile:
    profiles = ground_profiles([path], ground)
    if np.isnan(profiles.heights_m).any():
        raise MissingTerrainError("terrain is missing along the path")
    view = SideView.of(profiles, np.array([[path.start.height_m], [path.end.height_m]]))
    [ground_m] = view.ground_m
    [sight_m] = view.sight_m
    [fresnel_m] = view.fresnel_m(centre_mhz(channel))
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
        distance_km=(view.distance_m[0, kept] / 1000).round(3).tolist(),
        ground_m=ground_m[kept].round(1).tolist(),
        sight_m=sight_m[kept].round(1).tolist(),
        fresnel_m=fresnel_m[kept].round(1).tolist(),
    )
