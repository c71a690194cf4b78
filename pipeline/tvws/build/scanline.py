r"""The scanline kernel: which cells of a square each area touches. It knows no radio law.

Each area has a 64-bit mask for each *layer*. The result gives, for every cell and layer, the OR of the masks
of all areas that touch the cell. An area touches a cell if one of its edges passes through the cell, or if it
holds the cell's centre; an area that overlaps a cell at all must do one or the other.

Method:

1. The edges are put in units of cells, and listed under each row that they reach.
2. In a row, every edge becomes *events*, each of which adds 1 or -1 to its area's count from some column on.
   One pair spans the cells that the edge passes through. If the edge crosses the row's centre line, a third
   event opens or closes the span of centres that the area holds.

          column    0   1   2   3   4   5   6   7
                  +---+---+---+--/+---+--\+---+---+
      centre line | . | . | . |/. | . | . |\. | . |
                  +---+---+--/+---+---+---+-\-+---+
         touched            x   x   x   x   x

3. The row is swept from west to east. An area touches a cell while its count is above zero. Each bit of each
   layer has a count too, of the touching areas that set it. Between two events nothing changes, so the whole
   run of cells is filled with one value.

Why it errs toward protection: no cell is sampled, so the smallest sliver marks every cell that it enters. The
columns of an edge are rounded outward. The callers treat a marked cell as closed all over.
"""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvws.geo.geodesy import Floats
from tvws.geo.rings import Rings
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.jit import is_cached, kernel, kernel_helper

Masks = NDArray[np.uint64]
Indices = NDArray[np.int64]
States = NDArray[np.uint8]

_SIZE = CELLS_PER_DEGREE

# The columns of `edges`, in cells east and north of the square's south-western corner.
_X0, _Y0, _X1, _Y1 = 0, 1, 2, 3
_SLOPE = 4  # cells east for each cell north
_EDGE_COLUMNS = 5

# The columns of `events`. Those of one column of cells form a linked list, which starts at `latest[column]`.
_NEXT = 0  # another event in the same column of cells, or -1
_AREA = 1
_CHANGE = 2  # to that area's count: 1 or -1
_EVENT_COLUMNS = 3

# The columns of `open_runs`. Most events leave most planes as they are, so a run is written when it ends.
_WORD = 0  # the plane's value
_SINCE = 1  # the column from which it has had that value
_RUN_COLUMNS = 2

# An edge's events in one row.
_ENTERS, _LEAVES, _CROSSES_CENTRES = 0, 1, 2
_EVENTS_AN_EDGE = 3


class Sweep:
    """In each cell, a layer is the OR of `masks[area, layer]` over the valid areas that touch the cell."""

    def __init__(self, areas: Sequence[Rings], masks: ArrayLike, square: Square) -> None:
        words = np.ascontiguousarray(masks, np.uint64)
        points = np.concatenate([np.empty((0, 2)), *areas])
        ends = np.cumsum([0, *map(len, areas)])
        edges, owners = np.empty((len(points), _EDGE_COLUMNS)), np.empty(len(points), np.int64)
        first = np.zeros(_SIZE + 2, np.int64)
        count = _list_edges(points, ends, float(square.west), float(square.south), edges, owners, first)
        self._edges, self._owners, self._first = edges[:count], owners[:count], first.cumsum()
        self._by_row = np.empty(self._first[-1], np.int64)
        _index_by_row(self._edges, self._first, self._by_row)

        self._areas, self._layers = words.shape
        used = np.flatnonzero(words)
        bits = np.flatnonzero(
            np.unpackbits(words.take(used).view(np.uint8), bitorder="little").view(np.bool_)
        )
        area, self._bits = np.divmod(used[bits >> 6] * 64 + (bits & 63), self._layers * 64)
        self._first_bit = np.searchsorted(area, np.arange(self._areas + 1))
        self._events = np.empty((_EVENTS_AN_EDGE * int(np.diff(self._first).max()), _EVENT_COLUMNS), np.int64)

    def fill(self, row: int, states: States, choice: "PlaneSelection", out: Masks) -> None:
        """Rows from `row` on. `out` is by block of columns, plane, row, and column within the block."""
        _sweep(
            self._edges,
            self._owners,
            self._first,
            self._by_row,
            self._first_bit,
            self._bits,
            row,
            states,
            choice.layers,
            choice.flipped,
            choice.kept,
            self._events,
            np.full(_SIZE, -1),
            np.empty(self._areas + self._layers * 64, np.int32),
            np.empty(self._layers, np.uint64),
            np.empty((out.shape[1], _RUN_COLUMNS), np.uint64),
            out,
        )


