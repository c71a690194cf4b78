"""The grid as people see it who have only xarray and zarr."""

import numpy as np
import pytest
import xarray as xr
import zarr
from pyproj import CRS

from tests import town


@pytest.fixture
def grid(built_town):
    return xr.open_zarr(built_town.grid / "current", group="conus")


def test_variables_have_the_documented_dimensions_and_types(grid):
    assert {name: (each.dims, each.dtype.name) for name, each in grid.data_vars.items()} == {
        "static_mask": (("device_class", "lat", "lon"), "uint64"),
        "schedule_id": (("lat", "lon"), "uint32"),
        "schedule_mask": (("schedule", "device_class", "time"), "uint64"),
        "coverage": (("lat", "lon"), "uint8"),
    }
    assert not grid.schedule_mask[0].any()


def test_coordinates_are_cell_centres_ascending_in_nad83(grid):
    assert np.allclose(grid.lat, 38 + (np.arange(1200) + 0.5) / 1200, rtol=0, atol=1e-12)
    assert np.allclose(grid.lon, -99 + (np.arange(2400) + 0.5) / 1200, rtol=0, atol=1e-12)
    assert np.array_equal(grid.time, np.datetime64("2014-07-10T00") + np.arange(96))
    assert CRS.from_cf(grid[grid.static_mask.grid_mapping].attrs).to_epsg() == 4269


@pytest.mark.parametrize(
    ("time", "channels"), [("17:00", town.FIXED_AT_HALL), ("20:00", town.FIXED_WHILE_BOOKED)]
)
def test_the_documented_formula_gives_the_channels(grid, time, channels):
    cell = grid.sel(lat=38.5002, lon=-98.4998, method="nearest").sel(device_class="fixed_30m").load()
    mask = int(cell.static_mask & ~cell.schedule_mask.sel(time=f"2014-07-12T{time}")[cell.schedule_id])
    assert [n for n in range(64) if mask >> n & 1] == channels


def test_only_the_box_is_served_and_unserved_cells_have_no_channels(grid):
    served = (grid.coverage > 0).values
    assert served.sum() == served[480:720, 480:1320].size == served[480:720, 480:1320].sum()
    assert not grid.static_mask.values[:, ~served].any()


def test_high_ground_is_closed_to_fixed_devices_only(grid):
    cell = grid.sel(lat=town.HILL.lat, lon=town.HILL.lon, method="nearest")
    assert cell.coverage == 2
    assert (cell.static_mask > 0).values.tolist() == [False, False, False, True, True]


def test_the_root_says_what_the_grid_was_made_from(built_town):
    root = xr.open_zarr(built_town.grid / "current").attrs
    assert (root["format_version"], root["rules"], list(root["regions"])) == (1, "fcc-2011", ["conus"])
    assert root["inputs"]["terrain"][0].endswith("town.tif")
    assert root["inputs"]["snapshot"] == (built_town.snapshots / "current").resolve().name.split("-")[1]


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_zarr_itself_gives_the_same_copy_of_all_the_metadata(town_home):
    root = town_home.grid / "current"
    ours = zarr.open_group(root, mode="r", use_consolidated=True).metadata.consolidated_metadata
    theirs = zarr.consolidate_metadata(root).metadata.consolidated_metadata
    assert "conus/static_mask" in ours.flattened_metadata
    assert ours.to_dict() == theirs.to_dict()
