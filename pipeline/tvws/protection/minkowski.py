"""Growing a polygon by a distance: its Minkowski sum with a disc, which is every point that near to it.

The disc is a regular polygon whose sides touch the true circle from outside. A point on the sum's edge is a
point of the polygon's edge plus one of the disc's, where both face the same way. So the edge is made of two
kinds of straight *piece*:

          . - ' ' ' ' ' ' ' ' - .       a: an edge of the polygon, moved out by the disc's corner that
       b'           a            'b        faces the same way
      :     +---------------+     :     b: the disc's sides, set around a convex corner of the polygon
      :a    |    polygon    |    a:

Method:

1. `Ring.pieces` lists them. Near a concave corner they cross, and some lie inside the sum.
2. If the origin sees the polygon's whole edge, as it does a contour's, then the same is true of the sum. On
   each ray from the origin, the sum's edge is therefore the farthest piece. `farthest` turns a ray once
   around, and keeps the list of pieces that the ray meets. Between two ends of pieces that list is fixed,
   and the farthest changes only where two pieces cross.
3. For any other polygon, `protection/growth.py` joins the pieces with GEOS.

Why it errs toward protection: the disc's polygon holds the true disc, so the sum holds every point within the
distance. No dent is smoothed away. A piece is left out only when both its ends, and so all of it, are within
the distance of one corner of the polygon. Points closer than a centimetre are merged, which the metre that is
added to every zone covers.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tvws.geo.geodesy import Floats
from tvws.geo.rings import Rings
from tvws.jit import kernel, kernel_helper

Indices = NDArray[np.int64]

_SAME_POINT_M = 0.01
_SAME_ANGLE = 1e-12

# The columns of a point, and those of `pieces`, in metres east and north of the origin.
_X, _Y = 0, 1
_X0, _Y0, _X1, _Y1 = 0, 1, 2, 3

# The columns of `lines`. As the ray turns from t = 0 to 1, a piece's nearness is _AT_START + t * _SLOPE.
_AT_START, _SLOPE = 0, 1


class Ring:
    def __init__(self, corners: Floats) -> None:
        """The polygon's inside is on the left of the corners' order. The first corner is not repeated."""
        self._corners = np.ascontiguousarray(corners)
        wrapped = np.concatenate([corners[-1:], corners, corners[:1]])
        east, north = (wrapped[1:] - wrapped[:-1]).T
        # The direction in which the edge before each corner faces, and then the first of them again. It is
        # in whole turns, and runs on past one turn instead of jumping back.
        self._facing = np.arctan2(-east, north) / (2 * math.pi)
        self._facing[1:] -= (self._facing[1:] - self._facing[:-1]).round().cumsum()
        self._convex_turns = float(np.maximum(self._facing[1:] - self._facing[:-1], 0).sum())

    def pieces(self, disc: Floats, inner_radius_m: float) -> Floats:
        """Returns a row for each piece. The disc's sides are `inner_radius_m` from its centre."""
        pieces = np.empty((math.ceil(self._convex_turns * len(disc)) + 2 * len(self._corners) + 1, 4))
        return pieces[: _list_pieces(self._corners, self._facing, disc, inner_radius_m, pieces)]


def farthest(pieces: Floats) -> Rings:
    """Returns the sum's edge, from the pieces of a polygon whose whole edge the origin sees."""
    angles = np.empty(2 * len(pieces))
    count = _list_angles(pieces, angles)
    order = angles[: 2 * count].argsort(kind="stable")
    live = np.empty(count, np.int64)
    lines = np.empty((count, 2))
    capacity = 2 * count
    while (size := _trace_farthest(pieces, angles, order, live, lines, ring := np.empty((capacity, 2)))) < 0:
        capacity *= 2
    return ring[:size]


@kernel
def _list_pieces(corners: Floats, facing: Floats, disc: Floats, radius: float, pieces: Floats) -> int:
    """Lists the pieces, and returns their number.

    A piece within `radius` of one corner, its *hider*, is inside the sum and is left out. The search for a
    hider only saves later work, so it tries few: the last one, and then corners 1, 2, 4... places away.
    """
    size = corners.shape[0]
    sides = disc.shape[0]
    count = 0
    hider = 0
    hidden = False
    limit = (radius - _SAME_POINT_M) * (radius - _SAME_POINT_M)
    for i in range(size):
        first, last = math.floor(facing[i] * sides + 0.5), math.floor(facing[i + 1] * sides + 0.5)
        for step in range(first if first < last else last, last + 1):
            # The arc's sides, and then the edge.
            disc_start = step % sides
            j, disc_end = (
                (i, disc_start + 1 if disc_start + 1 < sides else 0)
                if step < last
                else (i + 1 if i + 1 < size else 0, disc_start)
            )
            x0, y0 = corners[i, _X] + disc[disc_start, _X], corners[i, _Y] + disc[disc_start, _Y]
            x1, y1 = corners[j, _X] + disc[disc_end, _X], corners[j, _Y] + disc[disc_end, _Y]
            # A smooth stretch hides little, so there only the last hider is tried.
            widest = size if hidden or last - first > 2 or first - last > 1 else 1
            candidate = hider
            stride = 1
            hidden = False
            while not hidden and (stride == 1 or 2 * abs(stride) < widest):
                x, y = corners[candidate, _X], corners[candidate, _Y]
                if _squared_length(x0 - x, y0 - y) < limit and _squared_length(x1 - x, y1 - y) < limit:
                    hider, hidden = candidate, True
                candidate = i + stride + (size if i + stride < 0 else -size if i + stride >= size else 0)
                stride = -stride if stride > 0 else -2 * stride
            if not hidden:
                pieces[count, _X0], pieces[count, _Y0] = x0, y0
                pieces[count, _X1], pieces[count, _Y1] = x1, y1
                count += 1
    return count


