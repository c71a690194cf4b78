"""The five-dimensional view, held to the lookup and to plain xarray."""

import pickle

import numpy as np
import pytest
import rasterio
import xarray as xr
from distributed import Client

import tvws
from tests import town
from tvws.analysis import engine
from tvws.errors import DamagedGridError, InputError, NoGridError
from tvws.times import HOUR

HALL = {"lat": slice(38.485, 38.515), "lon": slice(-98.52, -98.48)}
WAYS = {
    "open_grid": tvws.open_grid,
    "engine": lambda path: xr.open_dataset(path, engine="tvws"),
}


@pytest.fixture(params=WAYS)
def view(request, built_town):
    return WAYS[request.param](built_town.grid / "current")


@pytest.fixture(scope="module")
def dense(built_town):
    """Around the hall, by the formula of docs/grid.md."""
    raw = xr.open_zarr(built_town.grid / "current", group="conus", chunks=None).sel(HALL).load()
    masks = raw.static_mask & ~raw.schedule_mask.isel(schedule=raw.schedule_id)
    channel = xr.DataArray(np.array([2, *range(5, 37), *range(38, 52)], np.uint64), dims="channel")
    return (masks >> channel & 1).astype(bool).transpose("device_class", "time", "channel", "lat", "lon")


def test_it_equals_the_lookup_at_random_places_and_hours(view, built_town):
    random, seen = np.random.default_rng(1), set()
    places = [
        *random.uniform((38.4, -98.6), (38.6, -97.9), (15, 2)),
        *random.normal((38.5, -98.5), 0.004, (15, 2)),
    ]
    for number, (lat, lon) in enumerate(places):
        device = view.device_class.values[number % 5]
        time = view.time.values[random.choice([18, 43, random.integers(96)])]
        cell = view.sel(lat=lat, lon=lon, method="nearest").sel(device_class=device, time=time).load()
        answer = tvws.channels(lat, lon, device=device, at=str(time)[:19], home=built_town.root)
        assert list(cell.channel[cell.available]) == answer["channels"]
        assert cell.channel_count == len(answer["channels"]) and cell.served
        seen.add(30 in answer["channels"])
    assert seen == {True, False}
    assert (view.low_mhz.sel(channel=21), view.high_mhz.sel(channel=21)) == (512, 518)


POINTS = {name: xr.DataArray([3, 30, 18, 18], dims="site") for name in ("lat", "lon")}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"time": 19, "lat": slice(None, None, -3)},
        {"device_class": [4, 0], "channel": [28, 3, 28], "lat": [20, 1, 19], "lon": [24, 0]},
        {"device_class": 1, "lat": [20, 1, 19], "time": -1},
        {"device_class": 1, "time": slice(17, 23), "channel": 26, "lon": -24},
        {"lat": slice(0, 0)},
        POINTS,
        POINTS | {"time": 19, "device_class": 2},
        POINTS | {"time": xr.DataArray([1, 19, 2, 20], dims="site")},
        POINTS | {"channel": [26, 2]},
    ],
)
def test_every_way_of_selecting_gives_what_numpy_does(view, dense, keys):
    found, expected = view.sel(HALL).available.isel(keys), dense.isel(keys)
    assert found.dims == expected.dims and np.array_equal(found.values, expected.values)
    assert np.array_equal(found[..., :1].values, expected[..., :1].values)


def test_it_mixes_with_other_dask_arrays(built_town, dense):
    view = tvws.open_grid(built_town.root).sel(HALL).isel(time=19)
    view["shut"] = ~view.available
    assert xr.dot(view.available, view.shut * 1).values == 0
    assert np.array_equal(view.compute().shut, ~dense.isel(time=19))


def test_an_assignment_is_not_lost(built_town):
    some = tvws.open_grid(built_town.root).served.sel(HALL)
    some[0, 0] = False
    assert not some[0, 0].values and some[0, 1].values


def test_unserved_is_told_from_no_channels(view):
    count = view.channel_count.sel(device_class="fixed_30m").isel(time=0)
    hill, beyond = ({"lat": lat, "lon": town.HILL.lon, "method": "nearest"} for lat in (town.HILL.lat, 38.9))
    assert count.sel(**hill) == 0 and view.served.sel(**hill) and view.coverage.sel(**hill) == 2
    assert count.sel(**beyond).isnull() and not view.served.sel(**beyond)


