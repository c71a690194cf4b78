"""Radios are served only from a grid that is fit for them, and every face says why not."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from tests import radios, town
from tests.files import station_row, write_csv, write_tile
from tvws.grid.format import Extent
from tvws.grid.generations import Generations
from tvws.lookup.fitness import fitness_of
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.sources.provenance import provenance_of
from tvws.sources.snapshots import Snapshots
from tvws.sources.source_states import SourceState
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.times import now

pytestmark = pytest.mark.slow

SMALL = "-98.52,38.48,-98.48,38.52"
KINDS = {
    "TV_US": station_row(),
    "TV_CA": station_row("CAAA", 9, 50, -97, entity_type="TV_CA"),
    "PLCMRS": station_row("WPRI1", 16, 41, -98, entity_type="PLCMRS"),
}


@pytest.fixture(scope="module")
def fine_terrain(tmp_path_factory):
    path = tmp_path_factory.mktemp("fine") / "ground.tif"
    return str(write_tile(path, -98.8, 38.25, -98.2, 38.75, lambda lat, lon: 500, per_degree=1200))


@pytest.fixture
def serve(tmp_path, scheduler, fine_terrain):
    def serve(without=(), synced_days_ago=0, **settings):
        home, time = Home(tmp_path / "home"), now()
        records = write_csv(tmp_path / "records.csv", [KINDS[kind] for kind in KINDS if kind not in without])
        town.sync(home, records, time=time - timedelta(days=synced_days_ago))
        radios.certify(home, tmp_path)
        town.build(home, scheduler, bbox=SMALL, start=time, **{"terrain": (fine_terrain,)} | settings)
        site = radios.Site(home, trial=False)
        site.time = time
        return site

    return serve


def test_a_fit_grid_serves_radios_until_its_records_are_too_old(serve, tvws_in):
    site = serve(synced_days_ago=29)
    assert site.result()["spectrumSpecs"][0]["tvws_warnings"] == []
    assert site.web.get("/readyz").json()["radios"] == {"fit": True, "trial": False, "objections": []}
    assert "radios       fit" in tvws_in("status", "--home", site.home.root)[1]
    site.time += timedelta(days=2)
    assert "last synced" in site.error()["message"]
    patient = radios.Site(site.home, trial=False, max_record_age_days=31)
    patient.time = site.time
    assert patient.result()


@pytest.mark.parametrize(
    ("cause", "words", "how"),
    [
        ("flat_terrain", "terrain is flat", {"terrain": ("flat",)}),
        ("coarse_terrain", "coarser than 3", {"terrain": ("town.tif",)}),
        ("superseded_rules", "fcc-2011 are superseded", {"rules": "fcc-2011"}),
        ("missing_records", "lacks land mobile bases", {"without": ["PLCMRS"]}),
        ("missing_records", "lacks Canadian stations, Mexican", {"without": ["TV_CA"]}),
        ("old_records", "last synced on", {"synced_days_ago": 32}),
    ],
)
def test_an_unfit_grid_is_refused_to_radios_and_named_everywhere(serve, tvws_in, tmp_path, cause, words, how):
    town.write_terrain(tmp_path)
    site = serve(**how)
    error, web = site.error(), site.web
    assert error["code"] == -32603 and words in error["message"] and len(error["data"]["tvws_reasons"]) == 1
    assert site.error("getSpectrumBatch", locations=[radios.point()])["code"] == -32603
    for route in ("/readyz", "/v1/grid"):
        [objection] = web.get(route).raise_for_status().json()["radios"]["objections"]
        assert objection["cause"] == cause and words in objection["reason"]
    assert f'tvws_grid_unfit{{cause="{cause}"}} 1.0' in web.get("/metrics").text
    code, _, errors = tvws_in("status", "--check", "--home", site.home.root)
    assert code == 1 and words in errors
    assert web.get("/v1/channels?lat=38.5&lon=-98.5").json()["channels"]

    trial = radios.Site(site.home)
    trial.time = site.time
    assert words in trial.result()["spectrumSpecs"][0]["tvws_warnings"][-1]


def test_a_sync_that_finds_no_change_makes_the_grid_fit_again(serve, scheduler, tmp_path):
    site = serve(synced_days_ago=32)
    assert site.error()
    (tmp_path / "again.csv").write_text((tmp_path / "records.csv").read_text() + "\n")
    assert not town.sync(site.home, tmp_path / "again.csv")[0].snapshot_changed
    assert town.build(
        site.home,
        scheduler,
        bbox=SMALL,
        start=site.time,
        terrain=tuple(town.status(site.home).grid.inputs.terrain),
    ).new
    assert site.result()


def test_what_else_makes_a_grid_unfit(serve):
    home = serve().home
    about = Generations(home).current().description

    def causes(records={}, **changes):  # noqa: B006
        changed = about.model_copy(update={"records": about.records.model_copy(update=records)} | changes)
        return [
            each.cause for each in fitness_of(changed, Home.of(Settings(home=home.root)), now()).objections
        ]

    assert causes() == [] and "Mexican stations" in about.records.missing
    assert causes({"date": now().date() - timedelta(days=400)}) == ["old_records"]
    assert causes(kinds_not_synced=["BAS links"]) == ["missing_records"]
    assert causes(regions={"conus": Extent(32, -118, 33, -117)}) == ["missing_records"]


@pytest.mark.parametrize(
    ("sources", "age_days"),
    [
        ({"lms": (40, "stations", 8000), "wavedb": (1, "stations", 9000)}, 1),
        ({"lms": (1, "stations", 8000), "csv_stations_mx": (40, "stations", 300)}, 1),
        ({"lms": (40, "stations", 8000), "csv_stations_mx": (1, "stations", 300)}, 40),
        ({"uls_private": (40, "land_mobile", 500), "uls_commercial": (1, "land_mobile", 500)}, 40),
        ({"lms": (1, "stations", 8000), "equipment": (40, "devices", 20)}, 1),
    ],
    ids=["a stand-in", "an old supplement", "a new supplement", "one part of ULS", "the devices"],
)
def test_records_are_as_old_as_the_oldest_source_that_nothing_stands_in_for(built_town, sources, age_days):
    snapshots = Snapshots.of(built_town)
    states = {
        Source(name): SourceState(
            synced=now() - timedelta(days=age), dated=None, counts={table: count}, headers={}, files=[]
        )
        for name, (age, table, count) in sources.items()
    }
    snapshot = snapshots.current()
    other = replace(snapshot, name="other", manifest=snapshot.manifest.model_copy(update={"sources": states}))
    assert (now().date() - provenance_of(other, snapshots).synced).days == age_days


@pytest.mark.parametrize(
    ("name", "canopy_m"),
    [("N38W099.hgt", 13), ("n38_w099_3arc_v2.tif", 13), ("srtm_17_05.tif", 13), ("USGS_1_n39w099.tif", 0)],
)
def test_srtm_tiles_get_the_allowance_for_trees(tmp_path, name, canopy_m):
    if name.endswith(".hgt"):
        np.full((1201, 1201), 500, ">i2").tofile(tmp_path / name)
    else:
        write_tile(tmp_path / name, -99, 38, -98, 39, lambda lat, lon: 500)
    [tile] = TerrainChoice.of(Settings(terrain=(str(tmp_path / name),))).files.tiles
    assert tile.canopy_m == canopy_m
