"""Noticing that the clock has jumped, by the time of the grid in service."""

from contextlib import suppress
from datetime import datetime, timedelta

from tvws.errors import DamagedGridError, NoGridError
from tvws.grid.generations import Generations
from tvws.times import CLOCK_ERROR, iso

# Not even a weekly run leaves such a gap.
LONGEST_CREDIBLE_GAP = timedelta(days=8)


def trusted_time(generations: Generations, time: datetime) -> datetime:
    """The time up to which things may be expired and pruned.

    After the clock leaps, that time moves on only with a second build.
    """
    built = _last_build_time(generations)
    return built if built and time - built > LONGEST_CREDIBLE_GAP else time


def clock_warning(generations: Generations, time: datetime) -> str | None:
    if (
        built := _last_build_time(generations)
    ) is None or -CLOCK_ERROR <= time - built <= LONGEST_CREDIBLE_GAP:
        return None
    if built > time:
        return f"The grid is dated {iso(built)}, still to come: the clock was fast, or is slow."
    return (
        f"The clock says {iso(time)}, {(time - built).days} days after the last build, so nothing since then "
        "expires or is pruned yet. If it is wrong, set it and run `tvws refresh`."
    )


def _last_build_time(generations: Generations) -> datetime | None:
    with suppress(NoGridError, DamagedGridError):
        return generations.current().description.created
    return None
