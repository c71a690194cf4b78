"""The services of a deployment, on loopback. `make system` installs what these tests need."""

import sys
from importlib.util import find_spec
from itertools import count

import pytest

from infra.stack import Stack, free_port
from tests.commands import lacking
from tests.peers import sftp_server
from tests.system.deployment import Deployment


@pytest.fixture(scope="session", autouse=True)
def _installed():
    if not (find_spec("airflow") and find_spec("moto")):
        lacking("Airflow or the S3 server is not installed; run `make system`")


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("s3"), {}) as stack:
        address = f"http://127.0.0.1:{(port := free_port())}"
        stack.start("s3", sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port)
        stack.wait_for("the S3 server", lambda: stack.web.get(address, timeout=10).ok)
        yield stack, address, count()


@pytest.fixture
def s3(s3_server):
    """The settings for a new, empty bucket."""
    stack, address, numbers = s3_server
    name = f"bucket{next(numbers)}"
    stack.web.put(f"{address}/{name}", timeout=10).raise_for_status()
    return {
        "store": f"s3://{name}/ours",
        "s3_endpoint": address,
        "s3_access_key": "id",
        "s3_secret_key": "hush-1234",
        "retries": 1,
    }


@pytest.fixture
def deployment(tmp_path, server, new_office):
    with sftp_server() as sftp:
        yield Deployment(tmp_path, server, new_office("BBBB"), sftp)
