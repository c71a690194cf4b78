"""From a footprint's flat map to degrees, for many points.

A geodesic takes a microsecond a point. Within a few hundred km, a polynomial fitted to some dozens of them
gives the same to a centimetre, and the fit's own residue says whether it does.
"""

import math

import numpy as np

from tvws.compiling import kernel, part
from tvws.geo.geodesy import Floats, Plane, polar
from tvws.geo.rings import Rings

Terms = tuple[float, ...]  # in the order of `_POWERS`

LONGEST_EDGE_M = 3000.0
TOLERANCE_M = 0.05

_M_PER_DEGREE = 111_700
_DEGREE = 7
# The eastern half of the unit disc: latitude is even in x, and longitude odd.
_NODES = np.vstack([polar(np.arange(11.25, 180, 22.5), radius) for radius in (0.2, 0.5, 0.75, 0.92, 1)])
_POWERS = [(i, j) for i in range(_DEGREE // 2 + 1) for j in range(_DEGREE + 1 - 2 * i)]


def _fitting(odd: int) -> tuple[Floats, Floats]:
    x, y = _NODES.T
    terms = np.column_stack([x ** (2 * i + odd) * y**j * (2 * i + odd + j <= _DEGREE) for i, j in _POWERS])
    solver = np.linalg.pinv(terms)
    return solver, terms @ solver - np.eye(len(x))


_FITS = _fitting(1), _fitting(0)


class Unfolding:
    def __init__(self, plane: Plane, reach_m: float) -> None:
        self._plane, self._scale = plane, 1 / reach_m
        self._origin = plane.origin.lon, plane.origin.lat
        offsets = (plane.unproject(_NODES * reach_m) - self._origin).T
        self._terms = [
            tuple((solver @ each).tolist()) for (solver, _), each in zip(_FITS, offsets, strict=True)
        ]
        misses = max(np.abs(miss @ each).max() for (_, miss), each in zip(_FITS, offsets, strict=True))
        self._fits = misses * _M_PER_DEGREE < TOLERANCE_M / 4

    def in_degrees(self, rings: Rings) -> Rings:
        """Long edges are cut, since they will be drawn straight in degrees."""
        room = len(rings) + 256
        while (size := _cut(rings, found := np.empty((room, 2)))) < 0:
            room *= 4
        if not self._fits:
            return self._plane.unproject(found[:size])
        _evaluate(found[:size].ravel(), self._terms[0], self._terms[1], self._scale, *self._origin)
        return found[:size]


@kernel
def _cut(rings: Rings, out: Rings) -> int:
    """Gives the size, or -1 for want of room."""
    size = 0
    for i in range(rings.shape[0]):
        x, y = rings[i, 0], rings[i, 1]
        east, north = x - rings[i - 1, 0], y - rings[i - 1, 1]
        steps = 1
        if east * east + north * north > LONGEST_EDGE_M * LONGEST_EDGE_M:
            steps = math.ceil(math.sqrt(east * east + north * north) / LONGEST_EDGE_M)
        if size + steps > out.shape[0]:
            return -1
        for step in range(1, steps):
            out[size, 0], out[size, 1] = x - east + east * step / steps, y - north + north * step / steps
            size += 1
        out[size, 0], out[size, 1] = x, y
        size += 1
    return size


@kernel
def _evaluate(flat: Floats, eastward: Terms, northward: Terms, scale: float, lon: float, lat: float) -> None:
    for n in range(flat.shape[0] // 2):
        x, y = flat[2 * n] * scale, flat[2 * n + 1] * scale
        flat[2 * n] = lon + _polynomial(eastward, x * x, y) * x
        flat[2 * n + 1] = lat + _polynomial(northward, x * x, y)


@part
def _polynomial(t: Terms, xx: float, y: float) -> float:
    """Written out, so that it becomes vector instructions."""
    first = t[0] + y * (t[1] + y * (t[2] + y * (t[3] + y * (t[4] + y * (t[5] + y * (t[6] + y * t[7]))))))
    second = t[8] + y * (t[9] + y * (t[10] + y * (t[11] + y * (t[12] + y * t[13]))))
    third = t[14] + y * (t[15] + y * (t[16] + y * t[17]))
    return first + xx * (second + xx * (third + xx * (t[18] + y * t[19])))
