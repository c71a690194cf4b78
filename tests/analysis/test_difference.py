"""`tvws diff`."""

import json
import math
import shutil

import pytest
from shapely.geometry import shape

from tests import town
from tests.files import GRS80, microphone_row, station_row, write_csv
from tvws.grid.format import FLAT_WARNING
from tvws.sources.batch import Source
from tvws.times import HOUR


@pytest.fixture
def after(town_home, built_town, scheduler, tvws_in, tmp_path):
    def diff(*words, stations=None, bookings=None, **options):
        for name, rows in (("stations", stations), ("bookings", bookings)):
            if rows:
                town.sync(town_home, write_csv(tmp_path / f"{name}.csv", rows), accept=list(Source))
        town.build(town_home, scheduler, **{"terrain": (str(built_town.root.parent / "town.tif"),)} | options)
        code, printed, said = tvws_in("diff", "--json", "--home", town_home.root, *words)
        assert code == 0, said
        return json.loads(printed)

    return diff


def blamed(found):
    return {(each["change"], each["who"]): each["channels"] for each in found["causes"]}


def test_a_station_that_changes_channel_gives_back_the_old_and_moves_a_reserved_one(after):
    found = after(stations=[station_row(channel=36)])
    # On 36 it closes 35 and 36. 35 becomes the reserved one, and 36 was.
    assert blamed(found) == {("gained", "KAAA"): [24, 25, 26], ("lost", "KAAA"): [35]}
    assert found["gained"]["km2"] > 500 and found["causes"][0]["states"] == ["KS"]
    found = after("--device", "portable_40mw", stations=[station_row(channel=36), station_row("KBBB", 35)])
    assert blamed(found) == {("lost", "KBBB"): [34]}


def test_a_booking_is_named_and_drawn_though_the_hours_rolled(after, tmp_path):
    night = microphone_row("GAME", "44", "38.45 -98.1")
    found = after("--out", "changes.geojson", bookings=[night], start=town.START + 2 * HOUR)
    assert blamed(found) == {("lost", "GAME"): [44]} and (found["hours"], found["gained"]["km2"]) == (94, 0)
    [area] = json.loads((tmp_path / "changes.geojson").read_text())["features"]
    km2 = GRS80.geometry_area_perimeter(shape(area["geometry"]))[0] / 1e6
    assert km2 == pytest.approx(found["lost"]["km2"], rel=1e-3) and math.pi < km2 < 4
    assert after("--at", "2014-07-11T18:00Z")["causes"] == []


def test_other_terrain_and_lost_records_are_owned_up_to(after, town_home, tvws_in):
    found = after(terrain=("flat",))
    assert ("gained", "the terrain or the area served") in blamed(found)
    assert found["warnings"] == ["They were built with different terrain.", FLAT_WARNING]
    [old] = town_home.snapshots.glob("2*")
    after(stations=[station_row(channel=45)], terrain=("flat",))
    shutil.rmtree(old)
    printed = tvws_in("diff", "--home", town_home.root)[1]
    assert "No party can be named" in printed and "no changed record: unexplained; channels 44-46" in printed


def test_one_generation_is_not_enough(ask):
    assert "only one generation is kept" in ask("diff")[2]


def test_a_change_of_rules_is_named_as_the_cause(town_home, tvws_in):
    terrain = tuple(town.status(town_home).grid.inputs.terrain)
    town.build(town_home, None, rules="fcc-2024", terrain=terrain)
    causes = json.loads(tvws_in("diff", "--json", "--home", town_home.root)[1])["causes"]
    assert {each["kind"] for each in causes} <= {"rules", "TV station", "wireless microphones"}
    lost = next(each for each in causes if each["change"] == "lost")
    assert lost["who"] == "the rules (fcc-2011 to fcc-2024)" and 51 in lost["channels"]

    town.build(town_home, None, terrain=terrain, devices=[{"kind": "fixed", "eirp_dbm": 30, "antenna_m": 5}])
    code, _, err = tvws_in("diff", "--home", town_home.root)
    assert (
        code == 1
        and "no device class in common" in err
        and "fixed_5m_30dbm" in err
        and "portable_40mw" in err
    )
