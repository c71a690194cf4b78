import csv
from types import SimpleNamespace

import pytest

from tests.files import microphone_row, station_row, write_csv
from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.report import Outcome, Report
from tvws.sources.file_readers import read_sources
from tvws.user_files import delimited

STATIONS = [station_row("KÑAA", erp_watts=1500.5), station_row("KBBB", 7, 40.25, -100.125, tx_type="TX")]


def read(*paths):
    report = Report()
    found = read_sources(paths, report)
    facilities = [record for batch in found.batches for record in batch.records]
    return SimpleNamespace(facilities=facilities, registrations=found.registrations), report


@pytest.fixture
def rows(tmp_path):
    return lambda *rows: read(write_csv(tmp_path / "any name.dat", rows))


def test_every_kind_is_recognised_by_content(rows):
    toward = {"parent_latitude": 39.5, "parent_longitude": -98.5}
    event = {"event_start": "2014-07-10T18:00", "event_duration_secs": 60}
    kinds = ("TV_US", "TV_CA", "TV_MX", "TV_TRANSLATOR", "BAS", "PLCMRS", "MVPD", "TEMP_BAS")
    found, report = rows(
        *(station_row(kind, entity_type=kind, **toward, **event) for kind in kinds), microphone_row()
    )
    assert [type(each).__name__ for each in found.facilities] == [
        *["Station"] * 3,
        "ReceiveSite",
        "BasLink",
        "LandMobileSite",
    ]
    assert [each.country for each in found.facilities[:3]] == ["US", "CA", "MX"]
    assert [each.uses[0].kind for each in found.registrations] == ["mvpd", "bas", "microphone"]
    assert report.notes == []


def test_watts_become_kilowatts_and_zero_means_not_filed(rows):
    found, _ = rows(station_row(erp_watts=1500, haat_meters=0, tx_type="CA"))
    record = found.facilities[0]
    assert (record.erp_kw, record.haat_m, record.height_amsl_m, record.digital) == (1.5, None, 600, False)


@pytest.mark.parametrize(
    "saved",
    [
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16"},
        {"encoding": "utf-16-le", "delimiter": "\t"},
        {"encoding": "cp1252"},
        {"delimiter": ";", "quoting": csv.QUOTE_ALL},
        {"lineterminator": "\r"},
    ],
    ids=str,
)
def test_encodings_and_separators_give_the_same_records(rows, tmp_path, saved):
    assert read(write_csv(tmp_path / "saved.csv", STATIONS, **saved))[0] == rows(*STATIONS)[0]


@pytest.mark.parametrize(
    "edit",
    [
        str.upper,
        str.lower,
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: f"Stations\n\n{text}\n,,\n",
    ],
    ids=["upper", "lower", "decimal comma", "title"],
)
def test_spreadsheet_habits_give_the_same_records(rows, tmp_path, edit):
    path = write_csv(tmp_path / "saved.csv", STATIONS)
    path.write_text(edit(path.read_text("utf-8")), "utf-8")
    assert read(path)[0] == rows(*STATIONS)[0]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"channel": 70}, "not a TV channel"),
        ({"channel": ""}, "channel is empty"),
        ({"latitude": "north"}, "not a number"),
        ({"latitude": -98.5, "longitude": 38.5}, "latitude comes first"),
        ({"latitude": 0, "longitude": 0}, "outside the US"),
        ({"entity_type": "RADAR"}, "is not one of"),
    ],
)
def test_an_unusable_row_is_reported_with_file_line_and_reason(rows, fault, words):
    found, report = rows(station_row(), station_row("KBBB") | fault)
    [note] = report.notes_with(Outcome.UNUSABLE)
    assert "any name.dat line 3: " in str(note) and words in note.reason
    assert (len(found.facilities), report.files[0].rows, report.files[0].used) == (1, 2, 1)


def test_a_station_without_power_or_height_is_kept_and_reported(rows):
    found, report = rows(station_row(erp_watts=0, rcamsl_meters="", haat_meters=0))
    assert len(found.facilities) == 1
    assert [note.reason for note in report.notes_with(Outcome.ADJUSTED)] == [
        "KAAA has no power; protected at 1000 kW",
        "KAAA has no height; protected with a 610 m mast",
    ]


def test_one_bad_point_does_not_drop_the_others(rows):
    found, report = rows(microphone_row(geometry="38.5 -98.5; 38.6 here; 38.7 98.7; 38.8 -98.8"))
    assert [place[0].lon for place in found.registrations[0].uses[0].places] == [-98.5, -98.7, -98.8]
    assert [note.line for note in report.notes_with(Outcome.ADJUSTED)] == [2, 2]


def test_quadrilaterals_and_the_rows_of_one_registration(rows):
    quads = {
        "location_type": "MULTI_QUAD",
        "geometry": "38 -98; 38 -98.1; 38.1 -98.1; 38.1 -98 | 39 -98; 39 -98.1; 39.1 -98",
    }
    found, _ = rows(microphone_row(**quads), microphone_row(**quads, event_rrule="FREQ=DAILY"))
    [registration] = found.registrations
    assert [[len(place) for place in use.places] for use in registration.uses] == [[4, 3], [4, 3]]
    assert registration.uses[0].places[1][0] == Position(39, -98)


@pytest.mark.parametrize(
    "fault",
    [
        {"event_rrule": "EVERY FRIDAY"},
        {"event_start": "7/10/14"},
        {"event_end": "2001-01-01"},
        {"event_duration_secs": "84.600"},
    ],
)
def test_an_unreadable_schedule_protects_at_all_times(rows, fault):
    found, report = rows(microphone_row(**fault))
    assert found.registrations[0].uses[0].schedule is None
    assert "protected at all times" in report.notes[0].reason


def test_a_pattern_with_a_bad_row_is_left_out_whole(rows):
    good = [
        {"antenna_id": name, "azimuth_deg": deg, "relative_field": 1}
        for name in (1, 2)
        for deg in (0, 90, 180, 270)
    ]
    found, report = rows(*good, {"antenna_id": 2, "azimuth_deg": 45, "relative_field": 7})
    assert [each.antenna_id for each in found.facilities] == ["1"]
    assert len(report.notes) == 5 and "non-directional: on line 10" in report.notes[0].reason


def test_a_cut_off_file_is_noticed(tmp_path):
    path = write_csv(tmp_path / "cut.csv", STATIONS)
    path.write_bytes(path.read_bytes()[:-20])
    assert "fields where the header has" in read(path)[1].notes_with(Outcome.UNUSABLE)[0].reason


def test_a_missing_column_an_unknown_file_and_a_huge_one_are_refused(rows, tmp_path):
    with pytest.raises(InputError, match="need the column erp_watts"):
        rows({name: value for name, value in station_row().items() if name != "erp_watts"})
    with pytest.raises(InputError, match="not LMS, TV Query, ULS, WaveDB or a device list"):
        rows({"name": "x"})
    with write_csv(tmp_path / "huge.csv", STATIONS).open("r+b") as file:
        file.truncate(delimited.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 256 MB"):
        read(tmp_path / "huge.csv")


@pytest.mark.parametrize(("kind", "corners"), [("POLYGON", [4]), ("area", [4]), ("MULTI_POINT", [1] * 4)])
def test_microphones_in_anything_but_points_are_protected_as_an_area(tmp_path, kind, corners):
    row = microphone_row(location_type=kind, geometry="38.4 -98.5; 38.4 -98.4; 38.5 -98.4; 38.5 -98.5")
    [booking] = read_sources([write_csv(tmp_path / "fair.csv", [row])], Report()).registrations
    assert list(map(len, booking.uses[0].places)) == corners
