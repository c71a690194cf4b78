"""People's files of sites: every format gives the same sites, and no height or power is ignored."""

import json
import zipfile

import openpyxl
import pytest

from tests import administrator
from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.registering.files import entries_in_file
from tvws.registering.forms import read_form
from tvws.user_files.sites import read_sites

PLACE = Position(39.25, -103.5)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def kml(*points, more=""):
    marks = "".join(
        f"<Folder><Placemark><name>A</name>{more}<Point>{e}</Point></Placemark></Folder>" for e in points
    )
    return f'<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">{marks}</kml>'


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (deg),Longitude [°]\n39.25,-103.5",
        "Site coordinates\n\nSite Lat;Site Long\n39,25;-103,5",
        'GPS coordinates\n"39.25, -103.5"',
        "name,Lat/Lon\nA,39°15'N 103°30'W",
        "WKT,name\nPOINT (-103.5 39.25),A",
        "location,lat_dd,long_dd\nLimon,39.25,-103.5",
    ],
)
def test_a_place_is_read_however_it_is_headed(site, text):
    assert site(text).position == PLACE


@pytest.mark.parametrize(
    ("headings", "cells", "height_m", "eirp_dbm"),
    [
        ("Height (ft)", "100", 30.48, None),
        ("antenna_height_feet", "100", 30.48, None),
        ("Height (m)", "100 ft", 30.48, None),
        ("AGL", "100'", 30.48, None),
        ("Height above ground (m)", '"4,5"', 4.5, None),
        ("Tower height (m),Antenna height (m)", "90,40", 90, None),
        ("Mast (m),Height (m)", "90,40", 90, None),
        ("Height AMSL,Height AGL", "1700,40", 40, None),
        ("Elevation (m),power source", "1700,solar", None, None),
        ("EIRP (W)", "4", None, 36),
        ("EIRP", "16 W", None, 42),
        ("Power (mW)", "100", None, 20),
        ("ERP (dBm)", "30", None, 32.15),
        ("Tx power (dBm),Antenna gain (dBi)", "23,11", None, 34),
    ],
)
def test_a_height_or_power_is_honoured(site, headings, cells, height_m, eirp_dbm):
    found = site(f"lat,lon,{headings}\n39.25,-103.5,{cells}")
    assert (found.fault, found.height_m, found.eirp_dbm) == (None, height_m, eirp_dbm)


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("Height", "tall", "not a number"),
        ("Height", "12 yards", "not a number"),
        ("Height", "10-30", "not a number"),
        ("Height", "-3", "not 0 to"),
        ("Height (ft)", '"1,200"', "ambiguous"),
        ("Height (m/ft)", "12", "two units"),
        ("Height AMSL (m)", "1700", "not understood"),
        ("Height over roof", "3", "not understood"),
        ("Ground height", "91", "not understood"),
        ("EIRP per MHz", "28", "not understood"),
        ("Power", "4", "dBm or watts"),
        ("Tx power (dBm)", "23", "leaves out the antenna"),
    ],
)
def test_a_height_or_power_that_is_unclear_is_its_rows_error(site, heading, cell, words):
    found = site(f"lat,lon,{heading}\n39.25,-103.5,{cell}")
    assert found.position is None and words in found.fault and found.place.endswith("line 2")


def test_every_sheet_of_a_workbook_is_read(tmp_path):
    north = [
        ["Sites"],
        [],
        ["Name", "Lat", "Lon", "Height (ft)"],
        ["A", 39.25, -103.5, 100],
        ["B", 39, -103, "=1+2"],
    ]
    south = [["Coordinates", "Name"], ["39.25, -103.5", 7]]
    found = read_sites(workbook(tmp_path / "sites.dat", north=north, notes=[["Ring first"]], south=south))
    assert [(each.name, each.position, each.height_m) for each in found.rows] == [
        ("A", PLACE, 30.48),
        ("B", None, None),
        ("7", PLACE, None),
    ]
    assert "D5 has no saved result" in found.rows[1].fault and "'notes' has no places" in found.notes[0]
    assert found.rows[2].cells == ["7", "", "", "", "39.25, -103.5"]


@pytest.mark.parametrize(
    ("mode", "altitude", "height_m"),
    [
        ("", 45, None),
        ("", 0, None),
        ("", 1634.2, None),
        ("clampToGround", 45, None),
        ("relativeToGround", 300, 300),
        ("relativeToSeaFloor", 91, 91),
        ("clampToSeaFloor", 91, None),
    ],
)
def test_a_pins_altitude_is_a_height_only_if_it_is_above_the_ground(site, mode, altitude, height_m):
    found = site(
        kml(f"<altitudeMode>{mode}</altitudeMode><coordinates> -103.5,39.25,{altitude} </coordinates>")
    )
    assert (found.position, found.height_m) == (PLACE, height_m)