@kernel
def _list_angles(pieces: Floats, angles: Floats) -> int:
    """Notes the angle of each piece's start and end, at twice its number and the place after.

    Only the pieces that the origin sees from the inside can be on the sum's edge. They are moved to the
    front, and their number is returned.
    """
    count = 0
    for piece in range(pieces.shape[0]):
        for column in range(4):
            pieces[count, column] = pieces[piece, column]
        for end in range(2):
            angles[2 * count + end] = _pseudo_angle(pieces[count, 2 * end], pieces[count, 2 * end + 1])
        count += _angle_between(angles[2 * count], angles[2 * count + 1]) > _SAME_ANGLE
    return count


@kernel
def _trace_farthest(
    pieces: Floats, angles: Floats, order: Indices, live: Indices, lines: Floats, ring: Floats
) -> int:
    """Turns a ray through the pieces' ends, and returns the ring's size, or -1 if `ring` is too short.

    `order` has the *events*, which are indices of `angles`, by rising angle: an even one starts a piece and
    an odd one ends it. `live` lists the pieces that the ray meets, and `lines` has a row for each of those.
    """
    events = order.shape[0]
    live_count = 0
    size = 0
    on_edge = -1
    for piece in range(events // 2):
        if angles[2 * piece] > angles[2 * piece + 1]:
            live[live_count] = piece
            live_count += 1
    for number in range(events):
        event, following = order[number], order[number + 1 if number + 1 < events else 0]
        if event & 1:
            place = 0
            while live[place] != event >> 1:
                place += 1
            live_count -= 1
            live[place] = live[live_count]
        else:
            live[live_count] = event >> 1
            live_count += 1
        if live_count == 0 or _angle_between(angles[event], angles[following]) <= _SAME_ANGLE:
            continue
        ax, ay = pieces[event >> 1, 2 * (event & 1)], pieces[event >> 1, 2 * (event & 1) + 1]
        bx, by = pieces[following >> 1, 2 * (following & 1)], pieces[following >> 1, 2 * (following & 1) + 1]
        # On the ray through a + t (b - a), a piece's nearness, which is one over its distance in units of
        # that vector, is linear in t. The farthest piece is the one with the least.
        farthest_place = 0
        for place in range(live_count):
            piece = live[place]
            east, north = pieces[piece, _X1] - pieces[piece, _X0], pieces[piece, _Y1] - pieces[piece, _Y0]
            scale = 1 / (pieces[piece, _X0] * north - pieces[piece, _Y0] * east)
            lines[place, _AT_START] = (ax * north - ay * east) * scale
            lines[place, _SLOPE] = (bx * north - by * east) * scale - lines[place, _AT_START]
            if lines[place, _AT_START] < lines[farthest_place, _AT_START]:
                farthest_place = place
        t = 0.0
        while farthest_place >= 0:
            if live[farthest_place] != on_edge:
                on_edge = live[farthest_place]
                nearness = lines[farthest_place, _AT_START] + lines[farthest_place, _SLOPE] * t
                x, y = (ax + (bx - ax) * t) / nearness, (ay + (by - ay) * t) / nearness
                if size + 3 > ring.shape[0]:
                    return -1
                if (
                    size == 0
                    or _squared_length(x - ring[size - 1, _X], y - ring[size - 1, _Y]) > _SAME_POINT_M**2
                ):
                    ring[size, _X], ring[size, _Y] = x, y
                    size += 1
            overtaker, overtakes_at = -1, 1.0
            for place in range(live_count):
                if lines[place, _SLOPE] < lines[farthest_place, _SLOPE]:
                    crossing = (lines[place, _AT_START] - lines[farthest_place, _AT_START]) / (
                        lines[farthest_place, _SLOPE] - lines[place, _SLOPE]
                    )
                    if crossing < overtakes_at:
                        overtaker, overtakes_at = place, crossing
            farthest_place, t = overtaker, overtakes_at if overtakes_at > t else t
    size -= (
        _squared_length(ring[0, _X] - ring[size - 1, _X], ring[0, _Y] - ring[size - 1, _Y])
        <= _SAME_POINT_M**2
    )
    ring[size, _X], ring[size, _Y] = ring[0, _X], ring[0, _Y]
    ring[size + 1, _X] = ring[size + 1, _Y] = math.nan
    return size + 2


@kernel_helper
def _squared_length(x: float, y: float) -> float:
    return x * x + y * y


@kernel_helper
def _pseudo_angle(x: float, y: float) -> float:
    """Returns a value from 0 to 4 that rises with the true angle, and takes only one division."""
    share = x / (abs(x) + abs(y))
    return 1 - share if y >= 0 else 3 + share


@kernel_helper
def _angle_between(start: float, end: float) -> float:
    """Returns the turn between two pseudo-angles. It is negative for a step back that rounding has made."""
    return end - start + (4 if end - start < -1 else -4 if end - start > 3 else 0)
