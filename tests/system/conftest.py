"""The services of a deployment, on loopback. `make system` installs what these tests need."""

from importlib.util import find_spec
from itertools import count

import pytest

from infra.stack import Stack
from tests.commands import lacking
from tests.peers import sftp_server
from tests.system import object_store
from tests.system.deployment import Deployment


@pytest.fixture(scope="session", autouse=True)
def _installed():
    if not (find_spec("airflow") and find_spec("moto")):
        lacking("Airflow or the S3 server is not installed; run `make system`")


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("s3"), object_store.KEYS) as stack:
        yield object_store.start(stack), count()


@pytest.fixture
def s3(s3_server):
    """The settings for a new, empty bucket."""
    address, numbers = s3_server
    object_store.create_bucket(address, name := f"bucket{next(numbers)}")
    return {
        "store": f"s3://{name}/ours",
        "s3_endpoint": address,
        "s3_access_key": object_store.KEYS["AWS_ACCESS_KEY_ID"],
        "s3_secret_key": object_store.KEYS["AWS_SECRET_ACCESS_KEY"],
        "retries": 1,
    }


@pytest.fixture
def deployment(tmp_path, server, new_administrator):
    with sftp_server() as sftp:
        yield Deployment(tmp_path, server, new_administrator("BBBB"), sftp)
