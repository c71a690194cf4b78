"""A home keeps its rules, and what is made from it says what it rests on."""

import csv
import json
import shutil
from datetime import timedelta

import pytest
import rasterio
import shapely
import xarray as xr

from tests import town
from tests.files import station_row, write_csv
from tests.stand_in import serve_copernicus
from tvws.grid.format import COARSE_WARNING
from tvws.grid.generations import Generations
from tvws.jobs.build.grid import build
from tvws.jobs.build.request import BuildRequest
from tvws.records.summary import RecordsSummary, records_line
from tvws.registry.registry import Registry
from tvws.report import Report
from tvws.settings import DeviceSetting, Settings
from tvws.storage.home import Home
from tvws.times import iso, now

pytestmark = pytest.mark.slow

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


def as_released(home, noted=None):
    """0.1 kept nothing in the registry, and 0.2 the grid's rules, named or not."""
    Registry(home.registry).remember("settings", None)
    Registry(home.registry).remember("rules", noted and {"rules": noted, "devices": []})


@pytest.fixture
def command(tmp_path, tvws_in, scheduler, monkeypatch):
    """Runs one that must succeed, in the home `home`, and gives the description of the grid after it."""
    monkeypatch.setenv("TVWS_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TVWS_SCHEDULER", scheduler)

    def command(*words):
        code, _, errors = tvws_in(*words)
        assert code == 0, errors
        return Generations(Home(tmp_path / "home")).current().description

    return command


@pytest.fixture
def first_run(command, tmp_path):
    stations = write_csv(tmp_path / "stations.csv", [station_row()])
    return lambda *more: command("run", "--from", stations, "--terrain", "flat", "--bbox", SMALL, *more)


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
def test_a_plain_build_keeps_the_rules_classes_terrain_and_area(home, command, mishap):
    mishap(home)
    about = command("build", "--start", "2014-07-10")
    assert (about.rules, about.profiles) == ("fcc-2024", [MAST])
    assert (about.inputs.terrain, about.inputs.bbox) == (["flat"], (-98.52, 38.48, -98.48, 38.52))


def test_a_weekly_run_keeps_the_outline_allowance_and_hours_until_they_are_undone(command, tmp_path):
    stations, terrain = write_csv(tmp_path / "stations.csv", [station_row()]), town.write_terrain(tmp_path)
    (tmp_path / "area.geojson").write_text(shapely.to_geojson(shapely.box(-98.52, 38.48, -98.48, 38.52)))
    (settings := tmp_path / "tvws.toml").write_text('outline = "area.geojson"\ncanopy_m = 20\n')
    first = command("run", "--from", stations, "--terrain", terrain, "--hours", 60, "--rules", "fcc-2011")
    settings.unlink()
    second = command("run", "--from", stations)
    assert (second.inputs.outline, second.inputs.canopy_m) == (
        first.inputs.outline,
        20,
    ) and second.hour_count == 60
    settings.write_text('outline = "default"\ncanopy_m = "default"\n')
    third = command("build", "--bbox", town.BBOX)
    assert (third.inputs.outline, third.inputs.canopy_m, third.inputs.terrain) == (None, None, [str(terrain)])


@pytest.mark.parametrize(
    ("start", "rules"),
    [("2014-07-10", "fcc-2011"), ("2017-04-09", "fcc-2011"), ("2017-04-09T01:00", "fcc-2024")],
)
def test_a_grid_takes_the_rules_of_its_last_hour(first_run, start, rules):
    assert first_run("--start", start).rules == rules


def test_rules_that_nobody_named_are_not_kept(first_run, command, tvws_in, tmp_path):
    first_run("--start", "2014-07-10")
    for at, rules in ((["--at", "2014-07-10"], "fcc-2011"), ([], "fcc-2024")):
        assert json.loads(tvws_in("explain", 38.5, -98.5, *at, "--json")[1])["rules"] == rules
    command("microphones", 38.5, -98.5, "--out", tmp_path / "avoid.csv")
    assert ";663000;806000;" in (tmp_path / "avoid.csv").read_text()
    assert command("refresh").rules == "fcc-2024"
    assert json.loads(tvws_in("channels", 38.5, -98.5, "--json")[1])["channels"] == town.FIXED_TODAY


