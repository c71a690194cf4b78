"""`tvws signal`."""

from collections.abc import Iterator
from typing import Annotated

from typer import Context, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.planning.models import USUAL_RECEIVER_M, Signals
from tvws.records.summary import records_line
from tvws.terminal import announce, progress_display, say
from tvws.times import now


def signal(
    context: Context,
    place: opt.Place,
    lon: opt.Lon = "",
    height: Annotated[
        float, Option(metavar="M", help="Of the receiving antenna, above the ground.")
    ] = USUAL_RECEIVER_M,
    terrain: opt.Terrain = None,
    rules: opt.Rules = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Predict the TV signal on every channel at a place.

    It shows which channels are quiet, not which may be used.

    Example: tvws signal 39.26 -103.69 --height 10
    """
    from tvws.jobs.answers.explain import predict_signals
    from tvws.jobs.answers.loaded_records import LoadedRecords

    position = opt.position(place, lon, *context.args)
    with progress_display() as progress:
        records = LoadedRecords(
            opt.settings_for_exact_answers(home, rules, terrain, now()), progress, announce
        )
        found = predict_signals(records, position, height, now())
    say(*(views.as_json(found) if json else _lines(found)))


def _lines(found: Signals) -> Iterator[str]:
    yield f"Predicted TV signal at {found.lat}, {found.lon}, {found.height_m:g} m above the ground"
    yield from ("", "  Channel  Grade   dBm  Strongest stations")
    for each in found.channels:
        stations = ", ".join(f"{one.call_sign} ({one.distance_km:.0f} km)" for one in each.stations)
        yield f"  {each.channel:7}  {each.grade:5}  {each.tv_signal_dbm:4.0f}  {stations}".rstrip()
    yield from ("", records_line(found.records), *found.warnings, *found.credits)
