"""`tvws contours`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.settings import load_settings
from tvws.terminal import announce, progress_display, say
from tvws.times import now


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
    from tvws.jobs.answers.contours import write_contours
    from tvws.jobs.saved_settings import with_settings_of_grid

    with progress_display() as progress:
        count = write_contours(
            with_settings_of_grid(load_settings(home=home), terrain, now()), call, out, progress, announce
        )
    say(f"Wrote {count:,} contour{'s' * (count != 1)} to {out}")
