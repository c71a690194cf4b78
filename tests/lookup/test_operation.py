"""Workers, generations, health, metrics, the log and damage."""

import json
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import httpx
import pytest

from tests import radios, town
from tests.commands import serving, wait_until
from tests.files import station_row, write_csv
from tests.radios import NOON, Site, point
from tvws.grid.generations import Generations
from tvws.times import now

pytestmark = pytest.mark.slow

HALL = "/v1/channels?lat=38.5&lon=-98.5"


def test_workers_switch_generations_with_no_failed_or_mixed_answer(
    town_home, scheduler, tmp_path, monkeypatch
):
    store = Generations(town_home)
    before = store.current().description.generation
    # A channel is freed, since one that is newly closed would be closed in the older grid too.
    town.sync(town_home, write_csv(tmp_path / "more.csv", [station_row(channel=10)]))
    after = town.build(town_home, scheduler).grid.description.generation
    batch = {"points": [{"lat": 38.5, "lon": -98.5 + n / 100} for n in range(10)], "at": "2014-07-10T12:00Z"}
    monkeypatch.setenv("TVWS_RATE_LIMIT", "0")
    with serving(town_home, "--workers", 2) as client, ThreadPoolExecutor(4) as pool:

        def ask(_):
            found = client.post("/v1/channels/batch", json=batch, headers={"Connection": "close"}).json()
            return {
                (found["generation"], each["generation"], 25 not in each["channels"])
                for each in found["answers"]
            }

        seen = set()
        for name in [before, after] * 10:
            asking = pool.map(ask, range(8))
            with store.locked():
                store.put_in_service(name, now())
            seen.update(*asking)
            assert ask(0) == {(name, name, name == before)}
        assert seen <= {(before, before, True), (after, after, False)}
        pattern = r'^tvws_request_seconds_count\{route="/v1/channels/batch",status="200"\} (\S+)'
        # An answer is counted just after it is sent.
        time.sleep(0.2)
        assert re.findall(pattern, client.get("/metrics").text, re.MULTILINE) == ["180.0"]
    lines = [json.loads(line) for path in town_home.logs.iterdir() for line in path.read_text().splitlines()]
    assert len(lines) == 180 and all(
        (25 not in e["answers"][0]["channels"]) == (e["generation"] == before) for e in lines
    )


def test_health_and_readiness_follow_the_horizon(site):
    def statuses(hours_left):
        site.time = town.START + timedelta(hours=96 - hours_left)
        return [site.web.get(path).status_code for path in ("/healthz", "/readyz?hours=1", "/readyz")]

    assert statuses(48) == [200] * 3 and not site.web.get("/healthz").json()["short"]
    assert statuses(47.5) == [200, 200, 503]
    assert site.web.get("/healthz").json().items() >= {"hours_left": 47.5, "short": True}.items()
    assert statuses(0.5) == [200, 503, 503] and statuses(0) == [503] * 3


def test_a_lost_registry_stops_every_answer_since_it_may_have_held_a_newer_booking(site):
    assert site.result()
    site.home.registry.unlink()
    error = site.error()
    assert error["code"] == -32603 and "/" not in error["message"]
    assert [site.web.get(each).status_code for each in ("/readyz", f"{HALL}&fcc_id=A", HALL)] == [503] * 3
    assert site.web.get("/healthz").status_code == 200


@pytest.mark.parametrize("array", ["coverage", "static_mask", "schedule_id", "schedule_mask"])
@pytest.mark.parametrize("harm", ["delete", "flip"])
def test_a_damaged_shard_is_an_error_even_once_it_is_in_memory(site, array, harm):
    assert site.result()
    for path in (
        each for each in Path(site.home.grid, "current/conus", array, "c").rglob("*") if each.is_file()
    ):
        data = path.read_bytes()
        path.unlink()
        if harm == "flip":
            path.with_suffix(".new").write_bytes(bytes([data[0] ^ 1]) + data[1:])
            path.with_suffix(".new").rename(path)
    for each in (site, Site(site.home)):
        responses = [
            each.web.get(HALL),
            each.web.post("/v1/channels/batch", json={"points": [{"lat": 38.5, "lon": -98.5}]}),
            each.web.post("/v1/channels/area", json={"bbox": [-98.51, 38.49, -98.49, 38.51]}),
        ]
        assert {(r.status_code, r.json()["error"]["code"]) for r in responses} == {(503, "damaged_grid")}
        assert each.error()["code"] == each.error("getSpectrumBatch", locations=[point()])["code"] == -32603
        assert "tvws_faults_total 5.0" in each.web.get("/metrics").text
        assert [each.web.get(path).status_code for path in ("/healthz", "/readyz")] == [503, 503]


@pytest.mark.parametrize("build", ["the command", "a scheduled one"])
def test_a_shard_that_has_decayed_unseen_by_the_file_system_is_mended(
    site, scheduler, tvws_in, monkeypatch, build
):
    monkeypatch.setenv("TVWS_SCHEDULER", scheduler)
    monkeypatch.setattr("tvws.build.sound_files._TURNS", 2**20)  # so that it is not this shard's turn
    town.build(site.home, scheduler)
    shard = min(
        path for path in Path(site.home.grid, "current/conus/static_mask/c").rglob("*") if path.is_file()
    )
    before = shard.stat()
    shard.write_bytes(shard.read_bytes()[::-1])
    os.utime(shard, ns=(before.st_atime_ns, before.st_mtime_ns))
    if build == "the command":
        code, said, _ = tvws_in("build", "--start", "2014-07-10T00:00Z", "--home", site.home.root)
        assert code == 0 and "published" in said
    else:  # It reads what a lookup has found damaged, and not the whole grid.
        assert Site(site.home).web.get(HALL).status_code == site.web.get("/healthz").status_code == 503
        town.build(site.home, scheduler)
    assert not Generations(site.home).current().damaged()
    assert site.web.get("/healthz").status_code == 200
    assert site.web.get(HALL).json()["channels"] == town.FIXED_AT_HALL


