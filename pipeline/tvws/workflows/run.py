"""The pipeline's whole jobs, each a series of steps: `run`, `sync`, `build`, `refresh` and the exchange.

The command line calls them whole. Airflow runs the same steps as separate tasks. The steps that read
sources or build are imported when they are needed, so that the frequent jobs start quickly.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from tvws.errors import TvwsError
from tvws.progress import Output
from tvws.report import Report
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import now
from tvws.workflows import exchange_steps

if TYPE_CHECKING:
    from tvws.jobs.build.request import BuildRequest
    from tvws.jobs.sync.records import SyncOverrides
    from tvws.sources.batch import Source


@dataclass(frozen=True, slots=True)
class JobResult:
    """A job carries on past a source or a peer that fails, so it can have both results and a failure."""

    snapshot: str | None = None  # the current one, if the job synced
    generation: str | None = None  # the one in service, if the job built
    peers_changed: bool = False
    failure: TvwsError | None = None

    def raise_if_failed(self) -> None:
        if self.failure:
            raise self.failure


def run(
    request: "BuildRequest",
    paths: Sequence[Path],
    overrides: "SyncOverrides",
    output: Output,
    *,
    full: bool = False,
) -> JobResult:
    """Sync, expire, exchange with any peers, and build."""
    from tvws.build.compiling import compiling_ahead
    from tvws.workflows import build_steps, sync_steps

    settings = request.settings
    request.prepare(now())
    with saved_report(settings, output) as report, compiling_ahead():
        synced = sync_steps.run_sync(settings, paths, overrides, report, output)
        build_steps.expire(settings, output, request.start)
        pulled = exchange_steps.pull(settings, list(settings.peers), report, output)
        exchange_steps.review(settings, report, output)
        problems = pulled.problems + exchange_steps.publish_if_set_up(settings, output)
        # Even if a source or a peer failed: its last good data is there, and the hours must move on.
        generation = build_steps.run_build(request, report, output, full)
    sync_steps.say_outstanding(settings, synced, output)
    if synced.failures:
        output.say(*(f"Warning: {problem}." for problem in problems[:1]))
    failure = sync_steps.failure_of(synced) or exchange_steps.failure_of(problems)
    return JobResult(synced.snapshot.name if synced.snapshot else None, generation, pulled.changed, failure)


def sync(
    settings: Settings,
    paths: Sequence[Path],
    overrides: "SyncOverrides",
    output: Output,
    fetched: Mapping["Source", Sequence[Path]] = {},
) -> JobResult:
    """`fetched` has the sources that an earlier task has downloaded already."""
    from tvws.workflows import sync_steps

    with saved_report(settings, output) as report:
        synced = sync_steps.run_sync(settings, paths, overrides, report, output, fetched)
    sync_steps.say_outstanding(settings, synced, output)
    return JobResult(synced.snapshot.name if synced.snapshot else None, failure=sync_steps.failure_of(synced))


def sync_if_due(settings: Settings, output: Output) -> JobResult:
    """The weekly sync and its build, for a caller that asks every hour."""
    from tvws.jobs.sync.source_status import sync_is_due

    if not sync_is_due(settings, now()):
        return JobResult()
    from tvws.jobs.build.request import BuildRequest
    from tvws.jobs.sync.records import SyncOverrides

    synced = sync(settings, [], SyncOverrides(), output)
    return replace(synced, generation=build(BuildRequest.of(settings), output).generation)


def build(request: "BuildRequest", output: Output, *, full: bool = False, verify: bool = False) -> JobResult:
    """With `verify`, it reads the whole grid in service, and so mends damage that another machine has met."""
    from tvws.workflows import build_steps

    if verify:
        build_steps.note_all_damage(request.settings)
    with saved_report(request.settings, output) as report:
        return JobResult(generation=build_steps.run_build(request, report, output, full))


def refresh(request: "BuildRequest", output: Output) -> JobResult:
    """Expire, roll the hours forward, exchange with peers, and build again if they sent something new."""
    from tvws.workflows import build_steps

    settings = request.settings
    with saved_report(settings, output) as report:
        build_steps.expire(settings, output, request.start)
        try:
            # First, so that our own bookings never wait on a peer.
            generation = build_steps.run_build(request, report, output)
        finally:
            pulled = exchange_steps.pull(settings, list(settings.peers), report, output)
            problems = pulled.problems + exchange_steps.publish_if_set_up(settings, output)
        if changed := _pull_wavedb_if_due(settings, report, output) or pulled.changed:
            generation = build_steps.run_build(request, report, output)
        exchange_steps.review(settings, report, output)
    say_unprotected(settings, output)
    return JobResult(None, generation, changed, exchange_steps.failure_of(problems))


def pull(
    settings: Settings,
    codes: Sequence[str],
    output: Output,
    accept: Collection[str] = (),
    files: Sequence[Path] = (),
    *,
    review: bool = True,
) -> JobResult:
    """Take the peers' records and, with `review`, flag those that our own checks would refuse."""
    with saved_report(settings, output) as report:
        pulled = exchange_steps.pull(settings, codes, report, output, accept, files)
        if review:
            exchange_steps.review(settings, report, output)
    return JobResult(peers_changed=pulled.changed, failure=exchange_steps.failure_of(pulled.problems))


def publish(settings: Settings, output: Output, *, daily: bool) -> JobResult:
    """Write our changes for the peers and, if `daily`, the day's full file too."""
    problems = exchange_steps.publish_if_set_up(settings, output, daily=daily)
    return JobResult(failure=exchange_steps.failure_of(problems))


def say_unprotected(settings: Settings, output: Output) -> None:
    from tvws.jobs.unprotected import unprotected_entries, unprotected_lines
    from tvws.registry.registry import Registry

    with Registry.of(settings).read_session() as session:
        output.say(*unprotected_lines(unprotected_entries(settings, session)))


@contextmanager
def saved_report(settings: Settings, output: Output) -> Iterator[Report]:
    """The report is kept even when the job fails, since that is when it is needed."""
    report = Report()
    try:
        yield report
    finally:
        if report.files or report.notes:
            counts = Counter(note.outcome for note in report.notes)
            notes = ", ".join(f"{count} {outcome}" for outcome, count in sorted(counts.items())) or "no notes"
            output.say(f"Report ({notes}): {report.save(Home.of(settings).reports, now())}")


def _pull_wavedb_if_due(settings: Settings, report: Report, output: Output) -> bool:
    """Pull WaveDB's registrations if they are due, and return whether that changed anything."""
    from tvws.jobs.sync.wavedb_state import is_due

    if not is_due(settings, now()):
        return False
    from tvws.workflows import sync_steps

    changes = sync_steps.pull_wavedb(settings, report, output).changes
    return bool(changes.added or changes.changed or changes.withdrawn)
