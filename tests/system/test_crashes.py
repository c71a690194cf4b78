"""Whatever ends a build, a whole grid stays in service, and the next build needs no help."""

import json
import multiprocessing
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests import town
from tests.files import microphone_row, station_row, write_csv
from tests.system import crashing
from tests.system.namespaces import with_own_mounts
from tvws.grid.generations import Generations
from tvws.storage.home import Home

BEFORE = town.FIXED_AT_HALL
AFTER = [n for n in BEFORE if n not in (9, 10, 11, 44)]


@pytest.fixture(scope="module")
def behind(tmp_path_factory):
    """A home whose next build has contours, a square and a booking to do, and a generation to prune."""
    folder = tmp_path_factory.mktemp("behind")
    home = Home(folder / "home")
    town.load(home, folder)
    for _ in range(2):
        crashing.build(home.root, full=True)
    rows = (
        station_row(),
        station_row("KNEW", 10),
        microphone_row("MIC2", "44", event_start="2014-07-10T12:00Z"),
    )
    town.sync(home, write_csv(folder / "new.csv", rows))
    whole = shutil.copytree(home.root, folder / "whole", symlinks=True)
    return home.root, town.arrays(crashing.build(whole, full=True).grid)


def test_a_kill_at_each_stage(behind, tmp_path):
    template, expected = behind
    processes, log = multiprocessing.get_context("forkserver"), tmp_path / "changes"
    processes.set_forkserver_preload(["tvws.jobs.build.grid", "tvws.jobs.status", "tvws.jobs.sync.records"])

    def run(killed_at):
        home = Home(shutil.copytree(template, tmp_path / f"home-{killed_at}", symlinks=True))
        process = processes.Process(target=crashing.build_until, args=(home.root, log, killed_at))
        process.start()
        process.join(120)
        assert process.exitcode == (0 if killed_at is None else -signal.SIGKILL)
        return home

    run(None)
    changes = log.read_text().splitlines()
    for stage in ("build.sqlite", "static_mask", "schedule_id", "manifest.json", "service.json", ".old-"):
        assert any(stage in each for each in changes), stage
    [switch] = [n for n, each in enumerate(changes) if each.startswith("os.rename") and ".current." in each]
    for number, change in enumerate(changes):
        home = run(number)
        store = Generations(home)
        store.current().verify()
        assert town.at_hall(home)["channels"] == (AFTER if number > switch else BEFORE), change
        assert store.publications()[-1].generation == store.current().description.generation, change
        assert town.arrays(crashing.build(home.root).grid) == expected, change
        assert not [*home.grid.glob("drafts"), *home.grid.glob("generations/.*")], change


def test_a_full_disk(behind, tmp_path):
    template, expected = behind
    (disk := tmp_path / "disk").mkdir()
    free_kb = [0, 16, 32, 48, 64, 80, 96, 112, 2000]
    command = with_own_mounts(sys.executable, "-m", "tests.system.full_disk", template, disk, *free_kb)
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    attempts = json.loads(run.stdout)
    assert (attempts[0]["code"], attempts[-1]["code"]) == (1, 0)
    for each in attempts:
        assert each["during"]["channels"] == (BEFORE if each["code"] else AFTER)
        assert each["after"] == expected
    errors = {each["error"] for each in attempts if each["code"]}
    assert all(
        each.startswith(f"tvws: {disk}") and ("No space" in each or "is full" in each) for each in errors
    ), errors
    assert any("/drafts/" in each for each in errors)
