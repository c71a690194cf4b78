"""The public Python API."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from xarray import Dataset

    from tvws.grid.generations import Generations
    from tvws.lookup.pending import PendingRegistrations
    from tvws.settings import Settings

_last: list[tuple[object, tuple["Generations", "PendingRegistrations"]]] = []


def channels(
    lat: float,
    lon: float,
    *,
    device: str | None = None,
    at: datetime | str | None = None,
    home: Path | str | None = None,
) -> dict[str, Any]:
    """What `tvws channels --json` prints, as a dict. Raises `TvwsError` where there is no answer."""
    # Imported here so that `import tvws`, and with it every command's start, stays quick.
    from tvws.geo.places import Position
    from tvws.grid.answer import answer
    from tvws.settings import load_settings
    from tvws.times import time_or_now

    generations, pending = _opened(load_settings(home=home))
    grid = pending.added_to(generations.current())
    return answer(grid, Position(lat, lon), device, time_or_now(at)).model_dump(mode="json")


def open_grid(
    path: Path | str | None = None,
    *,
    region: str | None = None,
    overview: int | None = None,
    generation: str | None = None,
) -> "Dataset":
    """One region as lazy Dask arrays, above all `available(device_class, time, channel, lat, lon)`.

    `path` is a home, its `grid/current`, a generation or an `s3://` store; by default, that of the settings.
    """
    from tvws.analysis.lazy import LazyVariable
    from tvws.analysis.paths import files_at, region_arrays_of
    from tvws.analysis.view import dataset

    return dataset(region_arrays_of(files_at(path, generation), region, overview), LazyVariable.of)


def _opened(settings: "Settings") -> tuple["Generations", "PendingRegistrations"]:
    """The last one is kept, and with it what it has decoded."""
    from tvws.grid.generations import Generations
    from tvws.lookup.pending import PendingRegistrations
    from tvws.storage.home import Home

    home = Home.of(settings)
    key = settings, home.root.absolute(), home.bucket
    if (found := next((each for known, each in _last if known == key), None)) is None:
        _last[:] = [(key, found := (Generations(home), PendingRegistrations(settings)))]
    return found
