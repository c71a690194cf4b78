import json
import re

import pytest
from shapely.geometry import shape

from tests import town
from tests.commands import tvws as process
from tests.files import km_between, station_row, write_csv
from tests.protection.world import radius_km, station
from tvws.cli.main import app
from tvws.geo.places import Position

NINETEEN = ("--at", "2014-07-10T19:00Z")


@pytest.fixture
def tvws(town_home, monkeypatch, tvws_in):
    """Runs a command on the town."""
    monkeypatch.setenv("TVWS_HOME", str(town_home.root))
    return tvws_in


def test_run_goes_from_files_to_an_answer_in_the_default_home(tmp_path):
    write_csv(tmp_path / "stations.csv", [station_row()])
    (tmp_path / "tvws.toml").write_text(f"terrain = '{town.write_terrain(tmp_path)}'\nworkers = 1\n")
    run = process("run", "--from", "stations.csv", "--bbox", town.BBOX, "--hours", 2)
    assert run.returncode == 0 and "Used 1 of 1 rows" in run.stdout and "published" in run.stdout
    assert all(line.endswith("%") for line in run.stderr.splitlines()), run.stderr
    assert json.loads(process("channels", 38.5, -98.5, "--json").stdout)["channels"] == town.FIXED_TODAY


@pytest.mark.parametrize("place", [("38.5", "-98.5"), ("38.5,", "-98.5"), ("38.5", "\N{MINUS SIGN}98.5")])
def test_channels_prints_frequencies_and_the_schedule(tvws, place):
    code, out, _ = tvws("channels", *place, *NINETEEN)
    assert code == 0
    assert "40 channels: 2 5-23 27-29 32-35 39-51" in out
    assert "5-6       76-88     36 dBm" in out and "7-13      174-216" in out
    assert "2014-07-10 21:00  2014-07-11 18:00  2 5-23 27-35 39-51" in out


def test_explain_says_who_under_which_paragraph_and_by_how_far(tvws):
    found = json.loads(tvws("explain", 38.5, -98.5, *NINETEEN, "--json")[1])
    causes = {
        each["channel"]: [tuple(cause.values())[:5] for cause in each["causes"]] for each in found["closed"]
    }
    assert not any(cause["doubt"] for each in found["closed"] for cause in each["causes"])
    contour_km = radius_km(station(town.HALL))
    assert found["channels"] == town.FIXED_WHILE_BOOKED and list(causes) == [24, 25, 26, 30, 31, 36, 38]
    assert causes[25] == [
        ("KAAA", "TV station", "15.712(a)", "co-channel", pytest.approx(contour_km + 14.4, abs=0.5))
    ]
    assert causes[26] == [
        ("KAAA", "TV station", "15.712(a)", "adjacent", pytest.approx(contour_km + 0.74, abs=0.5))
    ]
    assert causes[30] == [("MIC1", "wireless microphones", "15.712(f)(1)", "co-channel", 1.0)]
    assert causes[36] == [("wireless microphones", "reserved channel", "15.707(a)", None, None)]


def test_explain_names_the_site_limit_once(tvws):
    out = tvws("explain", town.HILL.lat, town.HILL.lon, *NINETEEN)[1]
    assert "no channels" in out and out.count("site limit, §15.709(b)(2)") == 1


def test_names_cannot_act_on_the_terminal(tvws, tmp_path):
    tvws("sync", "--from", write_csv(tmp_path / "odd.csv", [station_row(), station_row("[RED]\x1b[2J")]))
    assert r"[RED]\x1b[2J: TV station" in tvws("explain", 38.5, -98.5)[1]


def test_contours_are_valid_geojson_and_are_cut_at_180_degrees(tvws, tmp_path):
    stations = [station_row("KAAA-TV"), station_row("KEND", 7, 51.9, 179.9)]
    tvws("sync", "--from", write_csv(tmp_path / "two.csv", stations))
    assert tvws("contours", "--call", "kaaa", "--terrain", "flat", "--out", "one.geojson")[0] == 0
    [feature] = json.loads((tmp_path / "one.geojson").read_text())["features"]
    assert (feature["properties"]["call_sign"], feature["properties"]["channel"]) == ("KAAA-TV", 25)
    distances = [
        km_between(town.HALL, Position(lat, lon)) for lon, lat in feature["geometry"]["coordinates"][0]
    ]
    assert distances == pytest.approx([radius_km(station(town.HALL))] * 361, abs=0.001)
    tvws("contours", "--terrain", "flat", "--out", "all.geojson")
    area = shape(json.loads((tmp_path / "all.geojson").read_text())["features"][1]["geometry"])
    assert area.is_valid and len(area.geoms) == 2 and all(part.exterior.is_ccw for part in area.geoms)
    assert (area.bounds[0], area.bounds[2]) == (-180, 180)


def test_status_shows_flat_terrain_an_ended_grid_and_unbuilt_records(tvws, scheduler, tmp_path):
    tvws("build", "--terrain", "flat", "--bbox", town.BBOX, "--start", "2014-07-10", "--scheduler", scheduler)
    out = tvws("status")[1]
    assert "terrain      flat" in out and "The grid ended at 2014-07-14" in out and "changed" not in out
    tvws("sync", "--from", write_csv(tmp_path / "next.csv", [station_row(), station_row("KBBB")]))
    assert any("Records have changed" in each for each in json.loads(tvws("status", "--json")[1])["warnings"])


