"""Refreshing, listing, rolling back, pruning, and asking about the past."""

import json
import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from tests import administrator, town
from tests.files import microphone_row, station_row, write_csv
from tvws.grid.generations import Generations
from tvws.storage.home import Home
from tvws.times import HOUR, Hours, iso, now

HALL = town.HALL.lat, town.HALL.lon
SMALL = "-98.6,38.4,-98.4,38.6"
BEGAN = now() - timedelta(days=3)


@pytest.fixture(scope="module")
def three_days(tmp_path_factory):
    """A generation a day: the second has a booking on 44, and the third a station on 10 too."""
    folder = tmp_path_factory.mktemp("days")
    home, names = Home(folder / "home"), []
    files = [station_row()], [microphone_row("MIC2", "44", event_start="2014-07-10T12:00Z")]
    for day, rows in enumerate([*files, [station_row(), station_row("KNEW", 10)]]):
        town.sync(home, write_csv(folder / "rows.csv", rows), time=BEGAN + timedelta(day))
        built = town.build(home, None, bbox=SMALL, time=BEGAN + timedelta(day))
        names.append(built.grid.description.generation)
    return home, names


@pytest.fixture
def names(three_days):
    return three_days[1]


@pytest.fixture
def home(three_days, tmp_path):
    return Home(shutil.copytree(three_days[0].root, tmp_path / "tvws-data", symlinks=True))


def offered(home):
    return {10, 44} & {*town.at_hall(home)["channels"]}


def test_status_lists_when_each_was_in_service(home, names, tvws_in):
    found = json.loads(tvws_in("status", "--json")[1])
    days = [iso(BEGAN + timedelta(day)) for day in range(3)]
    assert found["generations"] == names
    assert [(each["generation"], each["since"], each["until"]) for each in found["service"]] == list(
        zip(names, days, [*days[1:], None], strict=True)
    )
    assert f"{names[0]}  in service {days[0]} to {days[1]}" in tvws_in("status")[1]


@pytest.mark.parametrize(
    ("hours", "number", "free"), [(0, 0, {10, 44}), (23.9, 0, {10, 44}), (24, 1, {10}), (70, 2, set())]
)
def test_the_past_is_answered_by_the_generation_of_its_time(home, names, tvws_in, hours, number, free):
    as_of = iso(BEGAN + hours * HOUR)
    found = json.loads(tvws_in("channels", *HALL, "--as-of", as_of, "--at", "2014-07-10T12:00Z", "--json")[1])
    assert (found["generation"], {10, 44} & {*found["channels"]}) == (names[number], free)
    assert "do not transmit" in found["warnings"][0]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ([iso(BEGAN - HOUR)], "the earliest entered service"),
        (["2150-01-01"], "still to come"),
        ([iso(BEGAN), "--fcc-id", "X"], "only the grid"),
    ],
    ids=["before", "future", "device"],
)
def test_a_past_that_is_not_known_gets_no_answer(home, tvws_in, more, words):
    code, out, err = tvws_in("channels", *HALL, "--as-of", *more)
    assert (code, out) == (1, "") and words in err


def test_rolling_back_goes_further_each_time_until_the_next_build(home, names, tvws_in):
    assert "next build uses the newer ones" in tvws_in("rollback", "--by", "night shift")[1]
    assert offered(home) == {10}
    assert "since it was built stays closed" in tvws_in("rollback")[1]
    assert offered(home) == {10, 44}
    assert "is not kept" in tvws_in("rollback")[2]
    assert "put back by night shift" in tvws_in("status")[1]
    assert town.build(home, None, bbox=SMALL).new and offered(home) == set()
    assert tvws_in("rollback")[1].startswith(f"Grid {names[0]} is in service")


def test_with_its_snapshot_later_builds_keep_the_fccs_older_records_and_every_booking(home, names, tvws_in):
    assert tvws_in("rollback", names[0][-6:].upper(), "--with-snapshot")[0] == 0
    town.build(home, None, bbox=SMALL)
    assert offered(home) == {10}


def test_a_damaged_or_run_out_generation_is_not_put_in_service(home, names, tvws_in):
    shard = Path(Generations(home).named(names[1]).address, "grid.zarr/conus/schedule_id/c/0/0")
    shard.unlink()
    assert "is missing or altered" in tvws_in("rollback")[2]
    assert "in service already" in tvws_in("rollback", names[2])[2]
    assert "no generation '../..'" in tvws_in("rollback", "../..")[2]
    assert offered(home) == set()
    town.build(home, None, bbox=SMALL, start=now())
    assert "no radio would get an answer" in tvws_in("rollback")[2]


def test_a_damaged_grid_in_service_can_be_rolled_back_from(home, tvws_in):
    (home.grid / "current/zarr.json").unlink()
    assert tvws_in("rollback")[0] == 0 and offered(home) == {10}


def test_pruning_goes_by_when_each_left_service_and_spares_the_current(home, names, tvws_in):
    store = Generations(home)
    assert tvws_in("prune", "--keep-days", 2.5)[1] == "Generations: 0 discarded, 3 kept.\n"
    tvws_in("prune", "--keep-days", 1.5)
    assert store.names() == names[1:]
    tvws_in("rollback")
    tvws_in("prune", "--keep-days", 0)
    assert store.names() == [names[1]]
    store.current().verify()
    assert "is kept" in tvws_in("channels", *HALL, "--as-of", iso(BEGAN + 60 * HOUR))[2]


def test_generations_with_no_record_of_service_go_by_their_names(home, names, tvws_in):
    (home.grid / "service.json").unlink()
    out = tvws_in("channels", *HALL, "--as-of", iso(BEGAN + 30 * HOUR), "--at", "2014-07-10T12:00Z")[1]
    assert names[1] in out and "not on record" in out
    assert tvws_in("rollback")[0] == 0 and offered(home) == {10}


def test_a_refresh_carries_on_from_the_grid_and_outlives_a_dead_peer(new_administrator, tvws_in):
    ours, theirs, time = new_administrator("AAAA"), new_administrator("BBBB"), now()
    town.build(ours.home, None, bbox=SMALL, hours=60, start=time)
    when = f"{iso(time - HOUR)} to {iso(time + 5 * HOUR)}"
    ours.add(administrator.form(channels=[30], schedule=when), time=time)
    theirs.add(administrator.form(channels=[33], schedule=when), time=time)
    theirs.publish(time)
    Path("tvws.toml").write_text(
        f"home = '{ours.home.root}'\nregistrar = 'AAAA'\nretries = 0\n"
        f"peers.BBBB = {{key = '{theirs.certificate}', files = '{theirs.outbox}'}}\n"
        f"peers.CCCC = {{key = '{theirs.certificate}', files = 'http://127.0.0.1:1/'}}\n"
    )
    code, out, err = tvws_in("refresh")
    assert code == 1 and "tvws: peer CCCC" in err and "Squares: 0 of 1 filled" in out
    assert town.at_hall(ours.home, None)["channels"] == [n for n in town.FIXED_TODAY if n not in (30, 33)]
    assert Generations(ours.home).current().description.hours in {
        Hours.starting_at(each, 60) for each in (time, now())
    }
