"""The user's own columns come out as they went in."""

import csv
import io
import json

import openpyxl
import pandas as pd
import pytest

import tvws
from tests.files import write_csv
from tvws.errors import InputError
from tvws.user_files.population import read_population
from tvws.user_files.sites import read_sites

NOON = "2014-07-10T12:00Z"
OWN = {
    "Address": "1 Main St, Café",
    "Phone": "+13035550100",
    "Key": "050070201011000",
    "Fee": "-1.50",
    "note": "n/a",
}


@pytest.fixture
def file(tmp_path):
    return write_csv(tmp_path / "sites.csv", [{"Name": "A", "Lat": 38.5, "Lon": -98.5, **OWN, "Sum": "=1+1"}])


def first_row(text):
    return next(csv.DictReader(io.StringIO(text)))


def test_export_sites(tvws_in, built_town, file):
    code, out, errors = tvws_in("export", "sites", file, "--home", built_town.root, "--at", NOON)
    assert code == 0 and (OWN | {"Sum": "'=1+1"}).items() <= first_row(out).items()
    assert errors.startswith("Read Name as the name; Lat and Lon as the place.")


def test_a_plan_in_each_format(tvws_in, built_town, file, tmp_path):
    def plan(*flags):
        code, out, errors = tvws_in("plan", file, "--home", built_town.root, "--at", NOON, *flags)
        assert code == 0, errors
        return out

    own = {name.replace("note", "your_note"): text for name, text in OWN.items()} | {"Sum": "=1+1"}
    assert json.loads(plan("--json"))["sites"][0]["columns"] == own
    assert set(plan().splitlines()) >= {
        "Read Name as the name; Lat and Lon as the place.",
        "Not read as a place, height or power: Address, Phone, Key, Fee, note, Sum.",
    }
    for ending in ("csv", "xlsx", "parquet", "kml", "geojson"):
        plan("--out", out := tmp_path / f"plan.{ending}")
        if ending == "parquet":
            cells = pd.read_parquet(out).iloc[0].to_dict()
        else:
            again = read_sites(out)
            cells = dict(zip(again.headings, again.rows[0].cells, strict=True))
            assert again.rows[0].fault is None
        assert own.items() <= cells.items(), ending


def test_a_workbooks_numbers_stay_numbers_and_its_text_stays_text(tvws_in, built_town, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Fee", "Key", "Lat", "Lon"], [49.99, "0012", 38.5, -98.5]):
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    flags = "--home", built_town.root, "--at", NOON, "--out", tmp_path / "out.xlsx"
    assert tvws_in("export", "sites", tmp_path / "in.xlsx", *flags)[0] == 0
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active[2][:2]] == [
        49.99,
        "0012",
    ]


def test_a_summary_keeps_its_polygons_fields(tvws_in, built_town, tmp_path):
    ring = [[-98.5, 38.5], [-98.4, 38.5], [-98.4, 38.55], [-98.5, 38.5]]
    fields = [
        {"name": "A", "GEOID": "050070201011000", "state": "KS", "homes": 7, "people": 1.5},
        {"name": "B", "GEOID": "=1", "state": "KS", "homes": None, "people": 2.5},
    ]
    shape = {"type": "Polygon", "coordinates": [ring]}
    features = [{"type": "Feature", "geometry": shape, "properties": own} for own in fields]
    (file := tmp_path / "areas.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    out = tvws_in(
        "export", "summary", "--by", file, "--population", "none", "--home", built_town.root, "--at", NOON
    )[1]
    rows = [
        [row[name] for name in ("GEOID", "state", "homes", "your_people")]
        for row in csv.DictReader(io.StringIO(out))
    ]
    assert rows == [["050070201011000", "KS", "7", "1.5"], ["'=1", "KS", "", "2.5"]]
    frame = tvws.summary(file, population="none", home=built_town.root, at=NOON)
    assert list(frame.columns[-3:]) == ["GEOID", "homes", "your_people"] and frame.GEOID[1] == "=1"


def test_a_populations_longitudes_are_west(tmp_path):
    (file := tmp_path / "people.csv").write_text("lat,lon,people\n38.5,(98.50),7\n38.5,-98.4,1\n")
    assert read_population(file).lon.tolist() == [-98.5, -98.4]
    file.write_text("lat,lon,people\n38.5,98.5,7\n")
    with pytest.raises(InputError, match=r"line 2: .* the longitude's sign is wrong"):
        read_population(file)
    file.write_text("lat,lon,people\n13.47,144.75,7\n")  # Guam
    assert read_population(file).lon.tolist() == [144.75]
