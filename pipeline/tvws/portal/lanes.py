"""The portal's heavy work, done in other processes so that it cannot hold up the radios.

Each lane is one process, which does one job at a time and keeps what it has loaded. Work of different lengths
goes to different lanes, so a plan holds up neither the map nor somebody's one answer.
"""

import asyncio
import multiprocessing
import os
import resource
import signal
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from fastapi import FastAPI, Request, Response

from tvws.errors import BusyError, TvwsError
from tvws.lookup.context import LookupContext
from tvws.lookup.state import Revision
from tvws.portal.workbench import Reply, Workbench
from tvws.registry.lock_timeouts import REQUEST_WAIT_S, WAIT_S
from tvws.settings import Settings
from tvws.web.errors import refusal_of, status_of
from tvws.web.rate_limiter import address_of

Job = Callable[..., Reply]  # It takes a `Workbench` first.

_LONGEST_WAIT_S = 30  # for a turn
_GRACE_S = 2  # Most jobs end sooner than a new process could start, so one is not stopped at once.
_STOPPED_COST = 1000  # requests that a job counts as, if its process has to be stopped
_BUSY = "the portal is busy; try again in a moment"

_own = threading.local()  # of the process or thread that does a lane's jobs


@dataclass(slots=True)
class Lane:
    context: LookupContext
    deadline_s: float
    most_waiting: int
    _waiting: int = 0
    _turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    _executor: Executor | None = None
    _pid: int | None = None

    async def answer(self, request: Request, job: Job, *arguments: Any) -> Response:
        return (await self.reply(request, job, *arguments)).response()

    async def reply(self, request: Request, job: Job, *arguments: Any) -> Reply:
        """The job sees all that was accepted before the request. It is dropped if its caller goes."""
        if self._waiting >= self.most_waiting:
            return _busy(_BUSY)
        self._waiting += 1
        gone = asyncio.create_task(_disconnection(request))
        try:
            reply = await self._in_turn(gone, job, arguments)
        finally:
            gone.cancel()
            self._waiting -= 1
        self.context.limiter.charge(address_of(request.scope), reply.cost)
        if reply.failure:
            self.context.record_failure(TvwsError(reply.failure))
        return reply

    def stop(self) -> None:
        if self._pid:
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)
        if self._executor:
            # A process that is killed ends at once. A thread cannot be stopped, and is left to itself.
            self._executor.shutdown(wait=self.context.settings.portal_processes, cancel_futures=True)
        self._executor = self._pid = None

    async def _in_turn(self, gone: asyncio.Task[None], job: Job, arguments: tuple[Any, ...]) -> Reply:
        try:
            await asyncio.wait_for(self._turn.acquire(), _LONGEST_WAIT_S)
        except TimeoutError:
            return _busy(_BUSY)
        try:
            return _busy(_BUSY) if gone.done() else await self._run(gone, job, arguments)
        except BrokenExecutor:
            self._pid = None
            self.stop()
            return _busy("the portal could not finish that", "a process of the portal has ended")
        finally:
            self._turn.release()

    async def _run(self, gone: asyncio.Task[None], job: Job, arguments: tuple[Any, ...]) -> Reply:
        revision, executor = (await self.context.refresher.current()).revision, await self._started()
        running = asyncio.wrap_future(executor.submit(_do, revision, job, arguments))
        either: list[asyncio.Future[Any]] = [running, gone]
        await asyncio.wait(either, timeout=self.deadline_s, return_when=asyncio.FIRST_COMPLETED)
        if gone.done():
            await asyncio.wait([running], timeout=_GRACE_S)
        if running.done():
            return running.result()
        running.cancel()
        self.stop()
        return _busy(f"that would take more than {self.deadline_s:g} s; ask for less")._replace(
            cost=_STOPPED_COST
        )

    async def _started(self) -> Executor:
        settings = self.context.settings
        if self._executor is None and settings.portal_processes:
            spawn = multiprocessing.get_context("spawn")
            self._executor = ProcessPoolExecutor(1, spawn, _start_process, (settings,))
            self._pid = await asyncio.wrap_future(self._executor.submit(os.getpid))
        elif self._executor is None:
            self._executor = ThreadPoolExecutor(1, initializer=_start, initargs=(settings,))
        return self._executor


class Lanes:
    def __init__(self, context: LookupContext) -> None:
        self.pages = Lane(context, deadline_s=30, most_waiting=500)  # tiles, places, the status
        self.answers = Lane(context, deadline_s=90, most_waiting=30)  # about one place
        self.plans = Lane(context, deadline_s=180, most_waiting=5)
        self.files = Lane(context, deadline_s=30, most_waiting=500)  # of the grid, for xarray

    @asynccontextmanager
    async def running(self, _: FastAPI) -> AsyncIterator[None]:
        """A lane's process starts with its first job, and ends with the service."""
        yield
        for lane in (self.pages, self.answers, self.plans, self.files):
            lane.stop()


async def _disconnection(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


def _busy(words: str, failure: str | None = None) -> Reply:
    return _refusal(BusyError(words))._replace(failure=failure, headers={"Retry-After": "5"})


def _refusal(error: TvwsError | OSError) -> Reply:
    response, is_ours = refusal_of(error), status_of(error) == 503
    return Reply(bytes(response.body), status=response.status_code, failure=str(error) if is_ours else None)


def _start_process(settings: Settings) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The service stops it.
    os.nice(19)
    with suppress(ValueError):  # The system's own limit is lower.
        resource.setrlimit(resource.RLIMIT_DATA, (settings.portal_memory_mb * 2**20,) * 2)
    threading.Thread(target=_end_with_the_service, daemon=True).start()
    _start(settings)


def _end_with_the_service() -> None:
    """Even if that was killed."""
    if service := multiprocessing.parent_process():
        service.join()
        os._exit(1)


def _start(settings: Settings) -> None:
    WAIT_S.set(REQUEST_WAIT_S)
    _own.workbench = Workbench(settings)


def _do(revision: Revision | None, job: Job, arguments: tuple[Any, ...]) -> Reply:
    _own.workbench.revision = revision
    try:
        return job(_own.workbench, *arguments)
    except (TvwsError, OSError) as error:
        return _refusal(error)
    except MemoryError:
        return _busy("that takes too much memory; ask for less", "a job needed more than portal_memory_mb")
