"""Each DAG, run by Airflow's own `dags test`."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing

import pytest

from infra import passwords
from infra.stack import DAGS, Stack, airflow_environment
from tests import administrator, town
from tests.fcc_hosts import PATHS, serve_tv_query
from tests.files import microphone_row, write_csv
from tests.system import object_store
from tvws.exchange import publisher
from tvws.grid.generations import Generations
from tvws.jobs.registry.registration_list import list_registrations
from tvws.jobs.registry.registrations import RegistrationService
from tvws.registering.files import RegistrationEntry
from tvws.scheduling import cleanup
from tvws.settings import Download, Settings
from tvws.storage.home import Home
from tvws.times import HOUR, iso, now

DESCRIBE = """
import json, pathlib, sys
from airflow.dag_processing.dagbag import DagBag
bag = DagBag(sys.argv[1])
assert not bag.import_errors, bag.import_errors
dags = {
    dag.dag_id: {"catchup": dag.catchup, "runs": dag.max_active_runs, "tasks": {
        task.task_id: [task.retries, task.retry_exponential_backoff, bool(task.execution_timeout)]
        for task in dag.tasks
    }}
    for dag in bag.dags.values()
}
pathlib.Path(sys.argv[2]).write_text(json.dumps([dags, sorted(sys.modules)]))
"""


API_OUTAGE = """
import pytest
from airflow.sdk.exceptions import AirflowRuntimeError, ErrorType
from airflow.sdk.execution_time import comms, task_runner
from tvws.errors import StoreError
from tvws.scheduling.connections import task_settings

class Supervisor:
    def send(self, message):
        raise AirflowRuntimeError(comms.ErrorResponse(error=ErrorType.API_SERVER_ERROR))

task_runner.SUPERVISOR_COMMS = Supervisor()
with pytest.raises(StoreError, match="failed to look up"):
    task_settings()
