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
from tvws.jit import inlined_helper, kernel, kernel_helper, summing_helper
from tvws.terrain.corner_haats import MOST_DRIFT_CELLS, NODES, ON_CREASE_CELLS, BlockTerrain, Indices
from tvws.terrain.haat import RADIAL_END_KM, sample_offsets
from tvws.terrain.surface import Terrain
from tvws.terrain.tiles import Heights

Flags = NDArray[np.bool_]
Levels = NDArray[np.uint8]
Nodes = NDArray[np.uint64]

ROUNDING_M = 0.01
"""Covers single-precision sums; a doubt smaller than this also counts as above."""

_PLACES_A_METRE = 16  # in the table of levels by height
_COLUMNS_TOGETHER = 400  # of nodes
_MOST_PARTS = 128  # waiting at once: three for each cut

# `crossing` has these fields of each sample that crosses a crease within the cell. A field is a run of
# `_MOST_SAMPLES` values from a fixed place, since the compiler can then see that no two fields overlap.
_MOST_SAMPLES = 448
_AT_ONCE = 64  # The list is filled up to a multiple of this with samples that count for nothing.
(
    _Y,  # where it is, in nodes past its first node, while the site is at the cell's south-west
    _X,
    _RISE,  # how far it moves north and east, in nodes, as the site crosses the cell northward
    _DRIFT,
    _NORTH_AT,  # at what share of the way north it meets a crease, and that crease's bend
    _NORTH_BEND,
    _EAST_AT,  # the same on the way east
    _EAST_BEND,
    _NODES,  # the first of twelve fields: the heights of the nodes that it can pass between, 3 rows of 4
) = range(0, 9 * _MOST_SAMPLES, _MOST_SAMPLES)
_NEXT_EAST, _NEXT_NORTH = _MOST_SAMPLES, 4 * _MOST_SAMPLES  # from one node's field to another's
_CROSSING_SIZE = _NODES + 3 * _NEXT_NORTH

# The columns of `parts`, a stack of the square parts of a cell that are still in doubt.
_SOUTH, _WEST, _SIZE = 0, 1, 2  # as shares of the cell
_SW, _SE, _NW, _NE = 3, 4, 5, 6  # the HAATs at its corners
_BEND, _PART_CEILING = 7, 8
_PART_COLUMNS = 9

# The rows of `bounds`, which has a column for each cell of a row.
_TOP, _CEILING = 0, 1  # the highest corner, and what no point passes
_NORTHWARD = 2  # the bend, on coarse terrain