class PlaneSelection:
    """By a cell's state and the plane: which layer the plane shows, and which bits of it, perhaps flipped."""

    def __init__(self, layers: ArrayLike, kept: ArrayLike, *, flipped: bool) -> None:
        self.layers, self.kept = np.array(layers, np.int64), np.array(kept, np.uint64)
        self.flipped = np.uint64(2**64 - 1 if flipped else 0)

    @classmethod
    def plain(cls, layers: int) -> Self:
        return cls([range(layers)], [[2**64 - 1] * layers], flipped=False)


def is_compiled() -> bool:
    return is_cached(_sweep)


def rasterise(areas: Sequence[Rings], masks: ArrayLike, square: Square) -> Masks:
    """By layer, row and column."""
    layers = np.shape(masks)[1]
    out = np.empty((1, layers, _SIZE, _SIZE), np.uint64)
    Sweep(areas, masks, square).fill(0, np.zeros((_SIZE, _SIZE), np.uint8), PlaneSelection.plain(layers), out)
    return out.reshape(layers, _SIZE, _SIZE)


@kernel
def _list_edges(
    points: Floats, ends: Indices, west: float, south: float, edges: Floats, owners: Indices, counts: Indices
) -> int:
    """Lists the edges that bear on the square, and returns their number. `counts[r + 2]` reach row r.

    Edges west of the square only tell whether a row starts inside the area. So each chain of them is replaced
    by one upright edge, which is listed just before the edge that ends the chain.
    """
    count = 0
    for area in range(ends.shape[0] - 1):
        chained, chain_y = False, 0.0
        for i in range(ends[area], ends[area + 1] - 1):
            x0, y0 = (points[i, 0] - west) * _SIZE, (points[i, 1] - south) * _SIZE
            x1, y1 = (points[i + 1, 0] - west) * _SIZE, (points[i + 1, 1] - south) * _SIZE
            if x0 < 0 and x1 < 0:
                chained, chain_y = True, chain_y if chained else y0
                continue
            for own in range(0 if chained else 1, 2):
                a, b, c, d = (x0, y0, x1, y1) if own else (-1.0, chain_y, -1.0, y0)
                # The NaN between rings fails these tests.
                if a + c == a + c and (a < _SIZE or c < _SIZE) and _first_row(b, d) < _end_row(b, d):
                    edges[count, _X0], edges[count, _Y0] = a, b
                    edges[count, _X1], edges[count, _Y1] = c, d
                    edges[count, _SLOPE], owners[count] = (c - a) / (d - b), area
                    count += 1
                    for row in range(_first_row(b, d), _end_row(b, d)):
                        counts[row + 2] += 1
            chained = False
    return count


@kernel
def _index_by_row(edges: Floats, first: Indices, found: Indices) -> None:
    """Afterwards the edges that reach row r are `found[first[r]:first[r + 1]]`."""
    for edge in range(edges.shape[0]):
        y0, y1 = edges[edge, _Y0], edges[edge, _Y1]
        for row in range(_first_row(y0, y1), _end_row(y0, y1)):
            found[first[row + 1]] = edge
            first[row + 1] += 1


@kernel_helper
def _first_row(y0: float, y1: float) -> int:
    y = y0 if y0 < y1 else y1
    return int(y) if y > 0 else 0


@kernel_helper
def _end_row(y0: float, y1: float) -> int:
    y = y1 if y0 < y1 else y0
    return math.floor(y) + 1 if y < _SIZE else _SIZE


