"""What suits one view of the map: the towns to label, and the ends of the scale of colours."""

import math
from datetime import datetime

import numpy as np

from tvws.analysis.colours import MapTheme
from tvws.analysis.selection import Selection
from tvws.errors import InputError
from tvws.geo import towns
from tvws.geo.places import Box
from tvws.grid.format import COVERAGE
from tvws.grid.reader import Grid
from tvws.grid.region_arrays import RegionArrays
from tvws.portal.page_models import MapLabel, MapView

_LABELS = 150
_ZIP_CODES_UNDER_DEGREES = 0.35  # of latitude
_SAMPLES = 40  # along each side, at least
_LEFT_OUT = 0.5  # per cent at each end, so that a few hilltops do not take up the scale


def map_view(grid: Grid, bbox: str, device: str | None, at: datetime | str) -> MapView:
    box = _box(bbox)
    labels = [
        MapLabel(name=e.name, lat=e.position.lat, lon=e.position.lon)
        for e in towns.towns_within(box, _LABELS)
    ]
    if box.north - box.south < _ZIP_CODES_UNDER_DEGREES:
        labels += (
            MapLabel(name=each.zip_code, lat=each.position.lat, lon=each.position.lon, is_zip_code=True)
            for each in towns.zip_codes_within(box)[:_LABELS]
        )
    terms = Selection.of(grid.description, device, at)
    if not device or not len(counts := _channel_counts(grid, box, terms)):
        return MapView(labels=labels, fewest=None, most=None, colours=[])
    fewest, most = map(int, np.percentile(counts, [_LEFT_OUT, 100 - _LEFT_OUT], method="nearest"))
    fewest = max(min(fewest, most - 1), 0)  # The scale needs two ends.
    most = max(most, fewest + 1)
    palette = MapTheme(terms, None, (fewest, most)).palette[: most - fewest + 1, :3].tolist()
    return MapView(
        labels=labels, fewest=fewest, most=most, colours=[f"#{bytes(each).hex()}" for each in palette]
    )


def _box(text: str) -> Box:
    """Unlike `Box.parse`, it takes longitudes that run on past 180, as a map's do."""
    try:
        box = Box(*map(float, text.split(",")))
    except (TypeError, ValueError):
        raise InputError("bbox: it is not four numbers W,S,E,N") from None
    if not (all(map(math.isfinite, box.bounds)) and box.west < box.east and box.south < box.north):
        raise InputError("bbox: it is not W,S,E,N in degrees")
    return box


def _channel_counts(grid: Grid, box: Box, terms: Selection) -> np.ndarray:
    """Of a sample of the served cells."""
    levels, span = grid.description.levels, max(box.north - box.south, (box.east - box.west) / 3)
    level = next((each for each in reversed(levels) if span * each.per_degree >= _SAMPLES), levels[0])
    found = [np.empty(0, np.uint8)]
    if len(levels) == 1 and span > 1:  # With no overviews, there is no map from afar either.
        return found[0]
    for arrays in (RegionArrays(grid.files, region, level) for region in grid.description.regions):
        rows, cols = (each[:: len(each) // 200 + 1] for each in arrays.window(box))
        if len(rows) and len(cols):
            served = arrays.read(COVERAGE, rows, cols)[0] > 0
            found.append(np.bitwise_count(arrays.free(rows, cols, terms.plane, terms.hours))[served])
    return np.concatenate(found)
