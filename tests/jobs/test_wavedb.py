"""WaveDB as a second opinion, as a stand-in for the FCC's hosts, and as a peer."""

import json
from datetime import timedelta

import pytest

from tests import town
from tests.fcc import Lms, reasons
from tests.fcc_hosts import serve_fcc
from tests.wavedb import WaveDb, of_every_kind
from tvws.errors import SourcesError
from tvws.jobs.inputs import facilities_in_force
from tvws.jobs.registry.registration_list import list_registrations
from tvws.jobs.sync.wavedb_state import is_due
from tvws.report import Outcome
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.storage.home import Home
from tvws.times import now

MICROPHONES = "licensed_low_power_auxiliary_station.csv"


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path / "home")


@pytest.fixture
def hosts(server, home, monkeypatch):
    of_every_kind().serve(serve_fcc(server))
    for name, value in (server.settings | {"home": home.root, "retries": 0}).items():
        monkeypatch.setenv(f"TVWS_{name.upper()}", str(value))
    return server


def registered(home):
    return sorted(each.kind for each in list_registrations(Settings(home=home.root)))


def test_a_first_run_that_lms_and_the_device_list_refuse_still_publishes_a_whole_grid(
    hosts, home, tvws_in, scheduler
):
    hosts.always = {"/lms": 403, "/equipment": 403}
    options = (
        "--terrain",
        "flat",
        "--bbox",
        town.BBOX,
        "--start",
        town.START.isoformat(),
        "--scheduler",
        scheduler,
    )
    code, out, errors = tvws_in("run", "--rules", "fcc-2024", *options)
    assert code == 0 and "WaveDB stands in for lms." in out and "every radio is refused" not in out
    assert "lms: downloading" in errors and "lms failed" in out and "wavedb: read" in errors
    assert not any(each.path.startswith("/tvq") for each in hosts.log)
    rows = json.loads(tvws_in("status", "--json")[1])["snapshot"]["rows"]
    assert (rows["stations"], rows["patterns"], rows["receive_sites"]) == (3, 1, 1)
    noon, evening = (town.at_hall(home, f"2014-07-10T{hour}:00Z") for hour in (12, 19))
    assert noon["rules"] == "fcc-2024" and 25 not in noon["channels"]
    assert set(noon["channels"]) - set(evening["channels"]) == {32, 33}
    stored = b"".join(path.read_bytes() for path in home.root.rglob("*") if path.is_file())
    assert b"140701NOMI0000001" in stored and b"secret" not in stored.lower() and b"2025550177" not in stored


def test_it_stands_in_for_uls_and_its_own_failure_is_only_a_warning(hosts, home):
    hosts.always = {"/uls/l_micro.zip": 403, "/uls/l_LMpriv.zip": 500}
    synced, _ = town.sync(home)
    assert (set(synced.problems), synced.failures) == ({"uls_micro", "uls_private"}, {})
    hosts.always = {"/wavedb/fcc_tv_station.csv": 503}
    synced, _ = town.sync(home)
    assert (set(synced.problems), synced.failures) == ({"wavedb"}, {})
    hosts.always["/lms"] = 403
    assert set(town.sync(home)[0].failures) == {"lms"} | {"tvq", "wavedb"}


def test_with_every_host_dead_each_source_has_its_own_line_and_the_rules_are_remembered(
    home, tvws_in, tmp_path
):
    code, _, errors = tvws_in("run", "--rules", "fcc-2024", "--terrain", "flat", "--home", home.root)
    assert code == 1 and "so nothing was loaded; no TV station came" in errors.splitlines()[-1]
    assert sum(" by hand, save " in line for line in errors.splitlines()) == 9
    with pytest.raises(SourcesError):
        town.sync(home)
    town.load(home, tmp_path)
    assert (
        json.loads(tvws_in("explain", 38.5, -98.5, "--terrain", "flat", "--json", "--home", home.root)[1])[
            "rules"
        ]
        == "fcc-2024"
    )


