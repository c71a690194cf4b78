"""What Airflow would do, for `tvws serve --refresh`. Each job is a command, so the lookup stays thin."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from tvws.errors import TvwsError
from tvws.registry.lock_timeouts import REQUEST_WAIT_S, WAIT_S
from tvws.registry.version_reader import VersionReader
from tvws.settings import Settings

LOOK_EVERY_S = 1.0
POLL_EVERY_S = 120
# So that a stream of bookings does not make a generation for each.
LEAST_GAP_S = 20
RETRY_AFTER_S = 60

_WAIT_FOR_A_LOCK_S = 3600


@contextmanager
def background_refresh(settings: Settings) -> Iterator[None]:
    """The jobs run side by side, so that a slow peer or a long build holds up no other."""
    stop = threading.Event()
    jobs: list[tuple[Sequence[str], Callable[[], object]]] = [
        (["refresh", "--only", "grid"], partial(_version_of_records, VersionReader.of(settings))),
        (["refresh", "--only", "publish"], partial(_version_of_records, VersionReader.of(settings))),
        (["refresh"], _hour),
        (["refresh", "--only", "sync"], _hour),
    ]
    for code, peer in settings.peers.items():
        if peer.files or peer.poll:
            jobs.append((["exchange", "pull", code], lambda: time.monotonic() // POLL_EVERY_S))
    threads = [
        threading.Thread(target=_keep_running, args=(settings, *job, stop), daemon=True) for job in jobs
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _hour() -> float:
    return time.time() // 3600


def _version_of_records(reader: VersionReader) -> object:
    """The version of the registry's records, or None while the registry is busy."""
    WAIT_S.set(REQUEST_WAIT_S)
    with suppress(TvwsError, OSError):
        return (version := reader.read()) and version.of_records
    return None


def _keep_running(
    settings: Settings, arguments: Sequence[str], state: Callable[[], object], stop: threading.Event
) -> None:
    """Run a command at the start, and whenever `state` has changed since its last good run began."""
    command = [sys.executable, "-m", "tvws", *arguments, "--home", str(settings.home)]
    environment = os.environ | {"TVWS_WAIT_S": str(settings.wait_s or _WAIT_FOR_A_LOCK_S)}
    last_done = None
    while not stop.wait(LOOK_EVERY_S):
        if (current := state()) is None or current == last_done:
            continue
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr, env=environment) as job:
            while job.poll() is None:
                if stop.wait(0.1):
                    job.terminate()
                    job.wait()
        last_done = None if job.returncode else current
        stop.wait(RETRY_AFTER_S if job.returncode else LEAST_GAP_S)
