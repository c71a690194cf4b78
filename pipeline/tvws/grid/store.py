"""Generations of the grid: drafted out of sight, published in one step, pruned by age."""

import time as clocks
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import pairwise
from uuid import uuid4

from tvws.errors import InputError, NoGridError
from tvws.grid import service
from tvws.grid.draft import Draft
from tvws.grid.format import ZARR
from tvws.grid.memory import Memory
from tvws.grid.reader import Grid
from tvws.grid.service import Spell
from tvws.home import Home
from tvws.times import iso, stamp


class GridStore:
    def __init__(self, home: Home, *, recheck_s: float = 0) -> None:
        """An object store is asked which generation is current no more often than every `recheck_s`."""
        self.shelf = home.shelf(home.grid, "generations", ZARR)
        self._recheck_s = recheck_s * self.shelf.remote
        self._memory = Memory(home.settings.cache_mb)
        self._opened: tuple[str, Grid, float] | None = None

    def current(self) -> Grid:
        """The generation in service now; a long-lived caller sees each new one as it is published."""
        opened, asked = self._opened, clocks.monotonic()
        if opened and asked - opened[2] < self._recheck_s:
            return opened[1]
        if (name := self.shelf.current()) is None:
            raise NoGridError(
                f"there is no grid in {self.shelf.address}; make one with `tvws run`, or try `tvws demo`"
            )
        if opened and opened[0] == name:
            grid = opened[1]
        else:
            grid = Grid(self.shelf.files(name), self._memory)
            self._memory.retain(set(grid.checksums.values()))
        self._opened = name, grid, asked
        return grid

    def generations(self) -> list[str]:
        """Oldest first."""
        return self.shelf.editions()

    def spells(self) -> list[Spell]:
        return service.spells(self.shelf)

    def generation(self, name: str) -> Grid:
        """By its id, or by the part after the dash."""
        wanted = name.strip().lower()
        found = [each for each in self.generations() if wanted in (each.lower(), each.partition("-")[2])]
        if len(found) != 1:
            raise InputError(f"no generation {name!r} is kept; `tvws status` lists them")
        return Grid(self.shelf.files(found[0]))

    def in_service_at(self, time: datetime) -> Spell:
        every, kept = self.spells(), set(self.generations())
        spell = next((each for each in reversed(every) if each.since <= time), None)
        if spell is None or spell.generation not in kept:
            first = next((each for each in every if each.generation in kept), None)
            reach = f"; the earliest entered service at {iso(first.since)}" if first else ""
            raise InputError(f"no generation that was in service at {iso(time)} is kept{reach}")
        return spell

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Needed for all that follows."""
        with self.shelf.locked("build"):
            yield

    def draft(self, time: datetime) -> Draft:
        name = f"{stamp(time)}-{uuid4().hex[:6]}"
        return Draft(name, self.shelf.draft(name))

    def seal(self, draft: Draft) -> None:
        self.shelf.seal(draft.generation)

    def put_in_service(self, generation: str, time: datetime, rollback_by: str | None = None) -> None:
        service.switch(self.shelf, generation, time, rollback_by)

    def prune(self, before: datetime, spare: Collection[str | None] = ()) -> list[str]:
        """Discard the generations that had left service by then, and so never the current one."""
        left = {one.generation: following.since for one, following in pairwise(self.spells())}
        kept = {self.shelf.current(), *spare}
        old = [
            name
            for name in self.generations()
            if name not in kept and left.get(name, service.begun(name)) <= before
        ]
        for name in old:
            self.shelf.discard(name)
        return old
