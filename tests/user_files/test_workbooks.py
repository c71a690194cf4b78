"""A workbook's cells are read as its owner sees them."""

from datetime import date, datetime

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from tests import oversized
from tvws.errors import InputError
from tvws.user_files.sites import read_sites


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_cells_keep_what_their_formats_say(tmp_path, epoch):
    shown = {
        "EIRP": (4, '0 "W"', "4 W"),
        "ZIP": (4401, "00000", "04401"),
        "Fee": (49.99, '"$"0.00', "49.99"),
        "Due": (date(2027, 3, 5), "d-mmm", "2027-03-05"),
        "Seen": (datetime.fromisoformat("2027-03-05T19:30"), "m/d/yy h:mm", "2027-03-05T19:30:00"),
        "Paid": (True, "General", "True"),
        "Who": (CellRichText("Café ", TextBlock(InlineFont(b=True), "Zoë")), "General", "Café Zoë"),
    }
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append([*shown, "lat", "lon"])
    book.active.append([*(value for value, _, _ in shown.values()), 39.25, -103.5])
    for cell, (_, number_format, _) in zip(book.active[2], shown.values(), strict=False):
        cell.number_format = number_format
    book.save(tmp_path / "a.xlsx")
    [row] = read_sites(tmp_path / "a.xlsx").rows
    assert row.cells[:-2] == [text for _, _, text in shown.values()] and row.eirp_dbm == 36


def test_a_merged_height_is_that_of_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["lat", "lon", "Height (m)"], [39, -103, 91], [39, -103], [39, -104]):
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "a.xlsx")
    assert [row.height_m for row in read_sites(tmp_path / "a.xlsx").rows] == [91, 91, None]


@pytest.mark.parametrize(
    "rows",
    ["<row>", '<row><c t="s"><v>7</v></c></row>', '<row><c r="?"/></row>', "<row><c><v>x</v></c></row>"],
)
def test_a_damaged_workbook_is_named(tmp_path, rows):
    (tmp_path / "a.xlsx").write_bytes(oversized.workbook(rows))
    with pytest.raises(InputError, match=r"a\.xlsx is a damaged workbook"):
        read_sites(tmp_path / "a.xlsx")
