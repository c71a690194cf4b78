"""Today's code beside the released code, which comes from git."""

import io
import subprocess
import tarfile
from pathlib import Path

import pytest

from tests.commands import lacking
from tests.released.program import Program
from tests.system.conftest import _installed, s3, s3_server  # noqa: F401

ROOT = Path(__file__).parents[2]
# Add a release's commit here, and it is held to from then on.
RELEASES = ["182d35d", "639f887"]


@pytest.fixture(scope="session", params=RELEASES)
def released(request, tmp_path_factory):
    """Each release, since what any of them stored must open."""
    return unpacked(request.param, tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="session")
def last_release(tmp_path_factory):
    return unpacked(RELEASES[-1], tmp_path_factory.mktemp("released"))


def unpacked(commit, folder):
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    if archive.returncode:
        lacking(f"this copy lacks the released commit {commit}; clone the whole history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    program = Program(folder, commit)
    assert Path(program.python("-c", "import tvws; print(tvws.__file__)")).is_relative_to(folder)
    return program


@pytest.fixture(scope="session")
def today():
    return Program(ROOT)
