import pytest

from tests import town
from tests.files import microphone_row, station_row, write_csv
from tvws.errors import InputError
from tvws.registry.history import Changes
from tvws.registry.registry import Registry
from tvws.report import Outcome
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


def contents(home):
    return {path: path.read_bytes() for path in home.root.rglob("*") if path.is_file()}


def call_signs(home):
    return [each.call_sign for each in Snapshots.of(home).current().facilities().stations]


def test_loading_the_same_files_twice_changes_nothing(home, tmp_path):
    files = town.load(home, tmp_path)
    before = contents(home)
    synced, _ = town.sync(home, *reversed(files))
    assert (synced.snapshot_changed, synced.registrations) == (False, Changes(0, 0, 1))
    assert contents(home) == before


def test_a_new_snapshot_leaves_the_old_one_as_it_was(home, tmp_path):
    town.load(home, tmp_path)
    old = Snapshots.of(home).current()
    town.sync(home, write_csv(tmp_path / "next.csv", [station_row(), station_row("KBBB")]))
    assert call_signs(home) == ["KAAA", "KBBB"]
    assert [each.call_sign for each in old.facilities().stations] == ["KAAA"]


def test_kinds_that_no_file_has_stay_protected(home, tmp_path):
    town.load(home, tmp_path)
    town.sync(home, write_csv(tmp_path / "base.csv", [station_row(entity_type="PLCMRS", channel=16)]))
    assert call_signs(home) == ["KAAA"] and len(Registry(home.registry).registrations()) == 1


def test_an_unusable_row_holds_the_whole_sync_unless_accepted(home, tmp_path):
    town.load(home, tmp_path)
    before = contents(home)
    path = write_csv(tmp_path / "next.csv", [station_row("KBBB"), station_row("KCCC", longitude=93.27)])
    bookings = write_csv(tmp_path / "more.csv", [microphone_row("MIC2")])
    with pytest.raises(InputError, match=r"next.csv line 3: .* minus sign"):
        town.sync(home, path, bookings)
    assert contents(home) == before
    _, report = town.sync(home, path, skip_bad_rows=True, accept=["csv_stations_us"])
    assert call_signs(home) == ["KBBB"]
    assert [note.line for note in report.notes_with(Outcome.UNUSABLE)] == [3]


def test_an_altered_snapshot_is_refused(home, tmp_path):
    town.load(home, tmp_path)
    (home.snapshots / "current" / "stations.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match="missing or altered"):
        call_signs(home)