def levels(terrain: Terrain, square: Square, served: Flags, steps_m: Sequence[float]) -> Levels:
    """Returns, for each served cell, how many of the ascending steps its highest ground HAAT is above."""
    rows, cols = np.flatnonzero(served.any(axis=1)), np.flatnonzero(served.any(axis=0))
    first, last = Cell(square, int(rows[0]), int(cols[0])), Cell(square, int(rows[-1]), int(cols[-1]))
    box = Box(first.box.west, first.box.south, last.box.east, last.box.north)
    patch = terrain.patch(box.padded(RADIAL_END_KM + 0.3))
    cell_levels = np.zeros(served.shape, np.uint8)
    steps = np.append(np.array(steps_m) - ROUNDING_M - patch.canopy_m, np.inf).astype(np.float32)
    if np.ptp(patch.heights_m) <= steps[0]:
        return cell_levels
    cells_a_node = CELLS_PER_DEGREE // patch.per_degree
    south, west = first.row // cells_a_node * cells_a_node, first.col // cells_a_node * cells_a_node
    north, east = (last.row // cells_a_node + 1) * cells_a_node, (last.col // cells_a_node + 1) * cells_a_node
    row = square.south * CELLS_PER_DEGREE + south - patch.row * cells_a_node
    col = square.west * CELLS_PER_DEGREE + west - patch.col * cells_a_node
    ups, rights = (offsets[south : north + 1] for offsets in _offsets(square.south))
    heights = np.pad(
        patch.heights_m - np.float32(patch.heights_m.mean()),
        ((0, 3), (0, NODES if cells_a_node > 1 else 3)),
        "edge",
    )
    ys, xs = ups + (row + np.arange(len(ups)))[:, None], rights + col
    ground = BlockTerrain(heights, cells_a_node, ys, xs, row, col, east - west)

    haats, north_bends, east_bends = ground.corner_haats_and_bends(steps[0])
    window = slice(south, north), slice(west, east)
    shape = north - south, east - west
    least = np.zeros(shape, np.uint8)
    in_doubt = np.zeros(shape, np.bool_)
    # A place's level is that of the place before, so that rounding cannot make it too high.
    places_m = np.arange(steps[0] - 1 / _PLACES_A_METRE, steps[-2], 1 / _PLACES_A_METRE, dtype=np.float64)
    passed = steps.searchsorted(places_m).astype(np.uint8)
    bounds = np.empty((3, shape[1]), np.float32)
    _bracket(haats, north_bends, east_bends, steps, passed, bounds, least, in_doubt)
    rows, cols = np.divmod(np.flatnonzero(in_doubt & served[window]), shape[1])
    # Cells that follow one another then share their list of samples, and the terrain in the cache.
    order = np.lexsort((cols % cells_a_node, rows, cols // (_COLUMNS_TOGETHER * cells_a_node)))
    scratch: tuple[Any, Any, Any, Any, Any] = (
        np.empty(_MOST_SAMPLES, np.uint64),
        np.zeros(_CROSSING_SIZE, np.float32),
        np.empty((_MOST_PARTS, _PART_COLUMNS)),
        np.empty((3, 3)),
        np.empty(4),
    )
    _settle(rows[order], cols[order], haats, heights, cells_a_node, ys, xs, row, col, steps, *scratch, least)
    cell_levels[window] = least * served[window]
    return cell_levels


@lru_cache(maxsize=4)
def _offsets(south: int) -> tuple[Floats, Floats]:
    """Returns the samples' offsets north and east, in cells, by row of corners and sample."""
    lats = south + np.arange(CELLS_PER_DEGREE + 1) / CELLS_PER_DEGREE
    north, east = (offsets.reshape(len(lats), -1) for offsets in sample_offsets(lats))
    return north * CELLS_PER_DEGREE, east * CELLS_PER_DEGREE


@kernel
def _bracket(
    haats: Heights,
    north_bends: Heights,
    east_bends: Heights,
    steps: Heights,
    passed: Levels,
    bounds: Heights,
    least: Levels,
    in_doubt: Flags,
) -> None:
    """Does steps 1 and 2 of the method. `BlockTerrain` describes the first three arrays.

    `passed` is where the search among the steps starts, by a height's place above the first step.
    """
    width = least.shape[1]
    cells_a_node = least.shape[1] // north_bends.shape[1]
    for row in range(least.shape[0]):
        if haats[row, 0] == -np.inf or haats[row + 1, 0] == -np.inf:
            continue  # The whole row is under the first step.
        north, east = north_bends[row], east_bends[row // cells_a_node]
        if cells_a_node > 1:
            for node in range(north.shape[0]):
                for phase in range(cells_a_node):
                    bounds[_NORTHWARD, np.uint64(node * cells_a_node + phase)] = north[node]
            north = bounds[_NORTHWARD]
        below, above = haats[row], haats[row + 1]
        # These two loops have no branch and one output, so each takes many cells at a time.
        for col in range(width):
            top = _greater(_greater(below[col], below[col + 1]), _greater(above[col], above[col + 1]))
            bounds[_TOP, col] = top
        for col in range(width):
            southern = _crest(below[col], below[col + 1], east[col])
            northern = _crest(above[col], above[col + 1], east[col])
            northward = north[col] + east[col] * np.float32(MOST_DRIFT_CELLS)
            bounds[_CEILING, col] = _crest(southern, northern, northward)
        if steps.shape[0] == 2:  # With one real step there is no search, and this loop is like those.
            for col in range(width):
                least[row, col] = bounds[_TOP, col] > steps[0]
                in_doubt[row, col] = (bounds[_TOP, col] <= steps[0]) & (bounds[_CEILING, col] > steps[0])
            continue
        for col in range(width):
            top = bounds[_TOP, col]
            place = _greater((top - steps[0]) * np.float32(_PLACES_A_METRE), np.float32(0))
            level = np.uint64(passed[np.uint64(min(np.int64(place), passed.shape[0] - 1))])
            while top > steps[level]:
                level += np.uint64(1)
            least[row, col] = level
            in_doubt[row, col] = bounds[_CEILING, col] > steps[level]


@kernel
def _settle(
    rows: Indices,
    cols: Indices,
    haats: Heights,
    heights: Heights,
    cells_a_node: int,
    ys: Floats,
    xs: Floats,
    first_row: int,
    first_col: int,
    steps: Heights,
    first_nodes: Nodes,
    crossing: Heights,
    parts: Floats,
    nine_haats: Floats,
    smooth_corners: Floats,
    out: Levels,
) -> None:
    """Does steps 3 and 4, which raise the levels of the given cells. `BlockTerrain` describes the terrain."""
    share = 1 / ys.shape[1]
    scale = 1 / cells_a_node
    listed_for = -1
    count = 0
    flat = heights.reshape(-1)
    for cell in range(rows.shape[0]):
        row, node, phase = rows[cell], cols[cell] // cells_a_node, cols[cell] % cells_a_node
        # The cells of a row that lie alike among the nodes have the same list, but for the heights.
        if listed_for != row * cells_a_node + phase:
            listed_for = row * cells_a_node + phase
            count = _list_crossing(heights.shape[1], cells_a_node, ys, xs, row, phase, first_nodes, crossing)
        _read_nodes(flat, heights.shape[1], first_nodes, count, node, crossing)
        col = cols[cell]
        parts[0, _SOUTH], parts[0, _WEST], parts[0, _SIZE] = 0.0, 0.0, 1.0
        parts[0, _SW], parts[0, _SE] = haats[row, col], haats[row, col + 1]
        parts[0, _NW], parts[0, _NE] = haats[row + 1, col], haats[row + 1, col + 1]
        # On fine terrain every sample is listed as a rule, which leaves the ground as all that is smooth.
        smooth_corners[0] = np.nan
        if cells_a_node == 1 and count == ys.shape[1]:
            for corner in range(4):
                smooth_corners[corner] = heights[first_row + row + corner // 2, first_col + col + corner % 2]
        out[row, col] = _highest_level(
            crossing, count, scale, share, steps, np.int64(out[row, col]), parts, nine_haats, smooth_corners
        )


@kernel_helper
def _greater(a: Any, b: Any) -> Any:
    return a if a > b else b


@kernel_helper
def _ceiling(sw: Any, se: Any, nw: Any, ne: Any, bend: Any) -> Any:
    """Returns a HAAT that no point between these corners passes.

    It is at most half the bend above the highest corner.
    """
    return _crest(_crest(sw, se, bend), _crest(nw, ne, bend), bend)


@kernel_helper
def _crest(a: Any, b: Any, bend: Any) -> Any:
    """Returns the greatest value of a + (b - a) t + bend t (1 - t), for t from 0 to 1."""
    spare = bend - abs(a - b)
    return _greater(a, b) + (spare * spare / (np.float32(4) * bend) if spare > 0 else np.float32(0))


@kernel_helper
def _list_crossing(
    nodes_a_row: int,
    cells_a_node: int,
    ys: Floats,
    xs: Floats,
    row: int,
    col: int,
    first_nodes: Nodes,
    crossing: Heights,
) -> int:
    """Lists the samples that cross a crease while the site is within the cell, and returns their number.

    `first_nodes` has each one's south-western node, numbered row by row.
    """
    count = 0
    scale = 1 / cells_a_node
    for sample in range(ys.shape[1]):
        y, x = ys[row, sample], xs[row, sample] + col
        rise, drift = ys[row + 1, sample] - y, xs[row + 1, sample] + col - x
        node_row = int((y + ON_CREASE_CELLS) * scale)
        node_col = int((x - abs(drift) + ON_CREASE_CELLS) * scale)
        north_at = ((node_row + 1) * cells_a_node - y) / rise
        east_at = (node_col + 1) * cells_a_node - x
        crosses_north = north_at < 1 - ON_CREASE_CELLS
        crosses_east = east_at < 1 + abs(drift) - ON_CREASE_CELLS
        if crosses_north or crosses_east:
            k = count
            first_nodes[k] = node_row * nodes_a_row + node_col
            crossing[_Y + k], crossing[_X + k] = y * scale - node_row, x * scale - node_col
            crossing[_RISE + k], crossing[_DRIFT + k] = rise * scale, drift * scale
            crossing[_NORTH_AT + k] = north_at if crosses_north else np.inf
            crossing[_EAST_AT + k] = east_at if crosses_east else np.inf
            count += 1
    for field in range(_NODES, _CROSSING_SIZE, _MOST_SAMPLES):
        for k in range(count, _filled_up(count)):
            crossing[field + k] = 0
    return count


@kernel_helper
def _read_nodes(
    heights: Heights, nodes_a_row: int, first_nodes: Nodes, count: int, east: int, crossing: Heights
) -> None:
    """Notes the heights around each listed sample, `east` nodes from where it was listed, and its bends."""
    for k in range(min(count, _MOST_SAMPLES)):
        for row in range(3):
            first = first_nodes[k] + np.uint64(east + row * nodes_a_row)
            for col in range(4):
                crossing[_NODES + row * _NEXT_NORTH + col * _NEXT_EAST + k] = heights[first + np.uint64(col)]
    for k in range(_filled_up(count)):
        crossing[_NORTH_BEND + k] = _sharpest_crease(crossing, k, _NEXT_NORTH, _NEXT_EAST)
        crossing[_EAST_BEND + k] = _sharpest_crease(crossing, k, _NEXT_EAST, _NEXT_NORTH)


@inlined_helper
def _sharpest_crease(crossing: Heights, k: int, across: int, along: int) -> Any:
    """Returns the most that the slope grows across a sample's crease, at three nodes along it."""
    first, second, third = _NODES + k, _NODES + along + k, _NODES + 2 * along + k
    a = crossing[first] - crossing[first + across] + (crossing[first + 2 * across] - crossing[first + across])
    b = (
        crossing[second]
        - crossing[second + across]
        + (crossing[second + 2 * across] - crossing[second + across])
    )
    c = crossing[third] - crossing[third + across] + (crossing[third + 2 * across] - crossing[third + across])
    return _greater(_greater(a, b), _greater(c, np.float32(0)))


@kernel_helper
def _filled_up(count: int) -> int:
    return min((count + _AT_ONCE - 1) // _AT_ONCE * _AT_ONCE, _MOST_SAMPLES)


@kernel_helper
def _highest_level(
    crossing: Heights,
    count: int,
    nodes_a_cell: float,
    share: float,
    steps: Heights,
    level: Any,
    parts: Floats,
    nine_haats: Floats,
    smooth_corners: Floats,
) -> Any:
    """Cuts the cell, which is `parts[0]`, until no ceiling is over the step above the highest point found.

    The ground and the samples that cross no crease are bilinear within the cell. So their *smooth* share of
    the HAAT is interpolated from the corners, and only the listed samples are read from the terrain again.
    `smooth_corners` has that share at the corners, or starts with NaN if it is yet to be worked out.
    """
    bend_share = share * nodes_a_cell
    bend = _total_bend(crossing, count, 0.0, 0.0, 1.0) * bend_share
    if _ceiling(parts[0, _SW], parts[0, _SE], parts[0, _NW], parts[0, _NE], bend) <= steps[level]:
        return level
    if np.isnan(smooth_corners[0]):
        for corner in range(4):
            listed = _total_height(crossing, count, corner // 2 + 0.0, corner % 2 * nodes_a_cell)
            smooth_corners[corner] = parts[0, _SW + corner] + listed * share
    sw, se, nw, ne = smooth_corners[0], smooth_corners[1], smooth_corners[2], smooth_corners[3]
    waiting = 1
    parts[0, _PART_CEILING] = np.inf
    while waiting:
        waiting -= 1
        if parts[waiting, _PART_CEILING] <= steps[level]:
            continue  # The level has risen since it was put aside.
        south, west, half = parts[waiting, _SOUTH], parts[waiting, _WEST], parts[waiting, _SIZE] / 2
        whole_bend = parts[waiting, _BEND] if half < 0.5 else bend
        for i in range(3):
            for j in range(3):
                north, east = south + i * half, west + j * half
                if i == 1 or j == 1:
                    smooth = (sw + (se - sw) * east) * (1 - north) + (nw + (ne - nw) * east) * north
                    listed = _total_height(crossing, count, north, east * nodes_a_cell)
                    nine_haats[i, j] = smooth - listed * share
                else:
                    nine_haats[i, j] = parts[waiting, _SW + i + j // 2]
                while nine_haats[i, j] > steps[level]:
                    level += 1
        for i in range(2):
            for j in range(2):
                a, b = nine_haats[i, j], nine_haats[i, j + 1]
                c, d = nine_haats[i + 1, j], nine_haats[i + 1, j + 1]
                if _ceiling(a, b, c, d, whole_bend / 2) <= steps[level]:
                    continue
                quarter_bend = (
                    _total_bend(crossing, count, south + i * half, west + j * half, half) * bend_share
                )
                ceiling = _ceiling(a, b, c, d, quarter_bend)
                while quarter_bend / 2 < ROUNDING_M and ceiling > steps[level]:
                    level += 1
                if ceiling > steps[level]:
                    parts[waiting, _SOUTH], parts[waiting, _WEST] = south + i * half, west + j * half
                    parts[waiting, _SIZE], parts[waiting, _BEND] = half, quarter_bend
                    parts[waiting, _SW], parts[waiting, _SE] = a, b
                    parts[waiting, _NW], parts[waiting, _NE] = c, d
                    parts[waiting, _PART_CEILING] = ceiling
                    waiting += 1
    return level


@summing_helper
def _total_bend(crossing: Heights, count: int, south: float, west: float, size: float) -> float:
    """Sums the bends of the samples that cross a crease while the site is within that part of the cell."""
    northward = eastward = nothing = np.float32(0)
    low, high = np.float32(south), np.float32(south + size)
    left, right = np.float32(west - MOST_DRIFT_CELLS), np.float32(west + size + MOST_DRIFT_CELLS)
    for k in range(_filled_up(count)):
        north_at, north_bend = crossing[_NORTH_AT + k], crossing[_NORTH_BEND + k]
        east_at, east_bend = crossing[_EAST_AT + k], crossing[_EAST_BEND + k]
        northward += north_bend if (low < north_at) & (north_at < high) else nothing
        eastward += east_bend if (left < east_at) & (east_at < right) else nothing
    # On the way north a sample drifts east too, and so may meet the other kind of crease.
    return float(_greater(float(northward + eastward * MOST_DRIFT_CELLS), float(eastward))) * size


@summing_helper
def _total_height(crossing: Heights, count: int, north: float, east_nodes: float) -> float:
    """Sums the terrain under the listed samples, with the site a share `north` of the way up the cell."""
    total, zero, one = np.float32(0), np.float32(0), np.float32(1)
    up, right = np.float32(north), np.float32(east_nodes)
    for k in range(_filled_up(count)):
        y = crossing[_Y + k] + crossing[_RISE + k] * up
        x = crossing[_X + k] + crossing[_DRIFT + k] * up + right
        # The share of each step between nodes that lies behind the sample.
        y1, x1 = y if y < one else one, x if x < one else one
        x3 = x - one - one if x > one + one else zero
        y2, x2 = y - y1, x - x1 - x3
        below = _along_row(crossing, _NODES + k, x1, x2, x3)
        middle = _along_row(crossing, _NODES + _NEXT_NORTH + k, x1, x2, x3)
        above = _along_row(crossing, _NODES + 2 * _NEXT_NORTH + k, x1, x2, x3)
        total += below + (middle - below) * y1 + (above - middle) * y2
    return float(total)


@summing_helper
def _along_row(crossing: Heights, first: int, x1: Any, x2: Any, x3: Any) -> Any:
    a, b = crossing[first], crossing[first + _NEXT_EAST]
    c, d = crossing[first + 2 * _NEXT_EAST], crossing[first + 3 * _NEXT_EAST]
    return a + (b - a) * x1 + (c - b) * x2 + (d - c) * x3
