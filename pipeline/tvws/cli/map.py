"""`tvws map`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.terminal import say

if TYPE_CHECKING:
    pass


def map_(
    out: Annotated[Path, Option(metavar="FILE", help="A .png, .svg or .pdf.")] = Path("map.png"),
    state: opt.State = None,
    bbox: opt.Area = None,
    channel: Annotated[int | None, Option(metavar="N", help="Show one channel, not their number.")] = None,
    device: opt.Device = None,
    at: opt.From = None,
    hours: opt.Period = 1,
    width: Annotated[int, Option(metavar="PIXELS", help="600 to 8000.")] = 2400,
    generation: opt.Generation = None,
    home: opt.HomePath = None,
) -> None:
    """Draw the channels that are available in all of the hours, for the nation, a state or a box.

    Example: tvws map --state CO --device portable_100mw --out colorado.svg
    """
    from tvws.analysis.colours import MapTheme
    from tvws.analysis.maps import draw_map
    from tvws.analysis.selection import AreaOfInterest, DeviceAndHours, channels_of

    grid = opt.chosen_grid(home, generation)
    terms = DeviceAndHours.of(grid.description, device, at, hours)
    channels_of(grid.description, [] if channel is None else [channel])
    draw_map(grid.files, MapTheme(terms, channel), AreaOfInterest.of(state, bbox), out, width)
    say(*terms.warnings, aside=True)
    say(f"Drew {terms.device}, {terms.when}, in {out}")
