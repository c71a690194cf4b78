"""The real records of July 2014, through the readers and into small grids."""

import shutil

import pytest

from benchmarks.grid_vs_exact import Comparison
from tests import town
from tvws.jobs.inputs import current_snapshot
from tvws.registry.registry import Registry
from tvws.report import Outcome
from tvws.storage.home import Home


def test_every_row_is_used(national):
    home, report = national
    assert len(report.files) == 9 and all(file.used == file.rows for file in report.files)
    assert report.notes_with(Outcome.UNUSABLE) == []
    facilities = current_snapshot(home).facilities()
    assert (len(facilities.patterns), len(Registry(home.registry).registrations())) == (1830, 318 + 85 + 4)
    assert sum(each.country == "US" for each in facilities.stations) == 8028
    assert sum("has no power" in note.reason for note in report.notes) == 27
    assert sum("minus sign" in note.reason for note in report.notes) == 3


@pytest.mark.parametrize(
    ("bbox", "fine_terrain"),
    [
        pytest.param("-74.4,40.6,-73.7,41.2", False, id="New York"),
        pytest.param("-117.4,32.5,-116.5,33.2", False, id="Mexican border"),
        pytest.param("-71.5,44.1,-70.9,44.5", True, id="White Mountains on SRTM"),
        pytest.param("-159.8,21.9,-159.3,22.3", True, id="Kauai on SRTM with voids"),
        pytest.param("-171,-14.5,-169,-14", False, id="Samoa"),
    ],
)
def test_the_grid_is_never_unsafe_and_hardly_wasteful(
    shared, national, scheduler, tmp_path, bbox, fine_terrain
):
    home = Home(shutil.copytree(national[0].root, tmp_path / "home", symlinks=True))
    terrain = [shared / "terrain", *[shared / "terrain-3s"] * fine_terrain]
    town.build(home, scheduler, bbox=bbox, terrain=tuple(map(str, terrain)))
    tallies = [tally for _, tally in Comparison(home).run(400)]
    assert sum(each.points for each in tallies) >= 200
    assert [each.unsafe + each.wasteful for each in tallies] == [[]] * 5


@pytest.mark.parametrize("canopy_m", [0, 13])
@pytest.mark.parametrize(
    ("bbox", "fine_terrain"),
    [
        pytest.param("-106.2,39.2,-104.8,40.1", False, id="Front Range"),
        pytest.param("-118.4,33.9,-117.4,34.6", False, id="Los Angeles"),
        pytest.param("-71.5,44.1,-70.9,44.5", True, id="White Mountains on SRTM"),
    ],
)
def test_todays_rules_are_never_unsafe_after_the_repack(
    shared, scheduler, tmp_path, bbox, fine_terrain, canopy_m
):
    home = Home(tmp_path / "home")
    town.sync(home, shared / "post-repack-2017", shared / "national-2014/antenna_patterns.csv")
    terrain = [shared / "terrain", *[shared / "terrain-3s"] * fine_terrain]
    town.build(
        home, scheduler, bbox=bbox, terrain=tuple(map(str, terrain)), rules="fcc-2024", canopy_m=canopy_m
    )
    tallies = [tally for _, tally in Comparison(home).run(400)]
    assert sum(each.identical for each in tallies) >= 200
    assert [each.unsafe for each in tallies] == [[]] * 5
