"""Each task's work. All of it is safe to repeat, and what it returns is only names and paths."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from tvws.errors import ExchangeError, TvwsError
from tvws.jobs import inputs
from tvws.jobs.saved_settings import with_saved_settings
from tvws.progress import Output
from tvws.scheduling.connections import task_settings, with_login
from tvws.sources.batch import Source
from tvws.storage.home import Home
from tvws.terminal import TERMINAL
from tvws.times import now
from tvws.workflows import exchange_steps
from tvws.workflows import run as jobs


def fetch(source: str) -> list[str]:
    settings = task_settings()
    if settings.sync_from or source not in settings.downloads:
        raise AirflowSkipException(f"the settings leave {source} out")
    from tvws.jobs.sync import records as sync

    with _task_log() as output, output.progress_display() as progress:
        return list(map(str, sync.fetch(settings, Source(source), now(), progress, output.announce)))


def check_and_publish(fetched: Mapping[str, Sequence[str] | None]) -> str | None:
    """A source whose task failed is tried once more, and otherwise keeps its last good data."""
    from tvws.workflows.sync_steps import read_overrides

    settings = task_settings()
    # The download's task may have run on another machine.
    found = {Source(name): list(map(Path, paths or ())) for name, paths in fetched.items()}
    here = {source: paths for source, paths in found.items() if all(path.exists() for path in paths)}
    with _task_log() as output:
        result = jobs.sync(settings, [], read_overrides(False, None, None), output, here)
    try:
        result.raise_if_failed()
    except TvwsError as error:
        # The rest is published, and what is held back waits for a person.
        raise AirflowFailException(str(error)) from None
    return result.snapshot


def announce() -> None:
    """It compares states, not a task's result, so that no retry or crash can lose a change."""
    settings = task_settings()
    if not Home.of(settings).synced or not inputs.grid_is_behind(settings):
        raise AirflowSkipException("there is nothing new to build")


def peers() -> list[str]:
    return list(task_settings().peers)


def pull(code: str) -> None:
    settings = with_login(task_settings(), code)
    with _task_log() as output:
        jobs.pull(settings, [code], output, review=False).raise_if_failed()


def pull_wavedb() -> None:
    from tvws.jobs.sync.wavedb_state import is_downloaded
    from tvws.workflows import sync_steps

    settings = task_settings()
    if not is_downloaded(settings):
        raise AirflowSkipException("the settings leave wavedb out, or the first sync has not ended yet")
    with _task_log() as output, jobs.saved_report(settings, output) as report:
        problem = sync_steps.pull_wavedb(settings, report, output).problem
    if problem:
        raise ExchangeError(f"wavedb: {problem}")


def review() -> None:
    settings = with_saved_settings(task_settings())
    with _task_log() as output, jobs.saved_report(settings, output) as report:
        exchange_steps.review(settings, report, output)


def publish(*, daily: bool) -> None:
    jobs.publish(task_settings(), TERMINAL, daily=daily).raise_if_failed()


def expire() -> None:
    from tvws.workflows import build_steps

    build_steps.expire(task_settings(), TERMINAL)


def build() -> str:
    from tvws.build.workers import no_main_module
    from tvws.grid.generations import Generations
    from tvws.jobs.build.request import BuildRequest

    settings = task_settings()
    home = Home.of(settings)
    if not home.synced and not Generations(home).names():
        raise AirflowSkipException("the first sync has not ended yet")
    with _task_log() as output, no_main_module():
        generation = jobs.build(BuildRequest.of(settings), output).generation
    assert generation
    return generation


@contextmanager
def _task_log() -> Iterator[Output]:
    # Airflow logs whatever reaches standard error as an error, progress too.
    with redirect_stderr(sys.stdout):
        yield TERMINAL
