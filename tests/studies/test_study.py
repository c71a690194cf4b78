"""What-if studies, held to full builds and to distances from the rules."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import tvws
from tests import town
from tests.files import moved, station_row, write_csv
from tvws.analysis.paths import files_at
from tvws.errors import DamagedGridError, InputError
from tvws.grid.generations import Generations
from tvws.rules import rule_set
from tvws.rules.variants import RuleChanges, with_changes
from tvws.settings import Settings
from tvws.storage import hashing
from tvws.storage.home import Home
from tvws.studies.scenario import Scenario

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
EAST = [moved(town.HALL, 90, km / 10) for km in range(0, 500)]


@pytest.fixture
def study(built_town, tmp_path):
    def run(text, home=built_town, out="study", population="none", **options):
        (tmp_path / "what if.toml").write_text(text)
        return tvws.study("what if.toml", out, home=home.root, population=population, **options)

    return run


def channels(home, *places, **options):
    pairs = [(each.lat, each.lon) for each in places]
    return tvws.channels_at(pairs, home=home, **{"at": town.START} | options).tvws_channels.tolist()


def closed_km(home, channel=25):
    return sum(channel not in each for each in channels(home, *EAST, device="fixed_3m")) / 10


def test_a_study_equals_a_full_build_of_the_same_records(study, tmp_path):
    def built(name, *rows):
        home = Home(tmp_path / name)
        town.sync(home, write_csv(tmp_path / "s.csv", rows))
        return home, town.build(home, None, full=True).grid

    def site(uid, channel, lat, lon):
        toward = {"parent_latitude": lat, "parent_longitude": lon}
        return {
            "uid": uid,
            "entity_type": "TV_TRANSLATOR",
            "channel": channel,
            "latitude": 38.5,
            "longitude": -97.7,
        } | toward

    far, new = station_row("KFAR", 10, 38.5, -99.0), station_row("KNEW", 14, 38.6, -98.0, erp_watts=10)
    old = [station_row(), far, station_row("KOFF", 32), station_row("KTOP", 45), site("S1", 25, 38.5, -98.5)]
    home, _ = built("old", *old, site("S2", 32, 38.5, -98.5))
    _, full = built("new", station_row(channel=40, longitude=-98.4), far, new, site("S1", 40, 38.5, -98.4))
    study(
        """
        records.clear_channels = "44-51"
        records.remove = [{call_sign = "koff"}]
        records.change = [{call_sign = "KAAA", channel = 40, longitude = -98.4}]
        [[records.add]]
        call_sign = "KNEW"
        channel = 14
        latitude = 38.6
        longitude = -98.0
        erp_kw = 0.01
        haat_m = 100
        """,
        home,
    )
    assert town.arrays(files_at("study")) == town.arrays(full)
    assert 40 not in channels("study", moved(town.HALL, 90, 51))[0]  # in the wedge of S1, which followed


def test_other_rules_and_classes_equal_a_full_build_under_them(study, town_home, tmp_path):
    mast = {"kind": "fixed", "eirp_dbm": 30, "antenna_m": 12}
    rules = 'rules = {base = "fcc-2024", devices = [{kind = "fixed", eirp_dbm = 30, antenna_m = 12}]}'
    record = study(f'device_before = "fixed_30m"\n{rules}')
    terrain = (str(town.write_terrain(tmp_path)),)
    full = town.build(town_home, None, rules="fcc-2024", devices=[mast], terrain=terrain, full=True).grid
    assert town.arrays(files_at("study")) == town.arrays(full) and record["device"] == "fixed_12m_30dbm"
    assert record["totals"]["mean_channels_change"] < -8


def test_halved_separations_give_back_3_km_whatever_is_reused(study, built_town):
    text = (EXAMPLES / "separations-halved.toml").read_text()
    study(text)
    study(text, out="afresh", full=True)
    assert closed_km(built_town.root) - closed_km("study") == pytest.approx(6 / 2, abs=0.2)
    assert town.arrays(files_at("study")) == town.arrays(files_at("afresh"))


def test_withholding_channels_frees_no_congested_band(study, town_home, tmp_path):
    """§15.703. With stations on 24 to 35, UHF is congested whether or not those channels are offered."""
    stations = [station_row(), *(station_row(f"K{n}", n) for n in range(24, 36))]
    town.sync(town_home, write_csv(tmp_path / "many.csv", stations))
    town.build(town_home, None, rules="fcc-2024", bbox="-98.52,38.48,-98.48,38.52")
    study('[rules]\nwithheld_channels = "24-35"', home=town_home)
    for home in (town_home.root, "study"):
        assert channels(home, town.HALL, device="fixed_30m_42dbm") == [list(range(2, 14))]


def test_each_figure_of_the_rules_takes_effect(study, built_town):
    record = study(
        """
        at = 2014-07-10T18:00:00Z
        [rules]
        height_limit_m = inf
        reserve_for_microphones = false
        fixed_channels = "2-36, 38-51"
        withheld_channels = [50, "51"]
        unprotected = ["microphone"]
        digital_contour_dbu.uhf = 51
        """
    )
    hall, hill = channels("study", town.HALL, town.HILL, at=record["start"])
    assert hall == [n for n in range(2, 50) if n not in (24, 25, 26, 37)] and len(hill) > 40
    assert 5 < closed_km(built_town.root) - closed_km("study") < 20


@pytest.mark.parametrize(("name", "ground_m"), [("fcc-2011", 100), ("fcc-2024", 70)])
def test_a_height_limit_bars_just_above_it_and_keeps_the_lower_cases(name, ground_m):
    old = rule_set(name)
    new, mast = with_changes(old, RuleChanges(height_limit_m=100)), old.device("fixed_30m")
    assert new.heights.case_of(mast, ground_m) and not new.heights.case_of(mast, ground_m + 0.01)
    for each in old.devices:
        for haat_m in range(-200, min(70, 100 - round(each.antenna_m))):
            assert new.heights.case_of(each, haat_m) == old.heights.case_of(each, haat_m)


def test_the_folder_has_its_tables_map_and_record_and_the_home_is_untouched(built_town, tvws_in, tmp_path):
    def files():
        return {
            e: (e.stat().st_mtime_ns, e.stat().st_nlink) for e in built_town.root.rglob("*") if e.is_file()
        }

    people = [{"lat": 38.5, "lon": -98.5, "people": 70}, {"lat": 38.45, "lon": -98.3, "people": 30}]
    write_csv(tmp_path / "people.csv", people)
    text = (EXAMPLES / "station-goes-dark.toml").read_text().replace("KUSA", "KAAA")
    (tmp_path / "dark.toml").write_text(text, "utf-16")
    command, before = ("--population", "people.csv", "--out", "a/dark", "--home", built_town.root), files()
    code, out, _ = tvws_in("study", "dark.toml", *command)
    assert code == 0 and "Of 100 people, 70 have more channels and 0 fewer" in out and files() == before

    folder = tmp_path / "a/dark"
    [state], counties = (
        list(csv.DictReader((folder / name).read_text("utf-8-sig").splitlines()))
        for name in ("states.csv", "counties.csv")
    )
    assert (state["geoid"], float(state["mean_channels_by_person_change"])) == ("20", 2.1)
    for when, home in (("before", built_town.root), ("after", folder)):
        summary = tvws.summary("county", population="none", home=home).set_index("geoid").mean_channels
        assert {e["geoid"]: float(e[f"mean_channels_{when}"]) for e in counties} == summary.to_dict()
    record = json.loads((folder / "study.json").read_text())
    assert record["inputs"]["population_sha256"] == hashing.checksum(tmp_path / "people.csv")
    assert (folder / "difference.png").read_bytes().startswith(b"\x89PNG")

    (folder / "notes.txt").write_text("mine")
    again = json.loads(tvws_in("study", folder / "scenario.toml", *command, "--json")[1])
    assert (again["totals"], again["inputs"]) == (record["totals"], record["inputs"])
    assert (folder / "notes.txt").read_text() == "mine"
    assert "A what-if study" in tvws_in("export", "summary", "--home", folder)[1]
    assert "A what-if study" in tvws.open_grid(folder).attrs["warning"]


def test_a_smaller_box_is_compared_with_the_same_box_unchanged(study):
    with pytest.warns(UserWarning, match="first built as it would be now"):
        record = study("bbox = [-98.55, 38.45, -98.45, 38.55]")
    assert record["states"] == [] and record["squares_rebuilt"] == 0


def test_a_studys_grid_is_never_served(study, town_home, tvws_in, tmp_path):
    study('records.remove = [{call_sign = "KAAA"}]')
    assert 25 in channels("study", town.HALL)[0]
    assert tvws_in("channels", 38.5, -98.5, "--at", "2014-07-10", "--home", "study")[0] == 1
    smuggled = town_home.grid / "generations/20990101T000000Z-abcdef"
    shutil.copytree(tmp_path / "study/study-grid", smuggled)
    (smuggled / "study-manifest.json").rename(smuggled / "manifest.json")
    code, _, err = tvws_in("rollback", smuggled.name, "--home", town_home.root)
    assert code == 1 and "a study's grid" in err

    Generations(town_home).store.switch(smuggled.name)
    with pytest.raises(DamagedGridError, match="a study's grid"):
        tvws.channels(38.5, -98.5, at=town.START, home=town_home.root)
    town.build(town_home, None)
    assert 25 not in town.at_hall(town_home)["channels"]
    assert Generations(Home.of(Settings(home=town_home.root))).current().description.study is None


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("title = ", "not TOML"),
        ('title = " "', "title: String should match"),
        ("rules.separations.tv.facter = 2", r"rules\.separations\.tv\.facter is not a key"),
        ("rules.separations.tv.factor = -1", "factor: Input should be greater"),
        ("rules.height_limit_m = nan", "height_limit_m"),
        ('rules.withheld_channels = "51-38"', "not a TV channel"),
        ('rules.withheld_channels = "2-51"', "no channel to any device"),
        ('rules.devices = [{kind = "portable", eirp_dbm = 10}]', "fixed device classes"),
        ('rules = {base = "fcc-2024", height_limit_m = 300}', "cannot rise"),
        ('records.remove = [{call_sign = "KAAB"}]', "no station 'KAAB'; try KAAA"),
        ('records.remove = [{call_sign = "KAAA", on_channel = 3}]', "on channel 25, not on 3"),
        ('records.remove = [{call_sign = "KAAA"}, {}]', r"records\.remove number 2\.call_sign"),
        ('records.change = [{call_sign = "KAAA"}]', "no new figure"),
        ('records.change = [{call_sign = "KAAA", longitude = 98.5}]', "minus sign"),
        ('records.add = [{call_sign = "KNEW", channel = 3}]', "needs latitude"),
        ('at = "2030-01-01"', "2014-07-1"),
    ],
)
def test_a_faulty_scenario_is_refused_by_name_and_leaves_nothing(study, tmp_path, text, fault):
    with pytest.raises(InputError, match=f"^what if.toml.*{fault}"):
        study(text)
    assert [each.name for each in tmp_path.iterdir()] == ["what if.toml"]


def test_no_other_folder_is_replaced(study, built_town):
    for out in (built_town.root, built_town.grid / "generations/2099", "what if.toml"):
        with pytest.raises(InputError, match="--out"):
            study("", out=out)


def test_with_38_to_51_sold_both_reserved_channels_lie_below_37(study):
    study((EXAMPLES / "channels-38-51-cleared.toml").read_text())
    assert channels("study", town.HALL) == [[n for n in town.FIXED_AT_HALL if n < 35]]


def test_the_manuals_scenarios_are_valid(tmp_path):
    blocks = (EXAMPLES.parent / "docs/studies.md").read_text("utf-8").split("```toml\n")[1:]
    assert blocks
    for block in blocks:
        (tmp_path / "s.toml").write_text(block.partition("```")[0])
        assert Scenario.read(tmp_path / "s.toml")[0].rules.applied_to(rule_set("fcc-2011")).devices


def test_a_study_counts_only_the_chosen_channels(study, tmp_path):
    people = write_csv(tmp_path / "people.csv", [{"lat": town.HALL.lat, "lon": town.HALL.lon, "people": 9}])
    record = study('records.remove = [{call_sign = "KAAA"}]', population=people, channels="25-27")
    totals = record["totals"]
    assert (record["selection"], totals["mean_channels_by_person_change"]) == ("channels 25-27", 2)
    assert (totals["people_with_block_of_3_before"], totals["people_with_block_of_3_after"]) == (0, 9)
    [kansas] = csv.DictReader((tmp_path / "study/states.csv").read_text("utf-8-sig").splitlines())
    assert kansas["selection"] == "channels 25-27" and kansas["area_note"].startswith(
        "only partly served: 0.6"
    )
