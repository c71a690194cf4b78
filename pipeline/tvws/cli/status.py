"""`tvws status`."""

from typing import Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.errors import TvwsError
from tvws.settings import load_settings
from tvws.terminal import say
from tvws.times import now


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
