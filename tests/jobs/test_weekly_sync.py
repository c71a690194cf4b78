"""Whole syncs against a stand-in for the FCC's hosts."""

import shutil
from datetime import timedelta

import pytest

from tests import radios, town
from tests.commands import tvws
from tests.fcc import Uls
from tests.fcc_hosts import PATHS, serve_fcc, serve_tv_query, stations
from tests.stand_in import PAGE, serve_copernicus
from tvws import channels as tvws_channels
from tvws.errors import TvwsError
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home
from tvws.times import now

pytestmark = pytest.mark.slow


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def fcc(server, monkeypatch):
    """Without WaveDB, which would stand in for what fails here."""
    monkeypatch.setenv("TVWS_DOWNLOADS", " ".join([*PATHS, "tvq"]))
    return serve_fcc(server)


@pytest.fixture
def sync(fcc, home):
    return lambda **options: town.sync(home, settings=fcc.settings | {"retries": 1}, **options)[0]


def channels(home):
    return {each.call_sign: each.channel for each in Snapshots.of(home).current().table("stations")}


def test_downloaded_zipped_and_unpacked_give_the_same_snapshot(fcc, sync, home, tmp_path):
    synced = sync()
    manifest = synced.snapshot.manifest
    assert (synced.problems, set(manifest.sources)) == ({}, set(PATHS))
    rows = {name: table.rows for name, table in manifest.tables.items()}
    assert rows == {
        "stations": 3,
        "patterns": 3,
        "bas_links": 1,
        "land_mobile": 2,
        "auxiliary_licences": 1,
        "devices": 1,
    }
    assert not any(each.path.startswith("/tvq") for each in fcc.log)
    assert town.sync(Home(tmp_path / "by hand"), home.downloads)[0].snapshot.manifest.id == manifest.id
    for path in home.downloads.glob("*.zip"):
        shutil.unpack_archive(path, home.downloads / path.stem)
        path.unlink()
    assert town.sync(Home(tmp_path / "unpacked"), home.downloads)[0].snapshot.manifest.id == manifest.id


def test_an_unchanged_week_downloads_nothing_but_counts_as_a_sync(fcc, sync, home):
    sync(time=now() - timedelta(days=8))
    radios.issue(home)
    assert sum("8.0 days old" in each for each in town.status(home).warnings) == len(PATHS)
    assert not sync().snapshot_changed
    # The address of the device list holds the date, so that one is fetched anew.
    assert [fcc.statuses(path) for path in PATHS.values()] == [[200, 304]] * 6 + [[200, 200]]
    assert not any("days old" in each for each in town.status(home).warnings)


def flipped(data):
    return data[:50] + bytes([data[50] ^ 1]) + data[51:]


FAULTS = {
    "403": (lambda body: 403, "answered 403"),
    "404": (lambda body: 404, "answered 404"),
    "500": (lambda body: 500, "answered 500"),
    "web page": (lambda body: PAGE, "a web page in place of data"),
    "empty": (lambda body: b"", "gave nothing"),
    "cut on the way": (lambda body: "cut", "was cut off"),
    "cut at the source": (lambda body: body[:-9], "not a whole"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_when_every_source_fails_the_previous_snapshot_stays_current(fcc, sync, home, fault):
    before, (make, words) = sync(time=now() - timedelta(days=9)).snapshot, FAULTS[fault]
    radios.issue(home)
    fcc.files = {path: body + b"\n" for path, body in fcc.files.items()}
    fcc.always = {path: make(body) for path, body in fcc.files.items()}
    synced = sync()
    assert synced.snapshot == before == Snapshots.of(home).current()
    assert set(synced.failures) == {*PATHS, "tvq"}
    for source, path in PATHS.items():
        assert words in synced.failures[source]
        assert f"by hand, save {fcc.url}{path}" in synced.failures[source]
    assert [round(each.age_days) for each in town.status(home).sources] == [9] * len(PATHS)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (lambda fcc: flipped(fcc.files["/uls/l_micro.zip"]), "is damaged"),
        (lambda fcc: fcc.files["/uls/l_LMpriv.zip"], "holds the records of another source"),
        (lambda fcc: Uls().link("WAAA1", low=2025).zipped(), "is held back: bas_links shrank from 1 to 0"),
    ],
    ids=["altered", "another's", "emptied"],
)
def test_one_bad_source_carries_over_while_the_others_move_on(fcc, sync, home, body, words):
    sync(time=now() - timedelta(days=9))
    fcc.always["/uls/l_micro.zip"], fcc.files["/lms"] = body(fcc), stations(4).zipped()
    synced = sync()
    assert list(synced.failures) == ["uls_micro"] and words in synced.failures["uls_micro"]
    assert (len(channels(home)), len(synced.snapshot.table("bas_links"))) == (4, 1)
    old, problem = (each for each in town.status(home).warnings if each.startswith("Source"))
    assert "uls_micro is 9.0 days old" in old and words in problem
    fcc.always.clear()
    assert sync().problems == {}
    assert not any(each.startswith("Source") for each in town.status(home).warnings)


