"""§15.715(i)"""

import json

import pytest

from tests import town
from tests.fcc import Lms
from tests.files import km_between, write_tile
from tests.protection import world
from tvws.geo.places import Position
from tvws.storage.home import Home

pytestmark = pytest.mark.slow

WHY = "--reference", "Letter 7"
FLAT = "--terrain", "flat"


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("TVWS_HOME", str(tmp_path / "home"))
    return Home(tmp_path / "home")


@pytest.fixture
def sync(home, tmp_path):
    def sync(channel=25, others=0, **filing):
        lms = Lms().station(1, "KAAA-TV", channel, **filing).facility(2, "KBBB", 40)
        for number in range(others):
            lms.station(10 + number, f"K{number}", 8)
        town.sync(home, lms.archive(tmp_path / "lms.zip"))

    return sync


@pytest.fixture
def run(tvws_in):
    def run(*words):
        code, out, errors = tvws_in(*words)
        assert code == 0, errors
        return out

    return run


@pytest.fixture
def co_channel(run):
    """The correction that each station's own channel rests on, at the hall."""

    def co_channel(*more):
        closed = json.loads(run("explain", 38.5, -98.5, *FLAT, "--at", "2014-07-10", "--json", *more))[
            "closed"
        ]
        causes = ((each["channel"], cause) for each in closed for cause in each["causes"])
        return {n: cause["correction"] for n, cause in causes if cause["relation"] == "co-channel" and n != 8}

    return co_channel


def test_it_outlasts_syncs_reaches_the_grid_and_is_exported(
    home, sync, run, co_channel, scheduler, database, monkeypatch, tmp_path
):
    monkeypatch.setenv("TVWS_REGISTRY", database() or "")
    sync()
    town.build(home, scheduler)
    run("corrections", "change", "kaaa", "channel=30", *WHY)
    assert any("Records have changed" in each for each in town.status(home).warnings)
    sync(others=1)
    assert co_channel() == {30: "Letter 7"} and "[corrected: Letter 7]" in run("explain", 38.5, -98.5)
    town.build(home, scheduler)
    assert 30 not in (free := town.at_hall(home)["channels"]) and 25 in free
    assert "KAAA-TV" in run("diff")
    run("admin", "export", "--out", tmp_path / "all.zip")
    monkeypatch.setenv("TVWS_REGISTRY", database() or "")
    run("admin", "import", tmp_path / "all.zip", "--home", tmp_path / "next")
    assert co_channel("--home", tmp_path / "next") == {30: "Letter 7"}


@pytest.mark.parametrize(
    ("decision", "then"), [(["withdraw"], {27: None}), (["confirm", "--overrule"], {30: "Letter 7"})]
)
def test_when_the_fccs_record_changes_both_are_protected_until_a_person_decides(
    home, sync, run, co_channel, decision, then, tvws_in
):
    def reported():
        return any("has changed since correction 1" in each for each in town.status(home).needs_attention)

    sync()
    run("corrections", "change", "KAAA-TV", "channel=30", *WHY)
    assert not reported()
    sync(27)
    assert co_channel() == {27: None, 30: "Letter 7"} and reported()
    assert [each["outdated"] for each in json.loads(run("corrections", "list", "--json"))] == [True]
    code, _, errors = tvws_in("corrections", "confirm", 1, *WHY)
    assert code == 1 and "changed channel too" in errors and "--overrule" in errors and reported()
    run("corrections", *decision, 1, *WHY)
    assert co_channel() == then and not reported()
    assert len(run("corrections", "list", "--all").splitlines()) == 2


@pytest.mark.parametrize(
    "words", [("add", "KBBB", "channel=40", "latitude=38.5", "longitude=-98.5"), ("dismiss", "kbbb")]
)
def test_an_addition_or_a_dismissal_settles_an_unprotected_entry_while_it_stands(
    home, sync, run, co_channel, words
):
    sync()
    run("corrections", *words, *WHY)
    sync(others=1)
    assert town.status(home).unprotected == [] and (40 in co_channel()) is (words[0] == "add")
    run("corrections", "withdraw", 1, *WHY)
    assert [each.who for each in town.status(home).unprotected] == ["KBBB"]


