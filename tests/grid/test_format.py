"""The grid as people see it who have only xarray and zarr."""

import json

import numpy as np
import pytest
import xarray as xr
import zarr
from pyproj import CRS

from tests import town
from tvws.storage.home import Home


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


def test_the_empty_root_says_first_how_to_open_a_region(built_town):
    for group, region in ((None, "conus"), ("overview_15", "overview_15/conus")):
        shown = repr(xr.open_zarr(built_town.grid / "current", group=group))
        assert f'group="{region}"' in shown


def test_a_region_carries_its_records_date_sources_and_warnings(demo_run):
    home = Home(demo_run[0] / "tvws-demo")
    attributes = xr.open_zarr(home.grid / "current", group="conus").attrs
    lms_date = json.loads((home.snapshots / "sources.json").read_text())["sources"]["lms"]["dated"]
    assert attributes["records_date"] == lms_date
    assert {f"lms ({lms_date})", "csv_devices (undated)"} <= set(attributes["sources"].split(", "))
    assert attributes["warning"].startswith("Made-up sample data")


@pytest.mark.parametrize("group", ["conus", "overview_15/conus"])
def test_a_selection_can_be_saved_as_netcdf(built_town, group):
    region = xr.open_zarr(built_town.grid / "current", group=group)
    area = region.sel(lat=slice(38.45, 38.55), lon=slice(-98.55, -98.45))
    area.to_netcdf("area.nc")
    saved = xr.load_dataset("area.nc")
    assert saved.schedule_id.any() and saved.sources == region.sources
    for name in area.variables:
        assert saved[name].values.tolist() == area[name].values.tolist()


def test_an_exported_zarr_can_be_saved_as_netcdf(built_town, tvws_in):
    box = "--bbox=-98.51,38.49,-98.49,38.51"
    assert tvws_in("export", "grid", box, "--out", "area.zarr", "--home", built_town.root)[0] == 0
    xr.open_zarr("area.zarr").to_netcdf("area.nc")
    assert xr.load_dataset("area.nc").channel_count.max() == len(town.FIXED_AT_HALL)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_zarr_itself_gives_the_same_copy_of_all_the_metadata(town_home):
    root = town_home.grid / "current"
    ours = zarr.open_group(root, mode="r", use_consolidated=True).metadata.consolidated_metadata
    theirs = zarr.consolidate_metadata(root).metadata.consolidated_metadata
    assert "conus/static_mask" in ours.flattened_metadata
    assert ours.to_dict() == theirs.to_dict()
