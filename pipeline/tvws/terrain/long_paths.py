"""The ground's height along paths of hundreds of kilometres, for predictions of signal."""

import numpy as np

from tvws.geo.geodesy import Floats
from tvws.geo.squares import Square
from tvws.terrain.surface import Terrain

# 15 arc-seconds is under half of a path's step, and keeps a square to 230 kB.
_NODES_A_DEGREE = 240


def heights_at(terrain: Terrain, lat: Floats, lon: Floats) -> Floats:
    """NaN on US land that no file covers."""
    south, west = np.floor(lat), np.floor(lon)
    keys, which = np.unique((south + 90) * 360 + (west + 180) % 360, return_inverse=True)
    squares = (Square(int(key // 360) - 90, int(key % 360) - 180) for key in keys)
    lattices = np.array([terrain.lattice(each, _NODES_A_DEGREE) for each in squares])
    (north, row), (east, col) = (np.modf(each * _NODES_A_DEGREE) for each in (lat - south, lon - west))
    side = _NODES_A_DEGREE + 1
    index = ((which.reshape(lat.shape) * side + row) * side + col).astype(np.intp)
    sw, se, nw, ne = (lattices.take(index + step, mode="clip") for step in (0, 1, side, side + 1))
    return np.asarray((sw + (se - sw) * east) * (1 - north) + (nw + (ne - nw) * east) * north)
