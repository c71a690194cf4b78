"""What every part of a build works with."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tvws.build.cache import BuildCache
from tvws.build.workers import Workers
from tvws.grid.draft import Draft
from tvws.rules.model import RuleSet
from tvws.terrain.surface import Terrain


@dataclass(frozen=True, slots=True)
class BuildContext:
    draft: Draft
    cache: BuildCache
    workers: Workers
    rules: RuleSet
    reachable: Callable[[Terrain], Terrain]  # makes terrain readable from the workers' machines
    run_files: Path | None = None  # where to stage the squares decoded, for the lookup
    keeps_schedule_ids: bool = False  # from the last build, though a build from nothing would give others

    def for_workers(self, terrain: Terrain | None) -> Terrain | None:
        return terrain and self.reachable(terrain)
