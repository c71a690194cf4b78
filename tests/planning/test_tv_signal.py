import math

import numpy as np
import pytest

from tests import town
from tests.files import moved, station_row, terrain_at, write_csv, write_tile
from tests.protection.world import station
from tvws.geo.places import Position
from tvws.planning.tv_signal import SignalPredictor, grade_of
from tvws.records.facilities import Pattern


def level(transmitters, place, terrain=None, height_m=10):
    return SignalPredictor(transmitters).at(place, height_m, [25], terrain).channels[0].tv_signal_dbm


def test_near_a_station_the_level_is_that_of_free_space():
    eirp_dbm, loss_db = 62.15, 32.45 + 20 * math.log10(539 * 8)
    found = level([(station(town.HALL), None)], moved(town.HALL, 0, 8), height_m=30)
    assert found == pytest.approx(eirp_dbm - loss_db, abs=0.5)


def test_stations_add_up_but_two_readings_of_one_do_not():
    one, place = station(town.HALL), moved(town.HALL, 0, 60)
    alone = level([(one, None)], place)
    assert level([(one, None), (station(town.HALL, erp_kw=0.5), None)], place) == alone
    assert level([(one, None), (station(town.HALL, call_sign="KBBB"), None)], place) == pytest.approx(
        alone + 3, abs=0.1
    )
    assert level([(station(town.HALL, erp_kw=1000), None)], moved(town.HALL, 0, 302)) == -130


def test_the_pattern_and_its_rotation_count():
    pattern = Pattern(antenna_id="1", bearings_deg=(0, 90, 180, 270), relative_fields=(1, 0.1, 0.1, 0.1))
    turned = [(station(town.HALL, rotation_deg=90), pattern)]
    east, west = (level(turned, moved(town.HALL, bearing, 40)) for bearing in (90, 270))
    assert east - west == pytest.approx(20, abs=0.2)


def test_a_ridge_shields_and_missing_terrain_is_named(tmp_path):
    def height(lat, lon):
        return 500 + 600 * np.exp(-((lon + 98.3) ** 2) / 0.02**2) + 0 * lat

    terrain = terrain_at(write_tile(tmp_path / "ridge.tif", -99, 38, -98, 39, height))
    near = [(station(town.HALL, height_amsl_m=600), None)]
    east, west = (level(near, moved(town.HALL, bearing, 30), terrain) for bearing in (90, 270))
    assert east < west - 25 and len(SignalPredictor(near).at(town.HILL, 10, [25], terrain).warnings) == 1
    far = SignalPredictor([(station(moved(town.HALL, 270, 90), erp_kw=1000), None)]).at(
        town.HALL, 10, [25], terrain
    )
    assert "has no terrain" in far.warnings[1] and far.channels[0].tv_signal_dbm > -130


def test_a_path_may_cross_180_degrees():
    found = [
        level([(station(Position(52, lon + 0.6)), None)], Position(52, (lon + 180) % 360 - 180))
        for lon in (-180.3, -170.3)
    ]
    assert found[0] == found[1] > -130


@pytest.mark.parametrize(
    ("dbm", "grade"), [(-99.3, "clean"), (-99.2, "fair"), (-89.7, "fair"), (-89.6, "noisy"), (-79.2, "poor")]
)
def test_grades_are_by_the_rise_in_noise(dbm, grade):
    assert grade_of(dbm) == grade


def test_the_command_covers_every_channel_and_calls_it_a_prediction(ask, home, tmp_path):
    town.sync(home, write_csv(tmp_path / "stations.csv", [station_row(), station_row("KHERE", 36)]))
    found = ask("signal", 38.5, -98.5)
    assert [each["channel"] for each in found["channels"]] == list(range(2, 37))
    heard = {
        each["channel"]: each["stations"][0]["call_sign"] for each in found["channels"] if each["stations"]
    }
    assert heard == {25: "KAAA", 36: "KHERE"}
    assert "never compared with measurements" in ask("signal", 38.5, -98.5, text=True)
