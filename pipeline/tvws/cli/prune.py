"""`tvws prune`."""

from typing import Annotated

from typer import Option

from tvws.cli import options as opt
from tvws.settings import load_settings
from tvws.terminal import say
from tvws.times import now


def prune(
    keep_days: Annotated[
        float | None, Option(metavar="N", help="Keep what was in service within N days. [default: 7]")
    ] = None,
    home: opt.HomePath = None,
) -> None:
    """Discard old generations of the grid and old snapshots, never those in use.

    Example: tvws prune --keep-days 1
    """
    from tvws.jobs.build.generations import prune

    pruned = prune(load_settings(home=home, keep_days=keep_days), now())
    say(f"Generations: {len(pruned.generations):,} discarded, {len(pruned.generations_kept):,} kept.")
    if pruned.snapshots:
        say(f"Snapshots: {len(pruned.snapshots):,} discarded.")
