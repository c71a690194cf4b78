"""The steps of a run that exchange records with peers. Each tells the operator how it went."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tvws.errors import ExchangeError, TvwsError
from tvws.progress import Output, abridged
from tvws.report import Outcome, Report
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import now

_FULL_EXISTS = ", and today's full file exists"


@dataclass(slots=True)
class PullSummary:
    changed: bool = False
    problems: list[str] = field(default_factory=list)


def pull(
    settings: Settings,
    codes: Sequence[str],
    report: Report,
    output: Output,
    accept: Collection[str] = (),
    files: Sequence[Path] = (),
) -> PullSummary:
    summary = PullSummary()
    if not codes:
        return summary
    from tvws.jobs.exchange import peers as exchange

    by_hand = [
        code for code in codes if not (files or settings.peers[code].files or settings.peers[code].poll)
    ]
    output.say(*(f"{code}: it has no address; hand its files over with --from." for code in by_hand))
    for pulled in exchange.pull(
        settings, [code for code in codes if code not in by_hand], report, now(), accept, files
    ):
        for origin, applied in pulled.applied:
            outcome = "older than its last full file" if applied.outdated else applied.changes
            output.say(f"{pulled.peer} {origin}: {outcome}.")
            summary.changed |= bool(applied.written or applied.changes.withdrawn)
        if not pulled.applied and not pulled.problems:
            output.say(f"{pulled.peer}: nothing new.")
        summary.problems += (f"peer {pulled.peer}: {problem}" for problem in pulled.problems)
    if len(summary.problems) > 1:
        output.say(*abridged([f"Warning: {problem}." for problem in summary.problems], " in the report"))
    return summary


def review(settings: Settings, report: Report, output: Output) -> None:
    if not settings.peers:
        return
    from tvws.jobs.exchange import peers as exchange

    with output.progress_display() as progress:
        counts = exchange.review(settings, report, now(), progress)
    if counts:
        output.say(
            f"Of the peers' new records, our own checks would refuse {counts[Outcome.DOUBTFUL]:,} "
            f"and doubt {counts[Outcome.NOTICE]:,} more.",
            "They are protected all the same; see `tvws registrations list --flagged`.",
        )


def publish(settings: Settings, output: Output, *, full: bool = False, daily: bool = True) -> None:
    from tvws.exchange import publisher

    published = publisher.publish(settings, now(), full=full, daily=daily)
    output.say(
        *(
            f"Published {path}: {count:,} record{'s' * (count != 1)}."
            for path, count in published.files.items()
        )
    )
    output.say(*(f"Withdrew {path.name}, which a fast clock had dated." for path in published.post_dated))
    output.say(*abridged([f"Warning: {fault}." for fault in dict.fromkeys(published.faults)]))
    if not published.files:
        output.say(f"Nothing to publish: our records are as last published{_FULL_EXISTS * daily}.")
    if published.of_others:
        output.say(
            f"Not published: {published.of_others:,} loaded under other administrators' codes. "
            "`tvws registrations import --adopt` makes them ours."
        )


def publish_if_set_up(settings: Settings, output: Output, *, daily: bool = True) -> list[str]:
    """Publish if there is a key. Problems are returned, since they must not stop the grid's build."""
    try:
        if settings.signing_key or Home.of(settings).signing_key.exists():
            publish(settings, output, daily=daily)
        elif settings.peers:
            output.say(
                "Warning: our records are not published, for want of a key; run `tvws exchange keygen`."
            )
    except (TvwsError, OSError) as error:
        return [f"publishing failed: {error}"]
    return []


def failure_of(problems: Sequence[str]) -> ExchangeError | None:
    if not problems:
        return None
    return ExchangeError(problems[0] + f" (and {len(problems) - 1} more)" * (len(problems) > 1))
