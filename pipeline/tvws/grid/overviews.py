"""Coarser copies of the arrays, for maps. Each cell is the full grid's cell at its centre.

A sample is fair to areas, where an AND or an OR would not be, and keeps `schedule_id` meaningful. It is
not safe: it can show a channel that part of its cell must not use.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvws.geo.squares import Square, region_of
from tvws.grid import chunks
from tvws.grid.format import DTYPES, FULL, OVERVIEWS, STATIC_MASK, Extent, ResolutionLevel

FINEST = OVERVIEWS[0]


def sample(values: NDArray[Any]) -> bytes:
    """The encoded cells that one square of an array contributes to the overviews."""
    return chunks.encode(thinned(values))


def thinned(values: NDArray[Any]) -> NDArray[Any]:
    return coarsened(values, FULL, FINEST)


def coarsened(values: NDArray[Any], held: ResolutionLevel, wanted: ResolutionLevel) -> NDArray[Any]:
    step = wanted.step // held.step
    return values[..., step // 2 :: step, step // 2 :: step]


def files(
    regions: Mapping[str, Extent], array: str, samples: Mapping[Square, bytes]
) -> Iterator[tuple[str, bytes]]:
    for level in OVERVIEWS:
        side = level.per_degree
        across = level.file_cells // level.per_degree
        squares_by_file = defaultdict(list)
        for square in samples:
            region = str(region_of(square))
            row, col = regions[region].shard(square)
            name = level.file(region, array, row // across, col // across)
            squares_by_file[name].append((square, row % across * side, col % across * side))
        for name, places in squares_by_file.items():
            chunk = None
            for square, row, col in places:
                values = chunks.decode(samples[square], DTYPES[array])
                values = values.reshape(-1, FINEST.per_degree, FINEST.per_degree)
                if chunk is None:
                    chunk = np.zeros((len(values), level.file_cells, level.file_cells), values.dtype)
                chunk[:, row : row + side, col : col + side] = coarsened(values, FINEST, level)
            if chunk is not None and chunk.any():
                yield name, chunks.encode(chunk if array == STATIC_MASK else chunk[0])
