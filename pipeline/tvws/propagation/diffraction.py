"""A path's straight ray over the curved ground, and what an obstacle to it costs (ITU-R P.526)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tvws.geo.geodesy import Floats
from tvws.propagation.longley_rice import Profiles

_RADIO_EARTH_RADIUS_M = 4 / 3 * 6371e3  # Radio rays bend as if the earth were a third larger.
_LIGHT_M_A_MICROSECOND = 299.79
_LOSSLESS_UNDER = -0.78  # a Fresnel parameter


@dataclass(frozen=True, slots=True)
class SideView:
    """Each array is by path and sample. Past a short path's end, its last sample is repeated."""

    distance_m: Floats
    ground_m: Floats  # raised by the earth's bulge, so that the ray is straight
    sight_m: Floats

    @classmethod
    def of(cls, profiles: Profiles, antennas_m: Floats) -> Self:
        samples = np.minimum(np.arange(profiles.heights_m.shape[1]), profiles.last[:, None])
        distance_m = samples * profiles.step_m[:, None]
        length_m = distance_m[:, -1:]
        bulge_m = distance_m * (length_m - distance_m) / (2 * _RADIO_EARTH_RADIUS_M)
        start_m, end_m = (profiles.ends_m + antennas_m)[:, :, None]
        return cls(
            distance_m,
            np.take_along_axis(profiles.heights_m, samples, axis=1) + bulge_m,
            start_m + (end_m - start_m) * distance_m / length_m,
        )

    def fresnel_m(self, frequency_mhz: float) -> Floats:
        """Returns the radius of the first Fresnel zone."""
        length_m = self.distance_m[:, -1:]
        wavelength_m = _LIGHT_M_A_MICROSECOND / frequency_mhz
        return np.sqrt(wavelength_m * self.distance_m * (length_m - self.distance_m) / length_m)

    def worst_edge_db(self, frequencies_mhz: Floats) -> Floats:
        """Returns, by frequency and path, the loss over a knife's edge at the point most in the way."""
        radii_m = self.fresnel_m(1)
        intrusions = np.full(radii_m.shape, -np.inf)
        np.divide(self.ground_m - self.sight_m, radii_m, out=intrusions, where=radii_m > 0)
        # The zone's radius falls with the root of the frequency.
        return _knife_edge_db(np.sqrt(2 * frequencies_mhz[:, None]) * intrusions.max(axis=1))


def _knife_edge_db(fresnel_parameter: ArrayLike) -> Floats:
    shifted = np.maximum(fresnel_parameter, _LOSSLESS_UNDER) - 0.1
    return np.asarray(6.9 + 20 * np.log10(np.hypot(shifted, 1) + shifted))
