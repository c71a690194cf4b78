"""How much of a square lies in some areas. The work grows with their rows, and not with their cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from tvws.analysis.cells import cells_of
from tvws.analysis.square_channels import CellRuns, stored_order
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid.format import CHUNK_CELLS
from tvws.grid.region_arrays import Floats, Indices, cell_km2

_SMALL_AREA_CELLS = 4


class RowSpans(NamedTuple):
    """Each span lies within one row of one chunk."""

    area: Indices  # its number among the areas
    row: Indices
    col: Indices  # of its first cell
    length: Indices


def km2_by_value(areas: Sequence[BaseGeometry], square: Square, layer: CellRuns) -> Floats:
    """By area, and by the layer's value, which is a small number. Each span is cut wherever a run ends."""
    spans = _spans_in(areas, square)
    span_starts = stored_order(spans.row, spans.col)
    span_ends = span_starts + spans.length
    first_run = layer.starts.searchsorted(span_starts, "right") - 1
    run, span = _unrolled(first_run, layer.starts.searchsorted(span_ends) - first_run)
    run_ends = np.append(layer.starts[1:], CELLS_PER_DEGREE**2)
    cells = np.minimum(run_ends[run], span_ends[span]) - np.maximum(layer.starts[run], span_starts[span])
    row_km2 = cell_km2(square.south + (np.arange(CELLS_PER_DEGREE) + 0.5) / CELLS_PER_DEGREE)
    value_count = layer.values.max() + 1
    bins = (spans.area * value_count)[span] + layer.values[run]
    km2 = np.bincount(bins, cells * row_km2[spans.row][span], len(areas) * value_count)
    return np.asarray(km2, float).reshape(len(areas), value_count)


def _spans_in(areas: Sequence[BaseGeometry], square: Square) -> RowSpans:
    """The cells whose centres each area holds. A small area that holds none has the cells that it touches."""
    spans = [_around_centres(areas, square)]
    is_small = shapely.area(areas) < _SMALL_AREA_CELLS / CELLS_PER_DEGREE**2
    for number in np.setdiff1d(np.flatnonzero(is_small), spans[0].area) if is_small.any() else ():
        window, touched = cells_of(areas[number], square, touched=True)
        rows, cols = np.nonzero(touched)
        if len(rows):
            owner = np.full_like(rows, number)
            spans.append(RowSpans(owner, rows + window[0].start, cols + window[1].start, np.ones_like(rows)))
    return RowSpans(*map(np.concatenate, zip(*spans, strict=True)))


def _unrolled(first: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Every number in each of some ranges, and which range it is from."""
    source = np.arange(len(first)).repeat(counts)
    return np.arange(len(source)) + (first - counts.cumsum() + counts)[source], source


def _around_centres(areas: Sequence[BaseGeometry], square: Square) -> RowSpans:
    """A line through a row's centres enters and leaves an area in turn, wherever it crosses an edge."""
    pieces = shapely.clip_by_rect(areas, *square.box.bounds)
    polygons, area_of_polygon = shapely.get_parts(pieces, return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    # In cells, with the centres at whole numbers.
    x, y = ((corners - (square.west, square.south)) * CELLS_PER_DEGREE - 0.5).T
    edges = np.flatnonzero(ring[1:] == ring[:-1])  # Each runs from that corner to the next.
    next_row = np.ceil(y).astype(np.intp)
    from_row, to_row = next_row[edges], next_row[edges + 1]
    row, edge = _unrolled(np.minimum(from_row, to_row), np.abs(to_row - from_row))
    corner = edges[edge]
    share = (row - y[corner]) / (y[corner + 1] - y[corner])
    col = np.floor(x[corner] + share * (x[corner + 1] - x[corner])).astype(np.intp) + 1
    area = area_of_polygon[polygon_of_ring[ring[corner]]]
    order = np.argsort((area * CELLS_PER_DEGREE + row) * (CELLS_PER_DEGREE + 1) + col)
    entries, exits = order[::2], order[1::2]
    return _cut_at_chunks(area[entries], row[entries], col[entries], col[exits])


def _cut_at_chunks(area: Indices, row: Indices, first_col: Indices, end_col: Indices) -> RowSpans:
    first_chunk = first_col // CHUNK_CELLS
    chunk_counts = ((end_col - 1) // CHUNK_CELLS - first_chunk + 1) * (end_col > first_col)
    chunk, span = _unrolled(first_chunk, chunk_counts)
    col = np.maximum(first_col[span], chunk * CHUNK_CELLS)
    return RowSpans(area[span], row[span], col, np.minimum(end_col[span], (chunk + 1) * CHUNK_CELLS) - col)
