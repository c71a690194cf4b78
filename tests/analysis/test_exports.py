"""`tvws export`."""

import csv
import io
import json
import math

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import Transformer
from rasterio.features import rasterize
from shapely.geometry import mapping, shape

import tvws
from tests import town
from tests.files import GRS80, moved
from tvws.geo.outline import states

BOX, EVENING = "-98.53,38.39,-97.99,38.52", ("--at", "2014-07-10T17:00Z", "--hours", 2)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize("name", ["out.zarr", "out.NC"])
def test_a_dense_file_holds_the_view(ask, built_town, tmp_path, name):
    for channels in (("--channel", 21), ("--channel", 30, "--channel", 25)):
        asked = "--bbox", BOX, *EVENING, "--device", "portable_40mw,fixed_3m", *channels
        assert ask("export", "grid", "--out", name, *asked)[0] == 0
    found = xr.open_dataset(tmp_path / name, engine="zarr" if "zarr" in name else "netcdf4")
    assert dict(found.available.sizes) == {"device_class": 2, "time": 2, "channel": 2, "lat": 156, "lon": 648}
    view = tvws.open_grid(built_town.root).sel({each: found[each].values for each in found.dims})
    assert found.available.dtype == bool and found.generation == view.generation
    for each in ("available", "channel_count", "coverage", "low_mhz"):
        np.testing.assert_array_equal(found[each], view[each])
    assert found.channel_count.isnull().any() and (found.available[:, 0] != found.available[:, 1]).any()


def test_a_geotiff_is_cloud_optimized_and_has_the_lookups_answers(ask, built_town, tmp_path):
    ask("export", "grid", "--out", "count.tif", *EVENING)
    ask("export", "grid", "--out", "thirty.tif", *EVENING, "--channel", 30, "--bbox", BOX)
    places = [(-98.5, 38.5), (town.HILL.lon, town.HILL.lat), (-98.3, 38.395)]
    with rasterio.open(tmp_path / "count.tif") as count, rasterio.open(tmp_path / "thirty.tif") as one:
        assert count.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and count.overviews(1)
        assert count.descriptions[1] == "channel count, fixed_30m, 2014-07-10T18:00:00Z"
        at_hall = [len(town.FIXED_AT_HALL), len(town.FIXED_WHILE_BOOKED)]
        assert [list(each) for each in count.sample(places)] == [at_hall, [0, 0], [count.nodata] * 2]
        assert [list(each) for each in one.sample(places)] == [[1, 0], [0, 0], [one.nodata] * 2]


