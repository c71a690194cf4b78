"""The commands that change a home: sync, build and run."""

from time import monotonic
from typing import TYPE_CHECKING

from tvws.cli import exchange
from tvws.cli import options as opt
from tvws.cli.terminal import announce, reporting, say, showing_progress
from tvws.geo.places import Box
from tvws.home import Home
from tvws.report import Report
from tvws.settings import load_settings
from tvws.times import iso, now, time_or_now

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
    from tvws.cli import syncing

    consent = syncing.consent(skip_bad_rows, accept, None)
    with reporting(Home(order.settings.home)) as report:
        synced = syncing.run_sync(order.settings, sources or [], consent, report)
        _expire(order)
        problems = exchange.exchange_in_run(order.settings, report)
        # Even if a source or a peer failed: its last good data is there, and the hours must move on.
        _build(order, report, full)
    if synced.failures:
        say(*(f"Warning: {problem}." for problem in problems[:1]))
    syncing.raise_failures(synced)
    exchange.raise_problems(problems)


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
    with reporting(Home(settings.home)) as report:
        synced = syncing.run_sync(settings, sources or [], consent, report)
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
    """Build, check and publish a grid from what is loaded.

    Example: tvws build --terrain tiles/ --bbox -106,39,-104,41
    """
    order = _order(start, bbox, home=home, terrain=terrain, hours=hours, rules=rules, scheduler=scheduler)
    with reporting(Home(order.settings.home)) as report:
        _build(order, report, full)


def _order(start: str | None, bbox: str | None, **flags: object) -> "Order":
    settings, time, box = (
        load_settings(**flags),
        time_or_now(start),
        None if bbox is None else Box.parse(bbox),
    )
    from tvws.jobs.build import Order

    return Order.of(settings, time, box)


def _expire(order: "Order") -> None:
    from tvws.jobs.registrations import Clerk

    # A run for an earlier time leaves in force what was booked then.
    if expired := Clerk(order.settings, "run", now()).expire(min(order.hours.start, now())):
        say(f"Registrations: {len(expired):,} expired.")


def _build(order: "Order", report: Report, full: bool) -> None:
    from tvws.grid.answer import grid_warnings
    from tvws.jobs.build import build

    began = monotonic()
    with showing_progress() as progress:
        built = build(order, report, now(), full=full, progress=progress, announce=announce)
    about = built.grid.description
    outcome = f"published after {monotonic() - began:.0f} s" if built.new else "is up to date"
    span = f"{iso(about.hours.start)} to {iso(about.hours.end)}"
    say(f"Grid {about.generation} {outcome}: {', '.join(about.regions)}; {span}.", *grid_warnings(about))
