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
        self._shard_cache = ShardCache(home.settings.cache_mb, home.run_files)
        self._damage = DamageNotes(home.damage_notes)
        self._last_opened: tuple[str, Grid] | None = None

    def current(self) -> Grid:
        """The generation in service now; a long-lived caller sees each new one as it is published."""
        return self.opened(self.store.current())

    def opened(self, name: str | None) -> Grid:
        """Open the generation that the store gave as current. The last is cached, with what it decoded."""
        if name is None:
            raise NoGridError(
                f"there is no grid in {self.store.address}; make one with `tvws run`, or try `tvws demo`"
            )
        if (last := self._last_opened) and last[0] == name:
            return last[1]
        grid = _unless_a_study(Grid(self.store.files(name), self._shard_cache, self._damage))
        self._shard_cache.retain(set(grid.checksums.values()))
        self._last_opened = name, grid
        return grid

    def names(self) -> list[str]:
        """The names of the stored generations, oldest first."""
        return self.store.versions()

    def publications(self) -> list[Publication]:
        return publication_log.publications(self.store)

    def named(self, name: str) -> Grid:
        """Open a generation by its id, or by the part of its id after the dash."""
        wanted = name.strip().lower()
        matches = [
            generation
            for generation in self.names()
            if wanted in (generation.lower(), generation.partition("-")[2])
        ]
        if len(matches) != 1:
            raise InputError(f"no generation {name!r} is kept; `tvws status` lists them")
        shard_cache = ShardCache(folder=self._shard_cache.folder)
        return _unless_a_study(Grid(self.store.files(matches[0]), shard_cache, self._damage))

    def named_or_current(self, name: str | None) -> Grid:
        return self.named(name) if name else self.current()

    def in_service_at(self, time: datetime) -> Publication:
        publications = self.publications()
        kept = set(self.names())
        publication = next((entry for entry in reversed(publications) if entry.since <= time), None)
        if publication is None or publication.generation not in kept:
            earliest = next((entry for entry in publications if entry.generation in kept), None)
            reach = f"; the earliest entered service at {iso(earliest.since)}" if earliest else ""
            raise InputError(f"no generation that was in service at {iso(time)} is kept{reach}")
        return publication

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the build lock, which all the methods below need."""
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
        """Discard the generations that had left service by `before`, and so never the current one."""
        left_service_at = {
            publication.generation: following.since
            for publication, following in pairwise(self.publications())
        }
        kept = {self.store.current(), *spare}
        expired = [
            name
            for name in self.names()
            if name not in kept and left_service_at.get(name, publication_log.build_time(name)) <= before
        ]
        for name in expired:
            self.store.discard(name)
        return expired


def _unless_a_study(grid: Grid) -> Grid:
    if grid.description.study is not None:
        raise DamagedGridError(f"{grid.address} is a study's grid, which is never served; run `tvws build`")
    return grid
