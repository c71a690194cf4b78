"""The lookup answers on its event loop, and goes to a thread only to wait for the object store."""

import asyncio
import json
import shutil
import time

import obstore
import pytest

from tests import radios, town
from tests.commands import wait_until
from tests.system.crashing import SMALL
from tvws.lookup import context
from tvws.settings import Settings
from tvws.storage.home import Home

HALL = "/v1/channels?lat=38.5&lon=-98.5"


@pytest.fixture
def site(s3, tmp_path, monkeypatch):
    for name, value in (s3 | {"store_sharing": True, "home": tmp_path / "home"}).items():
        monkeypatch.setenv(f"TVWS_{name.upper()}", str(value))
    home = Home.of(Settings())
    town.load(home, tmp_path)
    radios.certify(home, tmp_path)
    town.build(home, None, bbox=SMALL)
    return radios.Site(home)


@pytest.fixture
def reads(site, monkeypatch):
    """For each object that is read, whether that was on an event loop."""
    found, get = [], obstore.get

    def noted(*arguments):
        found.append(asyncio._get_running_loop() is not None)
        return get(*arguments)

    monkeypatch.setattr(obstore, "get", noted)
    return found


@pytest.mark.parametrize("has_run_files", [True, False])
def test_what_is_not_at_hand_is_read_in_a_thread_and_changes_no_answer(site, reads, has_run_files):
    if not has_run_files:
        shutil.rmtree(site.home.run_files)
    place = radios.point(semiMajorAxis=100, semiMinorAxis=100)
    assert site.result(location=place) == site.result(location=place)
    assert radios.Site(site.home).web.get(HALL).json()["channels"] == town.FIXED_AT_HALL
    assert reads and not any(reads)
    first, second, _ = (json.loads(e) for e in next(site.home.logs.iterdir()).read_text().splitlines())
    assert first == second and len(first["channels"]) == 1


def test_what_is_at_hand_needs_no_thread(site, monkeypatch):
    with site.web:
        wait_until(lambda: site.web.get("/healthz").json()["in_memory"])
        before = site.web.get(HALL).json(), site.result()
        monkeypatch.setattr(context, "run_in_threadpool", lambda *_: pytest.fail("it went to a thread"))
        assert (site.web.get(HALL).json(), site.result()) == before


def test_a_store_that_is_lost_stops_the_answers_though_all_is_at_hand(site):
    with site.web:
        assert site.web.get(HALL).json()["channels"] == town.FIXED_AT_HALL and site.result()
        site.home.bucket.write("grid/head.json", b"damaged")
        time.sleep(1.1)
        assert site.web.get(HALL).status_code == 503 and site.error()["code"] == -32603