def test_the_union_is_protected_and_each_difference_is_reported(home, tmp_path):
    lms, wavedb = Lms(), WaveDb()
    for number, name in enumerate(["KSAME", "KCHAN", "KMOVE", "KPOWR", "KOURS"], 1):
        lms.station(number, name, 20 + number)
    wavedb.station(1, "KSAME", 21).station(2, "KCHAN", 32).station(3, "KMOVE", 23, 38.6)
    wavedb.station(4, "KPOWR", 24, kw=2).station(6, "KTHEIRS", 26)
    synced, report = town.sync(home, lms.archive(tmp_path / "lms.zip"), wavedb.unpacked(tmp_path / "wavedb"))
    assert [(each.name, str(each.how)) for each in synced.disagreements] == [
        ("KTHEIRS", "only in WaveDB"),
        ("KOURS", "missing from WaveDB"),
        ("KCHAN", "on another channel"),
        ("KMOVE", "at another place"),
        ("KPOWR", "with another power"),
    ]
    assert "KPOWR in stations is with another power: 2 kW in WaveDB, and 1 kW here" in reasons(
        report, Outcome.NOTICE
    )
    stations = facilities_in_force(synced.snapshot, []).stations
    assert sorted(each.channel for each in stations if not each.doubt) == [21, 22, 23, 24, 25]
    assert sorted(each.channel for each in stations if each.doubt) == [23, 24, 26, 32]


def test_a_file_handed_over_alone_leaves_the_others_as_they_were(home, tmp_path):
    town.sync(home, of_every_kind().unpacked(tmp_path / "first"))
    later = WaveDb().microphones(2).base("WNEW1").unpacked(tmp_path / "later")
    synced, _ = town.sync(
        home, later / MICROPHONES, later / "mobile_radio_base_station.csv", accept=["wavedb"]
    )
    assert synced.problems == {} and [each.name for each in synced.changes] == ["WNEW1", "WPRI1"]
    assert registered(home) == ["microphone", "mvpd", "temporary_link"]
    assert "140701NOMI0000002" in {each.id for each in list_registrations(Settings(home=home.root))}


def test_a_row_that_turns_dirty_keeps_its_protection_and_stops_nothing(home, tmp_path):
    before = town.sync(home, of_every_kind().unpacked(tmp_path / "first"))[0].snapshot.facilities()
    dirty = of_every_kind()
    for rows in dirty.tables.values():
        rows[0] |= dict.fromkeys(("latitude", "receiver_latitude"), "N/A")
    synced, _ = town.sync(home, dirty.unpacked(tmp_path / "later"))
    after = synced.snapshot.facilities()
    assert synced.problems == {} and after.patterns == before.patterns
    for table in ("stations", "receive_sites", "bas_links", "land_mobile"):
        assert {each.without_doubt() for each in getattr(after, table)} == set(getattr(before, table))
    assert {"microphone", "mvpd"} <= set(registered(home)) and len(town.status(home).unprotected) == 3


def test_an_mvpd_site_faces_its_station_and_one_that_names_the_wrong_station_is_listed(home, tmp_path):
    wavedb = WaveDb().station().station(2, "WFAR-TV", 26, 28.6, -81.1).mvpd(1).mvpd(2, 26, "wfar-tv")
    town.sync(home, wavedb.unpacked(tmp_path / "wavedb"))
    right, wrong = (each.registration.uses[0] for each in list_registrations(Settings(home=home.root)))
    assert (right.station_position, wrong.station_position, wrong.channel) == (town.HALL, None, 26)
    [entry] = town.status(home).unprotected
    assert entry.who == "WAVEDB:140701SPBR0000002" and "WFAR-TV" in entry.why


def test_registrations_that_all_vanish_wait_for_the_operator_and_a_drop_ends_them(home, tmp_path):
    town.sync(home, of_every_kind().unpacked(tmp_path / "first"))
    empty = WaveDb().unpacked(tmp_path / "empty")
    files = [empty / name for name in (MICROPHONES, "mvpd_receive_site.csv", "temporary_bas_link.csv")]
    assert "--accept wavedb" in town.sync(home, *files)[0].wavedb_registrations.problem
    assert len(registered(home)) == 3 and any(
        "Peer WAVEDB" in each for each in town.status(home).needs_attention
    )
    town.sync(home, drop=[Source.WAVEDB])
    assert registered(home) == [] and town.status(home).peers == []


def test_the_hourly_job_downloads_registrations_daily_but_not_for_a_home_fed_by_hand(
    hosts, home, tvws_in, tmp_path, scheduler
):
    town.sync(by_hand := Home(tmp_path / "by hand"), of_every_kind().unpacked(tmp_path / "wavedb"))
    assert not is_due(Settings(home=by_hand.root), now() + timedelta(days=2))
    town.sync(home, time=now() - timedelta(days=1))
    town.build(home, scheduler)
    of_every_kind().microphones(2, "40").serve(hosts)
    for _ in range(2):
        assert tvws_in("refresh", "--start", town.START.isoformat(), "--scheduler", scheduler)[0] == 0
    assert len(hosts.statuses(f"/wavedb/{MICROPHONES}")) == 2
    assert 40 not in town.at_hall(home, "2014-07-10T19:00Z")["channels"]
