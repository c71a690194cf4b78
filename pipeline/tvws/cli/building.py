"""The commands that change a home: sync, build, run and refresh."""

from datetime import datetime
from time import monotonic
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tvws.cli import exchanging, views
from tvws.cli import options as opt
from tvws.cli.terminal import announce, reporting, say, showing_progress
from tvws.errors import InputError
from tvws.home import Home
from tvws.report import Report
from tvws.settings import Settings, load_settings
from tvws.times import Hours, iso, now, time_or_now

if TYPE_CHECKING:
    from tvws.jobs.build import Order


def run(
    sources: opt.Sources = None,
    terrain: opt.Terrain = None,
    start: opt.Start = None,
    hours: opt.HourCount = None,
    bbox: opt.Bbox = None,
    rules: opt.Rules = None,
    scheduler: opt.Scheduler = None,
    full: opt.Full = False,
    skip_bad_rows: opt.SkipBadRows = False,
    accept: opt.Accept = None,
    home: opt.HomePath = None,
) -> None:
    """Sync, exchange with any peers, then build, check and publish a grid.

    With no options it downloads the FCC's data and the terrain.

    Example: tvws run --from records/ --terrain tiles/ --start 2014-07-10T00:00Z
    """
    order = _order(start, bbox, home=home, terrain=terrain, hours=hours, rules=rules, scheduler=scheduler)
    order.terrain.check()
    from tvws.cli import syncing
    from tvws.jobs.kept_settings import remember_first_choice

    consent = syncing.consent(skip_bad_rows, accept, None)
    if not Home.of(order.settings).synced:
        remember_first_choice(order.settings, order.rules)
    with reporting(Home.of(order.settings)) as report:
        synced = syncing.run_sync(order.settings, sources or [], consent, report)
        expire(order.settings, order.start)
        problems = exchanging.pull(order.settings, list(order.settings.peers), report).problems
        exchanging.review(order.settings, report)
        problems += exchanging.publish_if_set_up(order.settings)
        # Even if a source or a peer failed: its last good data is there, and the hours must move on.
        run_build(order, report, full)
    syncing.say_outstanding(order.settings, synced)
    if synced.failures:
        say(*(f"Warning: {problem}." for problem in problems[:1]))
    syncing.raise_failures(synced)
    exchanging.raise_problems(problems)


def sync(
    sources: opt.Sources = None,
    skip_bad_rows: opt.SkipBadRows = False,
    accept: opt.Accept = None,
    drop: opt.Drop = None,
    home: opt.HomePath = None,
) -> None:
    """Download the FCC's data, or load records from files.

    Example: tvws sync --from Current_LMS_Dump.zip --from microphones.csv
    """
    settings = load_settings(home=home)
    from tvws.cli import syncing

    consent = syncing.consent(skip_bad_rows, accept, drop)
    with reporting(Home.of(settings)) as report:
        synced = syncing.run_sync(settings, sources or [], consent, report)
    syncing.say_outstanding(settings, synced)
    syncing.raise_failures(synced)


def build(
    terrain: opt.Terrain = None,
    start: opt.Start = None,
    hours: opt.HourCount = None,
    bbox: opt.Bbox = None,
    rules: opt.Rules = None,
    scheduler: opt.Scheduler = None,
    full: opt.Full = False,
    home: opt.HomePath = None,
) -> None:
    """Build what has changed, check it, and publish the grid.

    Example: tvws build --terrain tiles/ --bbox -106,39,-104,41
    """
    order = _order(start, bbox, home=home, terrain=terrain, hours=hours, rules=rules, scheduler=scheduler)
    with reporting(Home.of(order.settings)) as report:
        run_build(order, report, full)
    _say_unprotected(order.settings)


