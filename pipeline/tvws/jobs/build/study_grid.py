"""Building a study's grid in a folder of its own, reusing the home's results and changing none of them."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from uuid import uuid4

from tvws.build import static_arrays
from tvws.build.cache import FILE_NAME, BuildCache, open_cache
from tvws.build.context import BuildContext
from tvws.build.generation import complete_generation
from tvws.build.workers import Workers, no_main_module, worker_pool
from tvws.grid.draft import Draft
from tvws.grid.format import STUDY_MANIFEST
from tvws.grid.reader import Grid
from tvws.jobs.build.grid import describe_grid, is_scheduled, terrain_and_squares
from tvws.jobs.build.request import BuildRequest
from tvws.progress import Announce, Progress
from tvws.protection.gather import Inputs
from tvws.records.registrations import FixedDevice
from tvws.storage.folder_store import Folder
from tvws.storage.home import Home
from tvws.storage.versioned import Files, WritableFiles
from tvws.terrain.choice import for_workers
from tvws.times import now, stamp


class _FolderOfCopies(Folder):
    """It makes no hard links, through which an edit of a study's file would reach the grid in service."""

    def share(self, name: str, source: Files, source_name: str) -> None:
        if (data := source.read(source_name)) is None:
            raise FileNotFoundError(
                2, "it was pruned meanwhile; try again", f"{source.address}/{source_name}"
            )
        self.write(name, data)


@dataclass(frozen=True, slots=True)
class StudyBuilder:
    request: BuildRequest
    base: Grid
    cache: BuildCache
    workers: Workers
    progress: Progress
    announce: Announce

    def build(self, inputs: Inputs, title: str, folder: Path, shared: list[Grid]) -> tuple[Grid, int]:
        """Returns the grid, and how many of its squares were worked out and not copied from `shared`."""
        request = replace(self.request, rules=inputs.rules)
        base_description = self.base.description
        time = now()
        draft = Draft(f"study-{stamp(time)}-{uuid4().hex[:6]}", _FolderOfCopies(folder), STUDY_MANIFEST)
        for grid in shared:
            assert isinstance(grid.files.source, WritableFiles)
            draft.offer(grid.files.source, grid.checksums)
        context = BuildContext(draft, self.cache, self.workers, inputs.rules, for_workers(request.settings))
        uses = [use for use in inputs.uses if not isinstance(use, FixedDevice)]
        unscheduled = [use for use in uses if not is_scheduled(use)]
        inputs, boxes = terrain_and_squares(
            request, inputs.facilities, unscheduled, [], self.progress, self.announce
        )
        filled = static_arrays.fill(context, inputs, boxes, request.outline, [])
        changed = {
            "bbox": request.bbox and request.bbox.bounds,
            "fingerprint": request.fingerprint(base_description.hours),
        }
        built_from = base_description.inputs.model_copy(update=changed)
        description = describe_grid(
            request, draft, time, base_description.hours, boxes, built_from, made_up=base_description.made_up
        )
        description.study = title
        description.coarse_terrain = filled.arrays.coarse_terrain
        description.records = base_description.records
        complete_generation(context, description, filled, uses, inputs.terrain, [], check_registrants=False)
        return Grid(draft.files), filled.count


@contextmanager
def study_builder(
    request: BuildRequest, base: Grid, scratch: Path, progress: Progress, announce: Announce, *, full: bool
) -> Iterator[StudyBuilder]:
    """A builder that works on a copy of the home's cache, so the home's builds never wait for a study."""
    settings = request.settings
    with suppress(FileNotFoundError):
        shutil.copyfile(Home.of(settings).cache / FILE_NAME, scratch / FILE_NAME)
    with (
        no_main_module(),  # An analyst's script seldom guards its top level.
        open_cache(scratch, now(), trusted=not full) as cache,
        worker_pool(settings.scheduler, settings.workers, progress) as workers,
    ):
        yield StudyBuilder(request, base, cache, workers, progress, announce)
