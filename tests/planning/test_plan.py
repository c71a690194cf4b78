import base64
import csv
import json

import openpyxl
import pyogrio
import pytest
import shapely

from tests import radios, town
from tests.files import moved, station_row, write_csv
from tvws.user_files.sites import read_sites

ODD = "=<b>Mill & Co</b>"


@pytest.fixture
def network(sites_file, beyond):
    """Only the tower is too near KAAA for channel 25."""
    return sites_file((ODD, beyond(13), 45), ("Farm", beyond(15), 4), ("Barn", beyond(25), 9))


def test_each_site_has_what_explain_gives_it(ask, network):
    plan = ask("plan", network)
    for site in plan["sites"]:
        exact = ask("explain", site["lat"], site["lon"], "--height", site["height_m"])
        assert [each["channel"] for each in site["channels"]] == exact["channels"]
        usable = [*site["channels"], *site["at_lower_power"]]
        assert {str(each["channel"]): each["max_eirp_dbm"] for each in usable} == exact["max_eirp_dbm"]
    assert sorted(plan["common"]) == [n for n in range(2, 36) if n != 25]


def test_the_quietest_channel_is_first_and_blocks_touch_in_frequency(ask, home, network, tmp_path):
    far = [station_row(f"K{n}", n, 38.5, -96, erp_watts=watts) for n, watts in ((14, 3e5), (15, 3e4))]
    town.sync(home, write_csv(tmp_path / "stations.csv", [station_row(), *far]))
    assert (
        ask("plan", network, "--channels", "Low VHF")["common"]
        == ask("plan", network, "--channels", "2-6")["common"]
    )
    plan = ask("plan", network, "--channels", "3-16")
    assert plan["common"][0] == 16 and plan["common"][-2:] == [15, 14]
    assert [each["channels"] for each in plan["blocks"]] == [list(range(7, 14)), [14, 15, 16], [3, 4], [5, 6]]


def test_the_limiting_site_and_what_would_win_its_channel_back(ask, network):
    limiting = ask("plan", network)["limiting_site"]
    assert (limiting["name"], limiting["costs"]) == (ODD, [25])
    assert [(each["height_m"], each["eirp_dbm"], each["wins_common"]) for each in limiting["remedies"]] == [
        (29, 36, [25]),
        (45, 32, [25]),
    ]
    assert "At 29 m and 36 dBm it wins back 25" in ask("plan", network, text=True)


def test_bookings_of_the_next_48_hours_are_listed(ask, sites_file):
    file = sites_file(("Hall", moved(town.HALL, 0, 0.5), 5), ("Far", moved(town.HALL, 0, 5), 5))
    plan = ask("plan", file, "--at", "2014-07-10T19:30Z")
    assert [(each["start"], each["end"], each["continues"]) for each in plan["sites"][0]["closures"]] == [
        ("2014-07-10T19:00:00Z", "2014-07-10T21:00:00Z", False),
        ("2014-07-11T18:00:00Z", "2014-07-11T21:00:00Z", False),
        ("2014-07-12T18:00:00Z", "2014-07-12T20:00:00Z", True),
    ]
    assert 30 not in plan["common"] and plan["sites"][1]["closures"] == []
    assert "closed Friday Jul 11, 2014, 1:00 pm to 4:00 pm CDT: 30-31" in ask(
        "plan", file, "--each-site", text=True
    )
    assert [each["channel"] for each in ask("plan", file)["common_channels"] if each["has_closures"]] == [
        30,
        31,
    ]


def test_a_site_with_no_answer_leaves_no_channel_common(ask, tmp_path):
    (file := tmp_path / "sites.csv").write_text(
        "name,lat,lon,height\nGood,38.5,-98.5,\nTall,38.5,-98.5,45\nTypo,38.5,98.5,3\nWords,38.5,-98.5,roof\n"
    )
    plan = ask("plan", file, rules="fcc-2011", code=1)
    assert plan["common"] == [] and plan["sites"][0]["channels"] and plan["sites"][0]["height_m"] == 30
    for site, words in zip(plan["sites"][1:], ["line 3: under fcc-2011", "outside", "'roof'"], strict=True):
        assert words in site["error"] and site["channels"] == []
    assert any("1 of the 4 sites is taken at 30 m" in each for each in plan["warnings"])


def test_tables_keep_names_as_text(ask, network, tmp_path):
    for ending in ("csv", "xlsx"):
        ask("plan", network, "--out", tmp_path / f"plan.{ending}")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    [row] = [each for each in rows if (each["site"], each["channel"]) == (f"'{ODD}", "25")]
    assert (row["max_eirp_dbm"], row["usable"], row["common_rank"]) == ("32", "at lower power", "")
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert workbook.sheetnames == ["tvws", "common", "blocks", "remedies", "lacked", "reading"]
    assert (workbook["tvws"]["A2"].value, workbook["tvws"]["A2"].data_type) == (ODD, "s")
    assert "itself" in ask("plan", network, "--out", network, code=1)


