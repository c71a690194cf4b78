"""What a worker does ahead of the questions, so that they need not wait for it.

No answer's safety rests on this: a request that finds the last look too old makes its own.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from tvws.errors import TvwsError
from tvws.lookup.answer_log import log_folder
from tvws.lookup.context import LookupContext
from tvws.registry.lock_timeouts import REQUEST_WAIT_S, TRUSTED_FOR_S, WAIT_S
from tvws.storage.home import Home

_EVERY_S = 0.5
_BUSY_FOR_S = 60  # after a request. An idle worker asks less of the store, which may charge for each request.
_GIVE_WAY_S = 0.01  # after checking a square, if requests are being answered
_STOP_WITHIN_S = 5
_PRUNE_EVERY_S = 3600


class BackgroundJobs:
    """Each has a thread, so that a long one holds up no other."""

    def __init__(self, context: LookupContext) -> None:
        self._context, self._stop = context, threading.Event()
        self._started_at = time.monotonic()

    @contextmanager
    def running(self) -> Iterator[None]:
        jobs = {
            self._read_authorizations: _EVERY_S,
            self._look_for_a_generation: _EVERY_S,
            self._preload: _EVERY_S,
            self._prune_logs: _PRUNE_EVERY_S,
        }
        if self._context.settings.registry:
            jobs[self._look_at_postgresql] = TRUSTED_FOR_S / 2
        threads = [threading.Thread(target=self._repeat, args=each, daemon=True) for each in jobs.items()]
        for each in threads:
            each.start()
        try:
            yield
        finally:
            self._stop.set()
            deadline = time.monotonic() + _STOP_WITHIN_S
            for each in threads:
                each.join(deadline - time.monotonic())

    def _repeat(self, job: Callable[[], None], pause_s: float) -> None:
        WAIT_S.set(REQUEST_WAIT_S)
        while not self._stop.is_set():
            with suppress(TvwsError, OSError):  # Each question meets the same fault, and reports it.
                job()
            self._stop.wait(pause_s)

    @property
    def _is_busy(self) -> bool:
        return time.monotonic() - max(self._started_at, self._context.last_look_at) < _BUSY_FOR_S

    def _read_authorizations(self) -> None:
        if self._is_busy or not self._context.generations.store.remote:
            self._context.live_authorizations.keep_fresh()

    def _look_for_a_generation(self) -> None:
        generations = self._context.generations
        self._context.pending.added_to(generations.recheck() if self._is_busy else generations.current())

    def _look_at_postgresql(self) -> None:
        """Again, before the last look runs out."""
        context = self._context
        if self._is_busy:
            context.pending.added_to(context.generations.current(), time.monotonic() + TRUSTED_FOR_S)
            context.live_authorizations.read(time.monotonic() + TRUSTED_FOR_S)

    def _prune_logs(self) -> None:
        from tvws.lookup.usage_counts import prune_logs

        settings = self._context.settings
        if folder := log_folder(Home.of(settings)):
            prune_logs(folder, settings.log_days, self._context.clock())

    def _preload(self) -> None:
        context = self._context
        if (grid := context.generations.current()).description.generation == context.in_memory:
            return
        with suppress(TvwsError):
            _ = grid.rules  # which the first radio would wait for
        look_at = context.last_look_at
        for fault in grid.preload():
            if fault:
                context.log_error(fault)
            if look_at != (look_at := context.last_look_at):
                self._stop.wait(_GIVE_WAY_S)
            if self._stop.is_set() or context.generations.current().address != grid.address:
                return
        context.in_memory = grid.description.generation
        grid.remove_unused_run_files()
