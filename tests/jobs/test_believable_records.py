"""A source that cannot be what it claims is not taken, and every answer says what its records are."""

import json
import shlex
from datetime import timedelta

import pytest

from tests import radios, town
from tests.fcc import Lms
from tests.fcc_hosts import PATHS, serve_fcc
from tests.files import station_row, write_csv
from tests.wavedb import of_every_kind
from tvws.errors import SourcesError
from tvws.jobs.sync.source_status import sync_is_due
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home
from tvws.times import now

pytestmark = pytest.mark.slow

SMALL = "--terrain", "flat", "--bbox", "-98.52,38.48,-98.48,38.52", "--start", "2014-07-10"


@pytest.fixture
def home(tmp_path, scheduler, monkeypatch):
    monkeypatch.setenv("TVWS_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TVWS_SCHEDULER", scheduler)
    return Home(tmp_path / "home")


@pytest.fixture
def hosts(server, monkeypatch):
    """The FCC's, without WaveDB's."""
    for name, value in (server.settings | {"retries": 1, "downloads": " ".join(PATHS)}).items():
        monkeypatch.setenv(f"TVWS_{name.upper()}", str(value))
    return serve_fcc(server)


def test_wavedbs_sample_rows_do_not_pass_for_the_nation(shared, home, hosts, tvws_in, monkeypatch):
    monkeypatch.delenv("TVWS_NATIONAL_DOWNLOADS")
    monkeypatch.delenv("TVWS_DOWNLOADS")
    hosts.files = {f"/wavedb/{path.name}": path.read_bytes() for path in (shared / "wavedb-2026").iterdir()}
    code, _, errors = tvws_in("run", "--near", "Denver, CO", "--terrain", "flat")
    assert code == 1 and "US stations where the nation has over 4,000" in errors
    assert Snapshots.of(home).current() is None


def test_every_download_with_a_known_scale_is_held_to_it(home, hosts, monkeypatch):
    monkeypatch.delenv("TVWS_NATIONAL_DOWNLOADS")
    monkeypatch.delenv("TVWS_DOWNLOADS")
    wavedb = of_every_kind()
    for number in range(10, 4010):
        wavedb.station(number, f"K{number}")
    wavedb.serve(hosts)
    with pytest.raises(SourcesError) as refusal:
        town.sync(home)
    held = {line.split()[0]: line for line in refusal.value.lines if "where the nation has" in line}
    assert set(held) == {"lms", "uls_micro", "uls_private", "wavedb"} and "1 receive_sites" in held["wavedb"]
    assert "wavedb" in town.sync(home, accept=["wavedb"])[0].snapshot.manifest.sources


def test_a_second_region_of_the_same_size_does_not_replace_the_first(home, tvws_in, tmp_path):
    east, west = (
        write_csv(tmp_path / f"{side}.csv", [station_row(f"{side}{n}", 20 + n) for n in range(5)])
        for side in "WK"
    )
    tvws_in("sync", "--from", east)
    code, _, errors = tvws_in("sync", "--from", west)
    assert code == 1 and "stations would lose 5 of the 5" in errors and "all of its files together" in errors
    assert {each.call_sign[0] for each in Snapshots.of(home).current().table("stations")} == {"W"}
    assert tvws_in("sync", "--from", east, "--from", west)[0] == 0


