"""Whoever cannot be placed is listed everywhere, until that is mended."""

import json

import pytest

from tests import town
from tests.fcc import Lms, tv_query_line
from tests.fcc_hosts import serve_fcc, serve_tv_query
from tests.files import microphone_row, station_row, write_csv
from tests.radios import Site, certify
from tests.wavedb import WaveDb
from tvws.sources.batch import Source
from tvws.storage.home import Home


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("TVWS_HOME", str(tmp_path / "home"))
    return Home(tmp_path / "home")


@pytest.fixture
def without_kbbb(tmp_path):
    return Lms().station(1, "KAAA").facility(2, "KBBB", 30).archive(tmp_path / "lms.zip")


def listed(home):
    return [each.who for each in town.status(home).unprotected]


def test_the_run_status_metrics_and_portal_all_say_so_until_it_is_mended(
    home, without_kbbb, tvws_in, scheduler, tmp_path, monkeypatch
):
    monkeypatch.setenv("TVWS_TRIAL", "true")
    options = "--terrain", "flat", "--bbox", town.BBOX, "--scheduler", scheduler
    code, out, _ = tvws_in("run", "--from", without_kbbb, *options)
    why = "it is licensed, but has no usable engineering record in LMS"
    assert (code, out.splitlines()[-1]) == (0, f"  KBBB: {why}")
    code, out, errors = tvws_in("status", "--json", "--check")
    assert (code, json.loads(out)["unprotected"]) == (1, [{"who": "KBBB", "why": why}]) and "KBBB" in errors
    assert tvws_in("status")[0] == 0
    web = Site(home).web
    assert "tvws_unprotected 1.0" in web.get("/metrics").text
    assert web.get("/v1/status").json()["unprotected"] == [{"who": "KBBB", "why": why}]

    certify(home, tmp_path)  # The site has issued a device token, so a device list is now wanted too.
    mended = Lms().station(1, "KAAA").station(2, "KBBB", 30).archive(tmp_path / "mended.zip")
    assert "Unprotected" not in tvws_in("run", "--from", mended, *options)[1]
    assert tvws_in("status", "--check")[0] == 0 and "tvws_unprotected 0.0" in web.get("/metrics").text


def test_the_check_fails_with_no_grid_and_with_one_that_has_ended(home, town_home, tvws_in, tmp_path):
    assert "The grid ended" in tvws_in("status", "--check", "--home", town_home.root)[2]
    assert tvws_in("status", "--check", "--home", tmp_path / "empty")[0] == 1


def test_an_entry_outlasts_other_syncs_and_rests_while_another_source_protects(home, without_kbbb, tmp_path):
    town.sync(home, without_kbbb)
    town.sync(home, write_csv(tmp_path / "base.csv", [station_row("KBBB", 16, entity_type="PLCMRS")]))
    assert listed(home) == ["KBBB"]
    town.sync(home, WaveDb().station(2, "KBBB", 30).unpacked(tmp_path / "wavedb"))
    assert listed(home) == []
    town.sync(home, drop=[Source.WAVEDB])
    assert listed(home) == ["KBBB"]


def test_a_broken_line_is_listed_only_if_nothing_protected_it_before(home, tmp_path):
    (path := tmp_path / "list").write_text(tv_query_line() + tv_query_line("KBBB", 2))
    town.sync(home, path)
    lines = [tv_query_line(name, n, erp="1|0.") for name, n in (("KBBB", 2), ("KCCC", 3))]
    path.write_text(tv_query_line() * 3 + "".join(lines) + tv_query_line())
    synced, _ = town.sync(home, path, settings={"max_shrink": 1})
    assert [each.call_sign for each in synced.snapshot.table("stations")] == ["KAAA", "KBBB"]
    assert listed(home) == ["KCCC"]


def test_rows_and_points_that_were_passed_over_stay_listed_until_they_load(home, tmp_path):
    stations = [station_row(), station_row("KBBB", latitude=""), station_row("KWEAK", erp_watts=1)]
    town.sync(home, write_csv(tmp_path / "stations.csv", stations), skip_bad_rows=True)
    town.sync(home, write_csv(tmp_path / "bookings.csv", [microphone_row(geometry="38.5 -98.5; here")]))
    assert listed(home) == ["KBBB", "KWEAK", "MIC1"]
    assert str(tmp_path) not in str(town.status(home).unprotected)
    town.sync(home, write_csv(tmp_path / "stations.csv", [station_row(), station_row("KBBB")]))
    assert listed(home) == ["MIC1"]
    town.sync(home, write_csv(tmp_path / "renamed.csv", [microphone_row()]))
    assert listed(home) == []


def test_the_kinds_that_a_refusing_host_leaves_out_are_listed(home, server):
    serve_tv_query(serve_fcc(server))
    server.always["/lms"] = 403
    town.sync(home, settings=server.settings)
    assert listed(home) == ["Canadian stations", "Mexican stations", "translator receive sites"]
