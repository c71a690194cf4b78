r"""The scanline kernel: which cells of a square each area touches. It knows no radio law.

Each area has a 64-bit mask for each *layer*. The result gives, for every cell and layer, the OR of the masks
of all areas that touch the cell. An area touches a cell if one of its edges passes through the cell, or if it
holds the cell's centre; an area that overlaps a cell at all must do one or the other.

Method:

1. The edges are put in units of cells. Those west of the square only tell whether a row starts inside their
   area, so a chain of them is noted just in the rows where it begins and ends.
2. In each row that it reaches, an edge becomes *events*, each of which adds 1 or -1 to its area's count from
   some column on. One pair spans the cells that the edge passes through. If the edge crosses the row's centre
   line, a third event opens or closes the span of centres that the area holds.

          column    0   1   2   3   4   5   6   7
                  +---+---+---+--/+---+--\+---+---+
      centre line | . | . | . |/. | . | . |\. | . |
                  +---+---+--/+---+---+---+-\-+---+
         touched            x   x   x   x   x

3. The row is swept from west to east. An area touches a cell while its count is above zero. Each bit of each
   layer has a count too, of the touching areas that set it. Between two events nothing changes, so the result
   is given as runs of equal cells.

Why it errs toward protection: no cell is sampled, so the smallest sliver marks every cell that it enters. The
columns of an edge are rounded outward. The callers treat a marked cell as closed all over.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvws.build.chunk_runs import ChunkRuns, Masks
from tvws.geo.geodesy import Floats
from tvws.geo.rings import Rings
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid.chunks import ACROSS, CELLS
from tvws.grid.format import CHUNK_CELLS
from tvws.jit import inlined_helper, is_cached, kernel, kernel_helper

Indices = NDArray[np.int64]
Counts = NDArray[np.int32]
States = NDArray[np.uint8]

_SIZE = CELLS_PER_DEGREE

_LON, _LAT = 0, 1  # the columns of `points`

# The columns of `edges`, in cells east and north of the square's south-western corner.
_X0, _Y0, _X1, _Y1 = 0, 1, 2, 3
_EDGE_COLUMNS = 4

# The columns of `events`.
_COLUMN = 0  # of cells, or `_WEST`
_AREA = 1
_CHANGE = 2  # to that area's count: 1 or -1
_EVENT_COLUMNS = 3
_WEST = _SIZE  # Such an event changes the count with which its row and all later rows start.
_EVENTS_AN_EDGE = 3  # in one row

# The rows of the sweep's `counts` and `masks`: at the square's western edge, and at the column reached.
_AT_WEST, _AT_COLUMN = 0, 1


class PlaneSelection:
    """Says, by cell state and plane, which layer the plane shows and which of its bits, perhaps flipped."""

    def __init__(self, layers: ArrayLike, kept: ArrayLike, *, flipped: bool) -> None:
        self.layers = np.array(layers, np.int64)
        self.kept = np.array(kept, np.uint64)
        self.flipped = np.uint64(2**64 - 1 if flipped else 0)

    @classmethod
    def plain(cls, layers: int) -> Self:
        return cls([range(layers)], [[2**64 - 1] * layers], flipped=False)


def is_compiled() -> bool:
    return is_cached(_sweep)


def sweep(
    areas: Sequence[Rings],
    masks: ArrayLike,
    square: Square,
    states: NDArray[Any] | None = None,
    choice: PlaneSelection | None = None,
) -> Iterator[ChunkRuns]:
    """Yields the square's chunks, row by row from the south-west. Each row of them overwrites the last.

    In each cell, a layer is the OR of `masks[area, layer]` over the valid areas that touch the cell. Without
    states and a choice, the planes are those layers.
    """
    words = np.ascontiguousarray(masks, np.uint64)
    layers = words.shape[1]
    choice = choice or PlaneSelection.plain(words.shape[1])
    states = np.zeros((_SIZE, _SIZE), np.uint16) if states is None else states.astype(np.uint16)
    events, first_events, event_ends = _events_of(areas, square)
    used = np.flatnonzero(words)
    bits = np.flatnonzero(np.unpackbits(words.take(used).view(np.uint8), bitorder="little").view(np.bool_))
    owners, bits = np.divmod(used[bits >> 6] * 64 + (bits & 63), layers * 64)
    first_bits = np.searchsorted(owners, np.arange(len(areas) + 1))

    counts = np.zeros((2, len(areas) + layers * 64), np.int32)
    masks_now = np.zeros((2, layers), np.uint64)
    latest = np.full(_SIZE + 1, -1, np.int32)
    earlier: Counts = np.empty((event_ends - first_events).max(), np.int32)
    shape = ACROSS, choice.layers.shape[1]
    starts = np.empty((*shape, CELLS), np.uint16)
    values = np.empty((*shape, CELLS), np.uint64)
    for row in range(0, _SIZE, CHUNK_CELLS):
        rows = slice(row, row + CHUNK_CELLS)
        run_counts = np.zeros(shape, np.int64)
        last_values = np.empty(shape, np.uint64)
        _sweep(
            events, first_events[rows], event_ends[rows], first_bits, bits,
            states[rows], choice.layers, choice.flipped, choice.kept,
            latest, earlier, counts, masks_now, last_values,
            run_counts, starts, values,
        )  # fmt: skip
        yield from map(ChunkRuns, run_counts, starts, values)


def rasterise(areas: Sequence[Rings], masks: ArrayLike, square: Square) -> Masks:
    """Returns each cell's mask, by layer, row and column."""
    return as_square([chunk.cells() for chunk in sweep(areas, masks, square)])


