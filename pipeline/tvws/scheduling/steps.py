"""Each task's work. All of it is safe to repeat, and what it returns is only names and paths."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from types import ModuleType

from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from tvws.cli import building, exchanging, terminal
from tvws.cli.terminal import reporting, showing_progress
from tvws.errors import TvwsError
from tvws.home import Home
from tvws.jobs import inputs
from tvws.jobs.kept_settings import carrying_on
from tvws.report import Report
from tvws.scheduling.connections import task_settings, with_login
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.times import now


def fetch(source: str) -> list[str]:
    settings = task_settings()
    if settings.sync_from or source not in settings.downloads:
        raise AirflowSkipException(f"the settings leave {source} out")
    from tvws.jobs import sync

    with _reporting(settings), showing_progress() as progress:
        return list(map(str, sync.fetch(settings, Source(source), now(), progress, terminal.announce)))


def check_and_publish(fetched: Mapping[str, Sequence[str] | None]) -> str | None:
    """A source whose task failed is tried once more, and otherwise keeps its last good data."""
    from tvws.cli import syncing

    settings = task_settings()
    # The download's task may have run on another machine.
    found = {Source(name): list(map(Path, paths or ())) for name, paths in fetched.items()}
    here = {source: paths for source, paths in found.items() if all(path.exists() for path in paths)}
    with _reporting(settings) as report:
        synced = syncing.run_sync(settings, [], syncing.consent(False, None, None), report, here)
    syncing.say_outstanding(settings, synced)
    try:
        syncing.raise_failures(synced)
    except TvwsError as error:
        # The rest is published, and what is held back waits for a person.
        raise AirflowFailException(str(error)) from None
    return synced.snapshot.name if synced.snapshot else None


def announce() -> None:
    """It compares states, not a task's result, so that no retry or crash can lose a change."""
    settings = task_settings()
    if not Home.of(settings).synced or not inputs.grid_is_behind(settings):
        raise AirflowSkipException("there is nothing new to build")


def peers() -> list[str]:
    return list(task_settings().peers)


def pull(code: str) -> None:
    settings = with_login(task_settings(), code)
    with _reporting(settings) as report:
        taken = exchanging.pull(settings, [code], report)
    exchanging.raise_problems(taken.problems)


def pull_wavedb() -> None:
    from tvws.cli import syncing
    from tvws.jobs.wavedb_state import is_downloaded

    settings = task_settings()
    if not is_downloaded(settings):
        raise AirflowSkipException("the settings leave wavedb out, or the first sync has not ended yet")
    with _reporting(settings) as report:
        taken = syncing.pull_wavedb(settings, report)
    exchanging.raise_problems([f"wavedb: {taken.problem}"] if taken.problem else [])


def review() -> None:
    settings = carrying_on(task_settings())
    with _reporting(settings) as report:
        exchanging.review(settings, report)


def publish(*, daily: bool) -> None:
    exchanging.raise_problems(exchanging.publish_if_set_up(task_settings(), daily=daily))


def expire() -> None:
    building.expire(task_settings())


def build() -> str:
    from tvws.grid.store import GridStore
    from tvws.jobs.build import Order

    settings = task_settings()
    home = Home.of(settings)
    if not home.synced and not GridStore(home).generations():
        raise AirflowSkipException("the first sync has not ended yet")
    with _reporting(settings) as report, _no_main_module():
        return building.run_build(Order.of(settings, unattended=True), report)


@contextmanager
def _reporting(settings: Settings) -> Iterator[Report]:
    # Airflow logs whatever reaches standard error as an error, progress too.
    with redirect_stderr(sys.stdout), reporting(Home.of(settings)) as report:
        yield report


@contextmanager
def _no_main_module() -> Iterator[None]:
    """Local Dask workers import the main module as they start, and Airflow's cannot be, within a task."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
