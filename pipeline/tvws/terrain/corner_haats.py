"""The ground's HAAT at the corners of a block of cells, and a bound on how far it can rise between them.

The HAAT of a site is the ground's height there, less the mean height of the terrain at some hundreds of
*samples* along its radials. The samples keep their offsets as the site moves, so one row of corners reads the
terrain as whole shifted rows, which is what makes this fast.

The terrain is bilinear between its *nodes*, and has a *crease* along each row and column of nodes. No crease
runs through a cell, so the ground under the site is bilinear there. But a sample may cross a crease while
the site crosses the cell:

      a *.................* b     The sample dips under the straight line from a to b. That lowers the
          `-.         .-'         average terrain, and so raises the HAAT, between the corners.
              `-. .-'
                 V  a crease, where the slope grows by k

At a share t of the way the dip is at most k t (1 - t). A cell's *bend* is an upper bound on the mean of k
over all samples, along either axis. `build/site_limit.py` turns corners and bends into each cell's level.

Why it errs toward protection: a crease that would lower the HAAT counts as none, every dip is taken to be at
its deepest in the same place, and each crease counts as the sharpest of the three nodes that a sample could
pass between.

Terrain with a node at every corner (*fine*) and terrain with fewer (*coarse*) have kernels of their own. On
coarse terrain, a *strip* is the rows of cells between two rows of nodes, and a column's *phase* is how many
cells it lies past a node.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvws.geo.geodesy import Floats
from tvws.jit import inlined_helper, kernel
from tvws.terrain.tiles import Heights

Indices = NDArray[np.int64]

# More than a degree of coarse terrain has. A loop of this fixed length is all vector instructions.
NODES = 128
MOST_DRIFT_CELLS = 0.03  # The most that a sample moves east while the site crosses a row, at 72 N.
ON_CREASE_CELLS = 1e-6  # A sample nearer than this to a crease is on it.

_ROWS_TOGETHER = 4
_CREASE_ROWS_TOGETHER = 32
_SAMPLES_TOGETHER = 8
_SAMPLES_A_SUBTOTAL = 32
_MOST_UNITS = (2**16 - 1) // _SAMPLES_A_SUBTOTAL

# The rows of `sums` on fine terrain: the samples' heights, and the same weighted by their eastward shares.
_WHOLE, _EASTERN = 0, 1


@dataclass(frozen=True)
class BlockTerrain:
    """Terrain under a block of cells, which starts and ends on the terrain's own nodes."""

    heights: Heights
    step: int  # cells between nodes
    # By row of corners and sample: where the samples of the row's western corner are, in cells north and east
    # of the first node.
    ys: Floats
    xs: Floats
    row: int  # the same for the south-western corner itself
    col: int
    width: int  # in cells

    def corner_haats_and_bends(self, floor_m: float) -> tuple[Heights, Heights, Heights]:
        """Returns the HAATs by row and column of corners, and two arrays of bends.

        The northward bends are by row of cells and column of nodes. The eastward ones are by strip and column
        of cells. A row of corners that is proved to be under `floor_m` may be left at -inf.
        """
        count = len(self.ys) - 1
        haats = np.full((count + 1, self.width + 1), -np.inf, np.float32)
        north_creases, east_creases = np.zeros((2, *self.heights.shape), np.float32)
        _creases(self.heights, np.float32(1 / self.step), north_creases, east_creases)
        if self.step == 1:
            sums = np.empty((_ROWS_TOGETHER, 2, self.width + 2), np.float32)
            _fine_haats(self.heights, self.ys, self.xs, self.row, self.col, sums, haats)
            # The samples due north and south of the site move along with its own cell's edges.
            is_off_creases = np.abs(self.xs[[0, -1]] - self.col).max(axis=0) > ON_CREASE_CELLS
            northward = self._fine_bends(north_creases, self.heights.shape[1], np.arange(self.ys.shape[1]))
            eastward = self._fine_bends(east_creases, 1, np.flatnonzero(is_off_creases))
            return haats, northward, eastward

        step, blocks = self.step, self.width // self.step
        by_row = np.zeros((count, NODES), np.float32)
        by_phase = np.zeros((count // step, step, NODES), np.float32)
        _coarse_bends(north_creases, east_creases, self.ys, self.xs, by_row, by_phase)
        north_bends = by_row[:, :blocks].reshape(-1, step, blocks) / self.ys.shape[1]
        east_bends = by_phase[:, :, :blocks].transpose(0, 2, 1) / self.ys.shape[1]

        def fill_rows(rows: Indices) -> None:
            sums, spikes = np.empty((step + 1) * NODES, np.float32), np.empty((NODES + 2) * step, np.float32)
            _coarse_haats(self.heights, step, self.ys, self.xs, self.row, self.col, rows, sums, spikes, haats)

        fill_rows(np.arange(0, count + 1, step))
        # A strip is like one tall cell. Its inner rows are worked out only if its ceiling passes the floor.
        tops = haats[::step].max(axis=1)
        lifts = (east_bends.max(axis=(1, 2)) + step * north_bends.sum(axis=1).max(axis=1)) / 4
        strips = np.flatnonzero(np.maximum(tops[:-1], tops[1:]) + lifts > floor_m)
        fill_rows((strips[:, None] * step + np.arange(1, step)).ravel())
        return haats, north_bends.reshape(count, blocks), east_bends.reshape(-1, self.width).copy()

    def _fine_bends(self, creases: Heights, to_crease: int, samples: Indices) -> Heights:
        """Those samples cross a crease in every cell, `to_crease` nodes on, so the bend is their mean.

        The creases are rounded up to whole units in 16 bits, which halves the memory that is read.
        """
        unit = np.float32(max(creases.max() / (_MOST_UNITS - 2), 1e-6))
        units, totals = np.empty(creases.size, np.uint16), np.zeros((len(self.ys) - 1, self.width), np.uint32)
        _in_units(creases.reshape(-1), 1 / unit, units)
        # Counting a few samples twice can only raise the bound.
        samples = np.resize(samples, math.ceil(len(samples) / _SAMPLES_TOGETHER) * _SAMPLES_TOGETHER)
        scratch = (
            np.empty(_SAMPLES_TOGETHER, np.uint64),
            np.zeros((_CREASE_ROWS_TOGETHER, self.width), np.uint16),
        )
        _sum_creases(units[to_crease:], creases.shape[1], self.ys, self.xs, samples, *scratch, totals)
        return np.asarray(np.multiply(totals, unit / self.ys.shape[1], dtype=np.float32))


@kernel
def _creases(heights: Heights, nodes_a_cell: np.float32, northward: Heights, eastward: Heights) -> None:
    """The upward bend at each node in metres a cell: the sharpest of its own and the next two along it."""
    for i in range(heights.shape[0] - 2):
        for j in range(heights.shape[1] - 2):
            sw, s, se = heights[i, j], heights[i, j + 1], heights[i, j + 2]
            w, middle, e = heights[i + 1, j], heights[i + 1, j + 1], heights[i + 1, j + 2]
            nw, n, ne = heights[i + 2, j], heights[i + 2, j + 1], heights[i + 2, j + 2]
            north = _greatest(sw - w + (nw - w), s - middle + (n - middle), se - e + (ne - e))
            east = _greatest(sw - s + (se - s), w - middle + (e - middle), nw - n + (ne - n))
            northward[i + 1, j], eastward[i, j + 1] = north * nodes_a_cell, east * nodes_a_cell


@inlined_helper
def _greatest(a: Any, b: Any, c: Any) -> Any:
    """Or 0, if that is greater."""
    a, c = a if a > b else b, c if c > 0 else np.float32(0)
    return a if a > c else c


@kernel
def _fine_haats(
    heights: Heights, ys: Floats, xs: Floats, row: int, col: int, sums: Heights, out: Heights
) -> None:
    """Interpolates each sample northward along a whole row of nodes, and eastward once for their sum.

    Reading memory is what takes the time, so the samples go four at a time: a, b, c and d. For each, i and j
    are the node to its south-west, and v and u are its shares of the way north and east from that node.
    A few rows go together too, since each reads half of what the last one read.
    """
    count, width = ys.shape[1], sums.shape[2]
    for first in range(0, ys.shape[0], _ROWS_TOGETHER):
        lines = min(_ROWS_TOGETHER, ys.shape[0] - first)
        for line in range(lines):
            for x in range(width):
                sums[line, _WHOLE, x] = sums[line, _EASTERN, x] = 0
        for k in range(0, count, 4):
            for line in range(lines):
                r = first + line
                ia, ib, ic, id_ = int(ys[r, k]), int(ys[r, k + 1]), int(ys[r, k + 2]), int(ys[r, k + 3])
                ja, jb = np.uint64(xs[r, k]), np.uint64(xs[r, k + 1])
                jc, jd = np.uint64(xs[r, k + 2]), np.uint64(xs[r, k + 3])
                va, vb = np.float32(ys[r, k] - ia), np.float32(ys[r, k + 1] - ib)
                vc, vd = np.float32(ys[r, k + 2] - ic), np.float32(ys[r, k + 3] - id_)
                ua, ub = np.float32(xs[r, k] - ja), np.float32(xs[r, k + 1] - jb)
                uc, ud = np.float32(xs[r, k + 2] - jc), np.float32(xs[r, k + 3] - jd)
                for n in range(np.uint64(width)):
                    a = heights[ia, ja + n] + (heights[ia + 1, ja + n] - heights[ia, ja + n]) * va
                    b = heights[ib, jb + n] + (heights[ib + 1, jb + n] - heights[ib, jb + n]) * vb
                    c = heights[ic, jc + n] + (heights[ic + 1, jc + n] - heights[ic, jc + n]) * vc
                    d = heights[id_, jd + n] + (heights[id_ + 1, jd + n] - heights[id_, jd + n]) * vd
                    sums[line, _WHOLE, n] += a + b + c + d
                    sums[line, _EASTERN, n] += a * ua + b * ub + c * uc + d * ud
        for line in range(lines):
            whole, eastern = sums[line, _WHOLE], sums[line, _EASTERN]
            ground = heights[row + first + line, col:]
            for x in range(width - 1):
                # Each sample takes its eastern share from the next column instead of this one.
                out[first + line, x] = (
                    ground[x] - (np.float64(whole[x]) - eastern[x] + eastern[x + 1]) / count
                )


@kernel
def _in_units(creases: Heights, units_a_metre: np.float32, out: NDArray[np.uint16]) -> None:
    for n in range(creases.shape[0]):
        out[n] = np.int32(creases[n] * units_a_metre) + np.int32(creases[n] > 0)


@kernel
def _sum_creases(
    units: NDArray[np.uint16],
    nodes_a_row: int,
    ys: Floats,
    xs: Floats,
    samples: Indices,
    first_nodes: NDArray[np.uint64],
    subtotals: NDArray[np.uint16],
    out: NDArray[np.uint32],
) -> None:
    """`units` has the nodes row by row, and `first_nodes` the one south-west of each sample in hand.

    Most of the adding is done in `subtotals`, since a vector holds twice as many numbers of 16 bits. Some
    rows go together, since each reads much of what the last one read.
    """
    width = np.uint64(out.shape[1])
    for first_row in range(0, out.shape[0], _CREASE_ROWS_TOGETHER):
        lines = min(_CREASE_ROWS_TOGETHER, out.shape[0] - first_row)
        for k in range(0, samples.shape[0], _SAMPLES_TOGETHER):
            following = k + _SAMPLES_TOGETHER
            for line in range(lines):
                r = first_row + line
                for m in range(_SAMPLES_TOGETHER):
                    first_nodes[m] = int(ys[r, samples[k + m]]) * nodes_a_row + int(xs[r, samples[k + m]])
                a, b, c, d = first_nodes[0], first_nodes[1], first_nodes[2], first_nodes[3]
                e, f, g, h = first_nodes[4], first_nodes[5], first_nodes[6], first_nodes[7]
                for n in range(width):
                    half = units[a + n] + units[b + n] + units[c + n] + units[d + n]
                    subtotals[line, n] += half + units[e + n] + units[f + n] + units[g + n] + units[h + n]
                if following % _SAMPLES_A_SUBTOTAL == 0 or following == samples.shape[0]:
                    for n in range(width):
                        out[r, n] += subtotals[line, n]
                        subtotals[line, n] = 0


@kernel
def _coarse_haats(
    heights: Heights,
    step: int,
    ys: Floats,
    xs: Floats,
    row: int,
    col: int,
    rows: Indices,
    sums: Heights,
    spikes: Heights,
    out: Heights,
) -> None:
    """Sums the samples at the nodes, and interpolates to the corners just once for all of them.

    `sums` has a run of `NODES` totals for each phase, and a sample is shared between the two phases on either
    side of it. The totals are then set out by column as `spikes`. Spreading each spike with a triangle two
    nodes wide is the same as interpolating linearly between the nodes.
    """
    count = ys.shape[1]
    share, scale, one = 1 / count, 1 / step, np.uint64(1)
    for r in rows:
        for index in range(sums.shape[0]):
            sums[index] = 0
        for index in range(spikes.shape[0]):
            spikes[index] = 0
        # The site itself is one more sample.
        for k in range(count + 1):
            y, x, weight = (ys[r, k], xs[r, k], -share) if k < count else (row + r + 0.0, col + 0.0, 1.0)
            i, j = np.uint64(int(y * scale)), np.uint64(int((int(x) + 0.5) * scale))
            here, v = np.uint64((int(x) - np.int64(j) * step) * NODES), np.float32(y * scale - int(y * scale))
            east, west = np.float32((x - int(x)) * weight), np.float32((1 - x + int(x)) * weight)
            for n in range(np.uint64(NODES)):
                height = heights[i, j + n] + (heights[i + one, j + n] - heights[i, j + n]) * v
                sums[here + n] += height * west
                sums[here + np.uint64(NODES) + n] += height * east
        for phase in range(step + 1):
            for node in range(NODES):
                spikes[(node + 1) * step - phase] += sums[phase * NODES + node]
        for n in range(np.uint64(out.shape[1])):
            out[r, n] = 0
        for tap in range(1, 2 * step):
            part, first = np.float32(1 - abs(tap - step) / step), np.uint64(tap)
            for n in range(np.uint64(out.shape[1])):
                out[r, n] += spikes[first + n] * part


@kernel
def _coarse_bends(
    northward: Heights, eastward: Heights, ys: Floats, xs: Floats, by_row: Heights, by_phase: Heights
) -> None:
    """Adds each sample's creases to the only cells in which it crosses them.

    Going north, that is one row of each strip. Going east it is one phase, or more if the sample drifts.
    """
    step = by_phase.shape[1]
    for strip in range(by_phase.shape[0]):
        low, high = strip * step, strip * step + step
        for k in range(ys.shape[1]):
            west, east = xs[low, k], xs[high, k]
            west, east = (west, east) if west < east else (east, west)
            i, j = int(ys[low, k] / step), np.uint64(west / step)
            r = low + int(((i + 1) * step - ys[low, k]) / (ys[high, k] - ys[low, k]) * step)
            if r < high:
                for n in range(np.uint64(NODES)):
                    by_row[r, n] += northward[i + 1, j + n]
            for x in range(int(west), int(east) + 1):
                j, phase = np.uint64(x // step + 1), step - 1 - x % step
                for n in range(np.uint64(NODES)):
                    by_phase[strip, phase, n] += eastward[i, j + n]
