"""All that an answer is made from, as one immutable value, and the one refresher that replaces it.

A request waits for a query of the registry's version that began after the request arrived. So the query sees
whatever was committed before then. If the state is of that version, the request is answered from it. If not,
it waits for a new state, whose reading also begins after it arrived. Both steps run one at a time, so a state
never replaces a later one.
"""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from anyio import CapacityLimiter, to_thread

from tvws.errors import RegistryError, StoreError, TvwsError
from tvws.grid.generations import Generations
from tvws.grid.reader import Grid
from tvws.lookup.authorizations import Authorizations, read_authorizations
from tvws.lookup.pending.records import GridInForce, PendingRecords, grid_in_force
from tvws.registry.lock_timeouts import REQUEST_WAIT_S, WAIT_S
from tvws.registry.version import RegistryVersion
from tvws.registry.version_reader import VersionReader
from tvws.storage.home import Home

T = TypeVar("T")
Failure = TvwsError | OSError

QUERY_DEADLINE_S = 2
STORE_POLL_S = 1  # An object store charges for each request, so it is polled no more often.
_READING_DEADLINE_S = 120  # It compares two snapshots, at worst. Only a server that has frozen takes longer.


class Revision(NamedTuple):
    """The identifiers that are quick to read, and that change whenever an answer may."""

    generation: str | None
    snapshot: str | None
    registry: RegistryVersion | None


@dataclass(frozen=True, slots=True)
class ServingState:
    """One part can fail without the other: tokens are needed before there is a grid, for instance."""

    revision: Revision | None  # None: a part has failed, so the next request tries again
    in_force: GridInForce | Failure
    access: Authorizations | Failure

    @property
    def grid(self) -> Grid:
        """The generation in service, with all that was accepted since it was built."""
        return _unless_failed(self.in_force).grid

    @property
    def authorizations(self) -> Authorizations:
        return _unless_failed(self.access)


class SharedCall(Generic[T]):
    """Each caller gets the result of a call that began after it asked. Concurrent callers share one."""

    def __init__(
        self, call: Callable[[], Awaitable[T]], deadline_s: float, late: Callable[[], Failure]
    ) -> None:
        self._call = call
        self._deadline_s = deadline_s
        self._timeout_error = late
        self._one_at_a_time = asyncio.Lock()
        self._next: asyncio.Task[T] | None = None  # the task that has not yet begun its call

    async def result(self) -> T:
        self._next = self._next or asyncio.create_task(self._run())
        return await asyncio.shield(self._next)

    async def _run(self) -> T:
        try:
            async with asyncio.timeout(self._deadline_s), self._one_at_a_time:
                self._next = None
                return await self._call()
        except TimeoutError:
            raise self._timeout_error() from None
        finally:
            if self._next is asyncio.current_task():
                self._next = None


