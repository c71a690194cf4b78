"""Links from towers to customers, in Kansas, 280 km from the town's one station."""

import base64
import csv
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely
from lxml import html

from tests import radios, town
from tests.files import km_between, microphone_row, moved, station_row, write_csv, write_tile
from tvws.geo.places import Position
from tvws.planning.radio import RadioProfile

FARM = Position(38.5, -101.75)
ODD = "=<script>Mill & Co</script>"
RIDGE_LON = -101.72
MHZ_21 = 515


def free_space_db(km, mhz):
    return 20 * math.log10(4 * math.pi * km * 1000 / (299.792 / mhz))


def east(km):
    return moved(FARM, 90, km)


@pytest.fixture
def network(tmp_path):
    """Writes sites, each a name, a role, a place, a height and perhaps more columns."""

    def network(*sites):
        rows = [
            {"name": name, "role": role, "lat": place.lat, "lon": place.lon, "height_m": height} | dict(*more)
            for name, role, place, height, *more in sites
        ]
        return write_csv(tmp_path / "network.csv", rows)

    return network


@pytest.fixture
def radio(tmp_path):
    def radio(text):
        (path := tmp_path / "radio.toml").write_text(text)
        return "--radio", path

    return radio


@pytest.fixture
def ridge(tmp_path):
    """A plain with a ridge, 300 m high and too narrow for coarse terrain, 2.6 km east of the farm."""

    def height_m(lat, lon):
        return 900 + 300 * np.clip(2 - abs(lon - RIDGE_LON) / 0.001, 0, 1)

    return write_tile(tmp_path / "ridge.tif", -102.2, 38.2, -101.3, 38.8, height_m, per_degree=1200)


def test_a_flat_clear_path_has_the_loss_of_free_space(ask, network):
    file = network(("Tower", "tower", FARM, 40), ("House", "customer", east(3), 12))
    [link] = ask("plan", file, "--channels", 21)["links"]
    assert link["loss_db"] == pytest.approx(free_space_db(3, MHZ_21), abs=1)
    assert (link["reached"], link["distance_km"], link["azimuth_deg"], link["channel"]) == (True, 3, 270, 21)
    level_dbm = 25 + 11 + 11 - link["loss_db"]
    assert link["down"]["level_dbm"] == pytest.approx(level_dbm, abs=0.1)
    assert link["margin_db"] == pytest.approx(level_dbm + 99.2 - 4.3 - 8, abs=0.3)
    assert link["rate_mbps"] == 11.3


def test_a_ridge_blocks_what_is_behind_it(ask, network, ridge):
    file = network(
        ("Tower", "tower", FARM, 30), ("Behind", "customer", east(5), 10), ("Open", "customer", east(-5), 10)
    )
    plan = ask("plan", file, "--channels", 21, terrain=ridge)
    behind, in_the_open = plan["links"]
    # So thin a ridge is a knife's edge, 280 m above the line of sight. Its loss is the textbook's.
    fresnel_parameter = 280 * math.sqrt(2 / (299.792 / MHZ_21) * (1 / 2600 + 1 / 2400))
    edge_db = 20 * math.log10(math.pi * math.sqrt(2) * fresnel_parameter)
    assert behind["loss_db"] == pytest.approx(free_space_db(5, MHZ_21) + edge_db, abs=0.25)
    assert in_the_open["loss_db"] == pytest.approx(free_space_db(5, MHZ_21), abs=1)
    assert (behind["reached"], behind["rate_mbps"], in_the_open["reached"]) == (False, 0, True)
    assert [(tower["customers_reached"], tower["customers"]) for tower in plan["towers"]] == [(1, ["Open"])]


def test_the_loss_is_the_same_in_both_directions(ask, network, ridge):
    places = [moved(FARM, bearing_deg, km) for bearing_deg, km in ((70, 6), (100, 3.1), (200, 9), (120, 14))]

    def losses_db(farm_role, others_role):
        others = [(f"Site {number}", others_role, place, 5) for number, place in enumerate(places)]
        files = (network(("Farm", farm_role, FARM, 30), other) for other in others)
        return [ask("plan", file, "--channels", 21, terrain=ridge)["links"][0]["loss_db"] for file in files]

    assert losses_db("tower", "customer") == losses_db("customer", "tower")


