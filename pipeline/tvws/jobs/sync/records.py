"""Bring the snapshot and the registry up to date, from the FCC or from files."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from itertools import chain
from pathlib import Path

from tvws.errors import InputError, SourcesError, WayOn
from tvws.jobs.build.generations import prune_snapshots
from tvws.jobs.sync import wavedb
from tvws.jobs.sync.source_loader import SourceLoader
from tvws.jobs.sync.source_status import sources_not_needed
from tvws.jobs.unprotected import remember_left_out
from tvws.progress import Announce, Progress, no_announcements, no_progress
from tvws.records.facilities import Pattern
from tvws.registry.history import Changes
from tvws.registry.registry import Registry
from tvws.report import Note, Outcome, Report
from tvws.settings import Settings
from tvws.sources.batch import Source, name_of
from tvws.sources.changes import Change, changes
from tvws.sources.fallbacks import wavedb_stands_in
from tvws.sources.fcc_downloads import SourceDownloads
from tvws.sources.merge import merge
from tvws.sources.snapshots import Snapshot, Snapshots
from tvws.sources.source_states import SourceStates
from tvws.sources.wavedb_comparison import Disagreement, disagreements
from tvws.storage.home import MADE_UP_PREFIX, MADE_UP_REGISTRAR, Home


@dataclass(frozen=True, slots=True)
class SyncOverrides:
    """What the operator allows that a sync would otherwise refuse."""

    skip_bad_rows: bool = False
    accept: Collection[Source] = ()  # take these though they shrank or their header changed
    drop: Collection[Source] = ()  # stop protecting the records of these
    without: Collection[Source] = ()  # do not download these, and go on even if nothing stands in for them


@dataclass(slots=True)
class SyncResult:
    snapshot: Snapshot | None
    snapshot_changed: bool = False
    changes: list[Change] = field(default_factory=list)
    registrations: Changes = Changes()  # noqa: RUF009
    problems: dict[Source, str] = field(default_factory=dict)  # sources whose last good data carried over
    fell_back: bool = False  # TV Query was downloaded, to stand in for LMS
    replaced_by: dict[Source, Source] = field(default_factory=dict)  # for each such problem, by which source
    excused: set[Source] = field(default_factory=set)  # left out on purpose, or not needed yet
    disagreements: list[Disagreement] = field(default_factory=list)  # of WaveDB with the other sources
    wavedb_registrations: wavedb.WaveDbResult | None = None

    @property
    def failures(self) -> dict[Source, str]:
        harmless = {*self.replaced_by, *self.excused}
        return {source: why for source, why in self.problems.items() if source not in harmless}


def sync(
    settings: Settings,
    paths: Sequence[Path],
    report: Report,
    time: datetime,
    overrides: SyncOverrides = SyncOverrides(),
    progress: Progress = no_progress,
    fetched: Mapping[Source, Sequence[Path]] = {},
    announce: Announce = no_announcements,
) -> SyncResult:
    """With no paths, and nothing to drop, the sources are downloaded, but for those just `fetched`."""
    is_full_sync = not paths and not overrides.drop
    home = Home.of(settings)
    paths = settings.sync_from if is_full_sync else paths
    snapshots = Snapshots.of(home)
    downloading = not paths and not overrides.drop
    if downloading:
        _refuse_made_up(home)
    if downloading and not settings.downloads:
        raise InputError("the setting downloads names no source; name some, or give files with --from")
    with snapshots.store.locked("sync"):
        snapshots.move_in(home)
        source_states = snapshots.source_states()
        fcc = SourceDownloads(settings, home.downloads, time, progress, announce)
        if is_full_sync:
            source_states.tried = time
            snapshots.save_source_states(source_states)
        previous = snapshots.current()
        loader = SourceLoader(
            settings,
            source_states,
            report,
            time,
            progress,
            announce,
            overrides.accept,
            overrides.skip_bad_rows,
            cache(previous.by_source) if previous else dict,
        )
        if downloading:
            loader.download(fcc, fetched, overrides.without)
        elif paths:
            loader.load_files(paths)
        _keep_made_up_apart(loader, home)
        _refuse_to_drop_in_vain(overrides.drop, loader)
        report.notes += (Note(Outcome.NOTICE, f"{source} {why}") for source, why in loader.problems.items())
        if lacking := _never_loaded(loader, overrides.without):
            snapshots.save_source_states(
                source_states.model_copy(update={"problems": source_states.problems | loader.problems})
            )
            raise _nothing_loaded(loader, lacking)
        synced = _publish(snapshots, loader, overrides)
        home.remember_store()
        prune_snapshots(settings, snapshots, time)
        synced.registrations = Registry.of(settings).load(loader.registrations, time)
        remember_left_out(Registry.of(settings), report, _names_loaded(loader))
        synced.wavedb_registrations = _wavedb_registrations(loader, overrides, fcc if downloading else None)
    synced.problems = loader.problems
    synced.fell_back = downloading and Source.TVQ in loader.taken
    synced.excused = {*overrides.without, *sources_not_needed(settings)}
    if downloading and synced.snapshot:
        synced.replaced_by = _replacements(loader, synced.snapshot)
    return synced


def fetch(
    settings: Settings,
    source: Source,
    time: datetime,
    progress: Progress = no_progress,
    announce: Announce = no_announcements,
) -> list[Path]:
    """Download one source ahead of a sync."""
    _refuse_made_up(home := Home.of(settings))
    return SourceDownloads(settings, home.downloads, time, progress, announce).fetch(source)


def _wavedb_registrations(
    loader: SourceLoader, overrides: SyncOverrides, fcc: SourceDownloads | None
) -> wavedb.WaveDbResult | None:
    settings = loader.settings
    accepted = Source.WAVEDB in overrides.accept
    if Source.WAVEDB in overrides.drop:
        wavedb.forget(settings, loader.time)
    if loader.wavedb_registrations:
        return wavedb.take(settings, loader.wavedb_registrations, loader.time, accepted=accepted)
    if fcc and Source.WAVEDB in settings.downloads:
        return wavedb.pull(fcc, loader.report, accepted=accepted)
    return None


def _replacements(loader: SourceLoader, snapshot: Snapshot) -> dict[Source, Source]:
    stand_ins = {
        source: Source.WAVEDB for source in loader.problems if wavedb_stands_in(source, loader.states)
    }
    # TV Query makes up for LMS only if something still protects the foreign stations that it lacks.
    if Source.TVQ in loader.taken and snapshot.manifest.stations_by_country.keys() - {"US"}:
        stand_ins.setdefault(Source.LMS, Source.TVQ)
    # A second opinion is not missed while the first is there.
    if Source.LMS in loader.taken or stand_ins.get(Source.LMS) is Source.TVQ:
        stand_ins[Source.WAVEDB] = stand_ins.get(Source.LMS, Source.LMS)
    return {source: other for source, other in stand_ins.items() if source in loader.problems}


def _names_loaded(loader: SourceLoader) -> set[str]:
    names = {name_of(record) for batch in loader.taken.values() for record in batch.records}
    return names | {registration.id for registration in loader.registrations}


def _publish(snapshots: Snapshots, loader: SourceLoader, overrides: SyncOverrides) -> SyncResult:
    previous = snapshots.current()
    source_states = loader.previous
    synced = SyncResult(previous)
    states = source_states.sources | loader.states
    if loader.taken or (overrides.drop and previous):
        before = loader.records_before()
        carried = {source: records for source, records in before.items() if source not in overrides.drop}
        records = merge(loader.taken, carried, overrides.accept, loader.report.notes)
        # A source whose every record another has replaced need not be kept up to date any more.
        spent = {
            source
            for source in carried
            if carried[source] and not records[source] and source not in loader.taken
        }
        records = {
            source: source_records for source, source_records in records.items() if source not in spent
        }
        states = {source: states[source] for source in records}
        synced.changes = changes(chain(*before.values()), chain(*records.values()))
        synced.snapshot = snapshots.publish(records, states, synced.changes, loader.time)
        synced.snapshot_changed = synced.snapshot != previous
        synced.disagreements = disagreements(records) if Source.WAVEDB in records else []
        loader.report.notes += (
            Note(Outcome.NOTICE, str(disagreement), "WaveDB") for disagreement in synced.disagreements
        )
    mended = {*loader.taken, *overrides.drop, *([Source.TVQ] if Source.LMS in loader.taken else [])}
    problems = {
        source: why for source, why in source_states.problems.items() if source not in mended
    } | loader.problems
    done_without = sorted({*source_states.done_without, *overrides.without} - states.keys())
    snapshots.save_source_states(
        SourceStates(
            sources=dict(sorted(states.items())),
            problems=problems,
            done_without=done_without,
            tried=source_states.tried,
        )
    )
    return synced


def _nothing_loaded(loader: SourceLoader, lacking: Sequence[Source]) -> SourcesError:
    problems = {str(source): loader.problems[source] for source in (*lacking, *loader.problems)}
    summary = f"no earlier copy stands in for {', '.join(lacking)}, so nothing was loaded"
    if any(state.counts.get("stations") for state in (loader.previous.sources | loader.states).values()):
        go_on = "to go on with what there is, and list the rest as unprotected"
    else:
        go_on = "no TV station came, so load a list of them with `tvws sync --from FILE`, and then go on"
    return SourcesError(problems, summary, WayOn(go_on, ("--without", ",".join(loader.problems))))


def _never_loaded(loader: SourceLoader, without: Collection[Source]) -> list[Source]:
    """The sources that were not taken, whose licensees nothing else protects, and that nobody has excused."""
    have = {*loader.previous.sources, *loader.taken}
    if have & {Source.LMS, Source.TVQ}:
        have |= {Source.LMS, Source.TVQ}
    have |= {*without, *loader.previous.done_without}
    have |= {source for source in Source if wavedb_stands_in(source, loader.previous.sources | loader.states)}
    # Without the list of devices, or a second opinion, nobody loses protection.
    return [source for source in loader.problems if source not in {*have, Source.EQUIPMENT, Source.WAVEDB}]


def _refuse_to_drop_in_vain(drop: Collection[Source], loader: SourceLoader) -> None:
    for source in drop:
        if source in loader.taken:
            raise InputError(f"--drop {source}: the files given with --from would load it again")
        if source not in loader.previous.sources and source not in loader.previous.problems:
            raise InputError(f"--drop {source}: the snapshot has no such source; `tvws status` lists them")


def _keep_made_up_apart(loader: SourceLoader, home: Home) -> None:
    records = (record for batch in loader.taken.values() for record in batch.records)
    made_up = {
        name_of(record).startswith(MADE_UP_PREFIX) for record in records if not isinstance(record, Pattern)
    }
    made_up |= {False for _ in loader.wavedb_registrations}
    made_up |= {registration.registrar == MADE_UP_REGISTRAR for registration in loader.registrations}
    if True in made_up and not home.made_up:
        raise InputError(f"these files are the demo's made-up sample, which must stay out of {home.root}")
    if False in made_up:
        _refuse_made_up(home)


def _refuse_made_up(home: Home) -> None:
    if home.made_up:
        raise InputError(f"{home.root} holds the demo's made-up data; give real data another --home")