def test_named_rules_are_kept_until_they_are_undone_and_no_rollback_brings_them_back(first_run, command):
    first_run("--rules", "fcc-2011")
    assert command("refresh").rules == "fcc-2011"
    assert command("build", "--rules", "default").rules == "fcc-2024"
    assert command("rollback").rules == "fcc-2011"
    assert command("refresh").rules == "fcc-2024"
    command("build", "--rules", "fcc-2011")
    assert command("rollback").rules == command("refresh").rules == "fcc-2024"


@pytest.mark.parametrize("noted", [None, "fcc-2011"], ids=["0.1", "0.2"])
def test_a_released_home_with_the_old_default_moves_on(first_run, command, tmp_path, noted):
    first_run("--rules", "fcc-2011")
    as_released(Home(tmp_path / "home"), noted)
    assert command("refresh").rules == "fcc-2024"


@pytest.mark.parametrize(
    "words",
    [
        ("build", "--bbox", "-98.51,38.48,-98.48,38.52"),
        ("run", "--near", "38.6,-98.2", "--radius", 1, "--from", "stations.csv"),
        ("refresh", "--start", "2014-07-10"),
        ("build", "--start", iso(now() - timedelta(days=3))),
        ("build", "--start", iso(now() + timedelta(days=1))),
    ],
    ids=["a smaller box", "another place", "the past", "days ago", "the future"],
)
def test_a_live_grid_gives_way_to_one_that_serves_less_only_on_purpose(first_run, command, tvws_in, words):
    live = first_run("--rules", "fcc-2011")
    code, _, errors = tvws_in(*words)
    assert code == 1 and "add --replace" in errors and command("status").generation == live.generation
    assert command(*words, "--replace").generation != live.generation


def test_a_live_grid_may_grow_but_a_new_outline_must_not_shrink_it(
    first_run, command, tvws_in, tmp_path, monkeypatch
):
    first_run("--rules", "fcc-2011")
    assert command("build", "--bbox", "-98.53,38.48,-98.48,38.52").inputs.bbox[0] == -98.53
    (tmp_path / "half.geojson").write_text(shapely.to_geojson(shapely.box(-98.5, 38, -98, 39)))
    monkeypatch.setenv("TVWS_OUTLINE", "half.geojson")
    assert "add --replace" in tvws_in("refresh")[2]


def test_a_build_that_waited_does_not_undo_a_change_of_rules(home, scheduler):
    waiting = BuildRequest.of(Settings(home=home.root, scheduler=scheduler))
    town.build(home, scheduler, bbox=SMALL, rules="fcc-2011")
    assert build(waiting, Report()).grid.description.rules == "fcc-2011"


@pytest.fixture
def everything_made(tvws_in, tmp_path):
    """The warnings and credits in each kind of file, with what the terminal said."""

    def table(path, prefix):
        row = next(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        return row[f"{prefix}warnings"] + row[f"{prefix}credit"] + row[f"{prefix}records"]

    def members(path):
        document = json.loads(path.read_text())
        return " ".join(
            [*document["warnings"], *document["credits"], records_line(RecordsSummary(**document["records"]))]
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
        assert all("Records: 1 TV station, undated; missing: Canadian" in each for each in (written, said))


def test_the_present_under_2011_on_the_default_terrain_carries_its_warnings_and_credit(
    town_home, scheduler, server, tmp_path, everything_made, tvws_in
):
    serve_copernicus(server, tmp_path, [(38, -99)])
    town.build(
        town_home,
        scheduler,
        bbox=SMALL,
        start=now(),
        rules="fcc-2011",
        terrain=("copernicus",),
        **server.settings,
    )
    for written, said in everything_made(town_home):
        assert "fcc-2011 are historical" in written and "fcc-2011 are historical" in said
        assert "Copernicus WorldDEM-90" in written and COARSE_WARNING in written and "expired" not in written
    for command in ("channels", "explain"):
        warnings = json.loads(tvws_in(command, 38.5, -98.5, "--json", "--home", town_home.root)[1])[
            "warnings"
        ]
        assert warnings[0] == COARSE_WARNING and "fcc-2011 are historical" in warnings[1]
