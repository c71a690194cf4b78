"""Less congested areas (§15.703), from the channels that are free all over each cell."""

from collections.abc import Sequence

import numpy as np

from tvws.build.scanline import Indices, Masks, States
from tvws.jit import kernel
from tvws.rules.model import Congestion, DeviceClass


def restrict(strip: Masks, devices: Sequence[DeviceClass], rule: Congestion) -> States:
    """Takes the congested bands from the classes that may not use them. The last plane is the test case.

    Gives the flags by chunk, row and column: bit n is set where the rule's band n is less congested.
    """
    bands = np.array([(channels.mask, needed) for channels, needed in rule.bands.values()], np.uint64)
    restricted = np.array([n for n, each in enumerate(devices) if rule.restricts(each)], np.int64)
    flags = np.empty((len(strip), *strip.shape[2:]), np.uint8)
    _restrict(strip.reshape(*strip.shape[:2], -1), bands, restricted, flags.reshape(len(strip), -1))
    return flags


@kernel
def _restrict(masks: Masks, bands: Masks, restricted: Indices, flags: States) -> None:
    seen, flag, allowed, one = np.uint64(0), 0, np.uint64(0), np.uint64(1)
    for chunk in range(masks.shape[0]):
        for cell in range(masks.shape[2]):
            if masks[chunk, masks.shape[1] - 1, cell] != seen:
                seen, flag, allowed = masks[chunk, masks.shape[1] - 1, cell], 0, np.uint64(0)
                for band in range(bands.shape[0]):
                    free, count = seen & bands[band, 0], np.uint64(0)
                    while free:
                        free, count = free & (free - one), count + one
                    if count >= bands[band, 1]:
                        flag, allowed = flag | 1 << band, allowed | bands[band, 0]
            flags[chunk, cell] = flag
            for n in range(restricted.shape[0]):
                masks[chunk, restricted[n], cell] &= allowed