def test_status_of_an_empty_home_says_how_to_start_and_writes_nothing(tvws, tmp_path):
    code, out, _ = tvws("status", "--home", "nothing")
    assert code == 0 and "tvws demo" in out and not (tmp_path / "nothing").exists()


def test_a_held_sync_still_writes_its_report(tvws, town_home, tmp_path):
    code, out, err = tvws(
        "sync", "--from", write_csv(tmp_path / "bad.csv", [station_row(channel=n) for n in (1, 99)])
    )
    [path] = town_home.reports.iterdir()
    assert code == 1 and "bad.csv line 2" in err and str(path) in out
    assert [(note["line"], note["outcome"]) for note in json.loads(path.read_text())["notes"]] == [
        (2, "unusable"),
        (3, "unusable"),
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("channels 38.5", "not a latitude and longitude"),
        ("channels north wist", "no town"),
        ("channels 38.5 -98.5", "outside the grid's hours"),
        ("channels 38.5 -98.5 --devcie fixed_3m", "--devcie"),
        ("explain 38.5 98.5", "minus sign"),
        ("contours --call KAAB --out x.json", "the nearest are KAAA"),
        ("contours --out no/x.json", "folder that exists"),
        ("sync --accept everything", "the name of a source: lms, "),
        ("sync --from nowhere", "no such file"),
        ("run --terrain flat --terrain 3dep", "cannot be combined"),
        ("build --terrain flat --hours 0", "hours"),
        ("build --terrain flat --rules fcc-1999", "choose from fcc-2011"),
        ("build --terrain flat --scheduler nonsense://127.0.0.1:1", "no Dask scheduler"),
        ("channels 38.5 -98.5 --at 2014-07-10 --serial 7", "needs its FCC ID"),
        ("registrations", "Missing command"),
        ("registrations add", "name a file, or a kind"),
        ("registrations add micropone", "neither a file on its own nor a kind"),
        ("registrations add microphone --chanel 21", "'--chanel' is not a field"),
        ("registrations add microphone --channels", "needs a value"),
        ("registrations import nowhere.csv", "no file nowhere.csv"),
        ("registrations show NOSUCH", "no registration 'NOSUCH'"),
        ("registrations list --kind radio", "choose from mvpd"),
        ("registrations renew MIC1", "no end to put off"),
        ("registrations renew MIC1 --until soon", "'soon'"),
        ("registrations export --out x.xlsx", "json, yaml or csv"),
        ("registrations export --out no/x.csv", "no/x.csv: No such file"),
        ("exchange publish", "tvws exchange keygen"),
        ("exchange pull", "[peers.CODE]"),
        ("exchange pull keyb", "no peer KEYB"),
        ("admin remove MIC1", "--reference"),
        ("admin deny ! --reference x", "not an FCC ID"),
        ("admin allow ABC123 --reference x", "no denial"),
        ("admin import nowhere.zip", "nowhere.zip: No such file"),
        ("biuld", "No such command"),
    ],
)
def test_a_mistake_is_one_plain_line(tvws, arguments, words):
    code, out, err = tvws(*arguments.split())
    assert code != 0 and out == ""
    assert err.startswith("tvws: ") and err.count("\n") == 1 and words in err


GROUPED = [
    f"{group.name} {name}".strip()
    for group in app.registered_groups
    for name in ("", *(command.name for command in group.typer_instance.registered_commands))
]


@pytest.mark.parametrize("name", [e.name or e.callback.__name__ for e in app.registered_commands] + GROUPED)
def test_every_command_has_help_with_an_example(tvws_in, name):
    code, out, _ = tvws_in(*name.split(), "--help")
    assert code == 0 and f"Example: tvws {name}" in out


def test_help_is_grouped_whole_and_has_a_short_flag(tvws_in):
    _, out, _ = tvws_in("-h")
    names = {each.name for each in (*app.registered_commands, *app.registered_groups)}
    assert set(re.findall(r"^  ([a-z]+)  ", out, re.MULTILINE)) == names and "Ask about a place:" in out
    for group in ("", *(each.name for each in app.registered_groups)):
        listed = tvws_in(*group.split(), "-h")[1].partition("Options:")[2]
        assert listed and "..." not in listed
    assert tvws_in("channels", "-h")[1].startswith("Usage: tvws channels")


def test_verbose_tells_the_steps_and_where_an_error_arose_but_no_secret(tvws_in, monkeypatch):
    monkeypatch.setenv("TVWS_S3_SECRET_KEY", "hush")
    for words in (["--verbose", "explain", 38.5, -98.5], ["explain", 38.5, -98.5, "--verbose"]):
        code, _, errors = tvws_in(*words)
        assert (
            code == 1 and "The home is tvws-data" in errors and "Traceback" in errors and "hush" not in errors
        )
    assert tvws_in("explain", 38.5, -98.5)[2].count("\n") == 1


@pytest.mark.parametrize(
    ("typed", "offered"), [("mic", "microphones"), ("plan x --rules fcc-202", "fcc-2024")]
)
def test_the_shell_completes_commands_and_values(tvws_in, monkeypatch, typed, offered):
    line = {
        "_TVWS_COMPLETE": "complete_bash",
        "COMP_WORDS": f"tvws {typed}",
        "COMP_CWORD": len(typed.split()),
    }
    for name, value in line.items():
        monkeypatch.setenv(name, str(value))
    assert tvws_in()[1].split() == [offered]
