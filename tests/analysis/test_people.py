"""Summaries by person, and where the people come from."""

import csv
import gzip
import io
import json

import numpy as np
import pytest

import tvws
from tests import town
from tests.files import station_row, write_csv
from tvws.analysis.blocks import longest_block
from tvws.errors import InputError
from tvws.rules.channels import ChannelSet
from tvws.user_files.population import read_population

NOON = "2014-07-10T12:00Z"
# At the station; on the hill that bars fixed devices; far to the east; and in Barton County, off the grid.
POINTS = [(38.5, -98.5, 600), (38.45, -98.3, 100), (38.5, -97.91, 300), (38.5, -98.9, 50)]
CENSUS = "\ufeffSTATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE\n" + "".join(
    f"20,{county},020100,1,{people},+{lat:.6f},{lon:011.6f}\n"
    for county, (lat, lon, people) in zip(("009", "159", "113", "009"), POINTS, strict=True)
)


@pytest.fixture
def points(tmp_path):
    return write_csv(tmp_path / "people.csv", [{"Lat": a, "Lon": o, "People": n} for a, o, n in POINTS])


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_people_get_the_lookups_channels(ask, built_town, points):
    counts = [len(tvws.channels(a, o, at=NOON, home=built_town.root)["channels"]) for a, o, _ in POINTS[:3]]
    assert counts == [42, 0, 44]
    [row] = rows_of(ask("export", "summary", "--population", points, "--at", NOON)[1])
    assert (row["geoid"], row["state"], row["people"], row["people_not_served"]) == ("20", "KS", "1000", "50")
    assert float(row["mean_channels_by_person"]) == pytest.approx(np.dot(counts, [0.6, 0.1, 0.3]))
    assert row["median_channels_by_person"] == "42"
    assert row["share_of_people_with_8"] == row["share_of_people_with_block_of_4"] == "0.9"
    booked = ask("export", "summary", "--population", points, "--at", NOON, "--hours", 8)[1]
    assert rows_of(booked)[0]["median_channels_by_person"] == "40"


@pytest.mark.parametrize(
    ("channels", "longest"),
    [
        ([], 0),
        ([2, 3, 4, 5, 6, 7], 3),
        ([12, 13, 14, 15], 2),
        ([36, 38], 1),
        ([5, 21, 22, 23, 24, 40, 41], 4),
    ],
)
def test_a_block_does_not_cross_a_gap_in_frequency(channels, longest):
    assert longest_block(np.array([ChannelSet.of(channels).mask], np.uint64)).tolist() == [longest]


def test_a_county_that_the_file_lacks_is_lacking_and_not_empty(ask, tmp_path):
    (file := tmp_path / "census.txt.gz").write_bytes(gzip.compress(CENSUS.replace(",300,", ",0,").encode()))
    code, out, err = ask("export", "summary", "--by", "county", "--state", "kansas", "--population", file)
    rows = {row["name"]: row for row in rows_of(out)}
    assert code == 0 and "Ellsworth" in err and "US Census Bureau" in rows["Rice"]["credit"]
    assert [rows[name]["people"] for name in ("Barton", "Rice", "McPherson", "Ellsworth")] == [
        "600",
        "100",
        "0",
        "",
    ]
    assert rows["Ellsworth"]["people_note"].startswith("lacking") and not rows["McPherson"]["people_note"]


def test_the_census_is_downloaded_once_and_a_summary_does_without_it(town_home, tvws_in, server, monkeypatch):
    def people(*flags):
        code, out, err = tvws_in("export", "summary", "--home", town_home.root, *flags)
        return code, rows_of(out)[0]["people"] if out else None, err

    monkeypatch.setenv("TVWS_POPULATION_URL", f"{server.url}/centres.txt")
    server.files["/centres.txt"] = b"<html>Access denied</html>"
    code, count, err = people()
    assert (code, count) == (0, "") and "People are not counted" in err
    assert people("--population", "census")[:2] == (1, None)
    server.files["/centres.txt"], asked = CENSUS.encode(), len(server.log)
    assert people("--population", "none")[:2] == (0, "") and len(server.log) == asked
    assert people()[:2] == people()[:2] == (0, "1000") and len(server.log) == asked + 1


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('Latitude;Longitude;Weight\r\n38,5;-98,5;"1.234,0"\r\n', "cp1252"),
        ("People by site\nLAT\tLONG\tPOPULATION\n38 30 00 N\t98 30 00 W\t1,234\n", "utf-16"),
    ],
)
def test_a_population_is_read_as_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "p.csv").write_bytes(text.encode(encoding))
    found = read_population(tmp_path / "p.csv")
    assert (found.lat.tolist(), found.lon.tolist(), found.people.tolist()) == ([38.5], [-98.5], [1234])


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (b"lat,lon,people\n38,-98,1\n38,-98,-5\n", "line 3: the weight -5"),
        (b"lat,lon,people\n38,-98,nan\n", "line 2: the weight nan"),
        (b"lat,lon,people\n38,-98,\n", "line 2: the weight '' is not a number"),
        (b"lat,lon,people\n-98,38,1\n", "line 2: the latitude -98"),
        (b"lat,lon,people\n38,-98\n", "line 2: the row has 2 fields"),
        (b"lat,people\n38,5\n", "no header"),
        (b"lat,lon,POP2020\n38,-98,5\n", "line 1: is pop2020 a weight?"),
        (b"lat,lon,people,rural_people\n38,-98,5,6\n", "line 2: it has more rural people"),
        (b"lat,lon,block_geoid\n38,-98,2.0009E+14\n", "line 2: the block '2.0009E.14' is not 15 digits"),
        (b"lat,lon,people\n", "no points"),
        (gzip.compress(CENSUS.encode())[:-20], "cut off"),
    ],
    ids=range(11),
)
def test_a_faulty_population_is_refused_with_its_line(tmp_path, data, fault):
    (tmp_path / "p.csv").write_bytes(data)
    with pytest.raises(InputError, match=fault):
        read_population(tmp_path / "p.csv")


def test_the_plot_has_people_and_land(ask, points, tmp_path):
    ask("export", "summary", "--by", "nation", "--population", points, "--at", NOON, "--plot", "shares.svg")
    picture = (tmp_path / "shares.svg").read_text()
    assert "People, fixed_30m: 38.4 on average" in picture and "Land, fixed_30m: 4" in picture


def test_a_difference_counts_the_people_who_gain_and_lose(town_home, tvws_in, points, tmp_path):
    town.sync(town_home, write_csv(tmp_path / "stations.csv", [station_row(channel=10)]))
    town.build(town_home, None, terrain=(str(town.write_terrain(tmp_path)),))
    command = "diff", "--home", town_home.root, "--population"
    found = json.loads(tvws_in(*command, points, "--json")[1])
    assert found["gained"]["people"] == 900 and found["causes"][0]["people"] >= 600
    assert "900 people" in tvws_in(*command, points)[1]
    assert json.loads(tvws_in(*command, "none", "--json")[1])["lost"]["people"] is None