def test_a_low_antenna_pays_for_its_clutter(ask, network, radio):
    file = network(("Tower", "tower", FARM, 40), ("House", "customer", east(3), 3))

    def loss_db(*flags):
        return ask("plan", file, "--channels", 27, *flags)["links"][0]["loss_db"]

    bare_db = loss_db(*radio('clutter = "none"'))
    assert loss_db() - bare_db == pytest.approx(10.6, abs=0.15)
    assert loss_db(*radio('clutter = "trees"')) - bare_db == pytest.approx(19.5, abs=0.15)


@pytest.mark.parametrize(
    ("rules", "km", "power_dbm", "gain_dbi", "limit_dbm", "eirp_dbm"),
    [
        ("fcc-2024", 60, 20, 11, 42, 31),  # The radio is the weaker.
        ("fcc-2024", 60, 36, 6, 42, 36),  # At most 30 dBm goes into the antenna.
        ("fcc-2024", 60, 30, 15, 42, 42),
        ("fcc-2024", 10, 25, 11, 32, 32),
        ("fcc-2024", 10, 30, 2, 32, 28),  # At 32 dBm, at most 26 goes in.
        ("fcc-2011", 60, 30, 11, 36, 36),
        ("fcc-2011", 60, 33, 3, 36, 33),
    ],
)
def test_a_link_never_has_more_than_the_lawful_power(
    ask, network, radio, beyond, rules, km, power_dbm, gain_dbi, limit_dbm, eirp_dbm
):
    file = network(("Tower", "tower", beyond(km), 25), ("House", "customer", beyond(km + 0.5), 25))
    end = f"{{power_dbm = {power_dbm}, gain_dbi = {gain_dbi}}}"
    plan = ask("plan", file, "--channels", 25, *radio(f"tower = {end}\ncustomer = {end}"), rules=rules)
    [planned] = plan["sites"][0]["channels"] + plan["sites"][0]["at_lower_power"]
    assert planned["max_eirp_dbm"] == limit_dbm
    assert [plan["links"][0][way]["eirp_dbm"] for way in ("down", "up")] == [eirp_dbm, eirp_dbm]


def test_links_change_nothing_that_is_lawful_and_use_no_closed_channel(ask, network, beyond):
    sites = [("Tower", "tower", beyond(1), 30), ("House", "customer", beyond(-1), 6)]
    linked = ask("plan", network(*sites), "--channels", "24-27")
    plain = ask("plan", network(*((name, "", *rest) for name, _, *rest in sites)), "--channels", "24-27")
    for key in ("channels", "at_lower_power"):
        assert [site[key] for site in linked["sites"]] == [site[key] for site in plain["sites"]]
    assert (linked["towers"][0]["channel"], linked["links"][0]["channel"]) == (27, 27)
    assert (plain["links"], plain["towers"]) == ([], []) and "Reach was not checked" in plain["reach"]
    [link] = ask("plan", network(*sites), "--channels", 25)["links"]
    assert (link["reached"], link["channel"], link["margin_db"], link["down"]) == (False, None, None, None)


def test_the_weaker_direction_decides(ask, network, radio):
    file = network(("Tower", "tower", FARM, 40), ("House", "customer", east(3), 12))
    [link] = ask("plan", file, *radio("tower.noise_floor_dbm = -55"))["links"]
    assert (link["down"]["rate_mbps"], link["up"]["rate_mbps"], link["reached"]) == (11.3, 0, False)
    assert link["margin_db"] == link["up"]["margin_db"] < 0
    steps = "steps = [{snr_db = 90, rate_mbps = 1}]"
    assert "radio.toml: steps.1.snr_db" in ask("plan", file, *radio(steps), code=1)
    assert "tower.gain: there is no such key" in ask("plan", file, *radio("tower.gain = 3"), code=1)
    steps = (
        "steps = [{snr_db = 55, rate_mbps = 9}, {snr_db = 30, rate_mbps = 5}, {snr_db = 0, rate_mbps = 1}]"
    )
    assert ask("plan", file, *radio(steps))["links"][0]["rate_mbps"] == 5


def test_the_example_radio_is_the_default():
    assert RadioProfile.read(Path(__file__).parents[2] / "examples/radio.toml") == RadioProfile()


def test_a_rows_own_power_and_gain_are_its_radio(ask, network):
    own = {"Tx power (dBm)": 18, "Gain (dBi)": 4}
    file = network(("Tower", "tower", FARM, 40, {"EIRP (dBm)": 30}), ("House", "customer", east(3), 12, own))
    [link] = ask("plan", file)["links"]
    assert (link["down"]["eirp_dbm"], link["up"]["eirp_dbm"]) == (30, 22)
    assert link["down"]["level_dbm"] == pytest.approx(30 - link["loss_db"] + 4, abs=0.1)
    typo = {"EIRP (dBm)": 36, "Gain (dBi)": 110}
    file = network(("Tower", "tower", FARM, 40), ("House", "customer", east(3), 12, typo))
    plan = ask("plan", file, code=1)
    assert "not 110" in plan["sites"][1]["error"] and "no customer has an answer" in plan["reach"]


