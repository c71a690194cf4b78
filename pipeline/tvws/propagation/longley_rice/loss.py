"""The model as a whole: the loss between two isotropic antennas."""

from dataclasses import dataclass, field

import numpy as np

from tvws.geo.geodesy import Floats
from tvws.propagation.longley_rice.attenuation import ReferenceAttenuation
from tvws.propagation.longley_rice.geometry import PathGeometry, Profiles, geometry_of
from tvws.propagation.longley_rice.variability import Climate, Quantiles, attenuation_at_quantiles


@dataclass(frozen=True, slots=True)
class Conditions:
    """The defaults are the FCC's, as in its program TVStudy."""

    quantiles: Quantiles = field(default_factory=Quantiles)
    permittivity: float = 15  # of the ground, relative
    conductivity_s_m: float = 0.005
    refractivity: float = 301  # in N-units
    refractivity_at_sea_level: bool = False  # so that it falls with the path's height, as NTIA has it
    vertical: bool = False  # the polarisation
    climate: Climate = Climate.CONTINENTAL_TEMPERATE


def path_loss_db(profiles: Profiles, antennas_m: Floats, frequency_mhz: Floats, given: Conditions) -> Floats:
    """`antennas_m` has the transmitters' heights above the ground, and then the receivers'.

    `frequency_mhz` has one entry for each path, or several such rows. The result has the same shape.
    """
    refractivity = np.full(len(profiles.last), float(given.refractivity))
    if given.refractivity_at_sea_level:
        refractivity *= np.exp(-profiles.mean_height_m / 9460)
    earth_radius_m = 1 / (157e-9 * (1 - 0.04665 * np.exp(refractivity / 179.3)))
    # Every branch is worked out for every path, also where it has no meaning and is not chosen.
    with np.errstate(all="ignore"):
        path = geometry_of(profiles, antennas_m, earth_radius_m)
        losses_db = [_loss_db(path, mhz, refractivity, given) for mhz in np.atleast_2d(frequency_mhz)]
    return np.reshape(losses_db, frequency_mhz.shape)


def free_space_db(length_m: Floats, frequency_mhz: Floats) -> Floats:
    return np.asarray(32.45 + 20 * np.log10(frequency_mhz * length_m / 1000))


def _loss_db(path: PathGeometry, frequency_mhz: Floats, refractivity: Floats, given: Conditions) -> Floats:
    permittivity = given.permittivity + 18000j * given.conductivity_s_m / frequency_mhz
    impedance = np.sqrt(permittivity - 1) / (permittivity if given.vertical else 1)
    median_db = ReferenceAttenuation(path, frequency_mhz, refractivity, impedance).at_receiver_db()
    extra_db = attenuation_at_quantiles(median_db, path, frequency_mhz, given.climate, given.quantiles)
    return free_space_db(path.length_m, frequency_mhz) + extra_db
