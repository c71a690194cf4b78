"""Tiles of shaded terrain with contour lines, which give a map that has no streets some landmarks."""

import io
from dataclasses import replace

import numpy as np
from PIL import Image

from tvws.analysis.tiles import SIDE, MapTile
from tvws.errors import InputError, MissingTerrainError
from tvws.geo.geodesy import Floats
from tvws.geo.places import KM_PER_DEGREE
from tvws.terrain.choice import TerrainChoice
from tvws.terrain.surface import TerrainPatch

FROM_ZOOM = 9  # A wider tile would read millions of heights.
_CONTOURS_FROM_ZOOM = 13
_CONTOUR_EVERY_M = 20
_DARKEST = 110  # of 255
_CONTOUR_DARKNESS = 45
_STEEP = 0.35  # the shade that is drawn three quarters as dark as the darkest
_SHADE_RGB = (70, 60, 45)


def relief_tile(choice: TerrainChoice, tile: MapTile) -> bytes:
    """The tile is clear wherever there is no terrain."""
    if tile.zoom < FROM_ZOOM:
        raise InputError(f"terrain is drawn from zoom {FROM_ZOOM}")
    box = tile.box(0.01)
    pixels = np.zeros((SIDE, SIDE, 4), np.uint8)
    pixels[..., :3] = _SHADE_RGB
    try:
        if terrain := choice.covering([box]):
            pixels[..., 3] = _darkness(terrain.patch(box), tile)
    except MissingTerrainError:
        pass
    Image.fromarray(pixels).save(png := io.BytesIO(), "PNG", compress_level=3)
    return png.getvalue()


def _darkness(patch: TerrainPatch, tile: MapTile) -> Floats:
    # One more row and column than the tile has, so that a contour can lie on its edge.
    shares = (np.arange(SIDE + 1) + 0.5) / SIDE
    lons, lats = np.meshgrid(tile.lon(shares), tile.lat(shares))
    step_m = KM_PER_DEGREE * 1000 / patch.per_degree
    northward, eastward = np.gradient(patch.heights_m, step_m, step_m * np.cos(np.radians(lats.mean())))
    # Level ground is clear. A slope is darker, and darkest if it faces away from a light in the north-west.
    shade = np.hypot(northward, eastward) + (northward - eastward) / 2
    darkness = _DARKEST * np.tanh(replace(patch, heights_m=shade).at(lats, lons)[:-1, :-1] / _STEEP)
    if tile.zoom >= _CONTOURS_FROM_ZOOM:
        levels = patch.at(lats, lons) // _CONTOUR_EVERY_M
        on_contour = (levels[:-1, :-1] != levels[1:, :-1]) | (levels[:-1, :-1] != levels[:-1, 1:])
        darkness += _CONTOUR_DARKNESS * on_contour
    return np.asarray(darkness)
