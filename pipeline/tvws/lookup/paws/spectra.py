"""Channels and their powers as the schedules and profiles of sections 5.9 to 5.12.

Every float is written with a decimal point, and every profile in flat pairs, to suit the strictest client.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import groupby
from typing import Any

from msgspec import Raw

from tvws.grid.answer import Plain, channels_in, periods
from tvws.grid.reader import CellValues, Grid
from tvws.lookup.paws.messages import Capabilities
from tvws.rules.channels import LOW_EDGE_MHZ, WIDTH_MHZ
from tvws.rules.model import Narrowband
from tvws.web.json_output import to_json

RESOLUTION_HZ = WIDTH_MHZ * 1e6
EVERY_CHANNEL = 2**64 - 1

# Each power in dBm, highest first, with the mask of the channels on which it is the most allowed.
Powers = tuple[tuple[int, int], ...]
# A rule gives a device's powers from the masks of all the grid's classes.
Rule = Callable[[Sequence[int]], Powers]


def nothing(masks: Sequence[int]) -> Powers:
    return ()


def tunable(capabilities: Capabilities | None) -> int:
    """The mask of the channels that lie wholly within the device's ranges."""
    if capabilities is None or not capabilities.frequency_ranges:
        return EVERY_CHANNEL
    joined: list[list[float]] = []
    for start, stop in sorted((band.start_hz, band.stop_hz) for band in capabilities.frequency_ranges):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], stop)
        else:
            joined.append([start, stop])
    return sum(
        1 << channel
        for channel, low in LOW_EDGE_MHZ.items()
        if any(start <= low * 1e6 and low * 1e6 + RESOLUTION_HZ <= stop for start, stop in joined)
    )


def spans(
    grid: Grid, values: CellValues, rule: Rule, within: int, start: datetime, end: datetime
) -> list[tuple[datetime, datetime, Powers]]:
    def powers(period: tuple[datetime, datetime, tuple[int, ...]]) -> Powers:
        return tuple((dbm, mask & within) for dbm, mask in rule(period[2]) if mask & within)

    if len(all_periods := periods(grid, values, start, end)) == 1:
        return [(start, end, powers(all_periods[0]))]
    runs = ((run_powers, list(run)) for run_powers, run in groupby(all_periods, powers))
    return [(run[0][0], run[-1][1], run_powers) for run_powers, run in runs]


def schedule(start: datetime, stop: datetime, powers: Powers, narrowband: Narrowband | None) -> Plain:
    spectra = [_spectrum(powers, narrowband)] if powers else []
    return {"eventTime": {"startTime": start, "stopTime": stop}, "spectra": spectra}


def _spectrum(powers: Powers, narrowband: Narrowband | None) -> Plain:
    if narrowband is None:
        return {"resolutionBwHz": RESOLUTION_HZ, "profiles": _profiles(powers)}
    lows_hz = (LOW_EDGE_MHZ[channel] * 1e6 for _, mask in powers for channel in channels_in(mask))
    edges_hz = narrowband.guard_hz, RESOLUTION_HZ - narrowband.guard_hz
    profiles = [
        [{"hz": low + edge_hz, "dbm": narrowband.eirp_dbm} for edge_hz in edges_hz] for low in lows_hz
    ]
    return {"resolutionBwHz": narrowband.resolution_hz, "profiles": profiles}


@lru_cache(maxsize=16384)
def _profiles(powers: Powers) -> Raw:
    """The spectrum profiles, already encoded as JSON."""
    profiles: list[list[Any]] = []
    for channel, dbm in sorted((channel, dbm) for dbm, mask in powers for channel in channels_in(mask)):
        low, high = _edges(channel, dbm)
        if not profiles or profiles[-1][-1]["hz"] != low["hz"]:
            profiles.append([low, high])
        elif profiles[-1][-1]["dbm"] == dbm:
            profiles[-1][-1] = high
        else:
            profiles[-1] += low, high
    return Raw(to_json(profiles))


@lru_cache
def _edges(channel: int, dbm: int) -> tuple[Plain, Plain]:
    low = LOW_EDGE_MHZ[channel] * 1e6
    return {"hz": low, "dbm": float(dbm)}, {"hz": low + RESOLUTION_HZ, "dbm": float(dbm)}
