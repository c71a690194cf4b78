"""Where two generations differ, cell by cell."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tvws.analysis.cells import checksum_of, square_in
from tvws.analysis.selection import EVERY_CHANNEL, ChannelChoice
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import COVERAGE, SCHEDULE_ID, STATIC_MASK
from tvws.grid.region_arrays import Masks
from tvws.times import Hours

_CELLS_AT_ONCE = 20_000


@dataclass(frozen=True, slots=True)
class ChangedCells:
    """By row and column: the channels that one has and the other lacks, in any hour that is compared."""

    gained: Masks
    lost: Masks
    ground: NDArray[np.bool_]  # Its coverage changed.


@dataclass(frozen=True, slots=True)
class GenerationPair:
    old: CheckedFiles
    new: CheckedFiles
    device: str
    hours: Hours  # that both hold; with none, bookings are left out
    choice: ChannelChoice = EVERY_CHANNEL

    def changed(self, square: Square) -> ChangedCells | None:
        sides = self.old, self.new
        same = all(
            len({checksum_of(e, name, square) for e in sides}) == 1 for name in (COVERAGE, STATIC_MASK)
        )
        if same and not any(checksum_of(each, SCHEDULE_ID, square) for each in sides):
            return None
        ids = [self._read(each, SCHEDULE_ID, square) for each in sides]
        booked = np.flatnonzero(ids[0] | ids[1]) if self.hours.count else np.zeros(0, np.intp)
        pairs, which = np.unique(ids[0][booked].astype(np.int64) << 32 | ids[1][booked], return_inverse=True)
        taken = self._taken(self.old, square, pairs >> 32), self._taken(self.new, square, pairs & 2**32 - 1)
        if same and np.array_equal(*taken):
            return None
        before, after = (self._read(side, STATIC_MASK, square) & self.choice.mask for side in sides)
        gained, lost = after & ~before, before & ~after
        for start in range(0, len(booked), _CELLS_AT_ONCE):
            cells, rows = booked[start : start + _CELLS_AT_ONCE], which[start : start + _CELLS_AT_ONCE]
            old, new = before[cells, None] & ~taken[0][rows], after[cells, None] & ~taken[1][rows]
            gained[cells], lost[cells] = (np.bitwise_or.reduce(e, axis=1) for e in (new & ~old, old & ~new))
        if not (gained.any() or lost.any()):
            return None
        ground = self._read(self.old, COVERAGE, square) != self._read(self.new, COVERAGE, square)
        shape = CELLS_PER_DEGREE, CELLS_PER_DEGREE
        return ChangedCells(gained.reshape(shape), lost.reshape(shape), ground.reshape(shape))

    def _read(self, files: CheckedFiles, array: str, square: Square) -> NDArray[np.uint64]:
        if not checksum_of(files, array, square):
            return np.zeros(CELLS_PER_DEGREE**2, np.uint64 if array == STATIC_MASK else np.uint32)
        arrays, rows, cols = square_in(files, square)
        plane = files.description.device_classes.index(self.device) if array == STATIC_MASK else 0
        return arrays.read(array, rows, cols, [plane]).ravel()

    def _taken(self, files: CheckedFiles, square: Square, ids: NDArray[np.int64]) -> Masks:
        """By id and hour."""
        if not ids.any():
            return np.zeros((len(ids), self.hours.count), np.uint64)
        about = files.description
        first, table = about.hours.index(self.hours.start), square_in(files, square)[0].taken(ids)
        return table[:, about.device_classes.index(self.device), first : first + self.hours.count]
