"""`tvws explain`."""

from typing import Annotated

from typer import Context, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.terminal import announce, progress_display, say
from tvws.times import time_or_now


def explain(
    context: Context,
    place: opt.Place,
    lon: opt.Lon = "",
    device: opt.Device = None,
    height: Annotated[
        float | None, Option(metavar="M", help="In place of a class: a fixed antenna's, above the ground.")
    ] = None,
    eirp: Annotated[float | None, Option(metavar="DBM", help="That antenna's power. [default: 36]")] = None,
    coordinated: opt.Coordinated = False,
    at: opt.At = None,
    terrain: opt.Terrain = None,
    rules: opt.Rules = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Say who closes each channel at a place, and the greatest power on the others.

    It is exact, and needs no grid; where there is one, its terrain is the default.

    Example: tvws explain 39.26 -103.69 --height 45 --eirp 36
    """
    from tvws.jobs.answers.explain import explain_point
    from tvws.jobs.answers.loaded_records import LoadedRecords
    from tvws.planning.antennas import antenna_asked_for

    position, time = opt.position(place, lon, *context.args), time_or_now(at)
    asker = antenna_asked_for(device, height, eirp, coordinated) or device
    with progress_display() as progress:
        records = LoadedRecords(
            opt.settings_for_exact_answers(home, rules, terrain, time), progress, announce
        )
        found = explain_point(records, position, asker, time).explanation
    say(*(views.as_json(found) if json else views.explanation(found)))