def touched(areas: Sequence[Rings], square: Square) -> NDArray[np.bool_]:
    return as_square([chunk.plane(0, np.bool_) for chunk in sweep(areas, np.ones((len(areas), 1)), square)])


def as_square(chunks: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return np.block([list(chunks[first : first + ACROSS]) for first in range(0, len(chunks), ACROSS)])


def _events_of(areas: Sequence[Rings], square: Square) -> tuple[Counts, Indices, Indices]:
    """Does steps 1 and 2. Returns the events, and where those of each row begin and end among them."""
    points = np.concatenate([np.empty((0, 2)), *areas])
    ends = np.cumsum([0, *map(len, areas)])
    edges = np.empty((len(points), _EDGE_COLUMNS))
    owners = np.empty(len(points), np.int64)
    changes = np.zeros(_SIZE + 2, np.int64)
    count = _list_edges(points, ends, float(square.west), float(square.south), edges, owners, changes)
    row_capacities = changes.cumsum()[:_SIZE]
    first_events = row_capacities.cumsum() - row_capacities
    events = np.empty((row_capacities.sum(), _EVENT_COLUMNS), np.int32)
    _list_events(edges[:count], owners, events, event_ends := first_events.copy())
    return events, first_events, event_ends


@kernel
def _list_edges(
    points: Floats, ends: Indices, west: float, south: float, edges: Floats, owners: Indices, changes: Indices
) -> int:
    """Lists the edges that bear on the square, and returns their number.

    A chain of edges west of the square becomes one upright edge at x = -1. The running total of `changes` is
    the most events that each row can have.
    """
    count = 0
    for area in range(ends.shape[0] - 1):
        chained, chain_y = False, 0.0
        for point in range(np.uint64(ends[area]), np.uint64(max(ends[area + 1] - 1, 0))):
            following = point + np.uint64(1)
            x0, y0 = (points[point, _LON] - west) * _SIZE, (points[point, _LAT] - south) * _SIZE
            x1, y1 = (points[following, _LON] - west) * _SIZE, (points[following, _LAT] - south) * _SIZE
            if x0 < 0 and x1 < 0:
                chained, chain_y = True, chain_y if chained else y0
                continue
            if chained and _next_centre(chain_y) != _next_centre(y0):
                edges[count, _X0], edges[count, _Y0] = -1, chain_y
                edges[count, _X1], edges[count, _Y1] = -1, y0
                owners[count] = area
                count += 1
                for row in (_next_centre(chain_y), _next_centre(y0)):
                    changes[row] += 1
                    changes[row + 1] -= 1
            chained = False
            in_reach = (y0 >= 0 or y1 >= 0) and (y0 < _SIZE or y1 < _SIZE) and (x0 < _SIZE or x1 < _SIZE)
            if in_reach and not math.isnan(x0 + x1):  # A NaN parts two rings.
                edges[count, _X0], edges[count, _Y0] = x0, y0
                edges[count, _X1], edges[count, _Y1] = x1, y1
                owners[count] = area
                count += 1
                changes[_first_row(y0, y1)] += _EVENTS_AN_EDGE
                changes[_end_row(y0, y1)] -= _EVENTS_AN_EDGE
    return count


@kernel
def _list_events(edges: Floats, owners: Indices, events: Counts, ends: Indices) -> None:
    """Appends each event to its row's events, and advances that row's entry in `ends`."""
    for edge in range(edges.shape[0]):
        x0, y0, x1, y1 = edges[edge, _X0], edges[edge, _Y0], edges[edge, _X1], edges[edge, _Y1]
        # The inside is on an edge's left, so a southward edge opens a span.
        area = owners[edge]
        opens = 1 if y1 < y0 else -1
        slope = (x1 - x0) / (y1 - y0)
        if x0 < 0 and x1 < 0:
            for row, change in ((_next_centre(y0), -1), (_next_centre(y1), 1)):
                if row < _SIZE:
                    _add_event(events, ends, row, _WEST, area, change)
            continue
        for row in range(_first_row(y0, y1), _end_row(y0, y1)):
            # Within this row, the edge runs from x = a to x = b.
            a, b = x0, x1
            if y0 != y1:
                a, b = x0 + slope * (_clamp_to_row(y0, row) - y0), x0 + slope * (_clamp_to_row(y1, row) - y0)
            enters, leaves = math.floor(a if a < b else b), math.floor(b if a < b else a) + 1
            if (y0 <= row + 0.5) != (y1 <= row + 0.5):
                col = math.ceil(x0 + slope * (row + 0.5 - y0) - 0.5)
                # An edge that crosses the row within one cell simply takes that cell in.
                if leaves == enters + 1:
                    col, leaves = enters if opens > 0 else leaves, 0
                if col < _SIZE:
                    _add_event(events, ends, row, max(col, 0), area, opens)
            if leaves > 0 and enters < _SIZE:
                _add_event(events, ends, row, max(enters, 0), area, 1)
                if leaves < _SIZE:
                    _add_event(events, ends, row, leaves, area, -1)


@inlined_helper
def _add_event(events: Counts, ends: Indices, row: int, col: int, area: int, change: int) -> None:
    event = np.uint64(ends[np.uint64(row)])
    events[event, _COLUMN], events[event, _AREA], events[event, _CHANGE] = col, area, change
    ends[np.uint64(row)] += 1


@kernel_helper
def _next_centre(y: float) -> int:
    """Returns the first row whose centre line is not south of y, or `_SIZE` if there is none."""
    return 0 if y < 0 else math.ceil(y - 0.5) if y < _SIZE else _SIZE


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
    events: Counts,
    first_events: Indices,
    event_ends: Indices,
    first_bits: Indices,
    bits: Indices,
    states: NDArray[np.uint16],
    layers: Indices,
    flipped: np.uint64,
    kept: Masks,
    latest: Counts,
    earlier: Counts,
    counts: Counts,
    masks: Masks,
    last_values: Masks,
    run_counts: Indices,
    starts: NDArray[np.uint16],
    values: Masks,
) -> None:
    """Does step 3 for one row of chunks. Counts add up in any order, so a column's events need no sorting.

    A column's events form a linked list, from `latest[column]` through `earlier` to -1. An area sets the bits
    `bits[first_bits[area]:first_bits[area + 1]]`, numbered across all layers. `counts` has each area's count
    and then each bit's, and `masks` has each layer's mask. Both are kept for the square's western edge, and
    then for the column that is reached. `layers`, `flipped` and `kept` are those of a `PlaneSelection`, and
    the last three arrays are those of each chunk's `ChunkRuns`.
    """
    areas = np.uint64(first_bits.shape[0] - 1)
    one = np.uint64(1)
    for row in range(CHUNK_CELLS):
        first = first_events[row]
        for event in range(event_ends[row] - first):
            event_col = np.uint64(events[np.uint64(first + event), _COLUMN])
            earlier[event], latest[event_col] = latest[event_col], event
        col = np.uint64(_WEST)
        chunk = np.uint64(0)
        while True:
            in_square = np.uint64(col != _WEST)  # As a row number, this is `_AT_COLUMN` or `_AT_WEST`.
            event, latest[col] = latest[col], -1
            while event >= 0:
                area = np.uint64(events[np.uint64(first + event), _AREA])
                change = events[np.uint64(first + event), _CHANGE]
                before = counts[in_square, area]
                counts[in_square, area] = before + change
                if (before + change > 0) != (before > 0):
                    for index in range(first_bits[area], first_bits[area + one]):
                        bit = np.uint64(bits[np.uint64(index)])
                        counts[in_square, areas + bit] += change
                        flips = np.uint64(counts[in_square, areas + bit] == (change > 0))
                        masks[in_square, bit >> np.uint64(6)] ^= flips << (bit & np.uint64(63))
                event = earlier[np.uint64(event)]
            if not in_square:
                for index in range(counts.shape[1]):
                    counts[_AT_COLUMN, index] = counts[_AT_WEST, index]
                for layer in range(masks.shape[1]):
                    masks[_AT_COLUMN, layer] = masks[_AT_WEST, layer]
                col = np.uint64(0)
                continue
            state = states[row, col]
            chunk = col // np.uint64(CHUNK_CELLS)
            cell = row * CHUNK_CELLS + np.int64(col % np.uint64(CHUNK_CELLS))
            for plane in range(run_counts.shape[1]):
                value = (masks[_AT_COLUMN, np.uint64(layers[state, plane])] ^ flipped) & kept[state, plane]
                if value != last_values[chunk, plane] or cell == 0:
                    run = np.uint64(run_counts[chunk, plane])
                    starts[chunk, plane, run], values[chunk, plane, run] = cell, value
                    last_values[chunk, plane] = value
                    run_counts[chunk, plane] += 1
            col, end = col + one, (chunk + one) * np.uint64(CHUNK_CELLS)
            while col < end and latest[col] < 0 and states[row, col] == state:
                col += one
            if col == _SIZE:
                break


@kernel_helper
def _clamp_to_row(y: float, row: int) -> float:
    return row if y < row else row + 1 if y > row + 1 else y