def test_every_answer_gives_its_records_own_date_and_count(home, tvws_in, tmp_path):
    lms = Lms().station(1, "KAAA", day="2011-03-02").station(2, "CAAA", 9, country="CA", day="2009-01-01")
    assert tvws_in("run", "--from", lms.archive(tmp_path / "lms.zip"), *SMALL)[0] == 0
    missing = ["Mexican stations", "translator receive sites", "BAS links", "land mobile bases"]
    records = {"date": "2011-03-02", "stations": 2, "missing": missing}
    line = f"Records: 2 TV stations, dated 2011-03-02; missing: {', '.join(missing)}."
    (tmp_path / "sites.csv").write_text("lat,lon\n38.5,-98.5\n")
    at, hall = ("--at", "2014-07-10"), (38.5, -98.5)
    for words in (
        *((name, *hall, *at) for name in ("channels", "explain", "microphones")),
        ("signal", *hall),
        ("plan", "sites.csv"),
        ("status",),
    ):
        assert line in tvws_in(*words)[1].splitlines()
        assert json.loads(tvws_in(*words, "--json")[1])["records"] == records
    radios.certify(home, tmp_path)
    site = radios.Site(home)
    for route in ("channels", "explain", "microphones", "signal"):
        assert site.web.get(f"/v1/{route}?lat=38.5&lon=-98.5").json()["records"] == records
    assert site.web.get("/v1/grid").json()["records"] == site.result()["tvws_records"] == records


def test_a_short_new_list_does_not_date_a_long_old_one(shared, home):
    town.sync(home, shared / "fcc/tvq/tvq_licensed_only_2011.txt", skip_bad_rows=True)
    town.sync(home, shared / "fcc/tvq/tvq_ri_2026.txt")
    records = town.status(home).records
    assert records.date.year == 2011 and records.stations > 7000


def test_a_failed_first_run_ends_with_the_command_that_goes_on(home, hosts, tvws_in):
    hosts.always = {"/uls/l_LMpriv.zip": 503, "/equipment": 403}
    code, out, errors = tvws_in("run", *SMALL)
    assert code == 1 and [(out + errors).count(f"answered {status}") for status in (503, 403)] == [1, 1]
    command = shlex.split(errors.splitlines()[-1].rpartition(": tvws ")[2])
    assert command == ["run", *SMALL, "--without", "uls_private,equipment"]

    code, out, _ = tvws_in(*command)
    assert code == 0 and "land mobile bases: uls_private could not be synced" in out
    assert "land mobile bases" in town.at_hall(home)["records"]["missing"]

    # The other sources go on being synced, though that one still fails.
    hosts.files["/lms"] = Lms().station(1, "K1", 40).station(2, "K2").station(3, "K3").zipped()
    assert tvws_in("run", *SMALL, "--accept", "lms")[0] == 1 and 40 not in town.at_hall(home)["channels"]


def test_the_device_list_is_missed_only_once_a_radio_has_a_token(home, hosts, tvws_in):
    def complaints():
        return [
            each for each in town.status(home).needs_attention if "equipment" in each or "certified" in each
        ]

    hosts.always["/equipment"] = 403
    assert tvws_in("sync")[0] == 0 and complaints() == []
    radios.issue(home)
    code, out, _ = tvws_in("sync")
    assert code == 1 and "every radio is refused" in out and len(complaints()) == 2


def test_a_sync_is_due_within_the_week_and_sooner_after_a_failure(home, hosts):
    def due_after(hours):
        return sync_is_due(Settings(), now() + timedelta(hours=hours))

    assert due_after(0) and town.sync(home)[0].problems == {}
    assert [due_after(hours) for hours in (0, 24 * 6, 24 * 7 - 2, -48)] == [False, False, True, True]
    hosts.always["/lms"] = 403
    town.sync(home)
    assert [due_after(hours) for hours in (1, 13)] == [False, True]


def test_old_snapshots_go_unless_a_kept_grid_was_built_from_them(home, scheduler, tmp_path):
    def sync(days_ago):
        stations = write_csv(tmp_path / "stations.csv", [station_row(erp_watts=1000 + days_ago)])
        return town.sync(home, stations, time=now() - timedelta(days=days_ago))[0].snapshot.name

    in_a_grid = sync(50)
    town.build(home, scheduler)
    _, _, replaced_lately, last_replaced, current = map(sync, (40, 30, 20, 2, 0))
    assert Snapshots.of(home).store.versions() == [in_a_grid, replaced_lately, last_replaced, current]