def test_the_log_has_each_answer_and_old_days_go(site):
    site.home.logs.mkdir()
    for name in ("answers-2014-06-09.jsonl", "answers-2014-06-11.jsonl", "notes.txt"):
        (site.home.logs / name).touch()
    generation = site.web.get(HALL).json()["generation"]
    site.result(), site.error(version="2")
    site.time = NOON + timedelta(days=1)
    site.web.get(HALL)
    with site.web:  # The service prunes as it starts.
        wait_until(lambda: not (site.home.logs / "answers-2014-06-09.jsonl").exists())
    kept = ["answers-2014-06-11.jsonl", "answers-2014-07-10.jsonl", "answers-2014-07-11.jsonl", "notes.txt"]
    assert sorted(each.name for each in site.home.logs.glob("[an]*")) == kept
    rest, paws, refused = map(json.loads, (site.home.logs / kept[1]).read_text().splitlines())
    assert {each["generation"] for each in (rest, paws, refused)} == {generation}
    assert rest["channels"] == town.FIXED_AT_HALL and paws["channels"][0]["16"] == [24, 26]
    assert (paws["deviceDesc"]["fccId"], paws["code"], refused["code"]) == ("ABC-P1", 0, -101)


def test_usage_is_the_same_once_the_logs_are_pruned(site, tvws_in):
    def usage():
        days = "--from", "2014-07-01", "--to", "2014-07-31"
        return json.loads(tvws_in("admin", "usage", *days, "--json", "--home", site.home.root)[1])

    for day, serials in enumerate(["12", "23"]):
        site.time = NOON + timedelta(days=day)
        for serial in serials:
            site.result(deviceDesc=radios.device(serial=serial))
    before = usage()
    assert [(each["requests"], each["devices"]) for each in before["tokens"]] == [(4, 3)]
    site.time += timedelta(days=40)
    with site.web:
        wait_until(lambda: not any(site.home.logs.glob("answers-*")))
    assert usage() == before


def test_no_line_of_the_log_is_long_and_fees_are_still_counted(site, tvws_in):
    points = [{"lat": 38.5, "lon": -98.5 + n / 1e4} for n in range(1000)]
    assert site.web.post("/v1/channels/batch", json={"points": points}).is_success
    site.result("getSpectrumBatch", locations=[point()] * 100)
    lines = next(site.home.logs.iterdir()).read_bytes().splitlines()
    assert max(map(len, lines)) < 4096 and all(json.loads(line)["omitted"] for line in lines)
    days = "--from", "2014-07-01", "--to", "2014-07-31"
    [used] = json.loads(tvws_in("admin", "usage", *days, "--json", "--home", site.home.root)[1])["tokens"]
    assert (used["requests"], used["channel_lists"], used["devices"]) == (1, 100, 1)


def test_visitors_can_fill_only_half_of_a_days_log(site):
    site = Site(site.home, log_mb=0.01)
    assert all(site.web.get(HALL).is_success for _ in range(40))
    [log] = site.home.logs.iterdir()
    assert 4500 < log.stat().st_size <= 5000
    assert all(site.result() for _ in range(40))
    assert 9000 < log.stat().st_size <= 10_000
    assert "tvws_answers_unlogged_total 0.0" not in site.web.get("/metrics").text


def test_a_log_that_cannot_be_written_is_counted_and_stops_nothing(site):
    site.home.logs.write_text("a file in the folder's place")
    assert site.result() and site.web.get(HALL).status_code == 200
    assert "tvws_answers_unlogged_total 2.0" in site.web.get("/metrics").text


def test_the_lookup_alone_imports_no_build_stack(site, tmp_path):
    town.sync(site.home, write_csv(tmp_path / "newer.csv", [station_row(), station_row("KNEW", 44)]))
    program = f"""
import sys
from fastapi.testclient import TestClient
import tvws.cli.main, tvws.web.server
from tvws.portal.app import create_app
from tvws.settings import Settings
from tvws.times import time_or_now
settings = Settings(home={str(site.home.root)!r}, trial=True)
web = TestClient(create_app(settings, only_lookup=True, clock=lambda: time_or_now("2014-07-11")))
asked = tvws.lookup.paws.rpc.example("ABC-P1", 38.5, -98.5)
print(list(web.post("/paws?token={site.token}", json=asked).json()), web.get("/v1/registrations").status_code)
heavy = {{"airflow", "dask", "distributed", "numba", "pyproj", "rasterio", "shapely", "zarr"}}
print(sorted(heavy & set(sys.modules)))
"""
    assert (
        subprocess.check_output([sys.executable, "-c", program], text=True)
        == "['jsonrpc', 'result', 'id'] 404\n[]\n"
    )


def test_the_docs_page_needs_nothing_from_elsewhere(site):
    page = site.web.get("/docs").text
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page)
    assert len(links) >= 3 and all(
        not httpx.URL(each).host and site.web.get(each).is_success for each in links
    )
