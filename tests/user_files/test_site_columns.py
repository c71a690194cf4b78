"""Each column of a file of sites is used, passed through, or asked about."""

import csv
import io
import math
import random

import openpyxl
import pytest

from tests.files import km_between
from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.user_files.sites import read_sites

PLACE = Position(39.25, -103.5)


def table(**cells):
    text = io.StringIO()
    csv.writer(text).writerows([["lat", "lon", *cells], [PLACE.lat, PLACE.lon, *cells.values()]])
    return text.getvalue()


@pytest.mark.parametrize(
    ("cells", "height_m", "eirp_dbm"),
    [
        ({"Rad Center (ft)": 300}, 91.44, None),
        ({"Radiation centre": "91 m"}, 91, None),
        ({"Antenna C/L (ft)": 300}, 91.44, None),
        ({"Centreline": 91}, 91, None),
        ({"Maximum Height": 90}, 90, None),
        ({"TowerHeightFt": 300}, 91.44, None),
        ({"TVWS antenna height": 91}, 91, None),
        ({"Altitude AGL": 91}, 91, None),
        ({"Height": 300, "Height unit": "ft"}, 91.44, None),
        ({"Tower height (ft)": "", "CPE height (ft)": 25}, 7.62, None),
        ({"AP height (m)": 91, "CPE height (m)": 6}, 91, None),
        ({"Altitude": 1634, "Height (m)": 9}, 9, None),
        ({"Elevation": 91, "Height (m)": 9}, 9, None),
        ({"Notes": "on a 25 ft pole, and the trench will be 100 ft", "Height (ft)": 25}, 7.62, None),
        ({"Tower": 2, "Height (m)": 9}, 9, None),
        ({"Power (dBm)": 23, "Antenna gain (dB)": 13}, None, 36),
        ({"Tx dBm": 23, "Gain (dBd)": 10}, None, 35.15),
        ({"Tx power (W)": 0.2, "Antenna (dBi)": "10 dBd"}, None, 35.15),
        ({"EIRP (dBm)": "", "Tx power (dBm)": 28, "Gain (dBi)": 14}, None, 42),
        ({"EIRP (dBm)": 30, "Tx power (dBm)": 28, "Gain (dBi)": 14}, None, 42),
        ({"EIRP (dBm)": 30, "Tx power (dBm)": 28, "Gain (dBi)": ""}, None, 30),
        ({"Tx power (dBm)": 23, "Gain": 13, "Cable loss (dB)": 2}, None, 36),
        ({"Power": 4, "Power units": "W"}, None, 36),
        ({"E.I.R.P. (dBW)": 6}, None, 36),
    ],
    ids=str,
)
def test_the_trades_words_are_read_row_by_row(site, cells, height_m, eirp_dbm):
    found = site(table(**cells))
    assert (found.fault, found.height_m, found.eirp_dbm) == (None, height_m, eirp_dbm)


@pytest.mark.parametrize(
    "cells",
    [
        {"Altitude (m)": 91},
        {"Elevation": 91},
        {"HAAT": 91},
        {"Altitude (m)": 91, "CPE height (m)": 6},
        {"Mast": 91},
        {"Hieght": 91},
        {"Foo (ft)": 300},
        {"Foo": "300 ft", "Height": 3},
        {"Building height": 20, "Mast height": 5},
        {"Antenna elevation (ft)": 300, "CPE height": 6},
        {"Notes": "antenna goes on the 300 ft silo"},
        {"Name": "Smith 300' tower"},
        {"Notes": "the AP is 91 m up", "CPE height": 6},
        {"Notes": "runs at 42 dBm"},
        {"Gain (dBi)": 14},
        {"Power (dBm)": 28, "Gain (dBi)": ""},
        {"Power (dBm)": 28, "Antenna": "14 dBi Yagi"},
        {"Tx power": 20, "Gain": 9, "Amplifier gain": 10},
        {"Power (dBm/100 kHz)": 18},
        {"Power (dBm)": -71},
        {"EIRP": 16},
        {"Tower latitude": 39.35, "Tower longitude": -103.9},
        {"Latitude 2": 39.35},
        {"Datum": "NAD27"},
        {"": 91},
    ],
    ids=str,
)
def test_what_might_be_a_height_power_or_place_is_asked_about_and_can_be_passed_over(sites, cells):
    asked = sites(table(**cells))
    assert asked.rows[0].position is None and asked.questions
    assert all("=other" in flags for flags in asked.questions.values())
    assert sites(table(**cells), **dict.fromkeys(asked.questions, "other")).rows[0].position == PLACE


def test_the_users_own_columns_raise_no_question(sites):
    cells = {
        "Address": "100 W M St, 12 Ft Hamilton Pkwy",
        "Phone": "+1 303 555 0100",
        "Customer": 1042,
        "Pole #": 817,
        "Tower": "Tower 1",
        "Sector": 2,
        "Radio IP": "10.0.0.1",
        "Antenna model": "Y-12",
        "Tx frequency (MHz)": 563,
        "RSSI (dBm)": -71,
        "Rx power": -71,
        "Distance (m)": 300,
        "Cable length (ft)": 100,
        "Tree height (ft)": 60,
        "Ground elevation (m)": 91,
        "Elevation (ft)": 5360,
        "Power source": "120 V",
        "Location": "behind the barn",
        "City": "Arlington Heights 60004",
        "Notes": "200 ft from the road; RSSI was -70 dBm",
    }
    found = sites(table(**cells))
    assert (found.rows[0].fault, found.rows[0].height_m, found.rows[0].eirp_dbm) == (None, None, None)
    assert [found.headings[number] for number in found.own_columns] == list(cells)


