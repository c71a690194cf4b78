"""The remote islets that elevation models leave out."""

import math

from tvws.geo.outline import us_land
from tvws.geo.places import KM_PER_DEGREE, Box
from tvws.geo.squares import Square
from tvws.terrain.haat import RADIAL_END_KM

# The uninhabited Northwestern Hawaiian Islands.
_REMOTE_ISLANDS = Box(-180, 22, -161, 30)
_ISLETS_KM2 = 15


def is_remote(square: Square) -> bool:
    """Whether its only land is of the kind that elevation models leave out."""
    if square.box.overlap(_REMOTE_ISLANDS):
        return True
    km2_each = KM_PER_DEGREE**2 * math.cos(math.radians(square.south + 0.5))
    return (
        0 < us_land().square_degrees_touching(square.box.padded(RADIAL_END_KM + 1)) * km2_each < _ISLETS_KM2
    )
