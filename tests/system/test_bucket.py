"""An object store gives what a folder does: one writer at a time, and all or nothing."""

import os
import signal
import subprocess
import time
from pathlib import Path

import obstore
import pytest
import xarray as xr

from tests import town
from tests.commands import COMMAND, serving
from tests.files import microphone_row, station_row, write_csv
from tests.system.crashing import SMALL
from tvws.errors import InputError, StoreError, TvwsError
from tvws.grid.generations import Generations
from tvws.jobs.build.study import run_study
from tvws.settings import Settings
from tvws.storage.home import Home

WIDE = "-102,37,-97,40"


@pytest.fixture
def home(s3, tmp_path, monkeypatch):
    for name, value in (s3 | {"lease_s": 2, "home": tmp_path / "home"}).items():
        monkeypatch.setenv(f"TVWS_{name.upper()}", str(value))
    home = Home.of(Settings())
    town.load(home, tmp_path)
    town.build(home, None, bbox=SMALL)
    return home


def book(home, channel=44):
    row = microphone_row(f"MIC{channel}", channel, event_start="2014-07-10T12:00Z")
    town.sync(home, write_csv(Path("new.csv"), [row]))


@pytest.fixture
def midway(home):
    """Another process's build, which has written some shards."""
    command = [*COMMAND, "build", "--terrain", "flat", "--bbox", WIDE, "--start", "2014-07-10"]
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.PIPE, text=True) as process:
        try:
            deadline = time.monotonic() + 120
            while len(folders(home)) < 2:
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.02)
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def folders(home):
    return sorted({each.name.partition("/")[0] for each in home.bucket.below("grid/generations").objects()})


def test_the_commands_and_the_lookup_work_as_on_a_folder(home, tvws_in):
    first = Generations(home).names()
    with serving(home) as client:

        def channels():
            time.sleep(1.1)
            return client.get("/v1/channels?lat=38.5&lon=-98.5&at=2014-07-10T12:00Z").json()["channels"]

        assert channels() == town.FIXED_AT_HALL
        book(home)
        assert "Squares: 0 of 1 filled" in tvws_in("refresh", "--start", "2014-07-10")[1]
        assert channels() == [n for n in town.FIXED_AT_HALL if n != 44]
        assert tvws_in("rollback")[0] == 0 and Generations(home).current().address.endswith(first[0])
        assert 44 not in channels()  # The older grid lacks the booking, so the lookup applies it.
    assert "1 discarded" in tvws_in("prune", "--keep-days", 0)[1]
    assert folders(home) == first
    assert f"Store          {home.settings.store}" in tvws_in("status")[1]


@pytest.mark.parametrize("below", ["", "/grid/current"])
def test_xarray_opens_the_store_by_its_address(home, below):
    grid = xr.open_dataset(home.settings.store + below, engine="tvws")
    here = grid.available.sel(lat=38.5002, lon=-98.4998, method="nearest").sel(device_class="fixed_30m")
    for hour, channels in (("17:00", town.FIXED_AT_HALL), ("20:00", town.FIXED_WHILE_BOOKED)):
        assert grid.channel[here.sel(time=f"2014-07-12T{hour}").values].values.tolist() == channels


def test_a_killed_build_leaves_the_grid_and_a_lock_that_lapses(home, midway):
    os.killpg(midway.pid, signal.SIGKILL)
    assert town.at_hall(home)["channels"] == town.FIXED_AT_HALL
    book(home)
    assert town.build(home, None, bbox=SMALL).new and 44 not in town.at_hall(home)["channels"]
    assert folders(home) == Generations(home).names()


def test_a_build_that_stalled_cannot_publish_over_its_successor(home, midway):
    os.killpg(midway.pid, signal.SIGSTOP)
    book(home)
    newer = town.build(home, None, bbox=SMALL).grid
    os.killpg(midway.pid, signal.SIGCONT)
    assert midway.wait(120) == 1, midway.stderr.read()
    assert Generations(home).current().address == newer.address
    newer.verify()


def test_a_live_holder_keeps_the_lock_beyond_a_lease(home):
    with Generations(home).locked():
        with pytest.raises(TvwsError, match="another build is running"):
            town.build(home, None, bbox=SMALL, wait_s=3)
        assert town.at_hall(home)["channels"] == town.FIXED_AT_HALL


def test_a_holder_whose_lock_was_taken_over_can_change_nothing(home):
    [first] = Generations(home).names()
    second = town.build(home, None, bbox=SMALL, full=True).grid.description.generation
    sleepy = Generations(Home.of(Settings(lease_s=3600)))
    with sleepy.locked(), Generations(home).locked():
        for change, name in ((sleepy.store.switch, first), (sleepy.store.discard, second)):
            with pytest.raises(StoreError, match="another has taken over"):
                change(name)
    Generations(home).named(second).verify()
    assert Generations(home).store.current() == second


def test_a_store_that_lost_its_head_is_refused_until_it_is_emptied(home):
    obstore.delete(home.bucket.store, "ours/grid/head.json")
    with pytest.raises(StoreError, match=r"head\.json is lost"):
        town.build(home, None, bbox=SMALL)
    assert len(folders(home)) == 1
    home.bucket.below("grid").clear()
    assert town.build(home, None, bbox=SMALL).new and town.at_hall(home)["channels"] == town.FIXED_AT_HALL


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [("S3_ENDPOINT", "http://127.0.0.1:1", "cannot be reached"), ("STORE", "", "keeps its grid in s3://")],
)
def test_a_store_that_is_out_of_reach_or_forgotten_gives_no_channels(
    home, tvws_in, monkeypatch, name, value, words
):
    monkeypatch.setenv(f"TVWS_{name}", value)
    code, out, err = tvws_in("channels", 38.5, -98.5, "--at", "2014-07-10")
    assert (code, out) == (1, "") and words in err and "hush" not in err


def test_a_home_moves_into_a_store_with_the_sources_that_came_by_hand(s3, tmp_path):
    home = Home(tmp_path / "home")
    town.load(home, tmp_path)
    with pytest.raises(StoreError, match="no such bucket"):
        town.build(home, None, bbox=SMALL, **s3 | {"store": "s3://absent"})
    with pytest.raises(InputError, match="no snapshot"):
        town.build(home, None, bbox=SMALL, **s3)
    base = station_row("BASE", 16, entity_type="PLCMRS")
    town.sync(home, write_csv(tmp_path / "base.csv", [base]), settings=s3)
    town.build(home, None, bbox=SMALL, **s3)
    assert town.at_hall(home, **s3)["channels"] == [n for n in town.FIXED_AT_HALL if n not in (15, 16, 17)]


def test_a_study_of_a_grid_in_a_store_is_written_to_its_own_folder(home, tmp_path):
    (tmp_path / "s.toml").write_text('records.remove = [{call_sign = "KAAA"}]')
    before = {each.name for each in home.bucket.objects()}
    record = run_study(home.settings, tmp_path / "s.toml", tmp_path / "study", "none")
    assert record.totals["mean_channels_change"] == 3
    assert {each.name for each in home.bucket.objects()} == before


def test_an_aws_profile_is_refused_since_it_would_not_be_read(s3, monkeypatch):
    monkeypatch.setenv("AWS_PROFILE", "tvws")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY", raising=False)
    assert Home.of(Settings(**s3)).bucket.is_empty()
    with pytest.raises(StoreError, match="profiles are not read"):
        Home.of(Settings(**s3 | {"s3_access_key": None, "s3_secret_key": None})).bucket  # noqa: B018
