"""A home keeps its rules, and what is made from it says what it rests on."""

import csv
import json
import shutil

import pytest
import rasterio
import xarray as xr

from tests import town
from tests.stand_in import serve_copernicus
from tvws.errors import InputError
from tvws.grid.format import COARSE_WARNING
from tvws.jobs.build import BuildRequest, build
from tvws.registry.registry import Registry
from tvws.report import Report
from tvws.settings import DeviceSetting, Settings
from tvws.storage.home import Home
from tvws.times import now

MAST = DeviceSetting(kind="fixed", eirp_dbm=30, antenna_m=60)
SMALL = "-98.52,38.48,-98.48,38.52"


@pytest.fixture
def home(tmp_path, scheduler):
    home = Home(tmp_path / "home")
    town.load(home, tmp_path)
    town.build(home, scheduler, bbox=SMALL, rules="fcc-2024", devices=(MAST,))
    return home


def lose_manifest(home):
    (home.grid / "current").resolve().with_name("manifest.json").unlink()


def as_released(home):
    """Which kept nothing in the registry."""
    Registry(home.registry).remember("rules", None)


@pytest.mark.parametrize(
    "mishap",
    [
        lambda home: None,
        lose_manifest,
        lambda home: shutil.rmtree(home.grid),
        lambda h: (as_released(h), lose_manifest(h)),
    ],
    ids=["none", "no manifest", "no grid", "released, no manifest"],
)
def test_a_plain_build_keeps_the_rules_and_classes(home, scheduler, mishap):
    mishap(home)
    about = town.build(home, scheduler, bbox=SMALL).grid.description
    assert (about.rules, about.profiles) == ("fcc-2024", [MAST])


def test_a_refresh_after_a_lost_manifest_keeps_the_terrain_and_area_too(home, scheduler, tvws_in):
    lose_manifest(home)
    assert tvws_in("refresh", "--home", home.root, "--scheduler", scheduler)[0] == 0
    about = town.status(home).grid
    assert (about.rules, about.inputs.terrain, about.inputs.bbox[0]) == ("fcc-2024", ["flat"], -98.52)


def test_where_nothing_is_left_to_tell_the_rules_by_they_must_be_given(home, scheduler):
    as_released(home)
    (home.grid / "current/zarr.json").unlink()
    with pytest.raises(InputError, match="its rules are unknown; give --rules"):
        town.build(home, scheduler, bbox=SMALL)


def test_a_build_that_waited_does_not_undo_a_change_of_rules(home, scheduler):
    waiting = BuildRequest.of(Settings(home=home.root, scheduler=scheduler), unattended=True)
    town.build(home, scheduler, bbox=SMALL, rules="fcc-2011")
    assert build(waiting, Report()).grid.description.rules == "fcc-2011"


@pytest.fixture
def everything_made(tvws_in, tmp_path):
    """The warnings and credits in each kind of file, with what the terminal said."""

    def table(path, prefix):
        row = next(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        return row[f"{prefix}warnings"] + row[f"{prefix}credit"]

    def members(path):
        return " ".join(
            each for name in ("warnings", "credits") for each in json.loads(path.read_text())[name]
        )

    def tags(path):
        with rasterio.open(path) as file:
            return " ".join(file.tags().values())

    def make(home):
        (tmp_path / "sites.csv").write_text("lat,lon\n38.5,-98.5\n")
        for name, words, read in (
            ("a.nc", ("export", "grid", "--bbox", SMALL), lambda path: str(xr.load_dataset(path).attrs)),
            ("a.tif", ("export", "grid", "--bbox", SMALL), tags),
            ("a.geojson", ("export", "zones"), members),
            ("a.csv", ("export", "summary"), lambda path: table(path, "")),
            ("b.csv", ("export", "sites", tmp_path / "sites.csv"), lambda path: table(path, "tvws_")),
            ("a.svg", ("map", "--width", 600), lambda path: path.read_text("utf-8")),
        ):
            code, _, said = tvws_in(*words, "--out", tmp_path / name, "--home", home.root)
            assert code == 0, said
            yield read(tmp_path / name), said

    return make


def test_an_expired_grid_says_so_on_the_terminal_and_in_every_file(built_town, everything_made):
    for written, said in everything_made(built_town):
        assert (
            "The grid has expired" in written and "The grid has expired" in said and "historical" not in said
        )


def test_the_present_under_2011_on_the_default_terrain_carries_its_warnings_and_credit(
    town_home, scheduler, server, tmp_path, everything_made, tvws_in
):
    serve_copernicus(server, tmp_path, [(38, -99)])
    town.build(town_home, scheduler, bbox=SMALL, start=now(), terrain=("copernicus",), **server.settings)
    for written, said in everything_made(town_home):
        assert "fcc-2011 are historical" in written and "fcc-2011 are historical" in said
        assert "Copernicus WorldDEM-90" in written and COARSE_WARNING in written and "expired" not in written
    for command in ("channels", "explain"):
        warnings = json.loads(tvws_in(command, 38.5, -98.5, "--json", "--home", town_home.root)[1])[
            "warnings"
        ]
        assert warnings[0] == COARSE_WARNING and "fcc-2011 are historical" in warnings[1]