def test_a_pin_above_sea_level_needs_a_height_of_its_own(site):
    point = "<altitudeMode>absolute</altitudeMode><coordinates>-103.5,39.25,1700</coordinates>"
    data = '<ExtendedData><Data name="Height (ft)"><value>100</value></Data></ExtendedData>'
    assert "not understood" in site(kml(point)).fault and site(kml(point, more=data)).height_m == 30.48
    assert site(kml("<coordinates>-103,5,39,25</coordinates>")).fault


def test_kmz_and_geojson(tmp_path, site):
    with zipfile.ZipFile(tmp_path / "sites.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(*["<coordinates>-103.5,39.25</coordinates>"] * 2).encode("utf-16"))
        archive.writestr("files/pin.png", b"\x89PNG")
    assert [each.position for each in read_sites(tmp_path / "sites.kmz").rows] == [PLACE] * 2
    point = {"type": "Point", "coordinates": [-103.5, 39.25, 1700]}
    features = [{"geometry": point, "properties": {"NAME": "A", "eirp": 30, "lat": 1}}]
    found = site(json.dumps({"features": features}))
    assert (found.name, found.position, found.height_m, found.eirp_dbm) == ("A", PLACE, None, 30)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"name,street\nA,Main", "no header"),
        (b"<kml><Placemark>", "not well-formed"),
        (b"<kml><Placemark><LineString/></Placemark></kml>", "only lines or areas"),
        (b'{"features": [1]}', "not GeoJSON"),
        (b'{"crs": {"properties": {"name": "EPSG:3857"}}, "features": []}', "EPSG:4326"),
        (b"\xd0\xcf\x11\xe0 and so on", "old or encrypted"),
    ],
)
def test_a_file_that_is_not_of_sites_is_refused(tmp_path, content, words):
    (tmp_path / "sites").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read_sites(tmp_path / "sites")


def test_a_kml_file_cannot_read_other_files(tmp_path, site):
    (secret := tmp_path / "secret").write_text("hidden")
    text = kml("<coordinates>-103.5,39.25</coordinates>").replace("<name>A", "<name>A&x;")
    assert site(text.replace("?><kml", f'?><!DOCTYPE kml [<!ENTITY x SYSTEM "{secret}">]><kml')).name == "A"


def test_registrations_are_read_by_the_same_rules(tmp_path):
    rows = [
        ["Kind", "FCC ID", "Serial", "Coordinates", "Antenna height (ft)"],
        ["fixed device", "ABC-WS1", 42, "39°15'N 103°30'W", 50],
        ["fixed device", "ABC-WS1", 43, "39.25 -103.5", "high"],
    ]
    booking = administrator.form(channels="21, 22")
    place = {"Latitude (deg)": "39 15 N", "Longitude (deg)": -103.5}
    booking = {
        name: value for name, value in booking.items() if name not in ("latitude", "longitude", "points")
    }
    file = workbook(
        tmp_path / "forms.xlsx",
        devices=rows,
        microphones=[[*booking, *place], [*booking.values(), *place.values()]],
    )
    good, bad, microphones = entries_in_file(file, [])
    form = read_form(good.content)
    assert (form.latitude, form.longitude, form.antenna_height_m, form.serial) == (39.25, -103.5, 15.24, "42")
    assert bad.place.endswith("sheet 'devices' row 3") and "'high'" in bad.content
    form = read_form(microphones.content)
    assert (form.latitude, form.longitude, form.channels) == (39.25, -103.5, (21, 22))


def test_export_sites_gives_each_row_the_class_that_covers_it(tvws_in, built_town, tmp_path):
    rows = [",,", "2,,", "9,30,", "30,,", "120,,", "3,40,", "12,,fixed_10m", "50,20,portable_100mw"]
    (file := tmp_path / "sites.csv").write_text(
        "lat,lon,height_m,eirp_dbm,device\n" + "".join(f"38.5,-98.5,{each}\n" for each in rows)
    )
    code, out, errors = tvws_in("export", "sites", file, "--home", built_town.root)
    assert [line.split(",")[5] for line in out.splitlines()[1:]] == [
        *("fixed_30m", "fixed_3m", "fixed_10m", "fixed_30m", "", "", "", "portable_100mw")
    ]
    assert code == 1 and "line 6: no class of this grid covers an antenna of 120 m" in errors
    assert "line 8: fixed_10m does not cover an antenna of 12 m" in errors
