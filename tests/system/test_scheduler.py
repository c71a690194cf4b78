"""The whole deployment under Airflow's own scheduler."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import psutil

from infra.stack import Stack, free_port

HALL = "/v1/channels?lat=38.5&lon=-98.5"
FREQUENT = ("tvws_catch_up", "tvws_poll")


def test_a_changed_fcc_file_and_a_peers_booking_each_change_the_answer_with_no_restart(
    deployment, postgres, tmp_path
):
    database = postgres.new_url().replace("postgresql:", "postgresql+psycopg:")
    environment = deployment.environment | {
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": database,
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN_ASYNC": database,
        # Wide enough that the first build starts Dask workers of its own, from within a task.
        "TVWS_BBOX": "-102,36,-96,40",
    }
    with Stack(tmp_path, environment) as stack:
        lookup, (airflow, password) = stack.start_lookup(free_port()), stack.start_airflow(free_port())
        token = stack.web.post(
            f"{airflow}/auth/token", json={"username": "admin", "password": password}
        ).json()
        signed_in = {"headers": {"Authorization": f"Bearer {token['access_token']}"}, "timeout": 60}

        def runs(frequent=False):
            found = stack.web.get(f"{airflow}/api/v2/dags/~/dagRuns?limit=100", **signed_in).json()[
                "dag_runs"
            ]
            return [each for each in found if (each["dag_id"] in FREQUENT) == frequent]

        def pause(dag, paused=True):
            address = f"{airflow}/api/v2/dags/{dag}"
            stack.web.patch(address, json={"is_paused": paused}, **signed_in).raise_for_status()

        def builds():
            return sum(
                each["run_type"] == "asset_triggered" and each["state"] == "success" for each in runs()
            )

        def settled(free):
            states, answer = {each["state"] for each in runs()}, stack.web.get(f"{lookup}{HALL}")
            assert "failed" not in states
            return states == {"success"} and answer.ok and {10, 25, 33} & {*answer.json()["channels"]} == free

        def run(dag, free):
            before, address = builds(), f"{airflow}/api/v2/dags/{dag}/dagRuns"
            stack.web.post(address, json={"logical_date": None}, **signed_in).raise_for_status()
            stack.wait_for(f"the build that {dag} triggers", lambda: builds() > before and settled(free))

        # Nothing is started by hand: a new deployment syncs and builds by itself.
        stack.wait_for("the first grid", lambda: settled({10, 33}), 400)
        assert {each["dag_id"] for each in runs()} >= {"tvws_fcc_sync", "tvws_exchange", "tvws_refresh"}
        # So that only the assets can start a build, should the hour strike.
        pause("tvws_refresh")

        # A booking by command gets into the grid and the outbox by itself.
        deployment.books(31)
        stack.wait_for("the booking in the grid", lambda: not deployment.offers(31))
        stack.wait_for(
            "the booking in the outbox", lambda: any(deployment.home.exchange.glob("outbox/*.INC.*"))
        )
        stack.wait_for(
            "a poll", lambda: ("tvws_poll", "success") in {(e["dag_id"], e["state"]) for e in runs(True)}
        )
        for dag in FREQUENT:
            pause(dag)

        deployment.license("KNEW", 10)
        run("tvws_fcc_sync", free={33})
        deployment.peer_books(33)
        run("tvws_exchange", free=set())
        assert deployment.alerts == []


def test_make_up_serves_the_sample_and_leaves_nothing_running(tmp_path):
    command, lines = [sys.executable, "-m", "infra.up", tmp_path], ""
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE, text=True) as up:
        try:
            while "Ctrl+C" not in lines:
                line = up.stdout.readline()
                assert line, lines
                lines += line
            found = httpx.get(re.search("curl '(.*)'", lines)[1], trust_env=False).json()
            started = psutil.Process(up.pid).children(recursive=True)
            sockets = [each for process in started for each in _listening(process)]
        finally:
            up.send_signal(signal.SIGINT)
        assert up.wait(90) == 0
    assert found["made_up"] and found["channels"]
    assert set(sockets) == {"127.0.0.1"}
    assert "Receive client connection" in (tmp_path / "logs/dask-scheduler.log").read_text()
    assert not [each for each in psutil.wait_procs(started, 10)[1] if each.status() != psutil.STATUS_ZOMBIE]


def _listening(process):
    try:
        return [each.laddr.ip for each in process.net_connections() if each.status == psutil.CONN_LISTEN]
    except psutil.NoSuchProcess:
        return []
