"""`tvws refresh`."""

import gc
from typing import Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.cli.build_options import start_time
from tvws.errors import InputError
from tvws.garbage_collection import rare_garbage_collection
from tvws.settings import load_settings
from tvws.terminal import TERMINAL
from tvws.workflows import run as jobs


def refresh(
    terrain: opt.Terrain = None,
    start: opt.Start = None,
    hours: opt.HourCount = None,
    bbox: opt.Bbox = None,
    replace: opt.Replace = False,
    rules: opt.Rules = None,
    scheduler: opt.Scheduler = None,
    only: Annotated[
        str | None,
        Option(
            metavar="grid|publish|sync",
            help="Just bring the grid up to date, publish our changes, or sync if that is due.",
        ),
    ] = None,
    home: opt.HomePath = None,
) -> None:
    """The hourly job: expire, roll the hours forward with any new bookings, and exchange with peers.

    The home keeps its terrain, its area and any rules that were named.

    Example: tvws refresh
    """
    given = load_settings(
        home=home, terrain=terrain, hours=hours, bbox=bbox, rules=rules, scheduler=scheduler
    )
    if (part := only and only.lower()) not in (None, "grid", "publish", "sync"):
        raise InputError(f"--only {only!r} is unknown; choose from grid, publish, sync")
    if part == "publish":
        jobs.publish(given, TERMINAL, daily=False).raise_if_failed()
        return
    if part == "sync":
        jobs.sync_if_due(given, TERMINAL).raise_if_failed()
        return
    # Only for loading the libraries: a build that seldom collects its garbage takes far more memory.
    with rare_garbage_collection():
        from tvws.jobs.build.request import BuildRequest
    gc.freeze()  # The libraries need not be searched again.

    job = jobs.build if part == "grid" else jobs.refresh
    job(BuildRequest.of(given, start_time(start), replace=replace), TERMINAL).raise_if_failed()
