"""From metres on a footprint's flat map to degrees, for many points at once.

Zones are grown on a flat map around their origin, and the grid is in degrees. The exact way back solves a
geodesic for each point, which takes a microsecond, and the nation has many millions of them.

Method:

1. Forty points are taken back exactly. They fill the eastern half of a disc that holds the whole zone. The
   western half is its mirror image: latitude is even in x, and longitude is odd.
2. Two polynomials of degree 7 are fitted to them by least squares, one for longitude and one for latitude.
   The points are the same shares of the disc every time, so the fit is one product with a fixed matrix.
3. An edge that is straight on the map is curved in degrees. So edges are cut to `LONGEST_EDGE_M`.
4. The polynomials place every point. Within a few hundred km of the origin they agree to a centimetre.

Why it errs toward protection: the fit is used only if it misses each of the forty points by less than a
quarter of `TOLERANCE_M`. Otherwise, as for a very large zone, every point is taken back exactly. The metre
that `protection/zones.py` adds to every zone covers both that tolerance and the curve of the cut edges.
"""

import math

import numpy as np

from tvws.geo.geodesy import Floats, LocalProjection, polar
from tvws.geo.rings import Rings
from tvws.jit import kernel, kernel_helper

Terms = tuple[float, ...]  # in the order of `_POWERS`

LONGEST_EDGE_M = 3000.0
TOLERANCE_M = 0.05

_M_PER_DEGREE = 111_700
_DEGREE = 7
_X, _Y = 0, 1  # the columns of a ring
# The eastern half of the unit disc: latitude is even in x, and longitude odd.
_NODES = np.vstack([polar(np.arange(11.25, 180, 22.5), radius) for radius in (0.2, 0.5, 0.75, 0.92, 1)])
# Each term's powers of x squared and of y.
_POWERS = [(i, j) for i in range(_DEGREE // 2 + 1) for j in range(_DEGREE + 1 - 2 * i)]


def _fit_matrices(odd: int) -> tuple[Floats, Floats]:
    """Returns two matrices, which turn the values at `_NODES` into the fit's terms and into its errors."""
    x, y = _NODES.T
    terms = np.column_stack([x ** (2 * i + odd) * y**j * (2 * i + odd + j <= _DEGREE) for i, j in _POWERS])
    solver = np.linalg.pinv(terms)
    return solver, terms @ solver - np.eye(len(x))


_FITS = _fit_matrices(odd=1), _fit_matrices(odd=0)  # for longitude and for latitude


class FastUnprojection:
    def __init__(self, plane: LocalProjection, reach_m: float) -> None:
        self._plane = plane
        self._scale = 1 / reach_m
        self._origin = plane.origin.lon, plane.origin.lat
        offsets = (plane.unproject(_NODES * reach_m) - self._origin).T
        self._terms = [
            tuple((solver @ offset).tolist()) for (solver, _), offset in zip(_FITS, offsets, strict=True)
        ]
        greatest_error = max(
            np.abs(to_errors @ offset).max() for (_, to_errors), offset in zip(_FITS, offsets, strict=True)
        )
        self._fits = greatest_error * _M_PER_DEGREE < TOLERANCE_M / 4

    def in_degrees(self, rings: Rings) -> Rings:
        """Converts the rings to degrees. Long edges are cut, since they will be drawn straight in degrees."""
        capacity = len(rings) + 256
        while (size := _cut(rings, points := np.empty((capacity, 2)))) < 0:
            capacity *= 4
        if not self._fits:
            return self._plane.unproject(points[:size])
        _evaluate(points[:size].ravel(), self._terms[0], self._terms[1], self._scale, *self._origin)
        return points[:size]


@kernel
def _cut(rings: Rings, out: Rings) -> int:
    """Copies the rings with their long edges cut evenly. Returns the size, or -1 if `out` is too short."""
    size = 0
    for i in range(rings.shape[0]):
        x, y = rings[i, _X], rings[i, _Y]
        east, north = x - rings[i - 1, _X], y - rings[i - 1, _Y]
        steps = 1
        if east * east + north * north > LONGEST_EDGE_M * LONGEST_EDGE_M:
            steps = math.ceil(math.sqrt(east * east + north * north) / LONGEST_EDGE_M)
        if size + steps > out.shape[0]:
            return -1
        for step in range(1, steps):
            out[size, _X], out[size, _Y] = x - east + east * step / steps, y - north + north * step / steps
            size += 1
        out[size, _X], out[size, _Y] = x, y
        size += 1
    return size


@kernel
def _evaluate(flat: Floats, eastward: Terms, northward: Terms, scale: float, lon: float, lat: float) -> None:
    """Converts the points in place. `flat` has each x and y in turn, which become longitude and latitude."""
    for point in range(flat.shape[0] // 2):
        x, y = flat[2 * point] * scale, flat[2 * point + 1] * scale
        flat[2 * point] = lon + _polynomial(eastward, x * x, y) * x
        flat[2 * point + 1] = lat + _polynomial(northward, x * x, y)


@kernel_helper
def _polynomial(t: Terms, xx: float, y: float) -> float:
    """Applies Horner's rule in y and in x squared.

    It is written out, so that it compiles to vector instructions.
    """
    first = t[0] + y * (t[1] + y * (t[2] + y * (t[3] + y * (t[4] + y * (t[5] + y * (t[6] + y * t[7]))))))
    second = t[8] + y * (t[9] + y * (t[10] + y * (t[11] + y * (t[12] + y * t[13]))))
    third = t[14] + y * (t[15] + y * (t[16] + y * t[17]))
    return first + xx * (second + xx * (third + xx * (t[18] + y * t[19])))
