"""The portal's heavy work is done in other processes, within limits."""

import asyncio
import json
import os
import subprocess
import time

import httpx
import psutil
import pytest
from fastapi import Request

from tests.commands import COMMAND, wait_until
from tvws.lookup.context import LookupContext
from tvws.portal.lanes import Lane
from tvws.portal.workbench import Reply
from tvws.settings import Settings

pytestmark = pytest.mark.slow


def own_process(bench, seconds=0):
    time.sleep(seconds)
    return Reply.json(os.getpid())


def hoard(bench):
    return Reply.json(len(bytearray(3 * 2**30)))


def crash(bench):
    os._exit(1)


def request(gone_after_s=1000):
    async def receive():
        await asyncio.sleep(gone_after_s)
        return {"type": "http.disconnect"}

    return Request({"type": "http", "client": ("127.0.0.1", 1), "headers": []}, receive)


@pytest.fixture
def lane(built_town):
    settings = Settings(home=built_town.root, portal_processes=True, portal_memory_mb=2000, answer_log="off")
    lane = Lane(LookupContext(settings, None), deadline_s=60, most_waiting=3)
    yield lane
    lane.stop()


def refusal(reply):
    assert (reply.status, reply.headers["Retry-After"]) == (503, "5")
    assert json.loads(reply.body)["error"]["code"] == "busy"
    return json.loads(reply.body)["error"]["message"]


def test_one_other_process_does_the_jobs_and_those_past_the_queue_are_told_it_is_busy(lane):
    async def five():
        return await asyncio.gather(*(lane.reply(request(), own_process) for _ in range(5)))

    replies = asyncio.run(five())
    [pid] = {int(reply.body) for reply in replies[:3]}
    assert psutil.Process(pid).nice() == 19 and all("busy" in refusal(reply) for reply in replies[3:])


@pytest.mark.parametrize("cause", ["the deadline", "its caller's going"])
def test_a_long_job_is_stopped_and_the_next_is_done(lane, cause):
    async def scenario():
        pid = int((await lane.reply(request(), own_process)).body)
        lane.deadline_s, asking = (0.2, request()) if cause == "the deadline" else (500, request(0.1))
        refusal(await asyncio.wait_for(lane.reply(asking, own_process, 1000), 30))
        assert not psutil.pid_exists(pid)
        lane.deadline_s = 60
        assert (await lane.reply(request(), own_process)).status == 200

    asyncio.run(scenario())


@pytest.mark.parametrize(("job", "words"), [(hoard, "too much memory"), (crash, "could not finish")])
def test_a_job_that_fails_for_want_of_memory_harms_no_other(lane, job, words):
    async def scenario():
        assert words in refusal(await lane.reply(request(), job))
        assert (await lane.reply(request(), own_process)).status == 200

    asyncio.run(scenario())


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_a_plain_service_has_such_processes_and_leaves_none(town_home, monkeypatch, ending):
    monkeypatch.delenv("TVWS_PORTAL_PROCESSES")
    command = [*COMMAND, "serve", "--port", "0", "--home", town_home.root]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as service:
        try:
            address = service.stdout.readline().split()[1].partition("/v1")[0]
            assert httpx.get(f"{address}/v1/status", trust_env=False, timeout=60).json()["registrations"] == 1
            children = psutil.Process(service.pid).children()
        finally:
            getattr(service, ending)()
        errors = service.communicate(timeout=30)[1]
    assert children and (ending == "kill" or "leaked" not in errors)
    wait_until(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
