"""`tvws explain`."""

from typing import Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.settings import load_settings
from tvws.terminal import announce, progress_display, say
from tvws.times import time_or_now


def explain(
    lat: opt.Lat,
    lon: opt.Lon,
    device: opt.Device = None,
    at: opt.At = None,
    terrain: opt.Terrain = None,
    rules: Annotated[str | None, Option(metavar="NAME", help="The rule set. [default: the grid's]")] = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Say who closes each channel at a point, by exact geometry.

    It needs no grid; where there is one, its terrain and rules are the default.

    Example: tvws explain 39.74 -104.99 --device fixed_30m --at 2014-07-10T18:00Z
    """
    from tvws.jobs.explain import explain_point
    from tvws.jobs.saved_settings import with_settings_of_grid

    position, time = opt.position(lat, lon), time_or_now(at)
    settings = with_settings_of_grid(given := load_settings(home=home, rules=rules), terrain)
    if rules:
        settings = settings.model_copy(update={"rules": rules, "devices": given.devices or settings.devices})
    with progress_display() as progress:
        found = explain_point(settings, position, device, time, progress, announce)
    say(*(views.as_json(found) if json else views.explanation(found)))
