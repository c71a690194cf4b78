"""One square's channels as runs of equal cells, which are a hundredth as many as the cells.

Cells are numbered as they are stored: chunk by chunk, and within a chunk row by row.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvws.analysis.cells import checksum_of, square_in
from tvws.analysis.selection import Selection
from tvws.geo.squares import Square
from tvws.grid import chunks
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import CHUNK_CELLS, COVERAGE, SCHEDULE_ID, STATIC_MASK, shard_name
from tvws.grid.region_arrays import Indices, Masks
from tvws.grid.run_files import RunFile
from tvws.grid.runs import runs_of_planes


def stored_order(rows: Indices, cols: Indices) -> Indices:
    """The numbers of the cells in those rows and columns of a square."""
    chunk, cell = chunks.chunk_holding(rows, cols)
    return np.asarray(chunk * chunks.CELLS + cell)


@dataclass(frozen=True, slots=True)
class CellRuns:
    """A value for every cell of a square."""

    starts: Indices  # each run's first cell, rising from 0
    values: NDArray[Any]

    @classmethod
    def of(cls, by_row_and_column: NDArray[Any]) -> Self:
        by_chunk = by_row_and_column.reshape(chunks.ACROSS, CHUNK_CELLS, chunks.ACROSS, CHUNK_CELLS)
        cells = by_chunk.swapaxes(1, 2).ravel()
        starts = np.append(0, np.flatnonzero(cells[1:] != cells[:-1]) + 1)
        return cls(starts, cells[starts])

    @classmethod
    def constant(cls, value: np.generic) -> Self:
        return cls(np.zeros(1, np.intp), np.array([value]))

    def joined(self) -> "CellRuns":
        """The same values, with equal neighbours as one run."""
        differs = np.append(True, self.values[1:] != self.values[:-1])
        return CellRuns(self.starts[differs], self.values[differs])

    def at(self, cells: Indices) -> NDArray[Any]:
        return self.values[self.starts.searchsorted(cells, "right") - 1]


def kinds_of_cell(layers: Sequence[CellRuns]) -> tuple[CellRuns, Indices]:
    """Numbers the kinds of cell, which differ in one of the layers, and gives one cell of each kind.

    A square has some hundreds of kinds, among tens of thousands of runs.
    """
    varying = [layer for layer in layers if len(layer.starts) > 1] or [layers[0]]
    kinds = _numbered(varying[0])
    for layer in map(_numbered, varying[1:]):
        # A stable sort merges lists that are in order already. A start in both gives a run of no cells.
        starts = np.sort(np.concatenate([kinds.starts, layer.starts]), kind="stable")
        kinds = _numbered(CellRuns(starts, kinds.at(starts) * len(layer.starts) + layer.at(starts)))
    examples = np.zeros(kinds.values.max() + 1, np.intp)
    examples[kinds.values] = kinds.starts
    return kinds, examples


def _numbered(layer: CellRuns) -> CellRuns:
    """Each distinct value is replaced by a number, from 0 up."""
    return CellRuns(layer.starts, np.unique(layer.values, return_inverse=True)[1])


class SquareChannels:
    """A served square, for some selections of a class, hours and channels."""

    def __init__(self, files: CheckedFiles, square: Square, selections: Sequence[Selection]) -> None:
        arrays, rows, cols = square_in(files, square)
        planes = list(dict.fromkeys(selection.plane for selection in selections))
        coverage, *static_masks = runs_in_run_file(files, square, planes) or map(
            CellRuns.of, [*arrays.read(COVERAGE, rows, cols), *arrays.read(STATIC_MASK, rows, cols, planes)]
        )
        self.is_served = CellRuns(coverage.starts, coverage.values > 0).joined()
        self._selections = selections
        self._static = dict(zip(planes, static_masks, strict=True))
        # By class and hours, the layers of channels that bookings and newer records take.
        self._taken: dict[tuple[int, range], list[CellRuns]] = {
            (selection.plane, selection.hours): [] for selection in selections
        }
        has_bookings = checksum_of(files, SCHEDULE_ID, square)
        ids = CellRuns.of(arrays.read(SCHEDULE_ID, rows, cols)[0]) if has_bookings else None
        for (plane, hours), layers in self._taken.items():
            if ids:
                layers.append(CellRuns(ids.starts, arrays.booked(ids.values, plane, hours)))
            if (closed := arrays.newly_closed(rows, cols, plane, hours)) is not None:
                layers.append(CellRuns.of(closed))

    @property
    def layers(self) -> list[CellRuns]:
        return [
            self.is_served,
            *self._static.values(),
            *(layer for layers in self._taken.values() for layer in layers),
        ]

    def masks_at(self, cells: Indices) -> tuple[Masks, Masks]:
        """By selection and cell: the channels that are available, and those that bookings take."""
        static = {plane: runs.at(cells) for plane, runs in self._static.items()}
        free = np.zeros((len(self._selections), len(cells)), np.uint64)
        booked = np.zeros_like(free)
        for number, selection in enumerate(self._selections):
            free[number] = static[selection.plane] & selection.choice.mask
            for layer in self._taken[selection.plane, selection.hours]:
                booked[number] |= free[number] & layer.at(cells)
        return free & ~booked, booked


def runs_in_run_file(files: CheckedFiles, square: Square, planes: Sequence[int]) -> list[CellRuns] | None:
    """The coverage, and then the static masks of those classes; None if the home has no whole run file.

    A shard's chunk can only be decoded with every class in it, which takes ten times as long.
    """
    names = [shard_name(files.description.regions, array, square) for array in (COVERAGE, STATIC_MASK)]
    key = tuple(map(files.checksums.get, names))
    if not files.run_folder or not (bands := RunFile(files.run_folder, key).read_all()):
        return None
    for name in names:
        files.read(name)  # This verifies it, so that no figure is given for a damaged grid.
    stored = runs_of_planes(bands, [0, *(plane + 1 for plane in planes)])
    return [CellRuns(starts, values).joined() for starts, values in stored]
