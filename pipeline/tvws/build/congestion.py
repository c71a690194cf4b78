"""Less congested areas (§15.703), from the channels that are free all over each cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tvws.build.scanline import PlaneSelection, States, as_square, sweep
from tvws.geo.squares import Square
from tvws.protection.zones import Zone
from tvws.rules.model import Congestion, DeviceClass


def flags_of(square: Square, states: States, zones: Sequence[Zone], rule: Congestion) -> States:
    """Bit n is set where the rule's band n is less congested."""
    tested = [zone for zone in zones if rule.case in zone.cases]
    masks = np.array([zone.channels.mask for zone in tested], np.uint64).reshape(-1, 1)
    found = []
    for chunk in sweep([zone.rings for zone in tested], masks, square):
        free = ~chunk.values[:, : chunk.counts[0]]
        flags = sum(
            (np.bitwise_count(free & np.uint64(channels.mask)) >= needed) * (1 << band)
            for band, (channels, needed) in enumerate(rule.bands.values())
        )
        found.append(replace(chunk, values=np.asarray(flags)).plane(0, np.uint8))
    return np.asarray(as_square(found) * (states > 0))


def restricted(choice: PlaneSelection, devices: Sequence[DeviceClass], rule: Congestion) -> PlaneSelection:
    """Takes the congested bands from the classes that may not use them.

    Its states are `flags * count + state`, where `choice` has `count` states.
    """
    bands = [channels.mask for channels, _ in rule.bands.values()]
    allowed = [
        sum(mask for n, mask in enumerate(bands) if flags >> n & 1) for flags in range(1 << len(bands))
    ]
    by_flags = [[mask if rule.restricts(each) else 2**64 - 1 for each in devices] for mask in allowed]
    kept = choice.kept & np.array(by_flags, np.uint64)[:, None]
    return PlaneSelection(np.tile(choice.layers, (len(allowed), 1)), np.vstack(list(kept)), flipped=True)