@pytest.mark.parametrize("ending", ["kml", "geojson"])
def test_maps_have_the_sites_and_the_zones_that_limit_them(ask, network, tmp_path, ending):
    plan = ask("plan", network, "--out", out := tmp_path / f"plan.{ending}")
    shapes = [
        shape
        for layer, _ in pyogrio.list_layers(out)
        for shape in shapely.from_wkb(pyogrio.raw.read(out, layer=layer)[2])
    ]
    *points, zone = shapes
    assert [zone.contains(each) for each in points] == [True, False, False]
    assert [(each.name, each.height_m) for each in read_sites(out).rows] == [
        (ODD, 45),
        ("Farm", 4),
        ("Barn", 9),
    ]
    assert ask("plan", out)["common"] == plan["common"]
    assert "<b>" not in out.read_text() or json.loads(out.read_text())["common"] == plan["common"]


def test_the_routes_give_what_the_commands_do(town_home, tvws_in, sites_file):
    web, flags = radios.Site(town_home).web, ["--home", town_home.root, "--json"]
    file, at = sites_file(("A", town.HALL, 9), ("B", town.HILL, 2)), "2014-07-10T12:30:00Z"

    def post(content, **more):
        return web.post(
            "/v1/plan", json={"content": base64.b64encode(content).decode(), "name": "mine.csv"} | more
        )

    def command(*arguments):
        return json.loads(tvws_in(*arguments, *flags)[1])

    plan = post(file.read_bytes()).json()
    assert plan.pop("zones")["features"] and plan == command("plan", file, "--at", at)
    assert "ground HAAT" in plan["sites"][1]["note"]
    assert post(file.read_bytes(), format="kml").text.count("<Point>") == 2
    assert post(b"lat,lon\n38.5,x\n").json()["sites"][0]["error"].startswith("mine.csv line 2")
    assert post(b"hello").json()["error"]["message"].startswith("mine.csv has no header")
    assert "more than 100 rows" in post(b"lat,lon\n" + b"38.5,-98.5\n" * 101).text

    place = {"lat": 38.5, "lon": -98.5, "height": 9}
    explained = command("explain", 38.5, -98.5, "--height", 9, "--at", at)
    assert explained.items() <= web.get("/v1/explain", params=place).json().items()
    assert web.get("/v1/explain", params=place | {"height": 31}).status_code == 400
    assert (
        web.get("/v1/signal", params=place).json()["channels"]
        == command("signal", 38.5, -98.5, "--height", 9, "--rules", "fcc-2011")["channels"]
    )


def test_a_plan_says_who_closes_a_channel_that_no_site_has(ask, sites_file, beyond):
    file = sites_file(("Near", beyond(-3), 12), ("Nearer", beyond(-9), 12), ("Edge", beyond(2), 12))
    lacked = {entry["channel"]: entry for entry in ask("plan", file)["lacked"]}
    assert {channel: entry["everywhere"] for channel, entry in lacked.items()} == {
        24: False,
        25: True,
        26: False,
    }
    assert lacked[24]["sites"] == ["Near", "Nearer"]
    [cause] = lacked[25]["causes"]
    assert (cause["who"], cause["relation"]) == ("KAAA", "co-channel")
    assert cause["inside_km"] == pytest.approx(9 + 11.1, abs=0.1)
    assert "At no site  Closed by\n  25          KAAA\n" in ask("plan", file, text=True)


def test_a_site_that_could_not_be_read_is_not_said_to_lack_channels(ask, tmp_path):
    (file := tmp_path / "sites.csv").write_text("name,lat,lon\nGood,38.5,-98.5\nTypo,38.5,x\n")
    assert [entry["sites"] for entry in ask("plan", file, code=1)["lacked"]] == [["Good"]] * 3
    text = ask("plan", file, "--out", out := tmp_path / "plan.kml", code=1, text=True)
    assert text.startswith("Common channels: not known") and "Common channels: not known" in out.read_text()


def test_what_was_typed_is_no_assumption_and_is_refused_with_its_real_limit(town_home):
    web = radios.Site(town_home).web
    body = {"content": base64.b64encode(b"lat,lon\n38.5,-98.5\n").decode()}
    assert "For want of a height, the site is taken at 30 m." in web.post("/v1/plan", json=body).text
    typed = web.post("/v1/plan", json=body | {"height": 30, "eirp": 36})
    assert typed.is_success and "For want" not in typed.text
    for figures, words in (({"eirp": 200}, "at most 36 dBm, not 200"), ({"height": 5000}, "0 to 30 m high")):
        place = {"lat": 38.5, "lon": -98.5, "height": 9}
        for reply in (
            web.post("/v1/plan", json=body | figures),
            web.get("/v1/explain", params=place | figures),
        ):
            assert reply.status_code == 400 and words in reply.json()["error"]["message"]
