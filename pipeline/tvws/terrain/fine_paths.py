"""The ground along a network's own paths, as finely as the terrain has it."""

from functools import lru_cache

import numpy as np

from tvws.errors import MissingTerrainError
from tvws.geo.geodesy import Floats
from tvws.geo.places import Box
from tvws.terrain.surface import Terrain, TerrainPatch

# The surface is read in blocks that the paths cross, since a box around a long path is mostly not needed.
_BLOCKS_A_DEGREE = 5
_BLOCKS_KEPT = 400  # of 300 kB each


class FineGround:
    def __init__(self, terrain: Terrain | None) -> None:
        """With no terrain, the ground is flat."""
        self._terrain = terrain
        self._block = lru_cache(_BLOCKS_KEPT)(self._read_block)

    def heights_m(self, lat: Floats, lon: Floats) -> Floats:
        """Returns each point's height, which is NaN near US land that no file covers."""
        if self._terrain is None:
            return np.zeros(lat.shape)
        heights_m = np.full(lat.shape, np.nan)
        lon = (lon + 180) % 360 - 180
        columns = 360 * _BLOCKS_A_DEGREE
        rows = np.floor((lat + 90) * _BLOCKS_A_DEGREE)
        numbers = (rows * columns + np.floor((lon + 180) * _BLOCKS_A_DEGREE)).astype(int)
        for number in np.unique(numbers).tolist():
            if patch := self._block(*divmod(number, columns)):
                inside = numbers == number
                heights_m[inside] = patch.at(lat[inside], lon[inside])
        return heights_m

    def _read_block(self, row: int, column: int) -> TerrainPatch | None:
        assert self._terrain
        side = 1 / _BLOCKS_A_DEGREE
        south = row * side - 90
        west = column * side - 180
        try:
            return self._terrain.patch(Box(west, south, west + side, south + side))
        except MissingTerrainError:
            return None
