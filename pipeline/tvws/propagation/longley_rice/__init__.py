"""The Longley-Rice model (ITM 1.2.2) from point to point, for many paths at once.

It follows G. A. Hufford, "The ITS Irregular Terrain Model, version 1.2.2: the Algorithm" (NTIA):

1. `geometry` reduces a profile of the terrain to horizons, effective heights and one measure of roughness.
2. `attenuation` gives the median loss beyond that of free space, by line of sight, diffraction or scatter.
3. `variability` moves the median to the share of time, of locations and of situations that is asked for.

Every array has one entry for each path. Where it has two rows, they are the transmitter's and the receiver's.
"""

from tvws.propagation.longley_rice.geometry import Profiles
from tvws.propagation.longley_rice.loss import Conditions, free_space_db, path_loss_db
from tvws.propagation.longley_rice.variability import Climate, Quantiles

__all__ = ["Climate", "Conditions", "Profiles", "Quantiles", "free_space_db", "path_loss_db"]