def test_tv_at_the_receiver_takes_the_margin_and_the_choice(ask, home, network, tmp_path):
    station = station_row("KFAR", 21, 38.5, -103.3, erp_watts=1e6)
    town.sync(home, write_csv(tmp_path / "stations.csv", [station_row(), station]))
    file = network(("Tower", "tower", FARM, 60), ("House", "customer", east(9), 10))
    [tower] = ask("plan", file, "--channels", "21,30")["towers"]
    assert tower["channel"] == 30
    plan = ask("plan", file, "--channels", 21)
    tv_dbm = plan["sites"][0]["channels"][0]["tv_signal_dbm"]
    assert tv_dbm > -95 and plan["links"][0]["up"]["noise_dbm"] == pytest.approx(tv_dbm + 11, abs=0.3)


def test_a_towers_channel_is_chosen_over_its_own_customers(ask, network, beyond):
    """No channel is common to all: one customer, far from any tower, has none."""
    file = network(
        ("West", "tower", east(-60), 30),
        ("East", "tower", FARM, 30),
        ("A", "customer", east(2), 8),
        ("B", "customer", east(-4), 8),
        ("C", "customer", east(-62), 8),
        ("Town", "customer", town.HALL, 12),
    )
    plan = ask("plan", file, "--channels", "24-26")
    assert plan["common"] == []
    assert [(tower["name"], tower["customers"]) for tower in plan["towers"]] == [
        ("East", ["A", "B"]),
        ("West", ["C"]),
    ]
    for tower in plan["towers"]:
        assert len({tower["channel"], tower["fallback"]} & {24, 25, 26}) == 2
    assert [(link["tower"], link["reached"]) for link in plan["links"]] == [
        *(("East", True), ("East", True), ("West", True), ("East", False))
    ]
    text = ask("plan", file, "--channels", "24-26", text=True)
    assert text.startswith("Predicted to be reached: 3 of 4 customers.")
    assert "Town: it may use none of the channels" in text and "up to 42 dBm" not in text


def test_towers_that_reach_the_same_customers_get_different_channels_if_they_can(ask, network):
    file = network(("One", "tower", FARM, 30), ("Two", "tower", east(4), 30), ("A", "customer", east(1), 8))
    plan = ask("plan", file)
    assert len({tower["channel"] for tower in plan["towers"]}) == 2 and plan["links"][0]["tower"] == "One"
    assert all(tower["channel"] >= 14 and tower["reached_by_no_other"] == 0 for tower in plan["towers"])
    assert "would interfere with Two" in ask("plan", file, "--channels", 21)["towers"][0]["note"]


def test_the_mast_that_is_suggested_is_the_lowest_that_reaches(ask, network):
    def link_at(height_m):
        file = network(("Tower", "tower", FARM, 30), ("House", "customer", east(22), height_m))
        return ask("plan", file, "--channels", "21-22")["links"][0]

    low = link_at(3)
    mast_m = low["needs_mast"]["height_m"]
    assert not low["reached"] and f"a mast of {mast_m:g} m would reach Tower" in low["note"]
    assert mast_m > 6 and link_at(mast_m)["reached"] and not link_at(mast_m - 2)["reached"]


def test_a_mast_that_would_lose_the_channel_is_not_suggested(ask, network, radio, beyond):
    """Inside KAAA's contour an adjacent channel is open only to a weak antenna of up to 10 m."""
    file = network(("Tower", "tower", beyond(19), 30), ("House", "customer", beyond(-1), 3))
    [link] = ask("plan", file, "--channels", 24)["links"]
    assert (link["up"]["eirp_dbm"], link["reached"], link["needs_mast"]) == (16, False, None)
    assert ask("plan", file, "--channels", 28, "--eirp", 17)["links"][0]["needs_mast"]["height_m"] > 10


