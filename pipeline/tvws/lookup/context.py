"""What the routes of one worker share."""

import logging
import math
import time
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response

from tvws.errors import TvwsError
from tvws.grid.generations import Generations
from tvws.grid.reader import Grid
from tvws.lookup.answer_log import AnswerLog
from tvws.lookup.http_errors import refusal_of, status_of
from tvws.lookup.metrics import LookupMetrics
from tvws.lookup.pending import PendingRecords
from tvws.lookup.rate_limiter import RateLimiter
from tvws.records.tokens import Token
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.storage.without_waiting import StoreNeededError, without_the_store
from tvws.times import now

if TYPE_CHECKING:
    from tvws.lookup.authorizations import Authorizations, LiveAuthorizations
    from tvws.registry.history import RegistrationVersion

log = logging.getLogger("tvws.lookup")

T = TypeVar("T")
Clock = Callable[[], datetime]
# Registers a fixed device from its form. The checks need geometry, which the lookup does not import.
RegisterDevice = Callable[[Token, Mapping[Any, object], datetime], None]

WRITE_COST = 200  # requests that a change to the registry counts as

_REPEAT_AFTER_S = 10


class LookupContext:
    def __init__(self, settings: Settings, register_device: RegisterDevice, clock: Clock = now) -> None:
        home = Home.of(settings)
        self.home = home
        self.settings, self.register_device, self.clock = settings, register_device, clock
        self.generations, self.answer_log = Generations(home, recheck_s=1), AnswerLog(home)
        self.limiter, self.metrics = RateLimiter(settings.rate_limit, settings.rate_burst), LookupMetrics()
        self.in_memory: str | None = None  # the generation that was last preloaded
        self.pending = PendingRecords(settings)
        # When a request last began to look for the grid, on the monotonic clock.
        self.last_look_at = -math.inf
        self._last_found: Grid | None = None  # by that look
        self._in_a_store = self.generations.store.remote
        self._logged_until: dict[str, float] = {}
        self._checked_in_on: dict[str, date] = {}  # by registration

    @cached_property
    def live_authorizations(self) -> "LiveAuthorizations":
        # SQLAlchemy is slow to import, and only a running service needs it.
        from tvws.lookup.authorizations import LiveAuthorizations

        return LiveAuthorizations(self.settings)

    async def authorizations(self, arrived: float | None = None) -> "Authorizations":
        """With all that was committed before the request `arrived`, or else before the call."""
        return await self.live_authorizations.current(arrived or time.monotonic())

    def grid_in_force(self, asked: float | None = None) -> Grid:
        """The one in service, with all that was accepted since. It may wait, so call it in a thread."""
        return self.pending.added_to(self.generations.current(), asked)

    async def read(self, work: Callable[[Grid], T], *, slow: bool = False, arrived: float | None = None) -> T:
        """All of one answer comes from one generation.

        One look for a new generation or registration serves every request that had `arrived` before it.
        """
        asked = time.monotonic()
        if slow:
            return await run_in_threadpool(lambda: work(self.grid_in_force(asked)))
        grid = self._last_found
        if not (grid and arrived and arrived < self.last_look_at):
            built = await self.run(self.generations.current, slow=False)
            grid = self.pending.if_unchanged(built) or await run_in_threadpool(
                self.pending.added_to, built, asked
            )
            self.last_look_at, self._last_found = asked, grid
        return await self.run(partial(work, grid), slow=False)

    async def read_as_built(self, work: Callable[[Grid], T]) -> T:
        """Without what was registered since, for what offers no channels."""
        return await self.run(lambda: work(self.generations.current()), slow=False)

    async def run(self, work: Callable[[], T], *, slow: bool) -> T:
        """For more work on a grid that `read` gave.

        A thread costs more than a point. So quick work is tried on the event loop, and is begun again in a
        thread if it turns out to need the object store.
        """
        if not slow:
            try:
                return without_the_store(work) if self._in_a_store else work()
            except StoreNeededError:
                pass
        return await run_in_threadpool(work)

    async def check_in(self, records: "Sequence[RegistrationVersion]", time: datetime) -> None:
        """Once a day for each. The device has its answer even if the registry cannot be written."""
        if new := [
            each.id for each in records if not each.peer and self._checked_in_on.get(each.id) != time.date()
        ]:
            try:
                await run_in_threadpool(self.live_authorizations.check_in, new, time)
                self._checked_in_on |= dict.fromkeys(new, time.date())
            except (TvwsError, OSError) as error:
                self.record_failure(error)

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
        """To the operator, but not for each of a flood of requests."""
        kind, at = type(error).__name__, time.monotonic()
        if at >= self._logged_until.get(kind, 0):
            self._logged_until[kind] = at + _REPEAT_AFTER_S
            log.error("%s", error)