def test_a_first_sync_that_would_leave_licensees_out_loads_nothing(fcc, sync, home):
    fcc.always["/uls/l_LMpriv.zip"] = 403
    with pytest.raises(TvwsError, match=r"uls_private failed: .* 403.* by hand.* nothing was loaded"):
        sync()
    assert Snapshots.of(home).current() is None
    fcc.always = {"/equipment": 403}
    assert list(sync().problems) == ["equipment"] and len(channels(home)) == 3


def test_tv_query_stands_in_while_lms_refuses_and_gives_way_again(fcc, sync, home):
    fcc.files["/lms"] = stations().station(99, "CAAA", 40, country="CA").zipped()
    sync()
    serve_tv_query(fcc)
    fcc.always["/lms"] = 403
    synced = sync()
    assert (list(synced.problems), synced.failures) == (["lms"], {})
    assert len(synced.snapshot.table("stations")) == 55 + 1 and set(channels(home).values()) == {40}
    fcc.always, fcc.files["/lms"] = {}, stations(56).zipped()
    assert "tvq" not in sync().snapshot.manifest.sources
    assert channels(home)["K1"] == 25


def test_one_empty_state_fails_tv_query_whole(fcc, sync):
    serve_tv_query(fcc)
    fcc.always = {"/lms": 403, "/tvq/KS": b""}
    with pytest.raises(TvwsError, match=r"lms failed.*tvq"):
        sync()


def test_a_first_lms_that_is_mostly_unreadable_is_held_for_tv_query(fcc, sync):
    lms = stations(100)
    del lms.tables["app_location"][10:]
    fcc.files["/lms"] = lms.zipped()
    serve_tv_query(fcc)
    synced = sync()
    assert "90 of 100 licensees have no usable record" in synced.problems["lms"]
    assert synced.fell_back and "lms" not in synced.snapshot.manifest.sources
    assert list(synced.failures) == ["lms"], "nothing protects foreign stations"


def test_run_with_no_options_downloads_everything_and_builds_even_when_a_source_fails(
    fcc, home, scheduler, tmp_path, monkeypatch
):
    for name, value in (fcc.settings | {"home": home.root, "scheduler": scheduler}).items():
        monkeypatch.setenv(f"TVWS_{name.upper()}", str(value))
    serve_copernicus(fcc, tmp_path, [(38, -99)])
    first = tvws("run", "--bbox", "-98.55,38.45,-98.45,38.55")
    assert first.returncode == 0, first.stderr
    assert "Downloading 1 tile of Copernicus GLO-90 terrain, " in first.stderr
    assert "stations: 3 added" in first.stdout and "published" in first.stdout
    fcc.always["/uls/l_micro.zip"], fcc.files["/lms"] = 403, stations().station(9, "KNEW", 33).zipped()
    assert 33 in tvws_channels(38.5, -98.5, home=home.root)["channels"]
    second = tvws("run")
    assert second.returncode == 1 and "tvws: not synced: uls_micro;" in second.stderr.splitlines()[-1]
    assert (second.stdout + second.stderr).count("answered 403") == 1
    assert "added KNEW in stations: channel 33" in second.stdout and "Downloading" not in second.stderr
    assert 33 not in tvws_channels(38.5, -98.5, home=home.root)["channels"]