class Refresher:
    def __init__(self, home: Home) -> None:
        self.generations = Generations(home)
        self._home = home
        self._snapshots = home.store(home.snapshots)
        self._versions = VersionReader.of(home.settings)
        self._threads = CapacityLimiter(math.inf)  # so that it never waits behind a request's thread
        self._state: ServingState | None = None
        self._last_store_poll: tuple[float, tuple[str | None, str | None]] | None = None
        self._version_query = SharedCall(
            lambda: self._in_a_thread(self._versions.read),
            QUERY_DEADLINE_S,
            lambda: RegistryError(f"the registry did not answer within {QUERY_DEADLINE_S} s"),
        )
        self._store_query = SharedCall(
            self._poll_store,
            home.settings.timeout_s,
            lambda: StoreError(f"the store {self.generations.store.address} does not answer"),
        )
        self._reading = SharedCall(
            self._read_next_state,
            _READING_DEADLINE_S,
            lambda: RegistryError(f"the records could not be read within {_READING_DEADLINE_S} s"),
        )

    async def current(self) -> ServingState:
        """The serving state, including all that was committed before this call."""
        revision = await self._revision()
        if (state := self._state) and state.revision == revision:
            return state
        return await self._reading.result()

    async def grid_as_built(self) -> Grid:
        """The grid without pending records, for callers that offer no channels and need no registry."""
        generation, _ = await self._published()
        return await self._in_a_thread(lambda: self.generations.opened(generation))

    async def follow_the_address(self) -> None:
        """Drop the cached registry connection if a new connection sees another version.

        That happens when a host name moves from one server to another.
        """
        state = self._state
        version = await self._in_a_thread(self._versions.read_on_a_new_connection)
        if state and state.revision and state.revision.registry != version:
            self._versions.close()

    async def _revision(self) -> Revision | Failure:
        """Read the revision. A registry failure is raised, since nothing can be done without it."""
        version = await self._version_query.result()
        try:
            return Revision(*await self._published(), version)
        except (TvwsError, OSError) as error:
            return error

    async def _published(self) -> tuple[str | None, str | None]:
        """The names of the current generation and snapshot."""
        if not self.generations.store.remote:
            return self._names()
        if (last_poll := self._last_store_poll) and time.monotonic() < last_poll[0] + STORE_POLL_S:
            return last_poll[1]
        return await self._store_query.result()

    async def _poll_store(self) -> tuple[str | None, str | None]:
        self._last_store_poll = time.monotonic(), await self._in_a_thread(self._names)
        return self._last_store_poll[1]

    def _names(self) -> tuple[str | None, str | None]:
        return self.generations.store.current(), self._snapshots.current()

    async def _read_next_state(self) -> ServingState:
        revision = await self._revision()
        earlier = self._state
        if earlier and earlier.revision == revision:
            return earlier
        self._state = await self._in_a_thread(lambda: self._state_at(revision, earlier))
        return self._state

    def _state_at(self, revision: Revision | Failure, earlier: ServingState | None) -> ServingState:
        old_grid = earlier.in_force if earlier and isinstance(earlier.in_force, GridInForce) else None
        old_access = (
            earlier.access if earlier and isinstance(earlier.access, Authorizations) else Authorizations()
        )
        if not isinstance(revision, Revision):
            access = _attempt(lambda: read_authorizations(self._home, old_access.snapshot, old_access))
            return ServingState(None, revision, access)
        generation, snapshot, version = revision
        in_force = _attempt(
            lambda: grid_in_force(
                self.generations.opened(generation), snapshot, version, self._home, old_grid
            )
        )
        access = _attempt(lambda: read_authorizations(self._home, snapshot, old_access))
        # A copy of the grid with no registry, or with no snapshot, lacks those for good.
        has_access = isinstance(access, Authorizations) and (access.certified is not None or not snapshot)
        is_complete = isinstance(in_force, GridInForce) and (has_access or version is None)
        return ServingState(revision if is_complete else None, in_force, access)

    async def _in_a_thread(self, work: Callable[[], T]) -> T:
        """Run the work in a thread. At a deadline the thread is abandoned, and its result is never used."""
        WAIT_S.set(REQUEST_WAIT_S)
        return await to_thread.run_sync(work, abandon_on_cancel=True, limiter=self._threads)


class GridsByRevision:
    """The grids in force, for another process that is told which revision the service has read."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._generations = Generations(home)
        self._last: GridInForce | None = None

    def at(self, revision: Revision | None) -> Grid:
        if revision is None:  # The service met a fault, which this meets too if it bears on the grid.
            return PendingRecords(self._home.settings).added_to(self._generations.current())
        generation, snapshot, version = revision
        built = self._generations.opened(generation)
        self._last = grid_in_force(built, snapshot, version, self._home, self._last)
        return self._last.grid


def _attempt(read: Callable[[], T]) -> T | Failure:
    try:
        return read()
    except (TvwsError, OSError) as error:
        return error


def _unless_failed(part: T | Failure) -> T:
    if isinstance(part, TvwsError | OSError):
        raise part.with_traceback(None)
    return part