def test_one_of_several_records_is_chosen_by_number_and_other_kinds_can_be_added(
    sync, run, co_channel, tvws_in
):
    sync()
    place = "latitude=38.5", "longitude=-98.5"
    run("corrections", "add", "KAAA-TV", "channel=33", *place, "erp_kw=1", *WHY)
    assert "--record N - 1: channel 25 at 38.50000" in tvws_in("corrections", "remove", "KAAA", *WHY)[2]
    run("corrections", "remove", "KAAA", "--record", 1, *WHY)
    run("corrections", "add", "WPRI1", "--kind", "land_mobile", "channel=16", *place, *WHY)
    run("corrections", "add", "WBAS1", "--kind", "bas_link", "channel=45", *place, *WHY)
    run("corrections", "add", "K50AA", "--kind", "receive_site", "channel=50", *place, *WHY)
    assert co_channel() == dict.fromkeys([16, 33, 45, 50], "Letter 7")


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        (("change", "KAAB-TV", "channel=30"), "the nearest are KAAA-TV"),
        (("change", "KAAA", "channel=70"), "channel 70 is not from 2 to 69"),
        (("change", "KAAA", "channel="), "channel"),
        (("change", "KAAA", "power=1"), "no field 'power'"),
        (("change", "KAAA", "erp_kw=1,000"), "ambiguous"),
        (("change", "KAAA", "erp_kw=0.001"), "not credible"),
        (("change", "KAAA", "longitude=98.5"), "minus sign"),
        (("change", "KAAA", "30"), "not FIELD=VALUE"),
        (("add", "KNEW", "channel=30"), "latitude and longitude"),
        (("dismiss", "KAAA"), "not listed as unprotected"),
        (("withdraw", 9), "no correction 9"),
    ],
    ids=str,
)
def test_a_mistake_is_refused_and_changes_nothing(sync, run, tvws_in, words, fault):
    sync()
    code, _, errors = tvws_in("corrections", *words, *WHY)
    assert code == 1 and fault in errors and run("corrections", "list") == "No corrections.\n"


FILL_IN = "add", "KAAA-TV", "channel=33", "latitude=38.5", "longitude=-98.5", "erp_kw=1", "service=LPD"


def protected(run):
    [correction] = json.loads(run("corrections", "list", "--json"))
    return sorted((each["channel"], each["erp_kw"], each["height_agl_m"]) for each in correction["records"])


def test_a_confirmed_addition_does_not_hide_the_stations_new_channel(sync, run, co_channel):
    sync(30)
    run("corrections", *FILL_IN, *WHY)
    sync(25)
    run("corrections", "confirm", 1, *WHY)
    assert co_channel() == {25: None, 33: "Letter 7"}


def test_a_changed_field_follows_the_station_to_its_new_channel(sync, run, co_channel):
    sync(30)
    run("corrections", "change", "KAAA-TV", "erp_kw=5", *WHY)
    sync(25)
    assert protected(run) == [(25, 1, 100), (25, 5, 100)]
    run("corrections", "confirm", 1, *WHY)
    assert protected(run) == [(25, 5, 100)] and co_channel() == {25: "Letter 7"}


def test_a_confirmed_removal_does_not_remove_the_stations_new_channel(sync, run, co_channel):
    sync(30)
    run("corrections", "remove", "KAAA-TV", *WHY)
    assert co_channel() == {}
    sync(25)
    run("corrections", "confirm", 1, *WHY)
    assert co_channel() == {25: None}


def test_a_second_correction_does_not_freeze_the_fccs_new_record(sync, run, co_channel):
    sync(30)
    run("corrections", "change", "KAAA-TV", "erp_kw=5", *WHY)
    sync(27)
    run("corrections", *FILL_IN, *WHY)
    sync(25)
    run("corrections", "confirm", 2, *WHY)
    assert co_channel() == {25: "Letter 7", 33: "Letter 7"}


@pytest.mark.parametrize("height", ["height_agl_m=185", "haat_m=185", "height_amsl_m=685"])
def test_a_corrected_height_replaces_the_others(sync, run, tmp_path, height):
    def radius_km():
        run("contours", "--terrain", ground, "--out", tmp_path / "contour.geojson")
        [feature] = json.loads((tmp_path / "contour.geojson").read_text())["features"]
        return km_between(town.HALL, Position(*feature["geometry"]["coordinates"][0][0][::-1]))

    ground = write_tile(tmp_path / "ground.tif", -99, 38, -98, 39, lambda lat, lon: 500)
    sync()
    for haat_m, change in ((185, height), (140, "height_agl_m=140"), (60, "haat_m=60")):
        run("corrections", "change", "KAAA-TV", change, *WHY)
        assert radius_km() == pytest.approx(
            world.radius_km(world.station(town.HALL, haat_m=haat_m)), abs=0.01
        )
