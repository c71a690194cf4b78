import os
import pickle
import shutil
import sys
from functools import cache
from pathlib import Path

import pytest
import typer
from distributed import LocalCluster
from filelock import FileLock
from hypothesis import settings

from tests import administrator, town
from tests.commands import lacking, tvws
from tests.postgres import find_programs, running_postgres
from tests.stand_in import StandIn
from tvws.cli.main import main
from tvws.settings import Settings
from tvws.storage.home import Home

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"

_get_command_once = cache(typer.main.get_command)  # Typer would read every command's signature for each call.

for name in [name for name in os.environ if name.startswith("TVWS_")]:
    del os.environ[name]
# No test may reach the real hosts: unless it sets up a stand-in, every download goes to a closed port.
os.environ |= {
    f"TVWS_{name.upper()}": "http://127.0.0.1:1" for name in Settings.model_fields if "_url" in name
}
os.environ |= {"TVWS_BACKOFF_S": "0", "no_proxy": "127.0.0.1"}
# The stand-ins serve a few records. The tests of what a download must hold turn this on again.
os.environ["TVWS_NATIONAL_DOWNLOADS"] = "false"
# Most tests make a service for a few requests. Those of `tvws serve` have the portal's processes.
os.environ["TVWS_PORTAL_PROCESSES"] = "false"
# The tests start hundreds of processes, and without bytecode each would compile tvws again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks what needs the demo as slow. Slow files go first, so that no worker ends with one."""
    for item in items:
        if "demo_run" in item.fixturenames:
            item.add_marker("slow")
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    long_folders = "released", "system", "oracles"
    items.sort(key=lambda item: (item.path.parent.name not in long_folders, item.path not in slow_files))


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Keeps a developer's tvws.toml and tvws-data out of every test."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        lacking("the real data, ../shared/data, is absent")
    return SHARED


@pytest.fixture
def server():
    with StandIn() as stand_in:
        yield stand_in


@pytest.fixture(scope="session")
def postgres():
    if not find_programs():
        lacking("PostgreSQL's server is not installed")
    with running_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    """Gives the setting `registry` of a new, empty database, each time that it is called."""
    return request.getfixturevalue("postgres").new_url if request.param == "postgresql" else lambda: None


@pytest.fixture(scope="session")
def administrator_template(tmp_path_factory):
    return administrator.furnish(tmp_path_factory.mktemp("administrator"))


@pytest.fixture
def new_administrator(administrator_template, tmp_path):
    return lambda code, **settings: administrator.Administrator(
        administrator_template, tmp_path / code, code, **settings
    )


@pytest.fixture
def ours(new_administrator):
    return new_administrator("AAAA")


@pytest.fixture
def tvws_in(monkeypatch, capsys):
    """Runs a command in this process, giving its exit code, output and errors."""
    monkeypatch.setattr(typer.main, "get_command", _get_command_once)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tvws", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def scheduler():
    """One real cluster for the many small builds."""
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, memory_limit=None, host="127.0.0.1", **options
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(scope="session")
def built_town(tmp_path_factory, scheduler):
    """The home of `tests/town.py`, built. Tests that change it take `town_home`."""
    folder = tmp_path_factory.mktemp("town")
    home = Home(folder / "home")
    town.load(home, folder)
    town.build(home, scheduler, terrain=(str(town.write_terrain(folder)),))
    return home


@pytest.fixture
def town_home(built_town, tmp_path):
    return Home(
        shutil.copytree(
            built_town.root, tmp_path / "home", symlinks=True, ignore=shutil.ignore_patterns("logs")
        )
    )


@pytest.fixture(scope="session")
def once_for_all_workers(tmp_path_factory, worker_id):
    """Calls a function with a new folder, unless another worker has, and gives its result."""
    own = tmp_path_factory.getbasetemp()
    common = own if worker_id == "master" else own.parent

    def once(make):
        folder, result = common / make.__name__, common / f"{make.__name__}.pickle"
        with FileLock(f"{folder}.lock"):
            if not result.exists():
                folder.mkdir(exist_ok=True)
                result.write_bytes(pickle.dumps(make(folder)))
        return pickle.loads(result.read_bytes())

    return once


@pytest.fixture(scope="session")
def demo_run(once_for_all_workers):
    """`tvws demo`, run where an operator's settings point at real data."""

    def demo(folder):
        settings = 'home = "real"\nterrain = "flat"\nscheduler = "tcp://127.0.0.1:1"\n'
        (folder / "tvws.toml").write_text(settings)
        return folder, tvws("demo", cwd=folder)

    return once_for_all_workers(demo)


@pytest.fixture(scope="session")
def national(shared, tmp_path_factory):
    """A home with the real records of July 2014 loaded, and the sync's report."""
    home = Home(tmp_path_factory.mktemp("national"))
    return home, town.sync(home, shared / "national-2014")[1]
