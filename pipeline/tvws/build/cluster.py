"""Running a build's tasks on Dask: on an operator's scheduler, or on worker processes started for it."""

import logging
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import Any, NoReturn, TypeVar
from uuid import uuid4

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster, wait
from distributed.client import ClosedClientError
from distributed.comm.core import CommClosedError

from tvws.build.identity import software_versions
from tvws.errors import InputError, TvwsError

T = TypeVar("T")

CONNECT_TIMEOUT_S = 15
NO_WORKERS_S = 120

_POLL_S = 10
_LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1GB",  # A call carries the shards that it checks.
    # Event loops that watch themselves fifty times a second take time from the work.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.cycle": "5s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.worker.memory.monitor-interval": "10s",
    # With Dask's own threshold, every square's arrays are given back to the system and faulted in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**29,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**28,
    # In MB. GDAL's own limit, a twentieth of the machine, would be taken by every worker.
    "distributed.nanny.pre-spawn-environ.GDAL_CACHEMAX": 256,
}


def run(
    client: Client, stage: str, task: Callable[..., T], calls: Iterable[tuple[Any, ...]]
) -> Iterator[tuple[int, T]]:
    """Yields each call's number and result. Few are submitted at a time, so the scheduler holds little."""
    unsubmitted = enumerate(calls)
    numbers = dict[Future[T], int]()
    last_had_workers = time.monotonic()
    try:
        while True:
            threads = sum(client.nthreads().values())
            last_had_workers = time.monotonic() if threads else last_had_workers
            if time.monotonic() - last_had_workers > NO_WORKERS_S:
                raise TvwsError(f"the Dask scheduler has had no worker for {NO_WORKERS_S} s; start some")
            for number, arguments in islice(unsubmitted, max(3 * max(threads, 1) - len(numbers), 0)):
                pickled = pickle.dumps((task, arguments))
                future = client.submit(_call, pickled, software_versions(), key=f"{stage}-{uuid4().hex}")
                numbers[future] = number
            if not numbers:
                return
            with suppress(TimeoutError), client.as_current():
                wait(list(numbers), _POLL_S, "FIRST_COMPLETED")
            for future in [submitted for submitted in numbers if submitted.done()]:
                # If its worker has died since, the task is run again.
                with suppress(TimeoutError):
                    result = future.result(_POLL_S)
                    yield numbers.pop(future), result
    except KilledWorker:
        raise TvwsError(f"workers kept dying during {stage}; are they short of memory?") from None
    except (CancelledError, CommClosedError, ClosedClientError):
        raise TvwsError(f"the Dask scheduler went away during {stage}") from None


def _call(pickled: bytes, client_versions: dict[str, str]) -> Any:
    """Runs a pickled call, if this worker's software is the same as the client's.

    Calls travel pickled because Dask would search every argument for futures, and repack it at each hop.
    """
    worker_versions = software_versions()
    if worker_versions != client_versions:
        _refuse(worker_versions, client_versions)
    task, arguments = pickle.loads(pickled)
    return task(*arguments)


def _refuse(worker_versions: dict[str, str], client_versions: dict[str, str]) -> NoReturn:
    if worker_versions["tvws"] != client_versions["tvws"]:
        raise TvwsError("a Dask worker runs another release of tvws; install this one there, and restart it")
    differences = "; ".join(
        f"{name} {worker_versions[name]}, where the client has {wanted}"
        for name, wanted in client_versions.items()
        if worker_versions[name] != wanted
    )
    raise TvwsError(f"a Dask worker has {differences}; install the same there, and restart it")


@contextmanager
def client(scheduler: str | None, count: int | None) -> Iterator[Client]:
    with ExitStack() as stack:
        if scheduler:
            connected = _connect(scheduler)
        else:
            stack.enter_context(dask.config.set(_LOCAL_CONFIG))
            cluster = stack.enter_context(_local_cluster(count or CPU_COUNT))
            # Results come straight from the workers, and not through the scheduler.
            connected = Client(cluster, set_as_default=False, direct_to_workers=True)
        yield stack.enter_context(connected)


def _local_cluster(count: int) -> LocalCluster:
    return LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        memory_limit=None,
        host=_LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
        # A task's failure reaches the user once, from the client.
        silence_logs=logging.CRITICAL,
    )


def _connect(scheduler: str) -> Client:
    try:
        return Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