"""


@pytest.fixture(scope="module")
def migrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("airflow")
    with Stack(folder, airflow_environment(folder)) as stack:
        stack.run("migrate", "airflow", "db", "migrate")
    return folder / "airflow/airflow.db"


class Airflow:
    def __init__(self, stack):
        self.stack = stack

    def run(self, dag):
        """Gives the run's state, and each task's."""
        self.stack.start(dag, "airflow", "dags", "test", dag).wait(300)
        [(run, state)] = self.ask(
            "SELECT run_id, state FROM dag_run WHERE dag_id = ? ORDER BY id DESC LIMIT 1", dag
        )
        rows = self.ask("SELECT task_id, rendered_map_index, state FROM task_instance WHERE run_id = ?", run)
        return state, {f"{task} {index}" if index else task: each for task, index, each in rows}

    def ask(self, query, *values):
        with closing(sqlite3.connect(self.stack.folder / "airflow/airflow.db")) as connection:
            return connection.execute(query, values).fetchall()

    def events(self):
        return [
            row[0]
            for row in self.ask(
                "SELECT name FROM asset_event e JOIN asset a ON a.id = asset_id ORDER BY e.id"
            )
        ]


@pytest.fixture
def airflow(migrated, deployment, tmp_path):
    (tmp_path / "airflow").mkdir()
    shutil.copy(migrated, tmp_path / "airflow")
    with Stack(tmp_path, airflow_environment(tmp_path) | deployment.environment) as stack:
        yield Airflow(stack)


def sync_and_build(deployment, **settings):
    town.sync(deployment.home, settings=deployment.server.settings | settings)
    town.build(deployment.home, None, bbox="-98.6,38.4,-98.4,38.6", start=now() - 2 * HOUR, **settings)


def test_they_parse_without_the_pipeline_and_every_task_has_limits(tmp_path):
    with Stack(tmp_path, airflow_environment(tmp_path)) as stack:
        stack.run("describe", sys.executable, "-c", DESCRIBE, DAGS, tmp_path / "found.json")
    dags, modules = json.loads((tmp_path / "found.json").read_text())
    frequent = {"tvws_catch_up", "tvws_poll"}
    assert set(dags) == {"tvws_fcc_sync", "tvws_exchange", "tvws_build", "tvws_refresh", *frequent}
    assert set(dags) == set(cleanup.DAG_IDS)
    assert not {"tvws.jobs", "tvws.settings", "dask", "numba", "shapely", "zarr"} & {*modules}
    assert {f"fetch_{each}" for each in Download.__args__} <= dags["tvws_fcc_sync"]["tasks"].keys()
    for dag_id, dag in dags.items():
        assert (dag["catchup"], dag["runs"]) == (False, 1)
        # A frequent DAG's retry is its next run.
        needed = slice(2, None) if dag_id in frequent else slice(None)
        assert all(all(limits[needed]) for name, limits in dag["tasks"].items() if name != "verdict")


def test_the_sync_retries_announces_only_what_is_unbuilt_and_reports_a_failed_source(airflow, deployment):
    server = deployment.server
    server.faults["/lms"] = [503]
    state, tasks = airflow.run("tvws_fcc_sync")
    assert (state, tasks["fetch_tvq"], server.statuses("/lms")) == ("success", "skipped", [503, 200])
    assert all(server.statuses(path)[-1:] == [200] for path in PATHS.values())
    assert airflow.run("tvws_build")[0] == "success" and not deployment.offers(25) and deployment.offers(10)
    assert airflow.events() == ["tvws_snapshot", "tvws_grid"]

    state, tasks = airflow.run("tvws_fcc_sync")
    assert (state, tasks["announce"], deployment.alerts) == ("success", "skipped", [])

    server.always["/lms"] = 403
    state, tasks = airflow.run("tvws_fcc_sync")
    assert (state, tasks["fetch_wavedb"], tasks["fetch_tvq"]) == ("success", "success", "skipped")

    server.always["/wavedb/fcc_tv_station.csv"] = 403
    serve_tv_query(server)
    state, tasks = airflow.run("tvws_fcc_sync")
    names = "fetch_lms", "fetch_tvq", "check_and_publish", "announce"
    assert (state, [tasks[each] for each in names]) == ("failed", ["failed", "success", "failed", "success"])
    [alert] = deployment.alerts
    assert (
        alert["text"].startswith("tvws_fcc_sync: check_and_publish failed: lms failed")
        and "403" in alert["error"]
    )
    assert (
        max(
            len(value)
            for [value] in airflow.ask(
                "SELECT value FROM xcom WHERE task_id NOT IN ('fetch_tvq', 'fetch_wavedb')"
            )
        )
        < 200
    )


def test_the_exchange_takes_one_peers_records_though_another_is_down(airflow, deployment, postgres):
    url = postgres.new_url()
    airflow.stack.environment["AIRFLOW_CONN_TVWS_REGISTRY"] = url
    sync_and_build(deployment, registry=url)
    deployment.peer_books(33)
    deployment.wavedb.microphones().serve(deployment.server)
    with deployment.config.open("a") as file:
        file.write(f"peers.CCCC = {{key = '{deployment.peer.certificate}', files = 'http://127.0.0.1:1/'}}\n")
    state, tasks = airflow.run("tvws_exchange")
    assert (state, tasks["peer.pull BBBB"], tasks["peer.pull CCCC"]) == ("failed", "success", "failed")
    assert set(airflow.events()) == {"tvws_registry"}
    assert [each["error"][:9] for each in deployment.alerts] == ["peer CCCC"]
    assert sorted(
        each.registrar for each in list_registrations(Settings(home=deployment.home.root, registry=url))
    ) == [
        "BBBB",
        "WAVEDB",
    ]
    assert len([*deployment.home.exchange.glob("outbox/*.ALL.*")]) == 1
    assert "open sesame" not in airflow.stack.log("tvws_exchange").read_text()


def test_the_refresh_expires_rolls_and_publishes_into_a_store(airflow, deployment, s3):
    login = {"conn_type": "aws", "login": s3["s3_access_key"], "password": s3["s3_secret_key"]}
    extra = {"extra": {"endpoint_url": s3["s3_endpoint"]}}
    airflow.stack.environment |= {
        "AIRFLOW_CONN_TVWS_STORE": json.dumps(login | extra),
        "TVWS_STORE": s3["store"],
    }
    sync_and_build(deployment, **s3)
    settings = Settings(home=deployment.home.root, registrar="AAAA", terrain=("flat",), **s3)
    publisher.publish(settings, now())
    when = f"{iso(now() - HOUR)} to {iso(now() + 5 * HOUR)}"
    RegistrationService(settings, "clerk", now()).register(
        [RegistrationEntry("form", administrator.form(channels=[30], schedule=when))]
    )
    town.sync(deployment.home, write_csv(deployment.home.root / "old.csv", [microphone_row()]), settings=s3)

    began = now()
    assert airflow.run("tvws_refresh")[0] == "success"
    assert Generations(Home.of(settings)).current().description.hours.start > began - HOUR
    assert 30 not in town.at_hall(deployment.home, None, **s3)["channels"]
    assert len(list_registrations(settings)) == 1
    assert len([*deployment.home.exchange.glob("outbox/*.INC.*")]) == 1


def test_a_failed_lookup_of_the_store_never_falls_back_on_other_credentials(airflow, deployment, s3):
    def build():
        state, _ = airflow.run("tvws_build")
        return state, deployment.alerts.pop()["error"] if deployment.alerts else None

    sync_and_build(deployment, **s3)
    stack, key = airflow.stack, "AIRFLOW__CORE__FERNET_KEY"
    right_key, wrong_key = (passwords.generate()["AIRFLOW_FERNET_KEY"] for _ in range(2))
    stack.environment |= object_store.KEYS | {
        "TVWS_STORE": s3["store"],
        "TVWS_S3_ENDPOINT": s3["s3_endpoint"],
    }
    stack.environment[key] = right_key
    assert build() == ("success", None)  # With no connection, the machine's credentials are meant.

    login = {"conn_type": "aws", "login": s3["s3_access_key"], "password": s3["s3_secret_key"]}
    stack.run("add", "airflow", "connections", "add", "tvws_store", "--conn-json", json.dumps(login))
    assert build() == ("success", None)
    stack.environment[key] = wrong_key  # Airflow cannot read the connection, and says that there is none.
    state, error = build()
    assert state == "failed" and "no longer finds" in error

    deployment.home.store_connection_marker.unlink()
    stack.run("outage", sys.executable, "-c", API_OUTAGE)


def test_a_relative_home_is_refused_at_once(airflow, deployment):
    airflow.stack.environment["TVWS_HOME"] = "somewhere"
    assert airflow.run("tvws_build")[0] == "failed"
    assert airflow.ask("SELECT try_number FROM task_instance") == [(1,)]
    assert "absolute path" in deployment.alerts[0]["text"]


def test_the_cleanup_removes_our_old_runs_and_their_logs_and_nothing_else(airflow, deployment):
    def clean(keep_days):
        airflow.stack.run(
            "cleanup", sys.executable, "-m", "tvws.scheduling.cleanup", "--keep-days", keep_days
        )
        return airflow.ask("SELECT count(*) FROM dag_run")[0][0], [folder.exists() for folder in logs]

    sync_and_build(deployment)
    assert airflow.run("tvws_catch_up")[0] == "success"
    logs = [airflow.stack.folder / f"airflow/logs/dag_id={dag}/run_id=1" for dag in ("tvws_poll", "theirs")]
    for folder in logs:
        folder.mkdir(parents=True)
        (folder / "attempt=1.log").touch()
    assert clean("1") == (1, [True, True])
    assert clean("0") == (0, [False, True])