def test_a_meaning_can_be_named(site, sites):
    found = site(
        "N,O,Up (ft),P\n39.25,-103.5,300,4", N="latitude", O="longitude", P="eirp_w", **{"up (FT)": "height"}
    )
    assert (found.position, found.height_m, found.eirp_dbm) == (PLACE, 91.44, 36)
    with pytest.raises(InputError, match="has no column 'Mats'; it has lat, lon, Mast"):
        sites(table(Mast=9), Mats="height")
    with pytest.raises(InputError, match="cannot mean 'tallness'; choose from"):
        sites(table(Mast=9), Mast="tallness")


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n39.25,(103.5)",
        'lat;lon\n39,25;"(103,50)"',
        "lat,lon\n39 15 00,(103 30 00)",
        'Coordinates\n"39.25, (103.5)"',
        'Coordinates\n"(39.25, -103.5)"',
        "Latitude (N),Longitude (W)\n39.25,103.5",
        "lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir\n39,15,0,N,103,30,0,W",
        "Tower lat,Tower lon,CPE lat,CPE lon\n,,39.25,-103.5",
        'lat,lon,Coordinates\n,,"39.25, -103.5"',
        "X,Y,lat,lon\n3140000,1700000,39.25,-103.5",
    ],
)
def test_a_place_is_taken_from_whichever_columns_give_it(site, text):
    assert site(text).position == PLACE


def test_a_point_is_not_a_decimal_mark_beside_decimal_commas(site):
    assert "ambiguous" in site("lat;lon;EIRP (mW)\n39,25;-103,5;4.000").fault


WHOSE = [
    "",
    "",
    "",
    "Antenna",
    "Ant",
    "Tower",
    "AP",
    "CPE",
    "Max",
    "Mount",
    "Planned",
    "Radio",
    "Our",
    "Site",
]
HEIGHTS = [
    "height",
    "ht",
    "AGL",
    "height AGL",
    "rad center",
    "centerline",
    "C/L",
    "hight",
    "altitude",
    "ant elev",
    "H",
]
RADIATED = ["EIRP", "e.i.r.p.", "radiated power", "EIRP limit", "power"]
CONDUCTED = ["tx power", "power", "pwr", "output", "conducted power", "TPO", "tx level", "powr"]
GAINS = ["gain", "antenna gain", "ant", "G", "gain peak", "gian"]
HEIGHT_UNITS = {"m": 1, "ft": 0.3048, "feet": 0.3048, "yd": 0.9144}


def spelt(chance, names, value, unit):
    """A heading and a cell, with the unit in one of them."""
    words = [*chance.choice(WHOSE).split(), *chance.choice(names).split()]
    style = chance.choice([" ".join, "_".join, lambda words: "".join(map(str.title, words))])
    heading, figure = chance.choice([str, str.upper, str.lower])(style(words)), f"{value:.6g}"
    pattern = chance.choice(["{} ({})", "{} [{}]", "{}_{}", "{} in {}", None])
    return (pattern.format(heading, unit), figure) if pattern else (heading, f"{figure} {unit}")


def power(chance, names, dbm):
    units = {"dBm": dbm, "dBW": dbm - 30, "W": 10 ** (dbm / 10 - 3), "mW": 10 ** (dbm / 10)}
    return spelt(chance, names, units[unit := chance.choice(list(units))], unit)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_site_is_read_as_at_least_the_truth_or_refused(tmp_path, ending):
    chance, read = random.Random(ending), 0
    for _ in range(trials := {"csv": 1500, "xlsx": 150}[ending]):
        height_m, eirp_dbm, gain_dbi = chance.uniform(2, 100), chance.uniform(20, 42), chance.uniform(0, 16)
        unit = chance.choice(list(HEIGHT_UNITS))
        columns = [spelt(chance, HEIGHTS, height_m / HEIGHT_UNITS[unit], unit)]
        if chance.random() < 0.5:
            columns.append(power(chance, RADIATED, eirp_dbm))
        else:
            unit = chance.choice(["dBi", "dB", "dBd"])
            columns.append(power(chance, CONDUCTED, eirp_dbm - gain_dbi))
            columns.append(spelt(chance, GAINS, gain_dbi - 2.15 * (unit == "dBd"), unit))
        decoys = [
            ("Mast height (m)", ""),
            ("EIRP (dBm)", ""),
            ("Gain (dBi)", "n/a"),
            ("Pole (m)", "1"),
            ("Phone", "555"),
        ]
        columns += [*chance.sample(decoys, chance.randrange(4)), ("Lat", PLACE.lat), ("Lon", PLACE.lon)]
        chance.shuffle(columns)
        rows, path = [["Sites"], *zip(*columns, strict=True)], tmp_path / f"sites.{ending}"
        if ending == "csv":
            with path.open("w", newline="") as file:
                csv.writer(file, delimiter=chance.choice(",;\t")).writerows(rows)
        else:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
        [found] = read_sites(path).rows
        if not found.fault:
            read += 1
            assert km_between(found.position, PLACE) == 0, columns
            # Heights are rounded to 0.1 mm and six digits, and watts to a tenth of a decibel.
            assert (found.height_m or -math.inf) >= height_m - 1e-3, columns
            assert (found.eirp_dbm or -math.inf) >= eirp_dbm - 0.06, columns
    assert trials / 10 < read < trials
