"""Towers and customers, as people mark them."""

import openpyxl
import pytest

from tvws.user_files.sites import read_sites

BOTH = ["tower", "customer"]


@pytest.fixture
def read(tmp_path):
    def read(heading, *cells, meanings=None):
        rows = "".join(f"38.5,-98.5,9,{cell}\n" for cell in cells)
        (path := tmp_path / "sites.csv").write_text(f"lat,lon,height_m,{heading}\n{rows}")
        return read_sites(path, meanings, for_links=True)

    return read


def roles(given):
    return [row.role for row in given.rows]


@pytest.mark.parametrize(
    "heading", ["role", "Site Role", "ROLE ", "Type", "site_type", "SiteType", "Category"]
)
@pytest.mark.parametrize(
    "cells",
    [
        *(("tower", "customer"), (" Tower ", "CUSTOMERS"), ("AP", "CPE"), ("Base Station", "Subscriber")),
        *(("access-point", "client"), ("Candidate tower #2", "Prospect"), ("BS", "SM"), ("TWR1", "house")),
    ],
)
def test_a_column_of_roles(read, heading, cells):
    given = read(heading, *cells)
    assert roles(given) == BOTH and given.own_columns == [] and not any(row.fault for row in given.rows)
    assert f"{heading.strip()} as the role" in given.reading[0]


@pytest.mark.parametrize("cell", ["relay", "twoer", "tower/customer"])
def test_a_role_that_is_not_understood_stops_its_row(read, cell):
    *_, row = read("role", *BOTH, cell).rows
    assert row.role is None and f"'{cell}' is neither tower nor customer" in row.fault


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("role", ["manager", "owner"]), ("type", ["tower", "silo", "house"]), ("notes", BOTH)],
)
def test_a_column_about_something_else_stays_the_users_own(read, heading, cells):
    given = read(heading, *cells)
    assert not any(row.role or row.fault for row in given.rows) and given.own_columns == [3]


def test_the_user_can_name_the_column_or_disown_it(read):
    assert roles(read("What", *BOTH, meanings={"What": "role"})) == BOTH
    assert roles(read("role", *BOTH, meanings={"role": "other"})) == [None, None]


def test_the_folders_of_a_kml_file(tmp_path):
    def pin(role=""):
        data = f'<ExtendedData><Data name="role"><value>{role}</value></Data></ExtendedData>' * bool(role)
        return f"<Placemark>{data}<Point><coordinates>-98.5,38.5</coordinates></Point></Placemark>"

    def folder(name, *parts):
        return f"<Folder><name>{name}</name>{''.join(parts)}</Folder>"

    everything = folder(
        "Towers and customers",
        pin(),
        folder("Possible towers", pin(), pin(), folder("Their customers", pin()), pin()),
        folder("Subscribers", pin(), folder("North", pin(), pin("tower"))),
    )
    (path := tmp_path / "map.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Towers.kml</name>{everything}</Document></kml>'
    )
    given = read_sites(path, for_links=True)
    assert roles(given) == [None, "tower", "tower", "customer", "tower", "customer", "customer", "tower"]
    assert "those in Possible towers as towers" in given.reading[0]


def test_the_sheets_of_a_workbook(tmp_path):
    workbook = openpyxl.Workbook()
    for title in ("Towers", "Customers 2026"):
        sheet = workbook.create_sheet(title)
        sheet.append(["lat", "lon"])
        sheet.append([38.5, -98.5])
    workbook.save(path := tmp_path / "sites.xlsx")
    assert roles(read_sites(path, for_links=True)) == BOTH
