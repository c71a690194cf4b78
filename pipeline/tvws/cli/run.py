"""`tvws run`."""

from contextlib import suppress
from typing import TYPE_CHECKING

from tvws.cli import options as opt
from tvws.cli import views
from tvws.cli.build_options import read_area, read_build_options
from tvws.errors import OutsideCoverageError
from tvws.geo.places import Position
from tvws.terminal import TERMINAL, say
from tvws.times import now
from tvws.workflows import run as jobs

if TYPE_CHECKING:
    from tvws.jobs.build.request import BuildRequest


def run(
    sources: opt.Sources = None,
    terrain: opt.Terrain = None,
    start: opt.Start = None,
    hours: opt.HourCount = None,
    near: opt.Near = None,
    radius: opt.Radius = None,
    bbox: opt.Bbox = None,
    replace: opt.Replace = False,
    rules: opt.Rules = None,
    scheduler: opt.Scheduler = None,
    full: opt.Full = False,
    skip_bad_rows: opt.SkipBadRows = False,
    accept: opt.Accept = None,
    without: opt.Without = None,
    home: opt.HomePath = None,
) -> None:
    """Sync, exchange with any peers, then build, check and publish a grid.

    It downloads the FCC's data and the terrain, unless they are given. The home keeps its terrain, its
    area and any rules that were named, so the next run needs no options.

    Example: tvws run --near "Limon, CO"
    """
    place, bbox = read_area(near, radius, bbox)
    request = read_build_options(
        start,
        replace=replace,
        bbox=bbox,
        home=home,
        terrain=terrain,
        hours=hours,
        rules=rules,
        scheduler=scheduler,
    )
    request.terrain.check()
    from tvws.workflows.sync_steps import read_overrides

    allowed = read_overrides(skip_bad_rows, accept, None, without)
    result = jobs.run(request, sources or [], allowed, TERMINAL, full=full)
    if place:
        _say_first_answer(request, place)
    result.raise_if_failed()


def _say_first_answer(request: "BuildRequest", place: Position) -> None:
    from tvws.grid.answer import answer
    from tvws.grid.generations import Generations
    from tvws.storage.home import Home

    grid = Generations(Home.of(request.settings)).current()
    with suppress(OutsideCoverageError):  # The middle of the area may be water.
        say(views.heading(answer(grid, place, None, request.start or now())))
