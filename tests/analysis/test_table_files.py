"""Each file is what its name says, and keeps text as text."""

import csv

import openpyxl
import pandas as pd
import pytest

from tests.files import write_csv
from tvws.analysis.table_files import write_table
from tvws.user_files.polygons import read_polygons

SQUARE = "<Polygon><outerBoundaryIs><LinearRing><coordinates>-98.5,38.4 -98.4,38.4 -98.4,38.5 -98.5,38.4"
SQUARE += "</coordinates></LinearRing></outerBoundaryIs></Polygon>"
PIN = "<Point><coordinates>-98.5,38.5</coordinates></Point>"


def test_a_county_code_keeps_its_zero_and_a_formula_stays_text(tmp_path):
    for ending in ("csv", "tsv", "xlsx", "parquet"):
        rows = [["08005", "=1+1", 1.5], ["23001", "é\x07", None]]
        write_table(tmp_path / f"t.{ending}", ["geoid", "name", "km2"], rows)
    for name, separator in (("t.csv", ","), ("t.tsv", "\t")):
        lines = (tmp_path / name).read_text("utf-8-sig").splitlines()
        assert list(csv.reader(lines, delimiter=separator))[1] == ["08005", "'=1+1", "1.5"]
    cells = list(openpyxl.load_workbook(tmp_path / "t.xlsx").active.rows)[1]
    assert [(each.value, each.data_type) for each in cells] == [("08005", "s"), ("=1+1", "s"), (1.5, "n")]
    frame = pd.read_parquet(tmp_path / "t.parquet")
    assert frame.geoid.tolist() == ["08005", "23001"] and frame.km2.isna().tolist() == [False, True]


@pytest.mark.parametrize(("ending", "read"), [("XLSX", pd.read_excel), ("parquet", pd.read_parquet)])
def test_summaries_and_sites_are_written_in_the_format_named(ask, tmp_path, ending, read):
    assert ask("export", "summary", "--by", "county", "--out", f"c.{ending}")[0] == 0
    assert {*read(f"c.{ending}").state} == {"KS"}
    write_csv(tmp_path / "s.csv", [{"lat": 38.5, "lon": -98.5}, {"lat": 0, "lon": 0}])
    ask("export", "sites", "s.csv", "--out", f"s.{ending}")
    assert read(f"s.{ending}").tvws_channel_count.fillna(-1).tolist() == [42, -1]


@pytest.mark.parametrize(
    "words",
    [
        "export summary --out x.kml",
        "export summary --plot x.csv",
        "export sites s.csv --out x.geojson",
        "export zones --out x.kml",
        "export grid --out x.csv",
        "contours --out x.shp",
        "diff --out x.xlsx",
        "map --out x.jpg",
        "registrations export --format csv --out x.xlsx",
        "admin export --out x.tar",
    ],
)
def test_no_command_writes_one_format_under_anothers_name(ask, tmp_path, words):
    code, out, err = ask(*words.split())
    assert (code, out) == (1, "") and "must end in" in err and not [*tmp_path.iterdir()]


def test_every_polygon_of_every_folder_is_read_and_pins_are_passed_over(tmp_path):
    def placemark(name, shape):
        return f"<Placemark><name>{name}</name>{shape}</Placemark>"

    inner = (
        f"<Folder><name>3</name>{placemark('C', f'<MultiGeometry>{PIN}{SQUARE}</MultiGeometry>')}</Folder>"
    )
    folders = f"<Folder><name>1</name>{placemark('A', SQUARE)}{placemark('pin', PIN)}</Folder>"
    folders += f"<Folder><name>2</name>{placemark('B', SQUARE)}{inner}</Folder>"
    (path := tmp_path / "a.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    )
    areas = read_polygons(path, None, (said := []).append)
    assert sorted((each.name, round(each.area.area, 6)) for each in areas) == [
        (name, 0.005) for name in "ABC"
    ]
    assert "passed over 1 feature" in said[0]
