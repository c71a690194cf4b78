"""The commands that only read a home."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.cli.terminal import announce, say, showing_progress
from tvws.errors import InputError, TvwsError
from tvws.home import Home
from tvws.settings import load_settings
from tvws.times import iso, now, time_or_now


def channels(
    lat: opt.Lat,
    lon: opt.Lon,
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
    from tvws.grid.store import GridStore
    from tvws.lookup.denials import for_device
    from tvws.lookup.pending import PendingRegistrations, as_it_was

    position, time = opt.position(lat, lon), time_or_now(at)
    settings = load_settings(home=home)
    store = GridStore(Home.of(settings))
    if as_of is None:
        grid = PendingRegistrations(settings).added_to(store.current())
        found = for_device(answer(grid, position, device, time), settings, fcc_id, serial)
    elif fcc_id or serial:
        raise InputError("--as-of reads only the grid; `tvws admin denials` shows when a device was denied")
    elif (then := time_or_now(as_of)) > now():
        raise InputError(f"--as-of {iso(then)} is still to come; to ask about that hour, use --at")
    else:
        found = past_answer(
            store,
            position,
            device,
            then,
            time if at else None,
            partial(as_it_was, settings=settings, as_of=then),
        )
    say(*(views.as_json(found) if json else views.answer(found)))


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
    from tvws.jobs.kept_settings import like_the_grid

    position, time = opt.position(lat, lon), time_or_now(at)
    settings = like_the_grid(given := load_settings(home=home, rules=rules), terrain)
    if rules:
        settings = settings.model_copy(update={"rules": rules, "devices": given.devices or settings.devices})
    with showing_progress() as progress:
        found = explain_point(settings, position, device, time, progress, announce)
    say(*(views.as_json(found) if json else views.explanation(found)))


def contours(
    out: Annotated[Path, Option(metavar="FILE.geojson", help="The file to write.")],
    call: Annotated[str | None, Option(metavar="SIGN", help="One station. [default: all]")] = None,
    terrain: opt.Terrain = None,
    home: opt.HomePath = None,
) -> None:
    """Write stations' protected contours as GeoJSON.

    Where there is a grid, its terrain is the default.

    Example: tvws contours --call KUSA --out kusa.geojson
    """
    from tvws.jobs.contours import write_contours
    from tvws.jobs.kept_settings import like_the_grid

    with showing_progress() as progress:
        count = write_contours(
            like_the_grid(load_settings(home=home), terrain), call, out, progress, announce
        )
    say(f"Wrote {count:,} contour{'s' * (count != 1)} to {out}")


def status(
    every: Annotated[
        bool, Option("--all", help="List every generation, and all who are unprotected.")
    ] = False,
    check: Annotated[bool, Option("--check", help="Exit with 1 while anything needs a person.")] = False,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Show what is loaded and the generations kept, and check every file of the grid.

    Example: tvws status --json
    """
    from tvws.jobs.status import status

    found = status(load_settings(home=home), now())
    say(*(views.as_json(found) if json else views.status(found, every)))
    if check and (waiting := found.needs_attention):
        raise TvwsError(
            f"a person is needed: {waiting[0]}" + f" ({len(waiting) - 1} more above)" * (len(waiting) > 1)
        )
