"""What the routes of one worker share."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from typing import Any, TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response

from tvws.errors import TvwsError
from tvws.grid.reader import Grid
from tvws.lookup.answer_log import AnswerLog
from tvws.lookup.state import Refresher
from tvws.records.tokens import Token
from tvws.registry.check_ins import CheckIns
from tvws.registry.history import RegistrationVersion
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import now
from tvws.web.errors import refusal_of, status_of
from tvws.web.metrics import LookupMetrics
from tvws.web.rate_limiter import RateLimiter

log = logging.getLogger("tvws.lookup")

T = TypeVar("T")
Clock = Callable[[], datetime]
# Registers a fixed device from its form. The checks need geometry, which the lookup does not import.
RegisterDevice = Callable[[Token, Mapping[Any, object], datetime], None]

WRITE_COST = 200  # requests that a change to the registry counts as

_REPEAT_AFTER_S = 10


class LookupContext:
    def __init__(self, settings: Settings, register_device: RegisterDevice, clock: Clock = now) -> None:
        self.settings = settings
        self.home = Home.of(settings)
        self.register_device = register_device
        self.clock = clock
        self.refresher = Refresher(self.home)
        self.answer_log = AnswerLog(self.home)
        self.limiter = RateLimiter(settings.rate_limit, settings.rate_burst)
        self.metrics = LookupMetrics()
        self.in_memory: str | None = None  # the generation that was last preloaded
        self._logged_until: dict[str, float] = {}
        self._checked_in_on: dict[str, date] = {}  # by registration

    async def run(self, grid: Grid, work: Callable[[], T], *, slow: bool = False) -> T:
        """Run work on that grid. A thread costs more than a point, so only slow or blocking work gets one."""
        may_wait = self.refresher.generations.store.remote and not grid.files.preload.has_all_at_hand
        return await run_in_threadpool(work) if slow or may_wait else work()

    async def check_in(self, records: Sequence[RegistrationVersion], time: datetime) -> None:
        """Note a check-in for each registration, once a day.

        The device gets its answer even if the registry cannot be written.
        """
        if due := [
            record.id
            for record in records
            if not record.peer and self._checked_in_on.get(record.id) != time.date()
        ]:
            try:
                await run_in_threadpool(self._note_check_ins, due, time)
                self._checked_in_on |= dict.fromkeys(due, time.date())
            except (TvwsError, OSError) as error:
                self.record_failure(error)

    def _note_check_ins(self, ids: Sequence[str], time: datetime) -> None:
        with Registry.of(self.settings).write_session() as session:
            for registration_id in ids:
                CheckIns(session.bookmarks).note(registration_id, time)

    def log_answer(self, time: datetime, entry: dict[str, object]) -> None:
        if not self.answer_log.write(time, entry):
            self.metrics.unlogged.inc()

    def refuse(self, error: TvwsError | OSError) -> Response:
        if status_of(error) == 503:
            self.record_failure(error)
        return refusal_of(error)

    def record_failure(self, error: Exception) -> None:
        self.metrics.faults.inc()
        self.log_error(error)

    def log_error(self, error: Exception) -> None:
        """Log an error for the operator, but not once for each of a flood of requests."""
        kind = type(error).__name__
        at = time.monotonic()
        if at >= self._logged_until.get(kind, 0):
            self._logged_until[kind] = at + _REPEAT_AFTER_S
            log.error("%s", error)
