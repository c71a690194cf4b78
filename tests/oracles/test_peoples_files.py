"""Files of sites and calendars that were once misread, by the commands and routes that showed it."""

import base64
import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from tests import radios
from tvws.registering.files import schedule_given
from tvws.schedules.phrases import read_schedules
from tvws.user_files.sites import read_sites

AT_36_DBM, AT_42_DBM = [15, 16, 17, 18, 19, 21, 30], [16, 19, 21, 30]
DENVER = ZoneInfo("America/Denver")


def test_each_file_of_sites_is_planned_like_its_control_or_refused(shared, tvws_in, tmp_path):
    home = "--home", tmp_path / "home"
    records = "--from", shared / "post-repack-2017", "--from", shared / "national-2014/antenna_patterns.csv"
    assert tvws_in("sync", *records, *home)[0] == 0
    for name, common in {
        "control-91m-36dbm.csv": AT_36_DBM,
        "control-91m-42dbm.csv": AT_42_DBM,
        "gain-ignored.csv": AT_36_DBM,
        "power-in-other-column.csv": AT_42_DBM,
        "height-in-description.kml": AT_36_DBM,
        "altitude.csv": [],
        "address-only-site.kml": [],
    }.items():
        flags = "--channels", "14-35", "--rules", "fcc-2024", "--terrain", shared / "terrain", "--json"
        code, out, _ = tvws_in("plan", shared / "cases/sites" / name, *flags, *home)
        assert (code, sorted(json.loads(out)["common"])) == (0 if common else 1, common), name


@pytest.mark.parametrize(
    ("name", "heights_m"),
    [
        ("height-in-other-column.csv", [91.44, 7.62]),
        ("height-trade-word.csv", [91.44, 7.62]),
        ("sea-floor-mode.kml", [91, None]),
        ("two-heights.csv", [91]),
        ("linkplanner-maximum-height.csv", [90, 8]),
        ("ground-elevation.kml", [None, None]),
    ],
)
def test_heights(shared, name, heights_m):
    rows = read_sites(shared / "cases/sites" / name).rows
    assert [(row.fault, row.height_m) for row in rows] == [(None, height_m) for height_m in heights_m]


def test_calendars_in_either_order(shared):
    show, today = ["03-12 19-22"], datetime(2027, 1, 1, tzinfo=UTC)
    expected = {
        "outlook-windows-zone": show,
        "outlook-display-zone": show,
        "control-windows-name-no-definition": show,
        "floating-calendar-zone": ["03-12 17-19", "03-12 19-21"],
        "google-utc-series": [
            *("03-05 19-21", "03-12 19-21", "03-19 19-21", "03-19 20-22", "03-26 19-21", "03-26 20-22")
        ],
        "past-zero-length": show,
        "all-day-same-end": ["06-12 00-00"],
    }
    for name in (*expected, *reversed(expected)):
        text = schedule_given(str(shared / f"cases/calendars/{name}.ics"))
        found = read_schedules(text, today, None, [DENVER.key])
        events = sorted({event for schedule in found for event in schedule.occurrences()})
        on_the_clock = [f"{a.astimezone(DENVER):%m-%d %H}-{b.astimezone(DENVER):%H}" for a, b in events]
        assert on_the_clock == expected[name], name


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("far-empty-row.xlsx", 200, "33.45"),
        ("styled-to-last-column.xlsx", 200, "33.45"),
        ("long-number.geojson", 200, "not in degrees"),
        ("hidden-sheet-member.xlsx", 400, "unpacks to more than"),
        ("a-field-for-each-pin.kmz", 400, "has more than 1"),
    ],
)
def test_oversized_files(shared, tvws_in, town_home, name, status, words):
    file = shared / "cases/oversized" / name
    body = {"content": base64.b64encode(file.read_bytes()).decode()}
    answer = radios.Site(town_home).web.post("/v1/plan", json=body)
    assert answer.status_code == status and words in answer.text
    assert words in "".join(tvws_in("plan", file, "--home", town_home.root)[1:])
