"""The Minkowski sum of a polygon and a regular one that stands for a disc.

The sum's edge is among the polygon's edges, each moved out by one corner of the regular polygon, and that
polygon's sides, set around the convex corners. If the polygon is star-shaped then so is the sum, and on each
ray from the origin its edge is the farthest of those pieces.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tvws.compiling import kernel, part
from tvws.geo.geodesy import Floats
from tvws.geo.rings import Rings

Indices = NDArray[np.int64]

_SAME_POINT_M = 0.01
_SAME_ANGLE = 1e-12


class Ring:
    def __init__(self, corners: Floats) -> None:
        """The inside is on their left, and the first is not repeated."""
        self._corners, wrapped = (
            np.ascontiguousarray(corners),
            np.concatenate([corners[-1:], corners, corners[:1]]),
        )
        east, north = (wrapped[1:] - wrapped[:-1]).T
        # Outward from the edge before each corner and from the last edge again, in turns, without jumps.
        self._facing = np.arctan2(-east, north) / (2 * math.pi)
        self._facing[1:] -= (self._facing[1:] - self._facing[:-1]).round().cumsum()
        self._convex_turns = float(np.maximum(self._facing[1:] - self._facing[:-1], 0).sum())

    def pieces(self, disc: Floats, inner_radius_m: float) -> Floats:
        """Rows of x0, y0, x1, y1."""
        found = np.empty((math.ceil(self._convex_turns * len(disc)) + 2 * len(self._corners) + 1, 4))
        return found[: _pieces(self._corners, self._facing, disc, inner_radius_m, found)]


def farthest(pieces: Floats) -> Rings:
    """The sum's edge, from the pieces of a polygon whose whole edge the origin sees."""
    angles = np.empty(2 * len(pieces))
    count = _angles(pieces, angles)
    order, live, lines = (
        angles[: 2 * count].argsort(kind="stable"),
        np.empty(count, np.int64),
        np.empty((count, 2)),
    )
    room = 2 * count
    while (size := _farthest(pieces, angles, order, live, lines, ring := np.empty((room, 2)))) < 0:
        room *= 2
    return ring[:size]


@kernel
def _pieces(corners: Floats, facing: Floats, disc: Floats, radius: float, pieces: Floats) -> int:
    """Leaves out those that lie within the radius of one corner, and so inside the sum."""
    size, sides, count, hider, hidden = corners.shape[0], disc.shape[0], 0, 0, False
    limit = (radius - _SAME_POINT_M) * (radius - _SAME_POINT_M)
    for i in range(size):
        first, last = math.floor(facing[i] * sides + 0.5), math.floor(facing[i + 1] * sides + 0.5)
        for k in range(first if first < last else last, last + 1):
            # The arc's sides, and then the edge.
            a = k % sides
            j, b = (i, a + 1 if a + 1 < sides else 0) if k < last else (i + 1 if i + 1 < size else 0, a)
            x0, y0 = corners[i, 0] + disc[a, 0], corners[i, 1] + disc[a, 1]
            x1, y1 = corners[j, 0] + disc[b, 0], corners[j, 1] + disc[b, 1]
            # A smooth stretch hides little, so there only the last hider is tried.
            widest = size if hidden or last - first > 2 or first - last > 1 else 1
            other, stride, hidden = hider, 1, False
            while not hidden and (stride == 1 or 2 * abs(stride) < widest):
                x, y = corners[other, 0], corners[other, 1]
                if _square(x0 - x, y0 - y) < limit and _square(x1 - x, y1 - y) < limit:
                    hider, hidden = other, True
                other = i + stride + (size if i + stride < 0 else -size if i + stride >= size else 0)
                stride = -stride if stride > 0 else -2 * stride
            if not hidden:
                pieces[count, 0], pieces[count, 1], pieces[count, 2], pieces[count, 3] = x0, y0, x1, y1
                count += 1
    return count


@kernel
def _angles(pieces: Floats, angles: Floats) -> int:
    """Of both ends. The pieces that have some width are moved to the front, and counted."""
    count = 0
    for piece in range(pieces.shape[0]):
        for place in range(4):
            pieces[count, place] = pieces[piece, place]
        for end in range(2):
            angles[2 * count + end] = _angle(pieces[count, 2 * end], pieces[count, 2 * end + 1])
        count += _width(angles[2 * count], angles[2 * count + 1]) > _SAME_ANGLE
    return count


@kernel
def _farthest(
    pieces: Floats, angles: Floats, order: Indices, live: Indices, lines: Floats, ring: Floats
) -> int:
    """Turns a ray through the pieces' ends, in `order`. Gives the ring's size, or -1 for want of room."""
    events, count, size, shown = order.shape[0], 0, 0, -1
    for piece in range(events // 2):
        if angles[2 * piece] > angles[2 * piece + 1]:
            live[count] = piece
            count += 1
    for number in range(events):
        event, following = order[number], order[number + 1 if number + 1 < events else 0]
        if event & 1:
            place = 0
            while live[place] != event >> 1:
                place += 1
            count -= 1
            live[place] = live[count]
        else:
            live[count] = event >> 1
            count += 1
        if count == 0 or _width(angles[event], angles[following]) <= _SAME_ANGLE:
            continue
        ax, ay = pieces[event >> 1, 2 * (event & 1)], pieces[event >> 1, 2 * (event & 1) + 1]
        bx, by = pieces[following >> 1, 2 * (following & 1)], pieces[following >> 1, 2 * (following & 1) + 1]
        # On the ray through a + t (b - a), one over a piece's distance is linear in t.
        best = 0
        for place in range(count):
            piece = live[place]
            east, north = pieces[piece, 2] - pieces[piece, 0], pieces[piece, 3] - pieces[piece, 1]
            scale = 1 / (pieces[piece, 0] * north - pieces[piece, 1] * east)
            lines[place, 0] = (ax * north - ay * east) * scale
            lines[place, 1] = (bx * north - by * east) * scale - lines[place, 0]
            if lines[place, 0] < lines[best, 0]:
                best = place
        t = 0.0
        while best >= 0:
            if live[best] != shown:
                shown, nearness = live[best], lines[best, 0] + lines[best, 1] * t
                x, y = (ax + (bx - ax) * t) / nearness, (ay + (by - ay) * t) / nearness
                if size + 3 > ring.shape[0]:
                    return -1
                if size == 0 or _square(x - ring[size - 1, 0], y - ring[size - 1, 1]) > _SAME_POINT_M**2:
                    ring[size, 0], ring[size, 1] = x, y
                    size += 1
            passing, when = -1, 1.0
            for place in range(count):
                if lines[place, 1] < lines[best, 1]:
                    crossing = (lines[place, 0] - lines[best, 0]) / (lines[best, 1] - lines[place, 1])
                    if crossing < when:
                        passing, when = place, crossing
            best, t = passing, when if when > t else t
    size -= _square(ring[0, 0] - ring[size - 1, 0], ring[0, 1] - ring[size - 1, 1]) <= _SAME_POINT_M**2
    ring[size, 0], ring[size, 1] = ring[0, 0], ring[0, 1]
    ring[size + 1, 0] = ring[size + 1, 1] = math.nan
    return size + 2


@part
def _square(x: float, y: float) -> float:
    return x * x + y * y


@part
def _angle(x: float, y: float) -> float:
    """Rises with the true angle, from 0 to 4, and takes one division."""
    share = x / (abs(x) + abs(y))
    return 1 - share if y >= 0 else 3 + share


@part
def _width(start: float, end: float) -> float:
    """Negative for a step back that rounding has made."""
    return end - start + (4 if end - start < -1 else -4 if end - start > 3 else 0)
