"""Noticing that the clock has jumped, by the time of the grid in service."""

from contextlib import suppress
from datetime import datetime, timedelta

from tvws.errors import DamagedGridError, NoGridError
from tvws.grid.store import GridStore
from tvws.times import CLOCK_ERROR, iso

# Not even a weekly run leaves such a gap.
LEAP = timedelta(days=8)


def believed(store: GridStore, time: datetime) -> datetime:
    """By when things may be expired and pruned. After a leap, that waits for a second build."""
    built = _built(store)
    return built if built and time - built > LEAP else time


def clock_warning(store: GridStore, time: datetime) -> str | None:
    if (built := _built(store)) is None or -CLOCK_ERROR <= time - built <= LEAP:
        return None
    if built > time:
        return f"The grid is dated {iso(built)}, still to come: the clock was fast, or is slow."
    return (
        f"The clock says {iso(time)}, {(time - built).days} days after the last build, so nothing since then "
        "expires or is pruned yet. If it is wrong, set it and run `tvws refresh`."
    )


def _built(store: GridStore) -> datetime | None:
    with suppress(NoGridError, DamagedGridError):
        return store.current().description.created
    return None
