import json
import shutil

import pytest

import tvws
from tests import town
from tvws import errors
from tvws.grid.format import COARSE_WARNING


def ask(home, lat=38.5, lon=-98.5, at="2014-07-10T12:30Z", **more):
    return tvws.channels(lat, lon, at=at, home=home.root, **more)


def test_the_schedule_covers_48_hours_without_gaps(built_town):
    found = ask(built_town)
    assert found["channels"] == town.FIXED_AT_HALL
    assert [(each["start"], each["end"], each["channels"]) for each in found["schedule"]] == [
        ("2014-07-10T12:30:00Z", "2014-07-10T18:00:00Z", town.FIXED_AT_HALL),
        ("2014-07-10T18:00:00Z", "2014-07-10T21:00:00Z", town.FIXED_WHILE_BOOKED),
        ("2014-07-10T21:00:00Z", "2014-07-11T18:00:00Z", town.FIXED_AT_HALL),
        ("2014-07-11T18:00:00Z", "2014-07-11T21:00:00Z", town.FIXED_WHILE_BOOKED),
        ("2014-07-11T21:00:00Z", "2014-07-12T12:30:00Z", town.FIXED_AT_HALL),
    ]
    assert found["generation"] == (built_town.grid / "current").resolve().parent.name
    assert found["warnings"] == [COARSE_WARNING]


@pytest.mark.parametrize(("device", "dbm"), [("fixed_3m", 36), ("portable_100mw", 20), ("PORTABLE_40MW", 16)])
def test_channels_come_with_frequencies_and_power(built_town, device, dbm):
    assert {"channel": 21, "low_mhz": 512, "high_mhz": 518, "max_eirp_dbm": dbm} in ask(
        built_town, device=device
    )["spectrum"]


def test_offsets_are_honoured_and_a_bare_time_is_utc(built_town):
    assert ask(built_town, at="2014-07-10T13:00-05:00") == ask(built_town, at="2014-07-10 18:00")
    assert ask(built_town, at="2014-07-10T13:00-05:00")["channels"] == town.FIXED_WHILE_BOOKED


def test_the_schedule_ends_with_the_grid_and_says_so(built_town):
    found = ask(built_town, at="2014-07-13T23:59:59Z")
    assert [each["end"] for each in found["schedule"]] == ["2014-07-14T00:00:00Z"]
    assert "short of 48 hours" in found["warnings"][-1]


@pytest.mark.parametrize(
    ("question", "error", "words"),
    [
        ({"at": "2014-07-14T00:00Z"}, errors.OutsideHoursError, "to 2014-07-14T00:00:00Z"),
        ({"at": "2014-07-09T23:59Z"}, errors.OutsideHoursError, "outside the grid's hours"),
        ({"lat": 38.7}, errors.OutsideCoverageError, "38.70000"),
        ({"lat": 37.5}, errors.OutsideCoverageError, "outside the area"),
        ({"lat": 21.3, "lon": -157.8}, errors.OutsideCoverageError, "outside the area"),
        ({"lon": 98.5}, errors.OutsideCoverageError, "minus sign"),
        ({"lat": 90, "lon": 180}, errors.OutsideCoverageError, "outside the area"),
        ({"lat": -98.5, "lon": 38.5}, errors.InputError, "latitude comes first"),
        ({"lat": float("nan")}, errors.InputError, "latitude"),
        ({"device": "fixed"}, errors.InputError, "choose from fixed_3m"),
        ({"at": "tomorrow"}, errors.InputError, "ISO 8601"),
    ],
)
def test_a_question_with_no_answer_is_an_error(built_town, question, error, words):
    with pytest.raises(error, match=words):
        ask(built_town, **question)


def test_no_grid_is_an_error(tmp_path):
    with pytest.raises(errors.NoGridError, match="tvws run"):
        tvws.channels(38.5, -98.5, home=tmp_path)


@pytest.mark.parametrize("harm", ["delete", "cut"])
@pytest.mark.parametrize(
    "name",
    [
        "conus/schedule_id/c/0/0",
        "conus/schedule_mask/c/0/0/0",
        "conus/static_mask/c/0/0/0",
        "zarr.json",
        "../manifest.json",
    ],
)
def test_a_lost_or_altered_file_never_reads_as_free(town_home, name, harm):
    path = (town_home.grid / "current" / name).resolve()
    path.unlink() if harm == "delete" else path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(errors.DamagedGridError, match="missing or altered"):
        ask(town_home, at="2014-07-10T19:00Z")


def test_a_later_format_is_refused(town_home):
    (town_home.grid / "current" / "../manifest.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(errors.DamagedGridError, match="upgrade tvws"):
        ask(town_home)


def test_a_home_can_be_moved(town_home, tmp_path):
    expected = ask(town_home)
    moved = shutil.move(town_home.root, tmp_path / "else where")
    assert tvws.channels(38.5, -98.5, at=expected["at"], home=moved) == expected
