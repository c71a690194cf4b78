"""What every part of a build works with."""

from collections.abc import Callable
from dataclasses import dataclass

from tvws.build.cache import Cache
from tvws.build.workers import Workers
from tvws.grid.draft import Draft
from tvws.propagation.terrain import Terrain
from tvws.rules.model import RuleSet


@dataclass(frozen=True, slots=True)
class Workshop:
    draft: Draft
    cache: Cache
    workers: Workers
    rules: RuleSet
    reachable: Callable[[Terrain], Terrain]  # makes terrain readable from the workers' machines

    def sent(self, terrain: Terrain | None) -> Terrain | None:
        return terrain and self.reachable(terrain)
