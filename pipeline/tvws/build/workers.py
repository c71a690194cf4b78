"""Where a build's tasks run: on Dask, or in this process if starting Dask would take longer than they do."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

from tvws.progress import Progress

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger("tvws.build")

T = TypeVar("T")

WORTH_A_CLUSTER_S = 8
_THREADS = 2


@dataclass(frozen=True, slots=True)
class Stage:
    name: str
    count: int
    seconds_each: float  # roughly
    # Little of it is done here even if there is a scheduler, so that bookings do not wait on a cluster.
    hourly: bool = False
    sizes: Sequence[int] = ()  # of the calls, if they differ; `seconds_each` is then for a size of 1
    in_threads: bool = False  # if it is done here, since it spends its time outside Python


class Workers:
    def __init__(
        self, stack: ExitStack, scheduler: str | None, count: int | None, progress: Progress
    ) -> None:
        self._stack = stack
        self._scheduler = scheduler
        self._count = count
        self._progress = progress
        self._client: Client | None = None

    def each(
        self, stage: Stage, task: Callable[..., T], calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T]]:
        """Yields each call's number and result, as the calls finish."""
        if not stage.count:
            return
        sizes = stage.sizes or [1] * stage.count
        done = 0
        small = (total := sum(sizes)) * stage.seconds_each < WORTH_A_CLUSTER_S
        results: Iterator[tuple[int, T]]
        if small and not self._client and (stage.hourly or not self._scheduler):
            map_calls = (
                self._stack.enter_context(ThreadPoolExecutor(_THREADS)).map if stage.in_threads else map
            )
            results = enumerate(map_calls(lambda arguments: task(*arguments), calls))
        else:
            from tvws.build import cluster

            self._client = self._client or self._stack.enter_context(
                cluster.client(self._scheduler, self._count)
            )
            results = cluster.run(self._client, stage.name, task, calls)
        log.info(
            "%s: %d tasks, %s", stage.name, stage.count, "on Dask" if self._client else "in this process"
        )
        self._progress(stage.name, 0, total)
        for number, result in results:
            yield number, result
            self._progress(stage.name, done := done + sizes[number], total)


@contextmanager
def worker_pool(scheduler: str | None, count: int | None, progress: Progress) -> Iterator[Workers]:
    with ExitStack() as stack:
        yield Workers(stack, scheduler, count, progress)


def batches(items: Sequence[T], size: int = 64) -> list[Sequence[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


@contextmanager
def no_main_module() -> Iterator[None]:
    """Hides the main module, which local Dask workers would import, and so run again, as they start."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
