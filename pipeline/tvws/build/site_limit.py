"""How high each cell's ground is anywhere above the average terrain, in the rules' steps.

The corners settle nearly every cell. One that its bend leaves in doubt is halved until it is not.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tvws.build.haats import VECTOR, Ground
from tvws.compiling import kernel, part
from tvws.geo.geodesy import Floats
from tvws.geo.places import Box
from tvws.geo.squares import CELLS_PER_DEGREE, Cell, Square
from tvws.propagation.haat import EIGHT_BEARINGS_DEG, RADIAL_END_KM, sample_offsets
from tvws.propagation.terrain import Terrain
from tvws.propagation.tiles import Heights

Flags = NDArray[np.bool_]
Levels = NDArray[np.uint8]

ROUNDING_M = 0.01
"""Covers single-precision sums; a doubt smaller than this also counts as above."""

_MOST_HALVES = 128  # waiting at once: three for each halving


def levels(terrain: Terrain, square: Square, served: Flags, steps_m: Sequence[float]) -> Levels:
    """For each served cell, how many of the ascending steps its highest ground HAAT is above."""
    rows, cols = np.flatnonzero(served.any(axis=1)), np.flatnonzero(served.any(axis=0))
    first, last = Cell(square, int(rows[0]), int(cols[0])), Cell(square, int(rows[-1]), int(cols[-1]))
    box = Box(first.box.west, first.box.south, last.box.east, last.box.north)
    patch = terrain.patch(box.padded(RADIAL_END_KM + 0.3))
    found, steps = np.zeros(served.shape, np.uint8), np.append(np.array(steps_m) - ROUNDING_M, np.inf)
    if np.ptp(patch.heights_m) <= steps[0]:
        return found
    step = CELLS_PER_DEGREE // patch.per_degree
    south, west = first.row // step * step, first.col // step * step
    north, east = (last.row // step + 1) * step, (last.col // step + 1) * step
    row = square.south * CELLS_PER_DEGREE + south - patch.row * step
    col = square.west * CELLS_PER_DEGREE + west - patch.col * step
    ups, rights = (each[south : north + 1] for each in _offsets(square.south))
    heights = np.pad(patch.heights_m - np.float32(patch.heights_m.mean()), ((0, 3), (0, VECTOR + 4)), "edge")
    ys, xs = ups + (row + np.arange(len(ups)))[:, None], rights + col
    ground = Ground(heights, step, ys, xs, row, col, east - west)

    window = slice(south, north), slice(west, east)
    wanted, within = np.ascontiguousarray(served[window]), np.zeros((north - south, east - west), np.uint8)
    halves = np.empty((_MOST_HALVES + 3, 3))
    _rank(
        *ground.surveyed(steps[0]),
        heights,
        ground.creases,
        step,
        ys,
        xs,
        row,
        col,
        wanted,
        steps,
        halves,
        within,
    )
    found[window] = within
    return found


@lru_cache(maxsize=4)
def _offsets(south: int) -> tuple[Floats, Floats]:
    """In cells north and east, by row of corners and sample."""
    lats = south + np.arange(CELLS_PER_DEGREE + 1) / CELLS_PER_DEGREE
    north, east = (each.reshape(len(lats), -1) for each in sample_offsets(lats, EIGHT_BEARINGS_DEG))
    return north * CELLS_PER_DEGREE, east * CELLS_PER_DEGREE


@kernel
def _rank(
    haats: Heights,
    bends: Heights,
    heights: Heights,
    creases: Heights,
    step: int,
    ys: Floats,
    xs: Floats,
    row: int,
    col: int,
    wanted: Flags,
    steps: Floats,
    halves: Floats,
    out: Levels,
) -> None:
    level = 0
    for r in range(out.shape[0]):
        if haats[r, 0] == -np.inf or haats[r + 1, 0] == -np.inf:
            continue
        for c in range(out.shape[1]):
            if not wanted[r, c]:
                continue
            sw, se = np.float64(haats[r, c]), np.float64(haats[r, c + 1])
            nw, ne = np.float64(haats[r + 1, c]), np.float64(haats[r + 1, c + 1])
            top, bend = _greater(_greater(sw, se), _greater(nw, ne)), np.float64(bends[r, c])
            while top > steps[level]:
                level += 1
            while level and top <= steps[level - 1]:
                level -= 1
            while (
                top + bend / 2 > steps[level]
                and _ceiling(sw, se, nw, ne, bend) > steps[level]
                and _exceeds(heights, creases, step, ys, xs, r, c, row, col, steps[level], halves)
            ):
                level += 1
            out[r, c] = level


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
def _exceeds(
    heights: Heights,
    creases: Heights,
    step: int,
    ys: Floats,
    xs: Floats,
    r: int,
    c: int,
    row: int,
    col: int,
    limit_m: float,
    halves: Floats,
) -> bool:
    """`halves` holds nine HAATs, and then the parts still in doubt: their corners and sizes."""
    count, scale, waiting = ys.shape[1], 1 / step, 4
    halves[3, 0], halves[3, 1], halves[3, 2] = 0.0, 0.0, 1.0
    while waiting > 3:
        waiting -= 1
        v, u, half = halves[waiting, 0], halves[waiting, 1], halves[waiting, 2] / 2
        for i in range(3):
            for j in range(3):
                north, east, total = v + i * half, c + u + j * half, 0.0
                for k in range(count):
                    y = ys[r, k] + (ys[r + 1, k] - ys[r, k]) * north
                    x = xs[r, k] + (xs[r + 1, k] - xs[r, k]) * north + east
                    total += _height(heights, y * scale, x * scale)
                halves[i, j] = (
                    _height(heights, (row + r + north) * scale, (col + east) * scale) - total / count
                )
                if halves[i, j] > limit_m:
                    return True
        # In a part of a cell, only the samples that cross a crease there can bend the average.
        bend = 0.0
        for k in range(count):
            rise, drift = ys[r + 1, k] - ys[r, k], xs[r + 1, k] - xs[r, k]
            y, x = ys[r, k] + rise * v, xs[r, k] + drift * v + c + u - abs(drift) * 2 * half
            i, j = int(y * scale), int(x * scale)
            if i != int((y + rise * 2 * half) * scale) or j != int((x + (2 + 4 * abs(drift)) * half) * scale):
                bend += creases[i, j] * half / count
        for i in range(2):
            for j in range(2):
                if (
                    _ceiling(halves[i, j], halves[i, j + 1], halves[i + 1, j], halves[i + 1, j + 1], bend)
                    > limit_m
                ):
                    if bend / 2 < ROUNDING_M:
                        return True
                    halves[waiting, 0], halves[waiting, 1] = v + i * half, u + j * half
                    halves[waiting, 2] = half
                    waiting += 1
    return False


@part
def _height(heights: Heights, y: float, x: float) -> float:
    i, j, one = np.uint64(y), np.uint64(x), np.uint64(1)
    south = heights[i, j] + (heights[i, j + one] - heights[i, j]) * (x - j)
    north = heights[i + one, j] + (heights[i + one, j + one] - heights[i + one, j]) * (x - j)
    return float(south + (north - south) * (y - i))
