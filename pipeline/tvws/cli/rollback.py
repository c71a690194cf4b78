"""`tvws rollback`."""

from typing import Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.settings import load_settings
from tvws.terminal import say
from tvws.times import iso, now


def rollback(
    generation: Annotated[
        str | None, Argument(metavar="[GENERATION]", help="[default: the one that the current replaced]")
    ] = None,
    with_snapshot: Annotated[
        bool, Option("--with-snapshot", help="Go back to its FCC records too, for the builds to come.")
    ] = False,
    by: opt.By = None,
    home: opt.HomePath = None,
) -> None:
    """Put an earlier generation of the grid back in service, until the next build.

    Example: tvws rollback 20260710T180004Z-7673a5 --with-snapshot
    """
    from tvws.jobs.build.generations import roll_back

    done = roll_back(load_settings(home=home), generation, opt.who(by), now(), with_snapshot=with_snapshot)
    about, left = done.to, done.left
    say(f"Grid {about.generation} is in service: {iso(about.hours.start)} to {iso(about.hours.end)}.")
    say("What was registered, corrected or synced since it was built stays closed.")
    say("Later builds keep its terrain, area and classes, until others are set.")
    if with_snapshot:
        say(f"Builds use snapshot {about.inputs.snapshot} until the next sync.")
    elif left and left.inputs.snapshot != about.inputs.snapshot:
        say(
            "Warning: it has older FCC records, but the next build uses the newer ones again. "
            f"To keep its own: tvws rollback {about.generation} --with-snapshot"
        )
    else:
        say("The next build replaces it.")
