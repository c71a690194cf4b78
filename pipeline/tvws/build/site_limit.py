"""How high each cell's ground is anywhere above the average terrain, in the rules' steps.

The corners settle nearly every cell. One that its bend leaves in doubt is halved until it is not.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tvws.build.haats import NODES, Ground
from tvws.compiling import kernel, part
from tvws.geo.geodesy import Floats
from tvws.geo.places import Box
from tvws.geo.squares import CELLS_PER_DEGREE, Cell, Square
from tvws.propagation.haat import RADIAL_END_KM, sample_offsets
from tvws.propagation.terrain import Terrain
from tvws.propagation.tiles import Heights

Flags = NDArray[np.bool_]
Levels = NDArray[np.uint8]

ROUNDING_M = 0.01
"""Covers single-precision sums; a doubt smaller than this also counts as above."""

_MOST_PARTS = 128  # waiting at once: three for each halving
# In cells: nearer than this to a crease is on it; and the most that a sample moves east in a row, at 72 N.
_HAIR, _DRIFT = 1e-6, 0.03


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
    step = CELLS_PER_DEGREE // patch.per_degree
    south, west = first.row // step * step, first.col // step * step
    north, east = (last.row // step + 1) * step, (last.col // step + 1) * step
    row = square.south * CELLS_PER_DEGREE + south - patch.row * step
    col = square.west * CELLS_PER_DEGREE + west - patch.col * step
    ups, rights = (each[south : north + 1] for each in _offsets(square.south))
    heights = np.pad(
        patch.heights_m - np.float32(patch.heights_m.mean()), ((0, 3), (0, NODES if step > 1 else 3)), "edge"
    )
    ys, xs = ups + (row + np.arange(len(ups)))[:, None], rights + col
    ground = Ground(heights, step, ys, xs, row, col, east - west)

    window = slice(south, north), slice(west, east)
    wanted, within = np.ascontiguousarray(served[window]), np.zeros((north - south, east - west), np.uint8)
    room = np.empty((ys.shape[1], 8)), np.empty((_MOST_PARTS, 7))
    _rank(*ground.surveyed(steps[0]), heights, *ground.creases, step, ys, xs, wanted, steps, *room, within)
    found[window] = within
    return found


@lru_cache(maxsize=4)
def _offsets(south: int) -> tuple[Floats, Floats]:
    """In cells north and east, by row of corners and sample."""
    lats = south + np.arange(CELLS_PER_DEGREE + 1) / CELLS_PER_DEGREE
    north, east = (each.reshape(len(lats), -1) for each in sample_offsets(lats))
    return north * CELLS_PER_DEGREE, east * CELLS_PER_DEGREE


@kernel
def _rank(
    haats: Heights,
    along: Heights,
    across: Heights,
    heights: Heights,
    northward: Heights,
    eastward: Heights,
    step: int,
    ys: Floats,
    xs: Floats,
    wanted: Flags,
    steps: Floats,
    samples: Floats,
    parts: Floats,
    out: Levels,
) -> None:
    level, share = np.int64(0), 1 / ys.shape[1]
    for r in range(out.shape[0]):
        if haats[r, 0] == -np.inf or haats[r + 1, 0] == -np.inf:
            continue
        strip, sharpest = r // step, np.float32(0)
        for n in range(along.shape[1]):
            sharpest = along[r, n] if along[r, n] > sharpest else sharpest
        for n in range(across.shape[1] if step > 1 else 0):
            sharpest = across[strip, n] if across[strip, n] > sharpest else sharpest
        low, high = np.inf, -np.inf  # between which a cell is surely at the last one's level
        for c in range(out.shape[1]):
            sw, se = np.float64(haats[r, c]), np.float64(haats[r, c + 1])
            nw, ne = np.float64(haats[r + 1, c]), np.float64(haats[r + 1, c + 1])
            top = _greater(_greater(sw, se), _greater(nw, ne))
            if wanted[r, c] and not low < top <= high:
                while top > steps[level]:
                    level += 1
                while level and top <= steps[level - 1]:
                    level -= 1
                bend = _greater(np.float64(along[r, c // step]), np.float64(across[strip, c]))
                if _ceiling(sw, se, nw, ne, bend) > steps[level]:
                    count = _crossing(northward, eastward, step, ys, xs, r, c, samples)
                    bend = _bend(samples, count, 0.0, 0.0, 1.0) * share
                    while _ceiling(sw, se, nw, ne, bend) > steps[level]:
                        parts[3, 0], parts[3, 1], parts[3, 2] = 0.0, 0.0, 1.0
                        parts[3, 3], parts[3, 4], parts[3, 5], parts[3, 6] = sw, se, nw, ne
                        if not _exceeds(heights, samples, count, 1 / step, share, steps[level], parts):
                            break
                        level += 1
                low, high = steps[level - 1] if level else -np.inf, steps[level] - sharpest / 2
            out[r, c] = level * wanted[r, c]


@part
def _greater(a: float, b: float) -> float:
    return a if a > b else b


@part
def _ceiling(sw: float, se: float, nw: float, ne: float, bend: float) -> float:
    return _crest(_crest(sw, se, bend), _crest(nw, ne, bend), bend)


@part
def _crest(a: float, b: float, bend: float) -> float:
    """The highest point of the line from a to b with `bend` t (1 - t) added."""
    spare = bend - abs(a - b)
    return _greater(a, b) + (spare * spare / (4 * bend) if spare > 0 else 0.0)


@part
def _crossing(
    northward: Heights,
    eastward: Heights,
    step: int,
    ys: Floats,
    xs: Floats,
    r: int,
    c: int,
    samples: Floats,
) -> int:
    """Lists those that cross a crease within the cell. The others are bilinear there, like the ground.

    A row has a sample's place and drift, in nodes; and for each axis, where it crosses and the bend.
    """
    count, scale = 0, 1 / step
    for k in range(ys.shape[1]):
        y, x = ys[r, k], xs[r, k] + c
        rise, drift = ys[r + 1, k] - y, xs[r + 1, k] + c - x
        i, j = int((y + _HAIR) * scale), int((x - abs(drift) + _HAIR) * scale)
        up, right = ((i + 1) * step - y) / rise, (j + 1) * step - x
        crosses_up, crosses_right = up < 1 - _HAIR, right < 1 + abs(drift) - _HAIR
        if crosses_up or crosses_right:
            samples[count, 0], samples[count, 1] = y * scale, x * scale
            samples[count, 2], samples[count, 3] = rise * scale, drift * scale
            samples[count, 4], samples[count, 6] = up, right
            samples[count, 5] = northward[i + 1, j] if crosses_up else 0.0
            samples[count, 7] = eastward[i, j + 1] if crosses_right else 0.0
            count += 1
    return count


@part
def _exceeds(
    heights: Heights, samples: Floats, count: int, scale: float, share: float, limit_m: float, parts: Floats
) -> bool:
    """`parts[3]` is the cell: its place, size and corners. Rows 0 to 2 are for a part's nine HAATs."""
    # What is left of the corners' HAATs without the listed samples is bilinear.
    for corner in range(4):
        listed = _sum(heights, samples, count, corner // 2 + 0.0, corner % 2 * scale)
        parts[0, 3 + corner] = parts[3, 3 + corner] + listed * share
    sw, se, nw, ne = parts[0, 3], parts[0, 4], parts[0, 5], parts[0, 6]
    waiting = 4
    while waiting > 3:
        waiting -= 1
        v, u, half = parts[waiting, 0], parts[waiting, 1], parts[waiting, 2] / 2
        for i in range(3):
            for j in range(3):
                north, east = v + i * half, u + j * half
                if i == 1 or j == 1:
                    rest = (sw + (se - sw) * east) * (1 - north) + (nw + (ne - nw) * east) * north
                    parts[i, j] = rest - _sum(heights, samples, count, north, east * scale) * share
                else:
                    parts[i, j] = parts[waiting, 3 + i + j // 2]
                if parts[i, j] > limit_m:
                    return True
        for i in range(2):
            for j in range(2):
                a, b, c, d = parts[i, j], parts[i, j + 1], parts[i + 1, j], parts[i + 1, j + 1]
                bend = _bend(samples, count, v + i * half, u + j * half, half) * share
                if _ceiling(a, b, c, d, bend) > limit_m:
                    if bend / 2 < ROUNDING_M:
                        return True
                    parts[waiting, 0], parts[waiting, 1], parts[waiting, 2] = v + i * half, u + j * half, half
                    parts[waiting, 3], parts[waiting, 4], parts[waiting, 5], parts[waiting, 6] = a, b, c, d
                    waiting += 1
    return False


@part
def _bend(samples: Floats, count: int, v: float, u: float, size: float) -> float:
    """In a part of a cell, only the samples that cross a crease there can bend the sum."""
    up, right = 0.0, 0.0
    for k in range(count):
        up += samples[k, 5] if v < samples[k, 4] < v + size else 0.0
        right += samples[k, 7] if u - _DRIFT < samples[k, 6] < u + size + _DRIFT else 0.0
    return _greater(up + right * _DRIFT, right) * size


@part
def _sum(heights: Heights, samples: Floats, count: int, north: float, east: float) -> float:
    total, one = 0.0, np.uint64(1)
    for k in range(count):
        y, x = samples[k, 0] + samples[k, 2] * north, samples[k, 1] + samples[k, 3] * north + east
        i, j = np.uint64(np.int64(y)), np.uint64(np.int64(x))
        v, u = y - np.int64(y), x - np.int64(x)
        south = heights[i, j] + (heights[i, j + one] - heights[i, j]) * u
        total += (
            south + (heights[i + one, j] + (heights[i + one, j + one] - heights[i + one, j]) * u - south) * v
        )
    return total
