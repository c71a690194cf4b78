"""Faulty records that once opened a channel, and WaveDB's real rows."""

import json

import pytest

from tests import town
from tests.fcc import reasons
from tvws.jobs.registry.registration_list import list_registrations
from tvws.registering.files import entries_in_file
from tvws.registering.forms import read_form
from tvws.report import Outcome
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.user_files.sites import read_sites

SPOKANE = 47.66, -117.42


@pytest.fixture
def explain(tvws_in):
    def explain(home, place, *options):
        code, out, errors = tvws_in("explain", *place, *options, "--json", "--home", home.root)
        assert code == 0, errors
        return {each["channel"]: each["causes"] for each in json.loads(out)["closed"]}

    return explain


@pytest.fixture
def case(shared, tmp_path, explain):
    """The channels that something occupies at the place, and the sync's report."""

    def case(name, place=SPOKANE, terrain="flat"):
        synced, report = town.sync(home := Home(tmp_path / name), shared / "cases/fcc" / name)
        assert synced.problems == {} and town.status(home).unprotected == []
        closed = explain(home, place, "--rules", "fcc-2024", "--terrain", terrain)
        depths = {
            n: [e["inside_km"] for e in causes if e["relation"] == "co-channel"]
            for n, causes in closed.items()
        }
        return {n: each for n, each in depths.items() if each and n != 8}, report

    return case


@pytest.mark.parametrize(
    ("name", "place", "channels"),
    [
        ("lms-sta", SPOKANE, {20, 30}),
        ("lms-stale-amendment-channel", SPOKANE, {20, 30}),
        ("lms-channels-disagree", SPOKANE, {20, 30}),
        ("lms-licence-refers-to-permit", SPOKANE, {20, 30}),
        ("lms-blank-direction", SPOKANE, {20}),
        ("lms-location-inactive", SPOKANE, {20}),
        ("lms-licsu-no-filing", SPOKANE, {20}),
        ("lms-pipe-in-radio-row", SPOKANE, {20}),
        ("lms-extra-tables", SPOKANE, {20}),
        ("lms-foreign-two-channels", (48.98, -117.3), {20, 30}),
        ("uls-pipe-in-address", SPOKANE, {19}),
    ],
)
def test_the_channels_are_closed(case, name, place, channels):
    assert set(case(name, place)[0]) == channels


def test_a_translators_primary_is_found_without_its_suffix(case):
    assert 12 in case("lms-translator-suffix", (43.78, -123.04))[0]


def test_a_weaker_amendment_leaves_the_licences_whole_contour(case):
    [licence_km] = case("lms-extra-tables")[0][20]
    deepest_km, amendment_km = case("lms-stale-amendment-power")[0][20]
    assert deepest_km >= licence_km and amendment_km > 0


def test_a_mast_filed_as_the_height_and_a_tiny_power_are_noted_and_protected(case, shared):
    closed, report = case("lms-amsl-is-mast", (47.6, -118.5), shared / "terrain")
    assert 20 in closed and "KREM is filed at 275.1 m above sea level" in reasons(report, Outcome.DOUBTFUL)
    closed, report = case("lms-tiny-erp")
    assert 20 in closed and "0.00081 kW, which is not credible" in reasons(report, Outcome.DOUBTFUL)


def test_the_middle_of_a_polygon_of_microphones_is_protected(shared, tmp_path, explain):
    town.sync(
        home := Home(tmp_path / "home"),
        shared / "cases/files/microphones-polygon.csv",
        shared / "fcc/lms-2026",
    )
    assert 25 in explain(home, (33.455, -112.08), "--terrain", "flat", "--at", "2027-07-10T00:00Z")


@pytest.mark.parametrize(
    ("place", "device", "channel", "doubt"),
    [
        (
            (35.8425, -119.0162),
            "fixed_30m",
            15,
            "KFVD-LP is filed at 750 m above sea level, on ground of 1586 m",
        ),
        ((46.2042, -119.7931), "portable_40mw", 42, "rests on a stand-in"),
    ],
)
def test_the_real_records_of_2014_that_were_trusted_too_far(
    shared, national, explain, place, device, channel, doubt
):
    closed = explain(
        national[0], place, "--device", device, "--terrain", shared / "terrain", "--at", "2014-07-10"
    )
    assert any(doubt in (cause["doubt"] or "") for cause in closed[channel])


def test_every_row_of_wavedbs_own_files_is_used(shared, tmp_path, explain):
    synced, report = town.sync(home := Home(tmp_path / "home"), shared / "wavedb-2026")
    assert len(report.files) == 7 and all(each.used == each.rows for each in report.files)
    rows = {name: table.rows for name, table in synced.snapshot.manifest.tables.items() if name != "patterns"}
    assert rows == {"stations": 31, "receive_sites": 8, "bas_links": 8, "land_mobile": 8}
    assert len(list_registrations(Settings(home=home.root))) == 8 + 8 + 1
    closed = explain(home, (42.98518, -71.46663), "--terrain", "flat", "--at", "2026-11-22T12:00Z")
    assert {n for n, causes in closed.items() if any(e["who"] == "WPZX370" for e in causes)} == {
        15,
        17,
        24,
        25,
    }


def test_peoples_files_of_sites_and_registrations_are_read(shared):
    folder = shared / "cases/files"
    read = {
        each.name: [(row.position.lat, row.position.lon, row.height_m) for row in read_sites(each).rows]
        for each in folder.glob("sites*")
    }
    # The pins' altitudes have no mode.
    assert [(*each[:2], None) for each in read["sites.xlsx"]] == read["sites.kml"] == read["sites.kmz"]
    assert [each[2] for each in (*read["sites.xlsx"], *read["sites-height-ignored.csv"])] == [45, 4.5, 9, 120]
    assert read["sites-one-column.csv"] == read["sites-units-in-header.csv"] == [(39.2639, -103.6922, None)]
    forms = [read_form(each.content) for each in entries_in_file(folder / "reg.xlsx", [])]
    assert [each.channels for each in forms] == [(21,), (25, 26)]


def test_land_mobile_areas_of_operation(shared, tmp_path, explain):
    town.load(home := Home(tmp_path / "home"), tmp_path)
    town.sync(home, shared / "cases/fcc/uls-mobile-areas")

    def closed(*place):
        return explain(home, place, "--rules", "fcc-2024", "--terrain", "flat")

    assert "anywhere in a county" in closed(38.70, -100.80)[19][0]["doubt"]  # Gove County's far corner
    assert 14 in closed(39 + (80 + 53) / 111.1, -100) and 14 not in closed(39 + (80 + 55) / 111.1, -100)
    assert town.status(home).unprotected == []


def test_an_old_licence_beside_a_newer_one_has_a_doubt(shared, tmp_path, explain):
    town.sync(home := Home(tmp_path / "home"), shared / "cases/fcc/tvq-old-licence-beside-dts.txt")
    closed = explain(home, (35.6, -82.55), "--rules", "fcc-2024", "--terrain", "flat")
    assert "later licence" in closed[25][0]["doubt"] and closed[20][0]["doubt"] is None
