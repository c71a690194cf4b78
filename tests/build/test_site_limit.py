"""§15.709(b)(2), against an eight-radial survey made here with pyproj and plain interpolation."""

from functools import cache

import numpy as np
import pytest
import rasterio

from tests.files import GRS80, terrain_at, write_tile
from tvws.build.site_limit import levels
from tvws.geo.squares import Cell, Square

SQUARE = Square(38, -99)
ROWS, COLS = slice(590, 620), slice(590, 620)


def too_high(terrain, square, served, limit_m):
    return levels(terrain, square, served, [limit_m]) > 0


def surveyor(path):
    with rasterio.open(path) as file:
        pixels, to_pixel = file.read(1).astype(float), ~file.transform

    def height(lat, lon):
        x, y = to_pixel.a * lon + to_pixel.c - 0.5, to_pixel.e * lat + to_pixel.f - 0.5
        i, j = y.astype(int), x.astype(int)
        top, bottom = (pixels[k, j] + (pixels[k, j + 1] - pixels[k, j]) * (x - j) for k in (i, i + 1))
        return top + (bottom - top) * (y - i)

    @cache
    def samples_from(lat):
        bearings, metres = np.meshgrid(np.arange(8) * 45.0, np.linspace(3200, 16100, 51))
        return GRS80.fwd(*np.broadcast_arrays(0.0, lat, bearings.ravel(), metres.ravel()))[:2]

    def ground_haat(lat, lon):
        east, lats = np.stack([samples_from(each) for each in lat], axis=1)
        return height(lat, lon) - height(lats, lon[:, None] + east).mean(axis=1)

    return ground_haat


def rough(lat, lon):
    return 500 + np.random.default_rng(1).normal(0, 60, (lat.size, lon.size))


def level_top(lat, lon):
    """A plateau just under the limit among rough ground, so that the highest HAAT is inside the cells."""
    plateau = (np.abs(lat - 38.5) < 0.025) & (np.abs(lon + 98.5) < 0.03)
    return np.where(plateau, 574.0, rough(lat, lon))


@pytest.mark.parametrize(("height", "per_degree"), [(rough, 120), (rough, 1200), (level_top, 1200)])
def test_a_cell_is_too_high_if_and_only_if_some_point_of_it_is(tmp_path, height, per_degree):
    path = write_tile(tmp_path / "t.tif", -98.8, 38.3, -98.2, 38.7, height, per_degree)
    served = np.zeros((1200, 1200), bool)
    served[ROWS, COLS] = True
    found = too_high(terrain_at(path), SQUARE, served, 76.0)
    ground_haat = surveyor(path)

    def highest(row, col, steps):
        north, east = (each.ravel() for each in np.meshgrid(*[np.linspace(0, 1, steps)] * 2))
        corner = Cell(SQUARE, row, col).position(0, 0)
        return ground_haat(corner.lat + north / 1200, corner.lon + east / 1200).max()

    assert 0 < found.sum() < served.sum() and not found[~served].any()
    for row, col in np.argwhere(served)[::3].tolist():
        peak = highest(row, col, 4)
        if found[row, col]:
            assert peak > 76 or highest(row, col, 25) > 75.9
        else:
            assert peak <= 76


@pytest.mark.parametrize("per_degree", [120, 1200])
def test_a_cell_takes_the_step_of_its_highest_point(tmp_path, per_degree):
    path = write_tile(tmp_path / "t.tif", -98.8, 38.3, -98.2, 38.7, rough, per_degree)
    served, steps = np.zeros((1200, 1200), bool), [-27, -20, -7, 0, 7, 20, 27, 40, 45, 47, 70]
    served[ROWS, COLS] = True
    found, ground_haat = levels(terrain_at(path), SQUARE, served, steps), surveyor(path)
    assert len(np.unique(found[served])) > 6
    north, east = (each.ravel() / 1200 for each in np.meshgrid(*[np.linspace(0, 1, 11)] * 2))
    for row, col in np.argwhere(served)[::7].tolist():
        corner = Cell(SQUARE, row, col).position(0, 0)
        peak = ground_haat(corner.lat + north, corner.lon + east).max()
        assert np.searchsorted(steps, peak) <= found[row, col] <= np.searchsorted(steps, peak + 0.3)


def test_a_peak_between_a_cells_corners_is_found(tmp_path):
    """A trench that the northern radial's samples cross lifts the HAAT only in mid-cell."""
    trench_row = 38.5 + 61 / 1200

    def height(lat, lon):
        return 500 - 900 * (np.abs(lat - trench_row) < 1e-5) + 0 * lon

    path = write_tile(tmp_path / "t.tif", -98.8, 38.3, -98.2, 38.7, height, 1200)
    served = np.zeros((1200, 1200), bool)
    served[ROWS, 600] = True
    haats = np.array(
        [
            surveyor(path)(38 + (row + np.linspace(0, 1, 41)) / 1200, np.full(41, -98.5))
            for row in range(590, 620)
        ]
    )
    lift = haats.max(axis=1) - haats[:, [0, -1]].max(axis=1)
    row = int(lift.argmax())
    assert lift[row] > 0.3
    assert too_high(terrain_at(path), SQUARE, served, haats[row].max() - 0.02)[590 + row, 600]
    assert not too_high(terrain_at(path), SQUARE, served, haats[row].max() + 0.1)[590 + row, 600]
