"""A worker's background tasks. They make answers quicker, but no answer depends on them to be right."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from starlette.concurrency import iterate_in_threadpool, run_in_threadpool

from tvws.errors import TvwsError
from tvws.lookup.answer_log import log_folder
from tvws.lookup.context import LookupContext
from tvws.lookup.usage_counts import prune_logs

_PRELOAD_EVERY_S = 1
_PRUNE_EVERY_S = 3600
_GIVE_WAY_S = 0.01  # after each file, while requests are being answered


@asynccontextmanager
async def housekeeping(context: LookupContext) -> AsyncIterator[None]:
    jobs = {_preload: _PRELOAD_EVERY_S, _prune_logs: _PRUNE_EVERY_S}
    tasks = [asyncio.create_task(_repeat(job, context, pause_s)) for job, pause_s in jobs.items()]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def _repeat(
    job: Callable[[LookupContext], Awaitable[None]], context: LookupContext, pause_s: float
) -> None:
    while True:
        with suppress(TvwsError, OSError):  # Each request meets the same fault, and reports it.
            await job(context)
        await asyncio.sleep(pause_s)


async def _preload(context: LookupContext) -> None:
    """Read the next state before a radio asks for it, and verify and decode a new generation."""
    grid = (await context.refresher.current()).grid
    requests = context.metrics.requests_answered
    if grid.description.generation == context.in_memory:
        return
    async for fault in iterate_in_threadpool(grid.preload()):
        if fault:
            context.log_error(fault)
        if requests != (requests := context.metrics.requests_answered):
            await asyncio.sleep(_GIVE_WAY_S)
    context.in_memory = grid.description.generation
    await run_in_threadpool(grid.remove_unused_run_files)


async def _prune_logs(context: LookupContext) -> None:
    if folder := log_folder(context.home):
        await run_in_threadpool(prune_logs, folder, context.settings.log_days, context.clock())