@kernel
def _sweep(
    edges: Floats,
    owners: Indices,
    first: Indices,
    by_row: Indices,
    first_bit: Indices,
    bits: Indices,
    first_row: int,
    states: States,
    layers: Indices,
    flipped: np.uint64,
    kept: Masks,
    events: Indices,
    latest: Indices,
    counts: NDArray[np.int32],
    words: Masks,
    open_runs: Masks,
    out: Masks,
) -> None:
    """Steps 2 and 3 of the method. Counts add up in any order, so events need no sorting within a column.

    An area sets the bits `bits[first_bit[area]:first_bit[area + 1]]`, numbered across all layers. `counts`
    has each area's count and then each bit's. `words` has each layer's mask at the column that is reached.
    `layers`, `flipped` and `kept` are those of a `PlaneSelection`.
    """
    areas, width, one = np.uint64(first_bit.shape[0] - 1), out.shape[3], np.uint64(1)
    for line in range(out.shape[2]):
        row, count = first_row + line, 0
        for index in range(counts.shape[0]):
            counts[index] = 0
        for layer in range(words.shape[0]):
            words[layer] = 0
        for index in range(first[row], first[row + 1]):
            edge = np.uint64(by_row[np.uint64(index)])
            x0, y0, x1, y1 = edges[edge, _X0], edges[edge, _Y0], edges[edge, _X1], edges[edge, _Y1]
            # Within this row, the edge runs from x = a to x = b.
            a, b, centre_col, winding = x0, x1, 0, 0
            if y0 != y1:
                slope = edges[edge, _SLOPE]
                a, b = x0 + slope * (_clamp_to_row(y0, row) - y0), x0 + slope * (_clamp_to_row(y1, row) - y0)
                if (y0 <= row + 0.5) != (y1 <= row + 0.5):
                    # The inside is on an edge's left, so a southward edge opens a span.
                    centre_col, winding = math.ceil(x0 + slope * (row + 0.5 - y0) - 0.5), 1 if y1 < y0 else -1
            enters, leaves = math.floor(a if a < b else b), math.floor(b if a < b else a) + 1
            # An edge that crosses the row within one cell simply takes that cell in.
            steep = winding != 0 and leaves == enters + 1
            centre_col = (enters if winding > 0 else leaves) if steep else centre_col
            first_kind = _CROSSES_CENTRES if steep or leaves <= 0 else _ENTERS
            for kind in range(first_kind, _EVENTS_AN_EDGE if winding else _CROSSES_CENTRES):
                col, step = (
                    (enters, 1)
                    if kind == _ENTERS
                    else (leaves, -1)
                    if kind == _LEAVES
                    else (centre_col, winding)
                )
                if col < _SIZE:
                    at, new = np.uint64(col if col > 0 else 0), np.uint64(count)
                    events[new, _NEXT], events[new, _AREA], events[new, _CHANGE] = (
                        latest[at],
                        owners[edge],
                        step,
                    )
                    latest[at] = count
                    count += 1
        for block in range(out.shape[0]):
            start = 0
            while start < width:
                col = block * width + start
                event, state = latest[col], states[row, col]
                latest[col] = -1
                while event >= 0:
                    area = np.uint64(events[np.uint64(event), _AREA])
                    was_in = counts[area] > 0
                    counts[area] += events[np.uint64(event), _CHANGE]
                    if (counts[area] > 0) != was_in:
                        for index in range(first_bit[area], first_bit[area + one]):
                            bit = np.uint64(bits[np.uint64(index)])
                            counts[areas + bit] += -1 if was_in else 1
                            flips = np.uint64(counts[areas + bit] == (0 if was_in else 1))
                            words[bit >> np.uint64(6)] ^= flips << (bit & np.uint64(63))
                    event = events[np.uint64(event), _NEXT]
                end = start + 1
                col += 1
                while end < width and latest[np.uint64(col)] < 0 and states[row, np.uint64(col)] == state:
                    end += 1
                    col += 1
                for plane in range(out.shape[1]):
                    word = (words[np.uint64(layers[state, plane])] ^ flipped) & kept[state, plane]
                    if start == 0:
                        open_runs[plane, _WORD], open_runs[plane, _SINCE] = word, 0
                    elif word != open_runs[plane, _WORD]:
                        ended = open_runs[plane, _WORD]
                        for x in range(open_runs[plane, _SINCE], np.uint64(start)):
                            out[block, plane, line, x] = ended
                        open_runs[plane, _WORD], open_runs[plane, _SINCE] = word, start
                start = end
            for plane in range(out.shape[1]):
                ended = open_runs[plane, _WORD]
                for x in range(open_runs[plane, _SINCE], np.uint64(width)):
                    out[block, plane, line, x] = ended


@kernel_helper
def _clamp_to_row(y: float, row: int) -> float:
    return row if y < row else row + 1 if y > row + 1 else y
