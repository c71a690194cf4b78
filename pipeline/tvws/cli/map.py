"""`tvws map`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.errors import InputError
from tvws.terminal import announce, say


def map_(
    out: Annotated[Path, Option(metavar="FILE", help="A .png, .svg or .pdf.")] = Path("map.png"),
    state: opt.State = None,
    bbox: opt.Area = None,
    channel: Annotated[int | None, Option(metavar="N", help="Show one channel, not their number.")] = None,
    channels: opt.Channels = None,
    block: Annotated[
        int | None, Option(metavar="N", help="Show where N channels in a row can be had, and where not.")
    ] = None,
    outline: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw these polygons. With no other area, the map frames them."),
    ] = None,
    device: opt.Device = None,
    at: opt.From = None,
    hours: opt.Period = 1,
    width: Annotated[int, Option(metavar="PIXELS", help="600 to 8000.")] = 2400,
    title: Annotated[str | None, Option(metavar="TEXT", help="In place of the usual one.")] = None,
    scale: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="The numbers at the ends of the colour bar.")
    ] = None,
    colours: Annotated[
        str | None,
        Option("--colours", "--colors", metavar="NAME", help="Of matplotlib's. [default: viridis]"),
    ] = None,
    cities: Annotated[bool, Option("--cities/--no-cities", help="Label the larger cities.")] = True,
    generation: opt.Generation = None,
    home: opt.HomePath = None,
) -> None:
    """Draw the channels that are available in all of the hours, for the nation, a state or a box.

    Example: tvws map --state CO --device portable_100mw --out colorado.svg
    """
    from tvws.analysis.colours import MapTheme
    from tvws.analysis.maps import draw_map, outlines_in
    from tvws.analysis.selection import AreaOfInterest, Selection

    grid = opt.chosen_grid(home, generation)
    terms = Selection.of(grid.files.description, device, at, hours, channels)
    ends = None if scale is None else re.fullmatch(r"\s*(\d{1,3})\s*[,:-]\s*(\d{1,3})\s*", scale)
    if scale is not None and not ends:
        raise InputError(f"--scale {scale!r} is not two whole numbers, such as 0,30")
    theme = MapTheme.of(terms, channel, list(map(int, ends.groups())) if ends else None, colours, block)
    where = AreaOfInterest.of(state, bbox)
    outlined = outlines_in(outline, announce)
    draw_map(
        grid.files,
        theme,
        where,
        out,
        width,
        title=title and opt.text(title),
        cities=cities,
        outlined=outlined,
    )
    say(*terms.warnings, terms.records, aside=True)
    chosen = terms.choice.name if channel is None else f"channel {channel}"
    say(f"Drew {terms.device}, {chosen}, {terms.when}, in {out}")
