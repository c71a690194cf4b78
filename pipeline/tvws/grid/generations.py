"""Generations of the grid: drafted out of sight, published in one step, pruned by age."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import pairwise
from uuid import uuid4

from tvws.errors import DamagedGridError, InputError, NoGridError
from tvws.grid import publication_log
from tvws.grid.damage_notes import DamageNotes
from tvws.grid.draft import Draft
from tvws.grid.format import ZARR
from tvws.grid.publication_log import Publication
from tvws.grid.reader import Grid
from tvws.grid.shard_cache import ShardCache
from tvws.storage.home import Home
from tvws.times import iso, stamp


class Generations:
    def __init__(self, home: Home) -> None:
        self.store = home.store(home.grid, "generations", ZARR, sharing=home.settings.store_sharing)
        self._memory = ShardCache(home.settings.cache_mb, home.run_files)
        self._damage = DamageNotes(home.damage_notes)
        self._last_opened: tuple[str, Grid] | None = None

    def current(self) -> Grid:
        """The generation in service now; a long-lived caller sees each new one as it is published."""
        return self.opened(self.store.current())

    def opened(self, name: str | None) -> Grid:
        """The generation that the store gave as current. The last one is kept, with what it decoded."""
        if name is None:
            raise NoGridError(
                f"there is no grid in {self.store.address}; make one with `tvws run`, or try `tvws demo`"
            )
        if (last := self._last_opened) and last[0] == name:
            return last[1]
        grid = _unless_a_study(Grid(self.store.files(name), self._memory, self._damage))
        self._memory.retain(set(grid.checksums.values()))
        self._last_opened = name, grid
        return grid

    def names(self) -> list[str]:
        """Oldest first."""
        return self.store.versions()

    def publications(self) -> list[Publication]:
        return publication_log.publications(self.store)

    def named(self, name: str) -> Grid:
        """By its id, or by the part after the dash."""
        wanted = name.strip().lower()
        found = [each for each in self.names() if wanted in (each.lower(), each.partition("-")[2])]
        if len(found) != 1:
            raise InputError(f"no generation {name!r} is kept; `tvws status` lists them")
        return _unless_a_study(Grid(self.store.files(found[0]), damage=self._damage))

    def named_or_current(self, name: str | None) -> Grid:
        return self.named(name) if name else self.current()

    def in_service_at(self, time: datetime) -> Publication:
        every, kept = self.publications(), set(self.names())
        publication = next((each for each in reversed(every) if each.since <= time), None)
        if publication is None or publication.generation not in kept:
            first = next((each for each in every if each.generation in kept), None)
            reach = f"; the earliest entered service at {iso(first.since)}" if first else ""
            raise InputError(f"no generation that was in service at {iso(time)} is kept{reach}")
        return publication

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Needed for all that follows."""
        with self.store.locked("build"):
            yield

    def draft(self, time: datetime) -> Draft:
        name = f"{stamp(time)}-{uuid4().hex[:6]}"
        return Draft(name, self.store.draft(name))

    def seal(self, draft: Draft) -> None:
        self.store.seal(draft.generation)

    def put_in_service(self, generation: str, time: datetime, rollback_by: str | None = None) -> None:
        publication_log.switch(self.store, generation, time, rollback_by)

    def prune(self, before: datetime, spare: Collection[str | None] = ()) -> list[str]:
        """Discard the generations that had left service by then, and so never the current one."""
        left = {one.generation: following.since for one, following in pairwise(self.publications())}
        kept = {self.store.current(), *spare}
        old = [
            name
            for name in self.names()
            if name not in kept and left.get(name, publication_log.build_time(name)) <= before
        ]
        for name in old:
            self.store.discard(name)
        return old


def _unless_a_study(grid: Grid) -> Grid:
    if grid.description.study is not None:
        raise DamagedGridError(f"{grid.address} is a study's grid, which is never served; run `tvws build`")
    return grid
