"""Blocks of channels in a row, in many masks at once."""

import numpy as np
from numpy.typing import NDArray

from tvws.grid.region_arrays import Masks
from tvws.rules.channels import ALL_CHANNELS, ChannelSet, adjacent_to

_TOUCHING_THE_NEXT = np.uint64(ChannelSet.of(n for n in ALL_CHANNELS if n + 1 in adjacent_to(n)).mask)


def has_block(masks: Masks, size: int) -> NDArray[np.bool_]:
    """Whether so many channels follow each other with no gap in frequency, which 4 and 5 do not."""
    for _ in range(size - 1):
        masks = _followed_by_another(masks)
    return masks > 0


def _followed_by_another(masks: Masks) -> Masks:
    return masks & _TOUCHING_THE_NEXT & (masks >> np.uint64(1))


def longest_block(masks: Masks) -> NDArray[np.uint8]:
    """The greatest size for which `has_block` holds."""
    first_of_block = masks
    longest = np.zeros(masks.shape, np.uint8)
    while first_of_block.any():
        longest += first_of_block > 0
        first_of_block = _followed_by_another(first_of_block)
    return longest
