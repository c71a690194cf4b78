"""`tvws run`."""

from tvws.cli import options as opt
from tvws.cli.build_options import read_build_options
from tvws.jobs import run as jobs
from tvws.terminal import TERMINAL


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
    request = read_build_options(
        start, bbox, home=home, terrain=terrain, hours=hours, rules=rules, scheduler=scheduler
    )
    request.terrain.check()
    from tvws.jobs.sync_steps import read_overrides

    allowed = read_overrides(skip_bad_rows, accept, None)
    jobs.run(request, sources or [], allowed, TERMINAL, full=full).raise_if_failed()
