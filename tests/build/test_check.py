"""The check that stands between a draft and the radios can fail."""

import dataclasses

import numpy as np
import pytest

from tests import town
from tvws.build import square_arrays
from tvws.build.check import Probe, check, read_back
from tvws.errors import DamagedGridError
from tvws.geo.places import Box
from tvws.geo.squares import Cell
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
