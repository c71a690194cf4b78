"""One square's standing arrays, as pure functions of its land, its zones and the terrain."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tvws.build.scanline import Masks, burn
from tvws.build.site_limit import too_high
from tvws.geo.outline import Area
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.grid.format import Coverage
from tvws.propagation.terrain import Terrain
from tvws.protection.reserved import reserved_zones
from tvws.protection.zones import Zone
from tvws.rules.model import RuleSet


def served_cells(square: Square, box: Box, land: Area) -> NDArray[np.bool_]:
    """The cells of `box`, a part of the square, that touch the land."""
    touched = burn([land], [[1]], square)[0] > 0
    served = np.zeros(touched.shape, np.bool_)
    window = square.cells_in(box)
    served[window] = touched[window]
    return served


def coverage_of(
    square: Square, served: NDArray[np.bool_], terrain: Terrain | None, rules: RuleSet
) -> NDArray[np.uint8]:
    coverage = served.astype(np.uint8)
    if terrain is not None and served.any():
        high = too_high(terrain, square, served, rules.site_limit.max_ground_haat_m)
        coverage[high] = Coverage.TOO_HIGH_FOR_FIXED
    return coverage


def static_masks(square: Square, coverage: NDArray[np.uint8], zones: Sequence[Zone], rules: RuleSet) -> Masks:
    zones = [*zones, *reserved_zones(zones, square.box, rules)]
    closing = [[zone.channels.mask * (each in zone.devices) for each in rules.devices] for zone in zones]
    masks = burn([zone.area for zone in zones], closing, square)
    for mask, device in zip(masks, rules.devices, strict=True):
        np.invert(mask, out=mask)
        mask &= np.uint64(device.channels.mask)
        mask *= coverage == Coverage.SERVED if device.fixed else coverage > 0
    return masks
