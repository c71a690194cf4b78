"""The FCC's own files, against what Google's approved database made of the same licences."""

import csv
import statistics

import pytest

from benchmarks.grid_vs_exact import Comparison
from tests import town
from tests.fcc import of_kind, read, reasons
from tests.files import km_between
from tvws.geo.places import Position
from tvws.geo.squares import Cell, region_of
from tvws.records.facilities import BasLink, Station
from tvws.report import Outcome
from tvws.storage.home import Home


def google(shared, name):
    with (shared / "national-2014" / name).open() as file:
        return list(csv.DictReader(file))


def place(row, prefix=""):
    return Position(float(row[f"{prefix}latitude"]), float(row[f"{prefix}longitude"]))


@pytest.fixture(scope="module")
def nation(shared, tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("tvq"))
    return home, *town.sync(home, shared / "fcc/tvq/tvq_licensed_only_2011.txt")


def test_krem_from_lms(shared):
    batch, report = read(shared / "fcc/lms-2026")
    [krem] = batch.records
    assert (krem.call_sign, krem.channel, krem.erp_kw, krem.height_amsl_m) == ("KREM", 20, 810, 1375.1)
    assert "KREM is directional, but its pattern is missing" in reasons(report, Outcome.ADJUSTED)
    assert len(report.notes) == 1


def test_the_six_bas_licences_are_where_google_has_them(shared):
    links = of_kind(read(shared / "fcc/uls-2015")[0], BasLink)
    rows = [row for row in google(shared, "bas.csv") if row["uid"] in {link.name for link in links}]
    assert (len({link.name for link in links}), len(links), len(rows)) == (6, 7, 7)
    for row in rows:
        [link] = [
            each
            for each in links
            if each.name == row["uid"] and km_between(each.position, place(row)) < 0.001
        ]
        assert km_between(link.station_position, place(row, "parent_")) < 0.001
        # WPXK583 is licensed for 698-704 MHz, which is channel 52; Google lists it on 51.
        assert link.channel == int(row["channel"]) + (link.name == "WPXK583")


def test_rhode_island_gives_its_licensed_stations_and_no_permits(shared):
    stations = of_kind(read(shared / "fcc/tvq/tvq_ri_2026.txt")[0], Station)
    assert {each.call_sign: (each.channel, each.erp_kw) for each in stations} == {
        "WRIW-CD": (2, 13.6),
        "WSBE-TV": (2, 13.6),
        "WPRI-TV": (7, 27),
        "WNAC-TV": (12, 30),
        "WPXQ-TV": (17, 1000),
        "WJAR": (25, 1000),
        "W26FS-D": (26, 15),
        "WYCN-LD": (31, 12.655),
    }
    assert len(stations) == 8


def test_nad27_positions_land_where_google_has_the_same_filings(shared, nation):
    theirs = {
        row["application_id"]: place(row) for row in google(shared, "tv_us.csv") if row["tx_type"] != "DD"
    }
    gaps_m = {}
    for station in nation[1].snapshot.table("stations"):
        if station.application_id in theirs:
            region = region_of(Cell.at(station.position).square)
            gaps_m.setdefault(region, []).append(
                1000 * km_between(station.position, theirs[station.application_id])
            )
    medians = {region: round(statistics.median(gaps), 1) for region, gaps in gaps_m.items()}
    print(f"NAD27 to NAD83, {sum(map(len, gaps_m.values()))} filings, median m: {medians}")
    assert len(medians) >= 6 and max(medians.values()) < 10


def test_every_facility_of_the_2011_list_is_protected_and_builds(shared, nation, scheduler):
    home, synced, _ = nation
    lines = (shared / "fcc/tvq/tvq_licensed_only_2011.txt").read_text("latin-1").splitlines()
    facilities = {line.split("|")[18].strip() for line in lines if line.strip()}
    assert {each.facility_id for each in synced.snapshot.table("stations")} == facilities
    town.build(home, scheduler, bbox="-66.3,18.2,-66,18.5", terrain=(str(shared / "terrain"),))
    assert [tally.unsafe + tally.wasteful for _, tally in Comparison(home).run(200)] == [[]] * 5
