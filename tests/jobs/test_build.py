import json
import os
import signal
import subprocess
import time
from datetime import timedelta
from pathlib import Path

import pytest
import zarr

import tvws
from tests import town
from tests.commands import COMMAND
from tests.files import microphone_row, station_row, write_csv, write_tile
from tests.town import at_hall
from tvws import errors
from tvws.grid.generations import Generations
from tvws.report import Report
from tvws.storage.home import Home
from tvws.times import now

pytestmark = pytest.mark.slow


def test_an_unchanged_build_is_skipped_and_a_full_one_is_identical(town_home, scheduler):
    first = town.build(town_home, scheduler)
    assert first.new and not town.build(town_home, scheduler).new
    second = town.build(town_home, scheduler, full=True)
    assert second.grid.address != first.grid.address
    one, other = (
        zarr.open_group(Path(each.grid.address) / "grid.zarr", mode="r")["conus"] for each in (first, second)
    )
    assert all((array[...] == other[name][...]).all() for name, array in one.arrays())


def test_a_new_registration_or_hour_is_built(town_home, scheduler, tmp_path):
    town.build(town_home, scheduler)
    row = microphone_row("MIC2", "44", event_start="2014-07-10T12:00Z")
    town.sync(town_home, write_csv(tmp_path / "new.csv", [row]))
    assert town.build(town_home, scheduler).new
    assert at_hall(town_home)["channels"] == [n for n in town.FIXED_AT_HALL if n != 44]
    assert town.build(town_home, scheduler, start=town.START + timedelta(hours=1)).new


def test_a_damaged_grid_is_built_again(town_home, scheduler):
    Path(town.build(town_home, scheduler).grid.address, "grid.zarr/conus/schedule_id/c/0/0").unlink()
    assert town.build(town_home, scheduler).new
    assert at_hall(town_home, "2014-07-10T19:00Z")["channels"] == town.FIXED_WHILE_BOOKED


def test_flat_terrain_has_no_site_limit_and_says_so(town_home, scheduler):
    town.build(town_home, scheduler)
    found = tvws.channels(town.HILL.lat, town.HILL.lon, at=town.START, home=town_home.root)
    assert found["channels"] and "Flat terrain" in found["warnings"][0]


def test_missing_terrain_names_the_square_and_leaves_the_grid(town_home, scheduler, tmp_path):
    before = at_hall(town_home)
    western = write_tile(tmp_path / "west.tif", -99, 38, -98, 39, lambda lat, lon: 500)
    with pytest.raises(errors.MissingTerrainError, match="square N38W098"):
        town.build(town_home, scheduler, terrain=(str(western),))
    assert at_hall(town_home) == before
    assert not (town_home.grid / "drafts").exists()


def test_a_killed_build_leaves_the_previous_grid_and_no_obstacle(town_home, scheduler):
    before = at_hall(town_home)
    command = [*COMMAND, "build", "--home", town_home.root, "--terrain", "flat", "--bbox", "-110,32,-90,45"]
    with subprocess.Popen(command, start_new_session=True) as process:
        try:
            deadline = time.monotonic() + 120
            while not any(town_home.grid.glob("drafts/*/grid.zarr/conus/static_mask/c/*/*/*")):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            assert at_hall(town_home) == before
            with pytest.raises(errors.TvwsError, match="another build is running"):
                town.build(town_home, scheduler)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    assert at_hall(town_home) == before
    assert town.build(town_home, scheduler).new
    assert not (town_home.grid / "drafts").exists()


def test_old_generations_go_but_never_the_previous_one(town_home, scheduler):
    def build(days):
        return town.build(
            town_home, scheduler, full=True, time=now() + timedelta(days)
        ).grid.description.generation

    first = Generations(town_home).names()
    second, third = build(1), build(2)
    assert Generations(town_home).names() == [*first, second, third]
    fourth = build(30)
    assert Generations(town_home).names() == [third, fourth]


def test_no_grid_is_built_without_stations_or_without_the_registry(town_home, scheduler, tmp_path):
    home = Home(tmp_path / "new")
    with pytest.raises(errors.InputError, match="no snapshot"):
        town.build(home, scheduler)
    town.sync(home, write_csv(tmp_path / "base.csv", [station_row(entity_type="PLCMRS", channel=16)]))
    with pytest.raises(errors.InputError, match="every channel would look free"):
        town.build(home, scheduler)
    town_home.registry.unlink()
    with pytest.raises(errors.TvwsError, match=r"registry.*is missing"):
        town.build(town_home, scheduler)


@pytest.mark.parametrize("bbox", ["-60,30,-59,31", "97,38,99,39"])
def test_a_box_without_land_is_refused(town_home, scheduler, bbox):
    with pytest.raises(errors.InputError, match="no land"):
        town.build(town_home, scheduler, bbox=bbox)


def test_an_operators_outline_decides_coverage(town_home, scheduler, tmp_path):
    triangle = [[-98.6, 38.4], [-98.3, 38.4], [-98.6, 38.7], [-98.6, 38.4]]
    (tmp_path / "own.json").write_text(json.dumps({"type": "Polygon", "coordinates": [triangle]}))
    town.build(town_home, scheduler, bbox=None, outline=tmp_path / "own.json")
    assert at_hall(town_home)["channels"] == town.FIXED_AT_HALL
    with pytest.raises(errors.OutsideCoverageError):
        tvws.channels(38.6, -98.4, at=town.START, home=town_home.root)


def test_a_box_across_180_degrees_has_a_group_on_each_side(town_home, scheduler):
    grid = town.build(town_home, scheduler, bbox="179,51,-178.5,52").grid
    assert list(grid.description.regions) == ["alaska", "aleutians_west"]
    for lat, lon in ((51.95, 179.6), (51.79, -178.8)):
        assert len(tvws.channels(lat, lon, at=town.START, home=town_home.root)["channels"]) == 45


def test_remote_islands_without_terrain_are_reported_and_not_served(town_home, scheduler, tmp_path):
    kauai = write_tile(tmp_path / "kauai.tif", -161, 21, -159, 23, lambda lat, lon: 5)
    report = Report()
    town.build(town_home, scheduler, bbox="-163,22,-159,24", terrain=(str(kauai),), report=report)
    assert [note.reason[:14] for note in report.notes] == ["square N23W162"]
    assert tvws.channels(22.1, -159.5, at=town.START, home=town_home.root)["channels"]
    with pytest.raises(errors.OutsideCoverageError):
        tvws.channels(23.06, -161.92, at=town.START, home=town_home.root)
