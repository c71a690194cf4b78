"""Build a grid from what is in force, check it, and put it in service."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Self

from tvws.build import cache, static_arrays
from tvws.build.area import squares_to_serve
from tvws.build.context import BuildContext
from tvws.build.generation import complete_generation
from tvws.build.sound_files import damaged_files, note_as_sound
from tvws.build.static_arrays import StaticResult
from tvws.build.workers import worker_pool
from tvws.errors import DamagedGridError, DownloadError, InputError, NoGridError
from tvws.geo import shore
from tvws.geo.outline import us_land
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.grid import run_files
from tvws.grid.draft import Draft
from tvws.grid.format import OVERVIEWS, BuiltFrom, Description, regions_of
from tvws.grid.generations import Generations
from tvws.grid.reader import Grid
from tvws.jobs.build.request import BuildRequest
from tvws.jobs.inputs import (
    current_snapshot,
    facilities_in_force,
    is_described_rightly,
    uses_under,
    with_terrain,
)
from tvws.planning.models import REACH_KM
from tvws.progress import Announce, Progress, no_announcements, no_progress
from tvws.protection.gather import Inputs
from tvws.records.corrections import Correction, digests_of
from tvws.records.facilities import Facilities
from tvws.records.registrations import FixedDevice, Registration, Scheduled, Use
from tvws.records.schedule import schedule_doubt
from tvws.registry.history import RegistrationVersion
from tvws.registry.registry import Registry, digest_of, protected_registrations
from tvws.registry.version import RegistryVersion
from tvws.report import Note, Outcome, Report
from tvws.rules.channels import LOW_EDGE_MHZ, WIDTH_MHZ
from tvws.settings import DeviceSetting, Settings
from tvws.sources.provenance import Provenance, provenance_of
from tvws.sources.snapshots import Snapshot, Snapshots
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice, for_workers
from tvws.terrain.surface import Terrain
from tvws.times import CLOCK_ERROR, Hours, now
from tvws.version import __version__

log = logging.getLogger("tvws.build")


@dataclass(frozen=True, slots=True)
class BuildResult:
    grid: Grid
    new: bool
    squares: int = 0
    filled: int = 0  # The others' static arrays are shared with the previous generation.


@dataclass(frozen=True, slots=True)
class _Records:
    snapshot: Snapshot
    registrations: list[Registration]
    corrections: list[Correction]
    provenance: Provenance
    last_row: RegistrationVersion | None
    last_correction: int
    version: RegistryVersion

    @classmethod
    def in_force(cls, settings: Settings) -> Self:
        snapshot = current_snapshot(home := Home.of(settings))
        with Registry.of(settings).read_session() as session:
            session.verify()
            latest = session.history.latest()
            corrections = session.corrections
            return cls(
                snapshot,
                protected_registrations(latest),
                corrections.in_force(),
                provenance_of(snapshot, Snapshots.of(home)),
                max(latest, key=lambda version: version.row, default=None),
                corrections.last_number(),
                session.version(),
            )

    def note_in(self, description: Description) -> None:
        """Describe the records, so that a reader can tell their age and what has been accepted since."""
        last = self.last_row
        description.registry_row = last.row if last else 0
        description.registry_time = last.time if last else None
        description.registry_checksum = self.version.last_registration
        description.corrected = digests_of(self.corrections)
        for name, value in self.provenance._asdict().items():
            setattr(description, name, value)


def build(
    request: BuildRequest,
    report: Report,
    clock: Callable[[], datetime] = now,
    *,
    full: bool = False,
    progress: Progress = no_progress,
    announce: Announce = no_announcements,
    prune_by: datetime | None = None,
) -> BuildResult:
    """`prune_by` is the time from which `keep_days` count back, if the clock is in doubt."""
    settings = request.settings
    home = Home.of(request.settings)
    generations = Generations(home)
    current_snapshot(home)
    # The inputs and the clock are read under the lock, so that an older state never follows a newer one.
    with generations.locked(), run_files.staging(home.staged_run_files):
        request = request.with_current_settings()
        time = clock()
        records = _Records.in_force(request.settings)
        request.prepare(time)
        log.info("Building from snapshot %s under %s", records.snapshot.name, request.rules.name)
        draft = generations.draft(time)
        hours = request.hours(time)
        with (
            cache.open_cache(home.cache, time, trusted=not full) as results,
            worker_pool(settings.scheduler, settings.workers, progress) as pool,
        ):
            intact = None if full else _offer_current(generations, draft, results, time)
            same = intact and intact.description.inputs == _built_from(request, records, hours)
            post_dated = intact and intact.description.created > time + CLOCK_ERROR
            if intact and same and not post_dated and is_described_rightly(intact.description, settings):
                request.remember()
                return BuildResult(intact, new=False)
            every_use = uses_under(request.rules, records.registrations)
            uses = [use for use in every_use if not isinstance(use, FixedDevice)]
            context = BuildContext(
                draft,
                results,
                pool,
                request.rules,
                for_workers(settings),
                home.staged_run_files,
                keeps_schedule_ids=settings.store_sharing,
            )
            unscheduled = [use for use in uses if not is_scheduled(use)]
            filled, terrain = _static_arrays(
                context, request, records, unscheduled, report, progress, announce
            )
            built_from = _built_from(request, records, hours)
            squares = filled.arrays.squares
            description = describe_grid(
                request, draft, time, hours, squares, built_from, made_up=home.made_up
            )
            records.note_in(description)
            description.coarse_terrain = filled.arrays.coarse_terrain
            complete_generation(context, description, filled, uses, terrain, report.notes)
            note_as_sound(draft.generation, draft.files.every_stamp(), results)
        report.notes += (
            Note(Outcome.DOUBTFUL, f"{registration.id}: {doubt}")
            for registration in records.registrations
            for doubt in filter(None, map(schedule_doubt, registration.schedules))
        )
        previous = generations.store.current()
        log.info("The checks have passed; publishing %s", draft.generation)
        generations.seal(draft)
        run_files.move_in(home.staged_run_files, home.run_files)
        generations.put_in_service(draft.generation, clock())
        home.remember_store()
        request.remember()
        # The generation that it replaces stays, for readers in flight.
        generations.prune((prune_by or clock()) - timedelta(days=settings.keep_days), spare=[previous])
        if filled.count:
            generations.current().remove_unused_run_files()
        return BuildResult(generations.current(), True, len(squares), filled.count)


def _static_arrays(
    context: BuildContext,
    request: BuildRequest,
    records: _Records,
    uses: Sequence[Use],
    report: Report,
    progress: Progress,
    announce: Announce,
) -> tuple[StaticResult, Terrain | None]:
    """If only bookings or the hours have changed, neither the snapshot nor the terrain is opened."""
    contents = [
        records.snapshot.manifest.id,
        sorted(record.model_dump_json() for record in (*uses, *records.corrections)),
    ]
    key = cache.key_of("static", contents, request.fixed_inputs())
    if (cached := context.cache.get("static", [key]).get(key)) and context.draft.can_share(*cached.checksums):
        static_arrays.share(context, cached.squares, cached.squares)
        context.draft.share(cached.overviews)
        return StaticResult(cached, [], [], 0), None
    facilities = facilities_in_force(records.snapshot, records.corrections)
    inputs, boxes = terrain_and_squares(request, facilities, uses, report.notes, progress, announce)
    if request.terrain.caches:  # The downloads are among the fixed inputs.
        key = cache.key_of("static", contents, request.fixed_inputs())
    filled = static_arrays.fill(context, inputs, boxes, request.outline, report.notes)
    context.cache.put_once_checked("static", key, filled.arrays)
    return filled, inputs.terrain


def terrain_and_squares(
    request: BuildRequest,
    facilities: Facilities,
    uses: Sequence[Use],
    notes: list[Note],
    progress: Progress,
    announce: Announce,
) -> tuple[Inputs, dict[Square, Box]]:
    """Returns the records with their terrain, downloaded if need be, and the squares that can be served."""
    inputs = Inputs(facilities, uses, request.terrain.files, request.rules)
    land = request.outline or us_land()
    if request.terrain.caches:
        area = squares_to_serve(land, request.bbox, None, [])
        inputs = with_terrain(inputs, request.terrain, list(area.values()), progress, announce)
        _download_for_answers(request.terrain, list(area.values()), progress, announce)
    return inputs, squares_to_serve(land, request.bbox, inputs.terrain, notes)


def _download_for_answers(
    terrain: TerrainChoice, area: Sequence[Box], progress: Progress, announce: Announce
) -> None:
    """The service never downloads, and predicts signals from far around. The grid needs none of this."""
    try:
        terrain.covering([], progress, announce, [box.padded(REACH_KM) for box in area])
    except (DownloadError, InputError) as error:
        announce(f"The portal's predictions will lack some distant terrain: {error}")


def is_scheduled(use: Use) -> bool:
    return isinstance(use, Scheduled) and use.schedule is not None


def _offer_current(
    generations: Generations, draft: Draft, results: cache.BuildCache, time: datetime
) -> Grid | None:
    """Let the draft share the intact files of the grid in service. Return that grid if all are intact."""
    with suppress(NoGridError, DamagedGridError):
        grid = generations.current()
        damaged = damaged_files(grid, results, time)
        intact = {name: checksum for name, checksum in grid.checksums.items() if name not in damaged}
        draft.offer(generations.store.files(grid.description.generation), intact)
        return None if damaged else grid
    return None


def _built_from(request: BuildRequest, records: _Records, hours: Hours) -> BuiltFrom:
    outline = request.outline_path
    return BuiltFrom(
        snapshot=records.snapshot.manifest.id,
        registry=digest_of(records.registrations),
        corrections=records.last_correction,
        last_correction=records.version.last_correction,
        canopy_m=request.settings.canopy_m,
        terrain=request.terrain.names,
        outline=str(outline) if outline else None,
        bbox=request.bbox.bounds if request.bbox else None,
        fingerprint=request.fingerprint(hours),
    )


def describe_grid(
    request: BuildRequest,
    draft: Draft,
    time: datetime,
    hours: Hours,
    squares: Iterable[Square],
    inputs: BuiltFrom,
    *,
    made_up: bool,
) -> Description:
    devices = request.rules.devices
    channels = request.rules.channels
    congestion = request.rules.congestion
    return Description(
        generation=draft.generation,
        created=time,
        software=f"tvws {__version__}",
        made_up=made_up,
        rules=request.rules.name,
        start=hours.start,
        hour_count=hours.count,
        device_classes=[device.name for device in devices],
        default_device=request.rules.default_device.name,
        max_eirp_dbm={device.name: device.eirp_dbm for device in devices},
        channel_edges_mhz={
            channel: (LOW_EDGE_MHZ[channel], LOW_EDGE_MHZ[channel] + WIDTH_MHZ) for channel in channels
        },
        regions=regions_of(squares),
        inputs=inputs,
        profiles=[DeviceSetting(**asdict(profile)) for profile in request.rules.profiles],
        congestion_bands=list(congestion.bands) if congestion else [],
        overviews=[level.step for level in OVERVIEWS],
        credits=request.terrain.credits + [shore.CREDIT] * (request.outline is None),
    )
