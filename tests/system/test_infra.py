"""The container files, as far as they can be checked with no engine, and the alert rules."""

import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import yaml

from infra import passwords
from infra.stack import LOOPBACK, Stack, StackError, free_port
from tests.commands import lacking, serving
from tests.system import object_store
from tvws.settings import Settings
from tvws.storage.bucket import Bucket

ROOT = Path(__file__).parents[2]
INFRA = ROOT / "infra"
COMPOSE = (INFRA / "compose.yaml").read_text()
SERVICES = yaml.safe_load(COMPOSE)["services"]
RULES = yaml.safe_load((INFRA / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]


def passes(program, *arguments):
    if not (found := shutil.which(program, path=Path(sys.executable).parent) or shutil.which(program)):
        lacking(f"{program} is not installed")
    run = subprocess.run([found, *arguments], capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stdout + run.stderr
    return True


def test_the_files_pass_their_checkers():
    assert passes("hadolint", INFRA / "Dockerfile")
    assert passes("check-jsonschema", "--builtin-schema", "vendor.compose-spec", INFRA / "compose.yaml")
    assert passes("promtool", "check", "config", INFRA / "prometheus/prometheus.yml")


def test_every_file_that_they_name_exists():
    copied = re.findall(r"^COPY ([^-].*) \S+$", (INFRA / "Dockerfile").read_text(), re.MULTILINE)
    allowed = (INFRA / "Dockerfile.dockerignore").read_text().split()
    assert copied and all(
        (ROOT / name).exists() and f"!{name}" in allowed for name in " ".join(copied).split()
    )
    assert all((INFRA / name).exists() for name in re.findall(r"\./([\w.]+):/", COMPOSE))


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_not_root_is_checked_and_has_no_default_password(name):
    service = SERVICES[name]
    assert service["user"] not in ("root", "0") and service["cap_drop"] == ["ALL"]
    assert service["restart"] == "no" or service["healthcheck"]["test"]
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    for variable, value in service.get("environment", {}).items():
        if re.search("PASSWORD|SECRET|KEY", variable) or "@" in value:
            assert re.search(r"\$\{(\w+):(\?|-\}$)", value)[1] in passwords.generate()
        if variable.startswith("TVWS_"):
            assert variable[5:].lower() in {*Settings.model_fields, "config"}


def test_the_store_shows_the_network_its_s3_port_and_nothing_else(tmp_path):
    """Another address of loopback stands for the containers' network."""
    if not (shutil.which("weed") and shutil.which("socat")):
        lacking("SeaweedFS or socat is not installed")
    binds = [flag for flag in SERVICES["seaweedfs"]["command"].split() if re.match(r"-(\S+\.)?ip\b", flag)]
    assert binds == object_store.BINDS and SERVICES["seaweedfs"]["network_mode"] == "service:store"
    with Stack(tmp_path, object_store.KEYS) as stack:
        inner, port = object_store.start(stack).rpartition(":")[2], free_port()
        relay = SERVICES["store"]["command"].replace("8333", f"{port},bind=127.0.0.2").replace("8334", inner)
        stack.start("relay", *relay.split())
        address = f"http://127.0.0.2:{port}"
        stack.wait_for("the relay", lambda: stack.web.get(f"{address}/healthz", timeout=10).ok)
        listening = [
            tuple(each.laddr)
            for process in stack.processes.values()
            for each in psutil.Process(process.pid).net_connections()
            if each.status == psutil.CONN_LISTEN
        ]
        assert len(listening) > 8 and [e for e in listening if e[0] != LOOPBACK] == [("127.0.0.2", port)]

        object_store.create_bucket(address, "tvws")
        key, secret = object_store.KEYS.values()
        bucket = Bucket.at(
            "s3://tvws", Settings(s3_endpoint=address, s3_access_key=key, s3_secret_key=secret)
        )
        bucket.write("tile", b"heights")
        assert stack.web.get(bucket.link("tile"), timeout=10).content == b"heights"
        assert stack.web.get(f"{address}/tvws/tile", timeout=10).status_code == 403


def test_airflow_signs_in_with_the_password_of_the_env_file(tmp_path):
    _, *arguments = SERVICES["airflow-password"]["command"]
    reading = (
        "from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager as M;"
        "M().init(); assert M.get_passwords() == {'admin': 'a \"b'}"
    )
    with Stack(tmp_path, {"AIRFLOW_HOME": str(tmp_path)}) as stack:
        for password in ("first", 'a "b'):
            stack.environment["AIRFLOW_ADMIN_PASSWORD"] = password
            stack.run("password", sys.executable, *arguments)
        stack.run("airflow", sys.executable, "-c", reading)


def test_each_alert_fires_when_it_should_and_not_before():
    assert passes("promtool", "test", "rules", Path(__file__).with_name("alerts.yml"))
    tested, page = (
        Path(__file__).with_name("alerts.yml").read_text(),
        (ROOT / "docs/operations.md").read_text(),
    )
    assert all(rule["alert"] in tested and f"`{rule['alert']}`" in page for rule in RULES)


def test_the_service_gives_every_metric_that_an_alert_reads(built_town, monkeypatch):
    monkeypatch.setenv("TVWS_PEERS__BBBB__KEY", "none.pem")
    with serving(built_town) as client:
        given = set(re.findall(r"^tvws_\w+", client.get("/metrics").text, re.MULTILINE))
    assert given >= {name for rule in RULES for name in re.findall(r"tvws_\w+", rule["expr"])}


def test_a_chosen_port_goes_to_nobody_else_before_its_service_binds_it():
    chosen, given = {free_port() for _ in range(50)}, set()
    for _ in range(20_000):
        with socket.socket() as other:
            other.bind((LOOPBACK, 0))
            given.add(other.getsockname()[1])
    assert len(chosen) == 50 and not chosen & given
    asking = f"from infra.stack import free_port; print(free_port({(port := chosen.pop())}))"
    assert int(subprocess.check_output([sys.executable, "-c", asking], cwd=ROOT)) != port
    socket.create_server((LOOPBACK, port)).close()


def test_a_service_that_ends_is_reported_with_the_end_of_its_log(tmp_path):
    with Stack(tmp_path, {}) as stack, pytest.raises(StackError, match="address already in use"):
        stack.start("service", sys.executable, "-c", "exit('address already in use')").wait()
        stack.check()
