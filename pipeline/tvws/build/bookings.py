"""Which booked areas cover each cell of a square. It knows nothing of hours, so it outlasts them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tvws.build.scanline import rasterise
from tvws.geo.outline import Area
from tvws.geo.rings import rings_of
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid import chunks, overviews


@dataclass(frozen=True, slots=True)
class BookingLayout:
    """Cells with the same label have the same areas and the same test result. Label 0 has no area."""

    members: list[tuple[int, ...]]  # by label: the numbers of its areas
    closed_to_test: list[int]  # by label: what the test for a less congested area finds closed at all times
    packed_labels: bytes
    sampled_labels: bytes  # for the overviews

    def layer(self, ids: Sequence[int]) -> NDArray[np.uint32]:
        """Returns the square's `schedule_id` array, given the id of each label."""
        labels = chunks.decode(self.packed_labels, "<u4")
        return np.array(ids, np.uint32).take(labels).reshape(CELLS_PER_DEGREE, CELLS_PER_DEGREE)

    def sample(self, ids: Sequence[int]) -> bytes:
        return chunks.encode(np.array(ids, np.uint32)[chunks.decode(self.sampled_labels, "<u4")])


def lay_out(
    areas: Sequence[Area], square: Square, served: NDArray[np.bool_], closed_to_test: bytes
) -> BookingLayout:
    members: list[tuple[int, ...]] = [()]
    labels = np.zeros(served.size, np.uint32)
    # Each area gets a bit, 64 at a time, so that memory does not grow with their number.
    for start in range(0, len(areas), 64):
        batch = list(map(rings_of, areas[start : start + 64]))
        words = (rasterise(batch, [[1 << bit] for bit in range(len(batch))], square)[0] * served).ravel()
        cells = np.flatnonzero(words)
        distinct, word_index = np.unique(words[cells], return_inverse=True)
        pairs, pair_index = np.unique(
            labels[cells] * np.int64(len(distinct)) + word_index, return_inverse=True
        )
        labels[cells] = len(members) + pair_index
        for label, word in zip(*np.divmod(pairs, max(len(distinct), 1)), strict=True):
            added = (start + bit for bit in range(len(batch)) if int(distinct[word]) >> bit & 1)
            members.append((*members[label], *added))
    cells = np.flatnonzero(labels)
    closed = chunks.decode(closed_to_test, "<u8")[cells] if closed_to_test else np.zeros_like(cells)
    distinct, closed_index = np.unique(closed, return_inverse=True)
    pairs, pair_index = np.unique(labels[cells] * np.int64(len(distinct)) + closed_index, return_inverse=True)
    labels[cells] = pair_index + 1
    used, results = np.divmod(pairs, max(len(distinct), 1))
    return BookingLayout(
        [(), *(members[label] for label in used)],
        [0, *distinct[results].tolist()],
        chunks.encode(labels),
        overviews.sample(labels.reshape(served.shape)),
    )
