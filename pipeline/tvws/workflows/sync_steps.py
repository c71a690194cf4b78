"""The steps of a run that sync. Each tells the operator how it went."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from tvws.errors import InputError, SourcesError, TvwsError
from tvws.jobs.sync import wavedb
from tvws.jobs.sync.records import SyncOverrides, SyncResult, sync
from tvws.jobs.sync.source_status import refuses_every_radio
from tvws.jobs.unprotected import open_problems, unprotected_lines
from tvws.progress import Output
from tvws.records.summary import records_line
from tvws.registry.history import Changes
from tvws.report import Outcome, Report
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.sources.changes import ChangeKind
from tvws.sources.fallbacks import NO_DEVICES
from tvws.sources.fcc_downloads import SourceDownloads
from tvws.sources.provenance import provenance_of
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home
from tvws.times import now

_LISTED = 10


def read_overrides(
    skip_bad_rows: bool,
    accept: Sequence[str] | None,
    drop: Sequence[str] | None,
    without: Sequence[str] | None = None,
) -> SyncOverrides:
    return SyncOverrides(
        skip_bad_rows, _sources("--accept", accept), _sources("--drop", drop), _sources("--without", without)
    )


def run_sync(
    settings: Settings,
    paths: Sequence[Path],
    allowed: SyncOverrides,
    report: Report,
    output: Output,
    fetched: Mapping[Source, Sequence[Path]] = {},
) -> SyncResult:
    if not (paths or allowed.drop or settings.sync_from):
        output.say("Syncing with the FCC.")
    try:
        with output.progress_display() as progress:
            synced = sync(settings, paths, report, now(), allowed, progress, fetched, output.announce)
    except SourcesError as error:
        for line in error.lines:
            output.announce(f"{line}.")
        raise
    output.say(*_summary(synced, report, allowed.without))
    for source, why in synced.failures.items():
        output.announce(f"{source} {why}.")
    if synced.snapshot:
        output.say(records_line(provenance_of(synced.snapshot, Snapshots.of(Home.of(settings))).records))
    return synced


def pull_wavedb(settings: Settings, report: Report, output: Output) -> wavedb.WaveDbResult:
    with output.progress_display() as progress:
        taken = wavedb.pull(
            SourceDownloads(settings, Home.of(settings).downloads, now(), progress, output.announce), report
        )
    output.say(*_of_wavedb(taken))
    return taken


def say_outstanding(settings: Settings, synced: SyncResult, output: Output) -> None:
    """Print what still needs the operator's attention. It comes last, where it will be read."""
    if synced.snapshot and refuses_every_radio(settings, synced.snapshot):
        output.say(f"Warning: {NO_DEVICES}")
    problems = open_problems(settings)
    output.say(
        *(f"Warning: {warning}" for warning in problems.correction_warnings),
        *unprotected_lines(problems.unprotected),
    )


def failure_of(synced: SyncResult) -> TvwsError | None:
    if not synced.failures:
        return None
    problems = {str(source): why for source, why in synced.failures.items()}
    return SourcesError(
        problems, f"not synced: {', '.join(problems)}; any earlier records of theirs stay in force"
    )


def _sources(flag: str, names: Sequence[str] | None) -> set[Source]:
    try:
        return {Source(name.strip().lower()) for listed in names or () for name in listed.split(",")}
    except ValueError:
        raise InputError(f"{flag} takes the name of a source: {', '.join(Source)}") from None


def _summary(synced: SyncResult, report: Report, left_out: Collection[Source]) -> Iterator[str]:
    if files := report.files:
        rows = sum(file.rows for file in files)
        used = sum(file.used for file in files)
        yield f"Used {used:,} of {rows:,} rows in {len(files)} file{'s' * (len(files) != 1)}."
    yield from _some(report.notes_with(Outcome.DOUBTFUL), "Doubtful: ", "the report")
    for source, why in synced.problems.items():
        if source not in synced.failures:
            yield f"Going on without {source}." if source in left_out else f"Warning: {source} {why}."
    if replaced := [source for source, other in synced.replaced_by.items() if other is Source.WAVEDB]:
        yield f"Warning: WaveDB stands in for {', '.join(replaced)}."
    if synced.fell_back and Source.LMS in synced.problems and Source.LMS not in replaced:
        yield "Warning: TV Query stands in for LMS. It has no patterns, receive sites or foreign stations."
    if snapshot := synced.snapshot:
        yield f"Snapshot {snapshot.manifest.id}: {'new' if synced.snapshot_changed else 'unchanged'}."
        for table in dict.fromkeys(change.table for change in synced.changes):
            counts = Counter(change.how for change in synced.changes if change.table == table)
            yield f"  {table}: {', '.join(f'{counts[how]:,} {how}' for how in ChangeKind if counts[how])}"
        if snapshot.manifest.previous:
            yield from _some(synced.changes, "    ", f"{snapshot.files.address}/changes.json")
        if counted := Counter(disagreement.how for disagreement in synced.disagreements):
            kinds = ", ".join(f"{count:,} {how}" for how, count in counted.items())
            yield f"WaveDB and the other sources differ; both are protected: {kinds}. See the report."
    if synced.registrations != Changes():
        yield f"Registrations: {synced.registrations}."
    if synced.wavedb_registrations:
        yield from _of_wavedb(synced.wavedb_registrations)


def _of_wavedb(taken: wavedb.WaveDbResult) -> Iterator[str]:
    if taken.changes != Changes():
        yield f"WaveDB's registrations: {taken.changes}."
    if taken.problem:
        yield f"Warning: WaveDB's registrations are not up to date: {taken.problem}."


def _some(items: Sequence[object], prefix: str, rest: str) -> Iterable[str]:
    yield from (f"{prefix}{item}" for item in items[:_LISTED])
    if len(items) > _LISTED:
        yield f"{prefix}{len(items) - _LISTED:,} more are in {rest}"
