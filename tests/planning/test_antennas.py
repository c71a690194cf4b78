"""`explain --height`: the greatest power on each channel, for the antenna's own height."""

import numpy as np
import pytest

import tvws
from tests import town
from tests.files import microphone_row, station_row, write_csv, write_tile
from tvws.geo.places import Box
from tvws.storage.home import Home


@pytest.mark.parametrize(
    ("km", "height_m", "greatest_dbm"),
    [
        (7, 2.9, 42),
        (7, 3, 32),
        (13, 12, 36),
        (13, 30, 32),
        (13, 120, 20),
        (11, 120, None),
        (2.5, 10 - 1e-3, 16),
    ],
)
def test_the_greatest_power_follows_the_tables(ask, beyond, km, height_m, greatest_dbm):
    place = beyond(km)
    found = ask("explain", place.lat, place.lon, "--height", height_m)
    assert found["max_eirp_dbm"].get("25") == greatest_dbm and found["max_eirp_dbm"]["30"] == 42
    assert (25 in found["channels"]) is ((greatest_dbm or 0) >= 36)


def test_a_power_between_two_columns_takes_the_higher(ask, beyond):
    place = beyond(13)
    found = [ask("explain", place.lat, place.lon, "--height", 12, "--eirp", each) for each in (36, 36.1)]
    assert [25 in each["channels"] for each in found] == [True, False]
    assert [each["closed"][0]["causes"][0]["who"] for each in found if each["closed"]] == ["KAAA"]


def test_adjacent_channels_at_16_dbm_are_only_for_a_low_antenna(ask):
    found = [ask("explain", 38.5, -98.5, "--height", each)["max_eirp_dbm"].get("24") for each in (10, 10.1)]
    assert found == [16, None]


def test_under_the_rules_of_2011_the_height_picks_the_class(ask, beyond):
    place = beyond(10)
    for height_m, device in ((2.9, "fixed_3m"), (9, "fixed_10m"), (10, "fixed_30m"), (30, "fixed_30m")):
        found = ask("explain", place.lat, place.lon, "--height", height_m, rules="fcc-2011")
        assert (
            found["channels"]
            == ask("explain", place.lat, place.lon, "--device", device, rules="fcc-2011")["channels"]
        )
        assert (25 in found["channels"]) is (height_m < 10) and set(found["max_eirp_dbm"].values()) == {36}


@pytest.mark.parametrize(
    ("flags", "rules", "words"),
    [
        (["--height", 31], "fcc-2011", "0 to 30 m high"),
        (["--height", -1], "fcc-2024", "0 to 1000 m high"),
        (["--height", "nan"], "fcc-2024", "0 to 1000 m high"),
        (["--height", 3, "--eirp", 42.1], "fcc-2024", "at most 42 dBm"),
        (["--height", 3, "--eirp", "nan"], "fcc-2024", "at most 42 dBm"),
        (["--height", 11, "--eirp", 16], "fcc-2024", "at most 10 m high"),
        (["--eirp", 30], "fcc-2024", "needs the antenna's height"),
        (["--height", 3, "--device", "fixed_3m"], "fcc-2024", "not both"),
    ],
)
def test_an_antenna_that_the_rules_forbid_is_refused(ask, flags, rules, words):
    assert words in ask("explain", 38.5, -98.5, *flags, rules=rules, code=1)


def test_above_250_m_the_installer_is_told_whom_to_notify(ask, beyond):
    def at(km, height_m, *flags):
        return ask("explain", beyond(km).lat, beyond(km).lon, "--height", height_m, *flags)

    assert at(47, 250)["channels"] and at(47, 250)["stations_to_notify"] is None
    assert at(47, 260)["channels"] == [] and at(47, 260)["stations_to_notify"] == ["KAAA"]
    assert at(47, 260, "--coordinated")["max_eirp_dbm"]["25"] == 42
    assert at(48.5, 260)["stations_to_notify"] == [] and at(57.4, 500)["stations_to_notify"] == ["KAAA"]
    assert at(47, 501, "--coordinated")["channels"] == []


def test_the_ground_counts_and_a_congested_band_stays_closed_up_there(ask, home, tmp_path):
    def height(lat, lon):
        return 500 + 240 * np.exp(-((lat - 38.5) ** 2 + (lon + 98.5) ** 2) / 0.01**2)

    town.sync(
        home,
        write_csv(tmp_path / "stations.csv", [station_row(f"K{n}", n) for n in (7, 8, 9, 10, 25)]),
        accept=["csv_stations_us"],
    )
    hill = write_tile(tmp_path / "hill.tif", -99, 38, -98, 39, height)
    low, high = (ask("explain", 38.5, -98.5, "--height", n, "--coordinated", terrain=hill) for n in (5, 15))
    assert {13, 14} <= set(low["channels"]) and {13, 14} & set(high["channels"]) == {14}


def test_a_station_is_notified_though_its_channel_is_booked_in_that_hour(ask, beyond, home, tmp_path):
    place = beyond(47)
    town.sync(home, write_csv(tmp_path / "b.csv", [microphone_row("B", 25, f"{place.lat} {place.lon}")]))
    answer = ask(
        "explain", place.lat, place.lon, "--height", 260, "--coordinated", "--at", "2014-07-10T19:00Z"
    )
    assert 25 not in answer["channels"] and answer["stations_to_notify"] == ["KAAA"]


@pytest.mark.parametrize(
    ("height_m", "eirp_dbm", "bonds"), [(10, 20, True), (10.5, 20, False), (30, 24, True)]
)
def test_at_20_dbm_only_an_antenna_of_10_m_may_bond(ask, beyond, sites_file, height_m, eirp_dbm, bonds):
    """§15.709(g)(1)(i)"""
    place = beyond(40)
    plan = ask("plan", sites_file(("A", place, height_m)), "--eirp", eirp_dbm)
    explained = ask("explain", place.lat, place.lon, "--height", height_m, "--eirp", eirp_dbm)
    assert bool(plan["blocks"]) == bonds and 30 in plan["common"]
    assert all(("touching channels" in " ".join(each["warnings"])) != bonds for each in (plan, explained))


def test_a_power_that_no_class_serves_comes_with_the_setting_that_would(ask, beyond, sites_file, tmp_path):
    """Thirteen kilometres out, an antenna of 30 m has channel 25 at 32 dBm."""
    place = beyond(13)

    def cautions():
        answers = (
            ask("explain", place.lat, place.lon, "--height", 30),
            ask("plan", sites_file(("A", place, 30))),
        )
        return [line for answer in answers for line in answer["warnings"] if "Radios" in line]

    explained, planned = cautions()
    line = 'devices = ["default", {kind = "fixed", eirp_dbm = 32, antenna_m = 30}]'
    assert explained == planned and "shown at 32 dBm" in planned and planned.endswith(line)
    (tmp_path / "tvws.toml").write_text(line)
    assert not cautions()
    home, box = Home(tmp_path / "tvws-data"), ",".join(map(str, Box.at(place).padded(1).bounds))
    built = town.build(home, None, bbox=box, rules="fcc-2024")
    (tmp_path / "tvws.toml").unlink()
    assert len(built.grid.description.device_classes) == 15
    assert tvws.channels(place.lat, place.lon, device="fixed_30m_32dbm", at=town.START)["channels"].count(25)
    assert len(town.build(home, None, bbox=box).grid.rules.devices) == 15
