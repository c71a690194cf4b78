"""Less congested areas (§15.703), from the channels that are free all over each cell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tvws.build.scanline import PlaneSelection, States, as_square, sweep
from tvws.geo.squares import Square
from tvws.grid import chunks
from tvws.protection.zones import Zone
from tvws.rules.channels import ChannelSet
from tvws.rules.model import Congestion, DeviceClass


class SquareCongestion(NamedTuple):
    flags: States  # Bit n is set where the rule's band n is less congested, but for bookings.
    # For the bookings, which can tip a band: each cell's channels that the rule's test finds closed.
    packed_closed: bytes


def congestion_of(
    square: Square, states: States, zones: Sequence[Zone], rule: Congestion
) -> SquareCongestion:
    tested = [zone for zone in zones if rule.case in zone.cases]
    counted = ChannelSet.of(*(channels for channels, _ in rule.bands.values())).mask
    masks = np.array([zone.channels.mask & counted for zone in tested], np.uint64).reshape(-1, 1)
    flag_chunks, closed_chunks = [], []
    for chunk in sweep([zone.rings for zone in tested], masks, square):
        closed = chunk.values[:, : chunk.counts[0]]
        flags = sum(
            (np.bitwise_count(~closed & np.uint64(channels.mask)) >= needed) * (1 << band)
            for band, (channels, needed) in enumerate(rule.bands.values())
        )
        flag_chunks.append(replace(chunk, values=np.asarray(flags)).plane(0, np.uint8))
        closed_chunks.append(chunk.plane(0, np.uint64))
    return SquareCongestion(
        np.asarray(as_square(flag_chunks) * (states > 0)), chunks.encode(as_square(closed_chunks))
    )


def restricted(choice: PlaneSelection, devices: Sequence[DeviceClass], rule: Congestion) -> PlaneSelection:
    """Takes the congested bands from the classes that may not use them.

    Its states are `flags * count + state`, where `choice` has `count` states.
    """
    bands = [channels.mask for channels, _ in rule.bands.values()]
    allowed = [
        sum(mask for band, mask in enumerate(bands) if flags >> band & 1) for flags in range(1 << len(bands))
    ]
    by_flags = [[mask if rule.restricts(device) else 2**64 - 1 for device in devices] for mask in allowed]
    kept = choice.kept & np.array(by_flags, np.uint64)[:, None]
    return PlaneSelection(np.tile(choice.layers, (len(allowed), 1)), np.vstack(list(kept)), flipped=True)
