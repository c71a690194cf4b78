"""Programs and DAG files that were written against a release keep working."""

import json
import shutil
from pathlib import Path

import pytest

from infra.stack import Stack, airflow_environment
from tests.released.program import differences

# Something of each part, to show that the description reaches it.
EXAMPLES = {
    "commands": ("tvws registrations import", "flags", "--adopt"),
    "settings": (".peers.host_key",),
    "routes": ("POST /v1/channels/batch", "request.points.lat"),
    "json": ("channels.schema.json", ".spectrum.max_eirp_dbm"),
    "python": ("open_grid", "overview"),
}


@pytest.fixture(scope="module")
def interfaces(released, today):
    script = Path(__file__).with_name("describe_interface.py")
    return [json.loads(each.python(script)) for each in (released, today)]


@pytest.mark.parametrize("part", EXAMPLES)
def test_nothing_of_the_released_interface_is_gone_or_changed(interfaces, part):
    old, new = (each[part] for each in interfaces)
    assert list(differences(old, new)) == []

    *path, last = EXAMPLES[part]
    holder = damaged = json.loads(json.dumps(new))
    for step in path:
        holder = holder[step]
    del holder[last]
    assert len(list(differences(old, damaged))) == 1


def test_the_released_dag_files_run_todays_pipeline(released, deployment, tmp_path):
    copied = shutil.copytree(released.source / "dags", tmp_path / "dags")
    environment = airflow_environment(tmp_path) | {"AIRFLOW__CORE__DAGS_FOLDER": str(copied)}
    with Stack(tmp_path, environment | deployment.environment) as stack:
        stack.run("migrate", "airflow", "db", "migrate")

        def run(*dags):
            for dag in dags:
                stack.run(dag, "airflow", "dags", "test", dag)

        run("tvws_fcc_sync", "tvws_build")
        assert deployment.offers(33) and not deployment.offers(25)
        deployment.peer_books(33)
        run("tvws_exchange", "tvws_refresh")
    assert not deployment.offers(33) and deployment.alerts == []
    assert len([*deployment.home.exchange.glob("outbox/*.ALL.*")]) == 1
