"""`tvws build`."""

from tvws.cli import options as opt
from tvws.cli.build_options import read_area, read_build_options
from tvws.terminal import TERMINAL
from tvws.workflows import run as jobs


def build(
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
    home: opt.HomePath = None,
) -> None:
    """Build what has changed, check it, and publish the grid.

    The home keeps its terrain, its area and any rules that were named.

    Example: tvws build --terrain tiles/ --bbox -106,39,-104,41
    """
    _, bbox = read_area(near, radius, bbox)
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
    jobs.build(request, TERMINAL, full=full, verify=True)
    jobs.say_unprotected(request.settings, TERMINAL)
