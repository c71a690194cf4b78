"""A process that is killed with half of its rows written, on SQLite and on PostgreSQL."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.administrator import TODAY, booking
from tvws.jobs.registry.full_export import export_all
from tvws.registry.registry import Registry
from tvws.settings import Settings

pytestmark = pytest.mark.slow

DOOMED = """
import os, signal
from sqlalchemy import Engine, event
from tvws.cli.main import main
from tvws.registry import history, transfer

history._ROWS_AN_INSERT = transfer._ROWS_AN_INSERT = 10
inserts = []

@event.listens_for(Engine, "after_cursor_execute")
def die_half_way(connection, cursor, statement, *rest):
    if statement == "BEGIN IMMEDIATE":
        cursor.execute("PRAGMA cache_size = 1")  # So that the file itself is half written.
    inserts.extend([statement] * statement.startswith("INSERT INTO registration_versions"))
    if len(inserts) == 2:
        os.kill(os.getpid(), signal.SIGKILL)

main()
"""


@pytest.mark.parametrize("way_in", ["registrations", "exchange", "admin"])
def test_nothing_is_lost_and_nothing_is_applied_by_halves(
    new_administrator, database, tvws_in, monkeypatch, tmp_path, way_in
):
    url, forms = database(), [booking(number) for number in range(40)]
    if way_in == "admin":
        settings, before = Settings(home=tmp_path / "successor", registry=url), []
    else:
        ours = new_administrator("AAAA", registry=url)
        ours.add(booking(99))
        settings, before = ours.settings, ours.registry.registrations()
    theirs = new_administrator("BBBB")
    theirs.add(*forms)
    theirs.publish()
    export_all(theirs.settings, tmp_path / "all.zip", [], TODAY)
    (tmp_path / "forms.json").write_text(json.dumps(forms))
    peers = {"BBBB": {"key": str(theirs.certificate), "files": str(theirs.outbox)}}
    for name, value in {"HOME": settings.home, "REGISTRY": url or "", "PEERS": json.dumps(peers)}.items():
        monkeypatch.setenv(f"TVWS_{name}", str(value))
    command = {
        "registrations": ["import", "forms.json"],
        "exchange": ["pull"],
        "admin": ["import", "all.zip"],
    }

    killed = subprocess.run(
        [sys.executable, "-c", DOOMED, way_in, *command[way_in]], env=os.environ, timeout=120
    )
    assert killed.returncode == -signal.SIGKILL
    assert url or (settings.home / "registry.sqlite-journal").exists()
    assert Registry.of(settings).registrations() == before

    assert tvws_in(way_in, *command[way_in])[0] == 0
    assert len(Registry.of(settings).registrations()) == len(before) + 40