def test_a_path_that_cannot_be_predicted_is_not_reached(ask, network, tmp_path):
    file = network(
        ("Tower", "tower", FARM, 30), ("Far", "customer", east(-320), 6), ("Here", "customer", FARM, 30)
    )
    far, here = ask("plan", file)["links"]
    assert (far["reached"], far["loss_db"], far["note"]) == (False, None, "it is over 300 km from Tower")
    assert here["reached"] and here["distance_km"] == 0

    (folder := tmp_path / "terrain").mkdir()
    for west in (-103.5, -102.2):
        write_tile(folder / f"{west}.tif", west, 38, west + 1, 39, lambda lat, lon: 900)
    file = network(("Tower", "tower", FARM, 30), ("Beyond", "customer", east(-110), 6))
    [link] = ask("plan", file, "--out", tmp_path / "report.html", terrain=folder)["links"]
    assert (link["reached"], link["loss_db"]) == (False, None) and "terrain is missing" in link["note"]


def test_a_customer_with_no_height_is_on_a_roof_and_not_a_tower(ask, network):
    file = network(("Tower", "tower", FARM, ""), ("House", "customer", east(3), ""))

    def heights_m(*flags):
        plan = ask("plan", file, *flags)
        return [site["height_m"] for site in plan["sites"]], sum(
            "For want" in line for line in plan["reading"]
        )

    assert heights_m() == ([30, 6], 2)
    assert heights_m("--customer-height", 4) == ([30, 4], 1)
    assert heights_m("--height", 12) == ([12, 12], 0)


def test_a_channel_that_will_be_booked_is_the_last_resort(ask, home, network, tmp_path):
    booking = microphone_row(channel="21", geometry=f"{FARM.lat} {FARM.lon}", event_rrule="FREQ=DAILY")
    town.sync(home, write_csv(tmp_path / "bookings.csv", [booking]))
    file = network(("Tower", "tower", east(5), 30), ("House", "customer", FARM, 8))
    [tower] = ask("plan", file, "--channels", "21,34")["towers"]
    assert (tower["channel"], tower["fallback"], tower["note"]) == (34, 21, None)
    plan = ask("plan", file, "--channels", 21)
    assert "booked at times" in plan["towers"][0]["note"]
    assert "closed at House from Thursday Jul 10, 2014, 12:00 pm" in plan["links"][0]["note"]


def test_too_many_paths_are_refused_at_once(ask, network):
    sites = [("Site", role, FARM, 9) for role in ["tower"] * 101 + ["customer"] * 200]
    assert "20,200 paths" in ask("plan", network(*sites), code=1)


@pytest.fixture
def installed(network):
    """The tower is so high that it needs coordination."""
    return network(
        ("Tower", "tower", FARM, 260),
        (ODD, "customer", east(-4), 8, {"Account": "0012", "channel": "web"}),
        ("Far", "customer", east(-130), 3),
    )


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "kml", "geojson", "html", None])
@pytest.mark.parametrize("with_roles", [True, False])
def test_every_format_has_the_date_the_rules_and_the_duties(ask, installed, tmp_path, ending, with_roles):
    out = tmp_path / f"plan.{ending}"
    flags = ["--coordinated", *["--column", "role=other"] * (not with_roles), *["--out", out] * bool(ending)]
    text = ask("plan", installed, *flags, text=True)
    if ending == "xlsx":
        text = str(list(openpyxl.load_workbook(out)["tvws"].values))
    elif ending:
        text = out.read_text("utf-8")
    for words in (
        "2014-07-10T12:00:00Z",
        "fcc-2024",
        "Not FCC-approved",
        "needs coordination with broadcasters",
    ):
        assert words in text
    assert ("Links are predictions" if with_roles else "Reach was not checked") in text


def test_the_installer_has_a_row_for_each_customer(ask, installed, tmp_path):
    with installed.open("a") as file:
        file.write("Typo,customer,38.5,x,6,,\n")
    plan = ask("plan", installed, "--coordinated", "--out", out := tmp_path / "plan.csv", code=1)
    near, far, typo = csv.DictReader(out.read_text("utf-8-sig").splitlines())
    link = plan["links"][0]
    expected = {"customer": f"'{ODD}", "Account": "0012", "your_channel": "web", "tower": "Tower"}
    expected |= {"distance_km": "4.0", "azimuth_deg": "90.0", "height_m": "8.0", "reached": "yes"}
    expected |= {key: str(link[key]) for key in ("channel", "fallback", "rate_mbps")}
    assert near.items() >= (expected | {"expected_level_dbm": str(link["down"]["level_dbm"])}).items()
    assert (far["reached"], far["rate_mbps"], far["fallback"]) == ("no", "0.0", "")
    assert (typo["reached"], typo["channel"]) == ("", "") and "line 5" in typo["error"]
    assert "1 of 2 customers. That leaves out 1 site" in plan["reach"]