def test_a_geotiff_lines_up_with_the_states_outline(tvws_in, demo_run, tmp_path):
    tvws_in("export", "grid", "--state", "maine", "--out", "me.tif", "--home", demo_run[0] / "tvws-demo")
    with rasterio.open(tmp_path / "me.tif") as file:
        served = file.read_masks(1) > 0
        land = rasterize([states()["ME"]], file.shape, transform=file.transform, all_touched=True) > 0
        assert file.crs.to_epsg() == 4269
    off = {shift: (np.roll(served, shift, (0, 1)) != land).sum() for shift in ((0, 0), (1, 0), (0, -1))}
    assert off[0, 0] < 100 and min(off[1, 0], off[0, -1]) > 10_000


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        (["grid", "--out", "a.csv"], "must end in .zarr, .nc or .tif"),
        (["grid", "--out", "no/a.nc"], "in a folder that exists"),
        (["grid", "--out", "a.nc", "--hours", 96, "--device", "all"], "billion values, over the limit"),
        (["grid", "--out", "a.nc", "--hours", 97], "is not 1 to 96"),
        (["grid", "--out", "a.nc", "--channel", 37], "no device may use channel 37"),
        (["grid", "--out", "a.nc", "--state", "Kansaz"], "did you mean Kansas?"),
        (["zones", "--out", "a.json", "--state", "ME"], "Maine is outside the area"),
        (["summary", "--by", "none.shp"], "there is no such file"),
        (["summary", "--at", "2020-01-01"], "outside the grid's hours"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_nothing(ask, tmp_path, words, fault):
    code, _, said = ask("export", *words)
    assert code == 1 and fault in said and said.count("\n") == 1 and not list(tmp_path.iterdir())


def test_a_folder_that_is_no_export_is_not_replaced(ask, built_town, tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    for out in (tmp_path / "mine.zarr", (built_town.grid / "current").resolve()):
        assert ask("export", "grid", "--bbox", BOX, "--out", out)[0] == 1
    assert town.at_hall(built_town)["channels"] == town.FIXED_AT_HALL


def test_zones_name_whom_they_protect_and_when(ask, tmp_path):
    def zones(*words):
        assert ask("export", "zones", "--out", "z.geojson", *words)[0] == 0
        return json.loads((tmp_path / "z.geojson").read_text())["features"]

    assert {each["properties"]["who"] for each in zones()} == {"KAAA"}
    [booked] = zones("--hours", 24, "--channel", 30, "--state", "KS")
    assert booked["properties"]["hours"] == ["2014-07-10T18:00:00Z/2014-07-10T21:00:00Z"]
    near, far = (moved(town.HALL, 70, km) for km in (0.99, 1.01))
    assert [shapely.contains_xy(shape(booked["geometry"]), e.lon, e.lat) for e in (near, far)] == [
        True,
        False,
    ]


SITES = (
    "Name,Lat,Lon,device\n=1+1,38.5,-98.5,\n00123,38 30 N,98 30 W,portable_100mw\nSea,10,10,\nCafé,x,-98,\n"
)


@pytest.mark.parametrize("saved", ["utf-8", "utf-16", "cp1252", "semicolons"])
def test_sites_keep_their_rows_and_their_text(ask, tmp_path, saved):
    text = SITES.replace(",", ";").replace(".", ",") if saved == "semicolons" else SITES
    (tmp_path / "in.csv").write_text(text, "utf-8-sig" if saved == "semicolons" else saved)
    code, _, said = ask("export", "sites", "in.csv", *EVENING, "--out", "out.csv")
    assert code == 1 and "in.csv line 5: latitude 'x' is not in degrees" in said
    rows = rows_of(written := (tmp_path / "out.csv").read_text("utf-8-sig"))
    assert [each["Name"] for each in rows] == ["'=1+1", "00123", "Sea", "Café"] and rows[0]["Lon"][
        :3
    ] == "-98"
    assert rows[0]["tvws_channels"] == "; ".join(map(str, town.FIXED_WHILE_BOOKED))
    assert rows[1]["tvws_channels"].startswith("21; ") and "outside the area" in rows[2]["tvws_error"]
    assert rows_of(ask("export", "sites", "out.csv", *EVENING)[1]) == rows_of(written)


def test_the_summary_is_weighted_by_area(ask, built_town):
    [kansas] = rows_of(ask("export", "summary", *EVENING)[1])
    box = shapely.box(*map(float, town.BBOX.split(","))).segmentize(0.01)
    assert float(kansas["served_km2"]) == pytest.approx(GRS80.geometry_area_perimeter(box)[0] / 1e6, rel=1e-6)
    view = tvws.open_grid(built_town.root).sel(device_class="fixed_30m").isel(time=18)
    weights = np.cos(np.radians(view.lat))
    assert float(kansas["mean_channels"]) == pytest.approx(
        float(view.channel_count.weighted(weights).mean()), abs=1e-3
    )
    none = float((view.channel_count == 0).where(view.served).weighted(weights).mean())
    assert float(kansas["share_with_none"]) == pytest.approx(none, abs=1e-4) and none > 0
    # A circle of 1 km, and the cells that its edge touches.
    assert (
        math.pi < float(kansas["booked_km2"]) < math.pi * 1.12**2 and kansas["mean_channels_booked"] == "2.0"
    )
    assert {each["name"] for each in rows_of(ask("export", "summary", "--by", "county")[1])} >= {
        "Rice",
        "Barton",
    }


@pytest.mark.parametrize(
    ("name", "crs"), [("a.geojson", "EPSG:4326"), ("a.shp", "EPSG:5070"), ("a.gpkg", "EPSG:3857")]
)
def test_any_polygon_file_is_summarised(ask, tmp_path, name, crs):
    hall, hill = (shapely.Point(each.lon, each.lat) for each in (town.HALL, town.HILL))
    areas = [hall.buffer(0.005), hall.buffer(0.02), hill.buffer(1e-5), shapely.box(-90, 30, -89, 31)]
    turn = Transformer.from_crs("EPSG:4269", crs, always_xy=True)
    shapes = shapely.to_wkb(
        shapely.transform(areas, lambda points: np.column_stack(turn.transform(*points.T)))
    )
    names = np.array(["@hall", "around", "hill", "elsewhere"], object)
    pyogrio.raw.write(tmp_path / name, shapes, [names], ["NAME"], geometry_type="Polygon", crs=crs)
    rows = rows_of(ask("export", "summary", "--by", name, *EVENING)[1])
    booked = str(len(town.FIXED_WHILE_BOOKED))
    assert [(each["name"], each["min_channels"], each["max_channels"]) for each in rows] == [
        ("'@hall", booked, booked),
        ("around", booked, str(len(town.FIXED_AT_HALL))),
        ("hill", "0", "0"),
        ("elsewhere", "", ""),
    ]


def test_a_file_that_is_not_polygons_is_refused(ask, tmp_path):
    (tmp_path / "p.geojson").write_text(json.dumps(mapping(shapely.Point(-98.5, 38.5))))
    (tmp_path / "q.geojson").write_text("{")
    assert "feature 1 is not a polygon" in ask("export", "summary", "--by", "p.geojson")[2]
    assert "is not readable" in ask("export", "summary", "--by", "q.geojson")[2]
