"""How high each cell's ground is, at its highest, above the average terrain.

The rules bar a fixed device, or widen its separations, where the ground's height above average terrain (HAAT)
passes certain steps. A cell's *level* is how many steps are passed anywhere in the cell. The corners alone do
not settle that, because the HAAT can rise between them: `terrain/corner_haats.py` explains why, and gives the
*bend* that bounds the rise.

Method, for each cell:

1. The highest corner gives the least level that the cell can have.
2. The corners and the bend give a *ceiling* that no point of the cell passes. If the ceiling is under the
   next step, the cell is settled. Nearly every cell is.
3. Otherwise the samples that really cross a crease in this cell are listed. They give a smaller bend.
4. If the ceiling is still over the step, the cell is cut into quarters, and the HAAT is worked out at the
   five new points. A point over the step raises the level. A quarter whose ceiling is under the step is
   dropped, and any other is cut again. Each cut at least halves the bend, so the doubt soon vanishes.

       nw ---- o ---- ne
       |       |       |      sw, se, nw, ne: the corners, whose HAATs are known
       o ----- o ----- o      o: the five new points
       |       |       |
       sw ---- o ---- se

Why it errs toward protection: a cell keeps the lower level only when a ceiling proves that it may. A doubt
too small to cut further counts as over the step, and every step is first lowered by `ROUNDING_M`. The steps
are also lowered by the terrain's allowance for trees, which can make the average terrain look too high.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvws.geo.geodesy import Floats
from tvws.geo.places import Box
from tvws.geo.squares import CELLS_PER_DEGREE, Cell, Square
from tvws.jit import kernel, kernel_helper, summing_helper
from tvws.terrain.corner_haats import MOST_DRIFT_CELLS, NODES, BlockTerrain
from tvws.terrain.haat import RADIAL_END_KM, sample_offsets
from tvws.terrain.surface import Terrain
from tvws.terrain.tiles import Heights

Flags = NDArray[np.bool_]
Levels = NDArray[np.uint8]

ROUNDING_M = 0.01
"""Covers single-precision sums; a doubt smaller than this also counts as above."""

_MOST_PARTS = 128  # waiting at once: three for each cut
_ON_CREASE_CELLS = 1e-6  # A sample nearer than this to a crease is on it.

# The rows of `crossing`, which has a column for each sample that crosses a crease within the cell.
_Y, _X = 0, 1  # where it is, in nodes past its first node, while the site is at the cell's south-west
_RISE, _DRIFT = 2, 3  # how far it moves north and east, in nodes, as the site crosses the cell northward
_NORTH_AT, _NORTH_BEND = 4, 5  # at what share of the way north it meets a crease, and that crease's bend
_EAST_AT, _EAST_BEND = 6, 7  # the same on the way east
# The heights of all the nodes that it can pass between, 3 by 4. Side by side, they are quick to sum.
_SOUTH_NODES, _MIDDLE_NODES, _NORTH_NODES = 8, 12, 16
_CROSSING_ROWS = 20

# The columns of `parts`, a stack of the square parts of a cell that are still in doubt.
_SOUTH, _WEST, _SIZE = 0, 1, 2  # as shares of the cell
_SW, _SE, _NW, _NE = 3, 4, 5, 6  # the HAATs at its corners
_PART_COLUMNS = 7


def levels(terrain: Terrain, square: Square, served: Flags, steps_m: Sequence[float]) -> Levels:
    """For each served cell, how many of the ascending steps its highest ground HAAT is above."""
    rows, cols = np.flatnonzero(served.any(axis=1)), np.flatnonzero(served.any(axis=0))
    first, last = Cell(square, int(rows[0]), int(cols[0])), Cell(square, int(rows[-1]), int(cols[-1]))
    box = Box(first.box.west, first.box.south, last.box.east, last.box.north)
    patch = terrain.patch(box.padded(RADIAL_END_KM + 0.3))
    found = np.zeros(served.shape, np.uint8)
    steps = np.append(np.array(steps_m) - ROUNDING_M - patch.canopy_m, np.inf)
    if np.ptp(patch.heights_m) <= steps[0]:
        return found
    cells_a_node = CELLS_PER_DEGREE // patch.per_degree
    south, west = first.row // cells_a_node * cells_a_node, first.col // cells_a_node * cells_a_node
    north, east = (last.row // cells_a_node + 1) * cells_a_node, (last.col // cells_a_node + 1) * cells_a_node
    row = square.south * CELLS_PER_DEGREE + south - patch.row * cells_a_node
    col = square.west * CELLS_PER_DEGREE + west - patch.col * cells_a_node
    ups, rights = (each[south : north + 1] for each in _offsets(square.south))
    heights = np.pad(
        patch.heights_m - np.float32(patch.heights_m.mean()),
        ((0, 3), (0, NODES if cells_a_node > 1 else 3)),
        "edge",
    )
    ys, xs = ups + (row + np.arange(len(ups)))[:, None], rights + col
    ground = BlockTerrain(heights, cells_a_node, ys, xs, row, col, east - west)

    window = slice(south, north), slice(west, east)
    wanted, within = np.ascontiguousarray(served[window]), np.zeros((north - south, east - west), np.uint8)
    scratch: tuple[Any, Any, Any, Any] = (
        np.empty((_CROSSING_ROWS, ys.shape[1]), np.float32),
        np.empty((_MOST_PARTS, _PART_COLUMNS)),
        np.empty((3, 3)),
        np.empty(4),
    )
    corners = ground.corner_haats_and_bends(steps[0])
    _fill_levels(*corners, heights, *ground.creases, cells_a_node, ys, xs, wanted, steps, *scratch, within)
    found[window] = within
    return found


@lru_cache(maxsize=4)
def _offsets(south: int) -> tuple[Floats, Floats]:
    """In cells north and east, by row of corners and sample."""
    lats = south + np.arange(CELLS_PER_DEGREE + 1) / CELLS_PER_DEGREE
    north, east = (each.reshape(len(lats), -1) for each in sample_offsets(lats))
    return north * CELLS_PER_DEGREE, east * CELLS_PER_DEGREE


@kernel
def _fill_levels(
    haats: Heights,
    north_bends: Heights,
    east_bends: Heights,
    heights: Heights,
    north_creases: Heights,
    east_creases: Heights,
    cells_a_node: int,
    ys: Floats,
    xs: Floats,
    wanted: Flags,
    steps: Floats,
    crossing: Heights,
    parts: Floats,
    nine_haats: Floats,
    smooth_corners: Floats,
    out: Levels,
) -> None:
    """Writes the wanted cells' levels. `BlockTerrain` describes the arrays up to `xs`."""
    level, share = np.int64(0), 1 / ys.shape[1]
    for row in range(out.shape[0]):
        if haats[row, 0] == -np.inf or haats[row + 1, 0] == -np.inf:
            continue  # The whole row is under the first step.
        strip, sharpest = row // cells_a_node, np.float32(0)
        for n in range(north_bends.shape[1]):
            sharpest = north_bends[row, n] if north_bends[row, n] > sharpest else sharpest
        for n in range(east_bends.shape[1] if cells_a_node > 1 else 0):
            sharpest = east_bends[strip, n] if east_bends[strip, n] > sharpest else sharpest
        # A cell whose highest corner is between these has the last cell's level, even with the sharpest bend.
        low, high = np.inf, -np.inf
        for col in range(out.shape[1]):
            sw, se = np.float64(haats[row, col]), np.float64(haats[row, col + 1])
            nw, ne = np.float64(haats[row + 1, col]), np.float64(haats[row + 1, col + 1])
            top = _greater(_greater(sw, se), _greater(nw, ne))
            if wanted[row, col] and not low < top <= high:
                while top > steps[level]:
                    level += 1
                while level and top <= steps[level - 1]:
                    level -= 1
                north_bend = np.float64(north_bends[row, col // cells_a_node])
                bend = _greater(north_bend, np.float64(east_bends[strip, col]))
                if _ceiling(sw, se, nw, ne, bend) > steps[level]:
                    count = _list_crossing(
                        heights, north_creases, east_creases, cells_a_node, ys, xs, row, col, crossing
                    )
                    bend = _total_bend(crossing, count, 0.0, 0.0, 1.0) * share
                    while _ceiling(sw, se, nw, ne, bend) > steps[level]:
                        parts[0, _SOUTH], parts[0, _WEST], parts[0, _SIZE] = 0.0, 0.0, 1.0
                        parts[0, _SW], parts[0, _SE], parts[0, _NW], parts[0, _NE] = sw, se, nw, ne
                        scale, step_m = 1 / cells_a_node, steps[level]
                        if not _may_exceed(
                            crossing, count, scale, share, step_m, parts, nine_haats, smooth_corners
                        ):
                            break
                        level += 1
                low, high = steps[level - 1] if level else -np.inf, steps[level] - sharpest / 2
            out[row, col] = level * wanted[row, col]


@kernel_helper
def _greater(a: float, b: float) -> float:
    return a if a > b else b


@kernel_helper
def _ceiling(sw: float, se: float, nw: float, ne: float, bend: float) -> float:
    """No point between these corners has a greater HAAT. It is at most half the bend above the highest."""
    return _crest(_crest(sw, se, bend), _crest(nw, ne, bend), bend)


@kernel_helper
def _crest(a: float, b: float, bend: float) -> float:
    """The greatest value of a + (b - a) t + bend t (1 - t), for t from 0 to 1."""
    spare = bend - abs(a - b)
    return _greater(a, b) + (spare * spare / (4 * bend) if spare > 0 else 0.0)


@kernel_helper
def _list_crossing(
    heights: Heights,
    north_creases: Heights,
    east_creases: Heights,
    cells_a_node: int,
    ys: Floats,
    xs: Floats,
    row: int,
    col: int,
    crossing: Heights,
) -> int:
    """Lists the samples that cross a crease while the site is within the cell, and returns their number."""
    count, scale, one = 0, 1 / cells_a_node, np.uint64(1)
    for sample in range(ys.shape[1]):
        y, x = ys[row, sample], xs[row, sample] + col
        rise, drift = ys[row + 1, sample] - y, xs[row + 1, sample] + col - x
        i, j = int((y + _ON_CREASE_CELLS) * scale), int((x - abs(drift) + _ON_CREASE_CELLS) * scale)
        north_at, east_at = ((i + 1) * cells_a_node - y) / rise, (j + 1) * cells_a_node - x
        crosses_north = north_at < 1 - _ON_CREASE_CELLS
        crosses_east = east_at < 1 + abs(drift) - _ON_CREASE_CELLS
        if crosses_north or crosses_east:
            k, south, west = np.uint64(count), np.uint64(i), np.uint64(j)
            crossing[_Y, k], crossing[_X, k] = y * scale - i, x * scale - j
            crossing[_RISE, k], crossing[_DRIFT, k] = rise * scale, drift * scale
            crossing[_NORTH_AT, k], crossing[_EAST_AT, k] = north_at, east_at
            crossing[_NORTH_BEND, k] = north_creases[south + one, west] if crosses_north else 0.0
            crossing[_EAST_BEND, k] = east_creases[south, west + one] if crosses_east else 0.0
            for n in range(np.uint64(3)):
                for m in range(np.uint64(4)):
                    crossing[np.uint64(_SOUTH_NODES + 4 * n + m), k] = heights[south + n, west + m]
            count += 1
    return count


@kernel_helper
def _may_exceed(
    crossing: Heights,
    count: int,
    nodes_a_cell: float,
    share: float,
    step_m: float,
    parts: Floats,
    nine_haats: Floats,
    smooth_corners: Floats,
) -> bool:
    """Cuts the cell, which is `parts[0]`, until a point is over the step or every ceiling is under it.

    The ground and the samples that cross no crease are bilinear within the cell. So their *smooth* share of
    the HAAT is interpolated from the corners, and only the listed samples are read from the terrain again.
    """
    for corner in range(4):
        listed = _total_height(crossing, count, corner // 2 + 0.0, corner % 2 * nodes_a_cell)
        smooth_corners[corner] = parts[0, _SW + corner] + listed * share
    sw, se, nw, ne = smooth_corners[0], smooth_corners[1], smooth_corners[2], smooth_corners[3]
    waiting = 1
    while waiting:
        waiting -= 1
        south, west, half = parts[waiting, _SOUTH], parts[waiting, _WEST], parts[waiting, _SIZE] / 2
        for i in range(3):
            for j in range(3):
                north, east = south + i * half, west + j * half
                if i == 1 or j == 1:
                    smooth = (sw + (se - sw) * east) * (1 - north) + (nw + (ne - nw) * east) * north
                    listed = _total_height(crossing, count, north, east * nodes_a_cell)
                    nine_haats[i, j] = smooth - listed * share
                else:
                    nine_haats[i, j] = parts[waiting, _SW + i + j // 2]
                if nine_haats[i, j] > step_m:
                    return True
        for i in range(2):
            for j in range(2):
                a, b = nine_haats[i, j], nine_haats[i, j + 1]
                c, d = nine_haats[i + 1, j], nine_haats[i + 1, j + 1]
                bend = _total_bend(crossing, count, south + i * half, west + j * half, half) * share
                if _ceiling(a, b, c, d, bend) > step_m:
                    if bend / 2 < ROUNDING_M:
                        return True
                    parts[waiting, _SOUTH], parts[waiting, _WEST] = south + i * half, west + j * half
                    parts[waiting, _SIZE] = half
                    parts[waiting, _SW], parts[waiting, _SE] = a, b
                    parts[waiting, _NW], parts[waiting, _NE] = c, d
                    waiting += 1
    return False


@summing_helper
def _total_bend(crossing: Heights, count: int, south: float, west: float, size: float) -> float:
    """Sums the bends of the samples that cross a crease while the site is within that part of the cell."""
    northward = eastward = nothing = np.float32(0)
    low, high = np.float32(south), np.float32(south + size)
    left, right = np.float32(west - MOST_DRIFT_CELLS), np.float32(west + size + MOST_DRIFT_CELLS)
    for k in range(np.uint64(count)):
        north_at, north_bend = crossing[_NORTH_AT, k], crossing[_NORTH_BEND, k]
        east_at, east_bend = crossing[_EAST_AT, k], crossing[_EAST_BEND, k]
        northward += north_bend if (low < north_at) & (north_at < high) else nothing
        eastward += east_bend if (left < east_at) & (east_at < right) else nothing
    # On the way north a sample drifts east too, and so may meet the other kind of crease.
    return _greater(float(northward + eastward * MOST_DRIFT_CELLS), float(eastward)) * size


@summing_helper
def _total_height(crossing: Heights, count: int, north: float, east_nodes: float) -> float:
    """Sums the terrain under the listed samples, with the site a share `north` of the way up the cell."""
    total, zero, one = 0.0, np.float32(0), np.float32(1)
    up, right = np.float32(north), np.float32(east_nodes)
    for k in range(np.uint64(count)):
        y = crossing[_Y, k] + crossing[_RISE, k] * up
        x = crossing[_X, k] + crossing[_DRIFT, k] * up + right
        # The share of each step between nodes that lies behind the sample.
        y1, x1 = y if y < one else one, x if x < one else one
        x3 = x - one - one if x > one + one else zero
        y2, x2 = y - y1, x - x1 - x3
        below = _along_row(crossing, _SOUTH_NODES, k, x1, x2, x3)
        middle = _along_row(crossing, _MIDDLE_NODES, k, x1, x2, x3)
        above = _along_row(crossing, _NORTH_NODES, k, x1, x2, x3)
        total += float(below + (middle - below) * y1 + (above - middle) * y2)
    return total


@summing_helper
def _along_row(crossing: Heights, first: int, k: int, x1: Any, x2: Any, x3: Any) -> Any:
    a, b, c, d = crossing[first, k], crossing[first + 1, k], crossing[first + 2, k], crossing[first + 3, k]
    return a + (b - a) * x1 + (c - b) * x2 + (d - c) * x3