@pytest.mark.parametrize("ending", ["kml", "geojson"])
def test_maps_have_the_links_and_can_be_planned_again(ask, installed, tmp_path, ending):
    plan = ask("plan", installed, "--coordinated", "--out", out := tmp_path / f"plan.{ending}")
    layers = (pyogrio.raw.read(out, layer=layer)[2] for layer, _ in pyogrio.list_layers(out))
    lines = [
        shape for layer in layers for shape in shapely.from_wkb(layer) if shape.geom_type == "LineString"
    ]
    ends = [[Position(lat, lon) for lon, lat, *_ in line.coords] for line in lines]
    assert [round(km_between(*pair)) for pair in ends] == [4, 130] and ends[0][0] == FARM
    assert ask("plan", out, "--coordinated")["links"] == plan["links"]


def test_the_report_draws_each_path_and_keeps_names_as_text(ask, network, ridge, tmp_path):
    file = network(
        ("Tower", "tower", FARM, 30), (ODD, "customer", east(5), 10), ("Open", "customer", east(-1), 20)
    )
    ask("plan", file, "--out", out := tmp_path / "report.html", terrain=ridge)
    page = html.fromstring(out.read_bytes())
    drawn = {
        section.findtext("h3"): section.find("svg").get("aria-label") for section in page.iter("section")
    }
    assert drawn == {ODD: "The path is blocked", "Open": "The path is clear"}
    assert page.find(".//script") is None


def test_the_routes_give_the_links_their_files_and_a_paths_profile(town_home, tvws_in, network):
    web = radios.Site(town_home).web
    house = moved(town.HALL, 90, 10)
    file = network(("Tower", "tower", town.HALL, 30), ("House", "customer", house, ""))
    body = {"content": base64.b64encode(file.read_bytes()).decode(), "at": "2014-07-10T12:30:00Z"}
    plan = web.post("/v1/plan", json=body).json()
    command = json.loads(tvws_in("plan", file, "--at", body["at"], "--home", town_home.root, "--json")[1])
    assert plan["links"] == command["links"] and plan["towers"] == command["towers"]
    assert plan["links"][0]["reached"]
    weak = web.post("/v1/plan", json=body | {"radio": {"customer": {"power_dbm": 0}}, "customer_height": 3})
    assert weak.json()["links"][0]["up"]["eirp_dbm"] == 11 and not weak.json()["links"][0]["reached"]
    report = web.post("/v1/plan", json=body | {"format": "html"})
    assert "<svg" in report.text and "attachment" in report.headers["content-disposition"]

    ends = {"tower_lat": 38.5, "tower_lon": -98.5, "customer_lat": house.lat, "customer_lon": house.lon}

    def path(tower_m, customer_m, **more):
        heights = {"tower_height": tower_m, "customer_height": customer_m}
        return web.get("/v1/path", params=ends | heights | more).json()

    profile = path(30, 6, channel=21)
    assert (profile["distance_km"][-1], profile["sight_m"][0], profile["sight_m"][-1]) == (10, 530, 506)
    # The textbook's figures: d²/68 m of bulge at the middle, and a radius of 8.657 √(km / GHz).
    assert max(profile["ground_m"]) == pytest.approx(500 + 10**2 / 68, abs=0.1)
    assert max(profile["fresnel_m"]) == pytest.approx(8.657 * math.sqrt(10 / 0.515), abs=0.1)
    assert [path(height_m, height_m)["clearance"] for height_m in (1, 24, 25)] == [
        "blocked",
        "partly blocked",
        "clear",
    ]
    assert path(30, 6, customer_lat=41)["error"]["code"] == "outside_coverage"


def test_a_fallback_comes_with_its_own_lawful_power(ask, network, radio, beyond, tmp_path):
    """KAAA is so loud here that its channel works only with no fade margin."""
    file = network(("Tower", "tower", beyond(9.1), 25), ("House", "customer", beyond(8.7), 25))
    flags = "--channels", "25,28", *radio("fade_margin_db = 0")
    [tower] = ask("plan", file, *flags, "--out", out := tmp_path / "plan.csv")["towers"]
    assert (tower["channel"], tower["eirp_dbm"]) == (28, 36)
    assert (tower["fallback"], tower["fallback_eirp_dbm"]) == (25, 32)
    [row] = csv.DictReader(out.read_text("utf-8-sig").splitlines())
    assert (row["fallback_eirp_dbm"], row["fallback_tower_eirp_dbm"]) == ("28.0", "32.0")
    text = ask("plan", file, *flags, "--each-site", text=True)
    assert "Channel 28 at 36 dBm; fallback 25 at 28 dBm" in text
