"""Compiling the kernels ahead, while a first build is still reading its records.

Otherwise every worker would compile each of them for itself, when all cores are wanted for the squares.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import numpy as np

from tvws.build import scanline, square_arrays
from tvws.build.square_task import fill_square
from tvws.geo.places import Box, Position
from tvws.geo.squares import Square
from tvws.propagation.contour import contour
from tvws.protection import kinds
from tvws.protection.zones import zones_of
from tvws.records.facilities import Station
from tvws.rules import rule_set
from tvws.terrain.surface import COARSE, FINE, Terrain, TerrainPatch


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Nothing waits for it, and a kernel that it has not reached is compiled where it is called."""
    if scanline.is_compiled():
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet
    ) as process:
        try:
            yield
        finally:
            process.terminate()


class _Slope:
    """Stands in for terrain that is steep enough to be searched for high ground."""

    def __init__(self, per_degree: int) -> None:
        self._per_degree = per_degree

    def patch(self, box: Box) -> TerrainPatch:
        side = self._per_degree
        heights = np.linspace(0, side * 10, side * side, dtype=np.float32).reshape(side, side)
        return TerrainPatch(heights, heights < 0, side, 38 * side, -99 * side, 0)


def call_every_kernel() -> None:
    """In the order in which a build needs them."""
    square, rules = Square(38, -99), rule_set("fcc-2024")
    box = square.snapped(Box(-98.51, 38.49, -98.49, 38.51))
    for per_degree in (COARSE, FINE):
        states = square_arrays.states_of(square, box, None, cast(Terrain, _Slope(per_degree)), rules)
    station = Station(call_sign="ANY", channel=25, position=Position(38.5, -98.5), erp_kw=1, haat_m=100)
    protection = kinds.station(contour(station, None, None, rules), rules)
    fill_square(square, states, list(zones_of(protection, rules)) if protection else [], rules)


if __name__ == "__main__":
    call_every_kernel()
