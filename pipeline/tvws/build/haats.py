"""Ground HAAT at the corners of a square's cells, and how far it can rise between them.

Between corners the ground is bilinear, but the average is not: a sample may cross a crease of the terrain as
the site crosses the cell. A crease that bends upward by k lifts the HAAT above the straight line by at most
k t (1 - t), at a share t of the way. A cell's *bend* bounds the samples' mean k, along either axis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tvws.compiling import kernel
from tvws.geo.geodesy import Floats
from tvws.propagation.tiles import Heights

Indices = NDArray[np.int64]

# More than a degree of coarse terrain has. A loop of this fixed length is all vector instructions.
NODES = 128


@dataclass(frozen=True)
class Ground:
    """Terrain under a block of cells, which starts and ends on the terrain's own nodes."""

    heights: Heights
    step: int  # cells between nodes
    # By row of corners and sample: where the samples of its western corner are, in cells from the first node.
    ys: Floats
    xs: Floats
    row: int  # the same for the south-western corner itself
    col: int
    width: int  # in cells

    @cached_property
    def creases(self) -> tuple[Heights, Heights]:
        """The upward bend at each node in metres a cell, northward and eastward.

        Each is the sharpest of the node's own and the next two along the crease.
        """
        north, east = np.zeros((2, *self.heights.shape), np.float32)
        np.maximum(np.diff(self.heights, 2, axis=0) / self.step, 0, out=north[1:-1])
        np.maximum(np.diff(self.heights, 2, axis=1) / self.step, 0, out=east[:, 1:-1])
        return _greatest(north, 1), _greatest(east, 0)

    def surveyed(self, floor_m: float) -> tuple[Heights, Heights, Heights]:
        """The corners' HAATs; the bends by row and block of cells; and those by strip of rows and column.

        Rows wholly under the floor may be left at -inf.
        """
        count = len(self.ys) - 1
        haats = np.full((count + 1, self.width + 1), -np.inf, np.float32)
        if self.step == 1:
            bends = np.zeros((count, self.width), np.float32)
            sums = np.empty((2, self.width + 2), np.float32)
            _fine_haats(self.heights, self.ys, self.xs, self.row, self.col, sums, haats)
            _fine_bends(
                np.maximum(self.creases[0][1:, :-1], self.creases[1][:-1, 1:]), self.ys, self.xs, bends
            )
            return haats, bends, bends

        step, blocks = self.step, self.width // self.step
        by_row = np.zeros((count, NODES), np.float32)
        by_phase = np.zeros((count // step, step, NODES), np.float32)
        _coarse_bends(*self.creases, self.ys, self.xs, by_row, by_phase)
        along = by_row[:, :blocks].reshape(-1, step, blocks) / self.ys.shape[1]
        across = by_phase[:, :, :blocks].transpose(0, 2, 1) / self.ys.shape[1]

        def survey(rows: Indices) -> None:
            sums, spikes = np.empty((step + 1) * NODES, np.float32), np.empty((NODES + 2) * step, np.float32)
            _coarse_haats(self.heights, step, self.ys, self.xs, self.row, self.col, rows, sums, spikes, haats)

        survey(np.arange(0, count + 1, step))
        # A strip between two rows of nodes is like one tall cell.
        tops = haats[::step].max(axis=1)
        lifts = (across.max(axis=(1, 2)) + step * along.sum(axis=1).max(axis=1)) / 4
        strips = np.flatnonzero(np.maximum(tops[:-1], tops[1:]) + lifts > floor_m)
        survey((strips[:, None] * step + np.arange(1, step)).ravel())
        return haats, along.reshape(count, blocks), across.reshape(-1, self.width).copy()


def _greatest(values: Heights, axis: int) -> Heights:
    view = values.swapaxes(0, axis)
    view[:-2] = np.maximum(np.maximum(view[:-2], view[1:-1]), view[2:])
    return values


@kernel
def _fine_haats(
    heights: Heights, ys: Floats, xs: Floats, row: int, col: int, sums: Heights, out: Heights
) -> None:
    """Memory is the limit, so the samples go four at a time, and each node is read once."""
    count, width = ys.shape[1], sums.shape[1]
    for r in range(ys.shape[0]):
        for x in range(width):
            sums[0, x] = sums[1, x] = 0
        for k in range(0, count, 4):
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
                sums[0, n] += a + b + c + d
                sums[1, n] += a * ua + b * ub + c * uc + d * ud
        for x in range(width - 1):
            # Each sample takes its eastern share from the next column instead of this one.
            total = np.float64(sums[0, x]) - sums[1, x] + sums[1, x + 1]
            out[r, x] = heights[row + r, col + x] - total / count


@kernel
def _fine_bends(creases: Heights, ys: Floats, xs: Floats, out: Heights) -> None:
    """Every sample crosses a crease in every cell."""
    count, share = ys.shape[1], np.float32(1 / ys.shape[1])
    for r in range(out.shape[0]):
        for k in range(0, count, 4):
            ia, ib, ic, id_ = int(ys[r, k]), int(ys[r, k + 1]), int(ys[r, k + 2]), int(ys[r, k + 3])
            ja, jb = np.uint64(xs[r, k]), np.uint64(xs[r, k + 1])
            jc, jd = np.uint64(xs[r, k + 2]), np.uint64(xs[r, k + 3])
            for n in range(np.uint64(out.shape[1])):
                total = creases[ia, ja + n] + creases[ib, jb + n] + creases[ic, jc + n] + creases[id_, jd + n]
                out[r, n] += total * share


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
    """Samples that lie equally far past a node are summed at the nodes, and spread to the cells just once."""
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
    """A sample crosses a crease in only one row of each strip, and in one column of each block."""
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
