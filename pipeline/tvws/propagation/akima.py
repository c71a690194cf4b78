"""Akima's bivariate interpolation on a rectangular table (ACM Algorithm 474), as the FCC's curves use it.

SciPy has only the one-dimensional method, and two passes of that miss the FCC's distances by up to 0.9 km.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Akima2D:
    """The values at all pairs of `x` and `y` are `hermite_weights(xs, x) @ along_y(y)`."""

    def __init__(self, xs: Floats, ys: Floats, values: Floats) -> None:
        self.xs, self.ys = xs, ys
        chords_x = np.diff(values, axis=0) / np.diff(xs)[:, None]
        chords_y = np.diff(values, axis=1) / np.diff(ys)
        slope_x, before_x = _node_slopes(chords_x)
        slope_y, before_y = (array.T for array in _node_slopes(chords_y.T))
        mixed = np.diff(chords_x, axis=1) / np.diff(ys)
        mixed = _continued(_continued(mixed).T).T
        lower = before_y * mixed[:-1, :-1] + (1 - before_y) * mixed[:-1, 1:]
        upper = before_y * mixed[1:, :-1] + (1 - before_y) * mixed[1:, 1:]
        twist = before_x * lower + (1 - before_x) * upper
        self.coefficients = np.block([[values, slope_y], [slope_x, twist]])

    def along_y(self, y: Floats) -> Floats:
        """The half of the product that depends on `y` alone."""
        return np.asarray(self.coefficients @ hermite_weights(self.ys, y).T)


def hermite_weights(nodes: Floats, at: Floats) -> Floats:
    """A row for each point: the weights of the nodes' values, then of their slopes. End pieces run on."""
    cell = np.clip(np.searchsorted(nodes, at) - 1, 0, len(nodes) - 2)
    width = nodes[cell + 1] - nodes[cell]
    t = (at - nodes[cell]) / width
    weights = np.zeros((len(at), 2 * len(nodes)))
    row = np.arange(len(at))
    weights[row, cell] = (1 + 2 * t) * (1 - t) ** 2
    weights[row, cell + 1] = t**2 * (3 - 2 * t)
    weights[row, len(nodes) + cell] = width * t * (1 - t) ** 2
    weights[row, len(nodes) + cell + 1] = width * t**2 * (t - 1)
    return weights


def _continued(rows: Floats) -> Floats:
    """One more row at each end, by linear continuation."""
    return np.vstack([2 * rows[0] - rows[1], rows, 2 * rows[-1] - rows[-2]])


def _node_slopes(chords: Floats) -> tuple[Floats, Floats]:
    """Each node's slope along the first axis, and the share of it that the chord before the node has."""
    chords = _continued(_continued(chords))
    bends = np.abs(np.diff(chords, axis=0))
    total = bends[2:] + bends[:-2]
    before = np.divide(bends[2:], total, out=np.full_like(total, 0.5), where=total >= 1e-7)
    return before * chords[1:-2] + (1 - before) * chords[2:-1], before