def test_reductions_run_on_dask_in_small_chunks(view, dense, scheduler, monkeypatch):
    monkeypatch.setattr(engine, "MOST_BYTES_AT_ONCE", 1000)
    assert np.prod(view.available.isel(time=0).data.chunksize) < 80e6
    total = view.available.sel(HALL).sum("time")
    with Client(scheduler, set_as_default=False) as client:
        assert np.array_equal(client.compute(total.data).result(), dense.sum("time"))


def test_the_engine_takes_chunks_and_survives_pickling(built_town, dense):
    view = xr.open_dataset(built_town.root, engine="tvws", chunks={}, drop_variables="served")
    some = pickle.loads(pickle.dumps(view)).available.isel(time=19, device_class=2).sel(HALL)
    assert "served" not in view and np.array_equal(some, dense.isel(time=19, device_class=2))


def test_any_path_to_a_generation_opens_it_and_it_stays_open(town_home, scheduler, monkeypatch):
    first = tvws.open_grid(town_home.root)
    town.build(town_home, scheduler, start=town.START + 6 * HOUR)
    monkeypatch.setenv("TVWS_HOME", str(town_home.root))
    paths = (
        None,
        town_home.grid,
        str(town_home.grid / "current"),
        (town_home.grid / "current").resolve().parent,
    )
    assert len({tvws.open_grid(each).generation for each in paths} - {first.generation}) == 1
    assert tvws.open_grid(generation=first.generation[-6:]).generation == first.generation
    assert first.channel_count.sel(lat=town.HILL.lat, lon=town.HILL.lon, method="nearest")[2, 0] == 0


def test_a_lost_file_is_an_error_not_free_spectrum(town_home):
    (town_home.grid / "current/conus/schedule_id/c/0/0").unlink()
    with pytest.raises(DamagedGridError, match="schedule_id"):
        tvws.open_grid(town_home.root).available.sel(HALL).load()


def test_mistakes_are_named(built_town, tmp_path):
    with pytest.raises(InputError, match="no region 'alaska'; choose from conus"):
        tvws.open_grid(built_town.root, region="alaska")
    with pytest.raises(InputError, match=r"no overview 10; choose from \[15, 75\]"):
        tvws.open_grid(built_town.root, overview=10)
    with pytest.raises(NoGridError, match="is not a tvws home"):
        tvws.open_grid(tmp_path)


@pytest.mark.parametrize("step", [15, 75])
def test_an_overview_is_the_middle_cells_and_says_what_it_is_for(built_town, step):
    path, middle = built_town.grid / "current", slice(step // 2, None, step)
    full = xr.open_zarr(path, group="conus", chunks=None).isel(lat=middle, lon=middle)
    coarse = xr.open_zarr(path, group=f"overview_{step}/conus", chunks=None)
    for name in ("static_mask", "schedule_id", "coverage", "lat", "lon"):
        np.testing.assert_allclose(coarse[name], full[name], rtol=0, atol=1e-9)
    assert coarse.analysis_only and (step == 75 or coarse.schedule_id.any())
    view, whole = (tvws.open_grid(path, overview=each).isel(time=19) for each in (step, None))
    assert "analysis only" in view.warning
    np.testing.assert_array_equal(view.channel_count, whole.channel_count.isel(lat=middle, lon=middle))


def test_the_lookup_never_reads_an_overview(town_home):
    for each in town_home.grid.glob("current/overview_*/**/c/**/*"):
        if each.is_file():
            each.unlink()
    assert town.at_hall(town_home)["channels"] == town.FIXED_AT_HALL


def test_gdal_places_an_array_by_its_attributes_and_coordinates(built_town, tmp_path):
    """The GDAL in rasterio's wheel is too old for Zarr 3, so the same metadata is offered as Zarr 2."""
    raw = xr.open_zarr(built_town.grid / "current", group="conus", chunks=None)[["coverage"]].drop_encoding()
    raw.to_zarr(tmp_path / "two.zarr", zarr_format=2)
    with rasterio.open(f'ZARR:"{tmp_path}/two.zarr":/coverage') as file:
        assert file.crs.to_epsg() == 4269
        assert [each[0] for each in file.sample([(town.HILL.lon, town.HILL.lat), (-98.5, 38.5)])] == [2, 1]
