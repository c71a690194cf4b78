import pytest

from tests.fcc import Lms, read, reasons, zipped
from tests.files import station_row, write_csv
from tvws.errors import InputError
from tvws.report import Outcome
from tvws.storage import input_files

MEMBERS = Lms().station(1, "KAAA").members()


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "given.zip").write_bytes(data)
        return read(tmp_path / "given.zip")

    return load


def test_an_archive_may_hold_a_folder_and_the_litter_of_zipping(load, tmp_path):
    table = write_csv(tmp_path / "a.csv", [station_row()])
    batch, report = load(zipped({"x/": b"", "x/a.csv": table.read_bytes(), "__MACOSX/x/._a.csv": b"\0\5"}))
    assert (batch.records, report.notes) == (read(table)[0].records, [])


@pytest.mark.parametrize("name", ["../up.dat", "/root.dat", "a/../../up.dat", "..\\up.dat", "C:\\up.dat"])
def test_a_member_that_leads_outside_its_folder_is_refused(load, name):
    with pytest.raises(InputError, match="leads outside its folder"):
        load(zipped(MEMBERS | {name: b""}))


@pytest.mark.parametrize("name", ["padding", ".padding"])
def test_an_archive_that_unpacks_beyond_the_limit_is_refused_unread(tmp_path, name):
    (tmp_path / "given.zip").write_bytes(zipped(MEMBERS | {name: bytes(2**20)}))
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        input_files.files_in(tmp_path / "given.zip", 2**20)


def test_a_cut_or_altered_archive_is_refused(load):
    whole = zipped(MEMBERS)
    with pytest.raises(InputError, match="not a whole zip archive"):
        load(whole[:-40])
    with pytest.raises(InputError, match=r"facility.dat is damaged"):
        load(whole[:60] + bytes([whole[60] ^ 1]) + whole[61:])


def test_a_web_page_saved_among_the_files_is_not_passed_over(tmp_path):
    folder = Lms().station(1, "KAAA").unpacked(tmp_path / "saved")
    (folder / "tvq.txt").write_text("<HTML><HEAD><TITLE>Access Denied</TITLE>")
    assert "tvq.txt: not read: it is a web page" in reasons(read(folder)[1], Outcome.UNUSABLE)
