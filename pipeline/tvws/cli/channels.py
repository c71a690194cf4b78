"""`tvws channels`."""

from functools import partial
from typing import Annotated

from typer import Context, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.errors import InputError
from tvws.settings import load_settings
from tvws.storage.home import Home
from tvws.terminal import say
from tvws.times import iso, now, time_or_now


def channels(
    context: Context,
    place: opt.Place,
    lon: opt.Lon = "",
    device: opt.Device = None,
    at: opt.At = None,
    fcc_id: Annotated[
        str | None, Option(metavar="ID", help="Of a device, which gets none if denied.")
    ] = None,
    serial: Annotated[str | None, Option(metavar="NUMBER", help="That device's serial number.")] = None,
    as_of: Annotated[
        str | None,
        Option(metavar="TIME", help="Ask the grid that was in service then, by default about then."),
    ] = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Read a place's channels, and their next 48 hours, from the grid.

    Example: tvws channels 39.74 -104.99 --device fixed_30m --at 2014-07-10T18:00Z
    """
    from tvws.grid.answer import answer, past_answer
    from tvws.grid.generations import Generations
    from tvws.lookup.denials import for_device
    from tvws.lookup.pending.records import PendingRecords, with_records_as_of

    position, time = opt.position(place, lon, *context.args), time_or_now(at)
    settings = load_settings(home=home)
    generations = Generations(Home.of(settings))
    if as_of is None:
        grid = PendingRecords(settings).added_to(generations.current())
        found = for_device(answer(grid, position, device, time), settings, fcc_id, serial)
    elif fcc_id or serial:
        raise InputError("--as-of reads only the grid; `tvws admin denials` shows when a device was denied")
    elif (then := time_or_now(as_of)) > now():
        raise InputError(f"--as-of {iso(then)} is still to come; to ask about that hour, use --at")
    else:
        found = past_answer(
            generations,
            position,
            device,
            then,
            time if at else None,
            partial(with_records_as_of, settings=settings, as_of=then),
        )
    say(*(views.as_json(found) if json else views.answer(found)))