def refresh(
    terrain: opt.Terrain = None,
    start: opt.Start = None,
    hours: opt.HourCount = None,
    bbox: opt.Bbox = None,
    rules: opt.Rules = None,
    scheduler: opt.Scheduler = None,
    only: Annotated[
        str | None,
        Option(metavar="grid|publish", help="Just bring the grid up to date, or publish our changes."),
    ] = None,
    home: opt.HomePath = None,
) -> None:
    """The hourly job: expire, roll the hours forward with any new bookings, and exchange with peers.

    Unless they are set, the terrain, area, rules and number of hours stay those of the grid in service.

    Example: tvws refresh
    """
    given = load_settings(
        home=home, terrain=terrain, hours=hours, bbox=bbox, rules=rules, scheduler=scheduler
    )
    if (part := only and only.lower()) not in (None, "grid", "publish"):
        raise InputError(f"--only {only!r} is unknown; choose from grid, publish")
    if part == "publish":
        exchanging.raise_problems(exchanging.publish_if_set_up(given, daily=False))
        return
    from tvws.jobs.build import Order

    order = Order.of(given, _time(start), unattended=True)
    settings = order.settings
    with reporting(Home.of(settings)) as report:
        if part == "grid":
            run_build(order, report)
            return
        expire(settings, order.start)
        try:
            # First, so that our own bookings never wait on a peer.
            run_build(order, report)
        finally:
            taken = exchanging.pull(settings, list(settings.peers), report)
            problems = taken.problems + exchanging.publish_if_set_up(settings)
        if _pull_wavedb_if_due(settings, report) or taken.changed:
            run_build(order, report)
        exchanging.review(settings, report)
    _say_unprotected(settings)
    exchanging.raise_problems(problems)


def _pull_wavedb_if_due(settings: Settings, report: Report) -> bool:
    """Whether that changed anything."""
    from tvws.jobs.wavedb_state import is_due

    if not is_due(settings, now()):
        return False
    from tvws.cli import syncing

    changes = syncing.pull_wavedb(settings, report).changes
    return bool(changes.added or changes.changed or changes.withdrawn)


def _say_unprotected(settings: Settings) -> None:
    from tvws.jobs.unprotected import listed_in
    from tvws.registry.store import Registry

    with Registry.of(settings).reading() as session:
        say(*views.unprotected(listed_in(settings, session)))


def expire(settings: Settings, start: datetime | None = None) -> None:
    from tvws.grid.store import GridStore
    from tvws.jobs.clock import believed, clock_warning
    from tvws.jobs.registrations import Clerk

    store, clerk = GridStore(Home.of(settings)), Clerk(settings, "run", now())
    if warning := clock_warning(store, clerk.time):
        say(f"Warning: {warning}")
    if revived := clerk.revive():
        say(f"Registrations: {len(revived):,} that a fast clock had ended are in force again.")
    # A run for an earlier time leaves in force what was booked then.
    first_hour = Hours.beginning(start or clerk.time, 1).start
    if expired := clerk.expire(min(first_hour, believed(store, clerk.time))):
        say(f"Registrations: {len(expired):,} expired.")


def run_build(order: "Order", report: Report, full: bool = False) -> str:
    """Gives the generation in service."""
    from tvws.grid.answer import operator_warnings
    from tvws.grid.store import GridStore
    from tvws.jobs.build import build
    from tvws.jobs.clock import believed

    began, prune_by = monotonic(), believed(GridStore(Home.of(order.settings)), now())
    with showing_progress() as progress:
        built = build(order, report, now, full=full, progress=progress, announce=announce, prune_by=prune_by)
    about = built.grid.description
    outcome = f"published after {monotonic() - began:.0f} s" if built.new else "is up to date"
    span = f"{iso(about.hours.start)} to {iso(about.hours.end)}"
    say(f"Grid {about.generation} {outcome}: {', '.join(about.regions)}; {span}.")
    if built.filled < built.squares:
        say(f"Squares: {built.filled:,} of {built.squares:,} filled; the rest are shared with the last grid.")
    say(*operator_warnings(about))
    return about.generation


def _order(start: str | None, bbox: str | None, **flags: object) -> "Order":
    settings, time = load_settings(bbox=bbox, **flags), _time(start)
    from tvws.jobs.build import Order

    return Order.of(settings, time)


def _time(start: str | None) -> datetime | None:
    return None if start is None else time_or_now(start)
