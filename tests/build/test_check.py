"""The check that stands between a draft and the radios can fail."""

import dataclasses
import shutil

import numpy as np
import pytest

from tests import town
from tvws.build import chunk_runs, identity, square_arrays, square_task
from tvws.build.check import Probe, check, read_back
from tvws.errors import DamagedGridError
from tvws.geo.places import Box
from tvws.geo.squares import Cell
from tvws.grid import runs
from tvws.grid.generations import Generations
from tvws.jobs.inputs import current_snapshot, load_inputs
from tvws.protection.gather import gather
from tvws.rules import rule_set
from tvws.settings import Settings


@pytest.fixture
def parts(built_town):
    grid = Generations(built_town).current()
    probe = Probe(town.HALL, grid.at(Cell.at(town.HALL)).static_masks)
    inputs = load_inputs(
        Settings(home=built_town.root), current_snapshot(built_town), None, rule_set("fcc-2011")
    )
    return grid, probe, gather(inputs, [Box.at(town.HALL)], [])


@pytest.mark.parametrize(("channel", "hour"), [(25, 0), (36, 0), (30, 19)], ids=["TV", "reserved", "booked"])
def test_one_protected_channel_in_one_hour_stops_publication(parts, channel, hour):
    grid, probe, protections = parts
    found = read_back(grid.excerpt([Cell.at(town.HALL).square]), [probe], None)
    check(found, protections, rule_set("fcc-2011"), grid.description.hours)
    found[0].offered[2, hour] |= 1 << channel
    with pytest.raises(
        DamagedGridError, match=f"channel {channel} to fixed_30m at 2014-07-10T{hour:02}.*N38W099"
    ):
        check(found, protections, rule_set("fcc-2011"), grid.description.hours)


def test_a_square_that_does_not_read_back_stops_publication(parts):
    grid, probe, _ = parts
    with pytest.raises(DamagedGridError, match="does not hold what was written"):
        read_back(
            grid.excerpt([Cell.at(town.HALL).square]),
            [dataclasses.replace(probe, static_masks=(1,) * 5)],
            None,
        )


@pytest.mark.parametrize("surveyed", ["with its square", "when it is read back"])
def test_high_ground_that_is_taken_for_low_stops_publication(town_home, tmp_path, monkeypatch, surveyed):
    hill = Box.at(town.HILL).padded(0.1)
    settings = {"terrain": (str(town.write_terrain(tmp_path)),), "bbox": ",".join(map(str, hill.bounds))}
    monkeypatch.setattr(square_arrays, "levels", lambda terrain, square, served, steps: served * np.uint8(0))
    if surveyed == "when it is read back":
        monkeypatch.setattr(Probe, "surveyed", lambda probe, terrain: probe)
    with pytest.raises(DamagedGridError, match=r"offers the protected channel \d+ to fixed"):
        town.build(town_home, None, full=True, **settings)


def test_a_faulty_packer_stops_publication_and_changes_no_answer(town_home, monkeypatch):
    def with_channel_25(counts, starts, picks, values):
        return runs.pack(counts, starts, picks, np.where(values > 255, values | np.uint64(1 << 25), values))

    def served():
        cache = {path.name: path.read_bytes() for path in town_home.run_files.iterdir()}
        return town.at_hall(town_home), cache

    settings = {"bbox": "-98.52,38.48,-98.48,38.52", "full": True}
    town.build(town_home, None, **settings)
    before = served()
    monkeypatch.setattr(chunk_runs, "pack", with_channel_25)
    with pytest.raises(DamagedGridError, match="packed for the lookup otherwise"):
        town.build(town_home, None, **settings)
    assert served() == before and not town_home.staged_run_files.exists()

    monkeypatch.setattr(square_task, "check_runs", lambda *_: None)  # The lookup's own reader sees it too.
    with pytest.raises(DamagedGridError, match="would be served otherwise"):
        town.build(town_home, None, **settings)
    assert served() == before and 25 not in before[0]["channels"]


@pytest.mark.parametrize("module", ["sources/wavedb_comparison.py", "jobs/inputs.py", "new_room/new.py"])
def test_a_change_to_any_module_changes_what_a_build_may_reuse(tmp_path, monkeypatch, module):
    package = shutil.copytree(
        identity._PACKAGE, tmp_path / "tvws", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(identity, "_PACKAGE", package)
    before = identity.source_digest.__wrapped__()
    (package / module).parent.mkdir(exist_ok=True)
    with (package / module).open("a") as file:
        file.write("FIXED = True\n")
    assert identity.source_digest.__wrapped__() != before
