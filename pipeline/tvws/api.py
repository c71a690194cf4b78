"""The public Python API."""

import warnings
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from pandas import DataFrame
    from xarray import Dataset

    from tvws.analysis.selection import ChannelList
    from tvws.grid.generations import Generations
    from tvws.lookup.pending.records import PendingRecords
    from tvws.settings import Settings

_last: list[tuple[object, tuple["Generations", "PendingRecords"]]] = []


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

    `path` is a home, its `grid/current`, a generation, a release or an `s3://` store; or the web address of
    `tvws serve`, of its `zarr_url` or of a release. By default it is the home of the settings.
    It is the grid as it was built, without what has been booked, corrected or synced since.
    """
    from tvws.analysis.addresses import arrays_at
    from tvws.analysis.lazy import LazyVariable
    from tvws.analysis.view import dataset

    return dataset(arrays_at(path, region, overview, generation), LazyVariable.of)


def summary(
    by: str | Path = "state",
    *,
    state: str | None = None,
    name_field: str | None = None,
    population: str | Path | None = None,
    urban_blocks: str | Path | None = None,
    channels: "ChannelList" = None,
    device: str | None = None,
    at: datetime | str | None = None,
    hours: int = 1,
    generation: str | None = None,
    home: Path | str | None = None,
) -> "DataFrame":
    """The table of `tvws export summary`, by `state`, `county`, `nation` or a file of polygons."""
    from tvws.analysis.frames import summary_frame
    from tvws.analysis.paths import files_in_force
    from tvws.analysis.selection import each_device
    from tvws.analysis.summary import SummaryAreas, summarise
    from tvws.progress import no_progress
    from tvws.user_files.population_choice import chosen_population, with_rural_people

    files = files_in_force(home, generation)
    terms = each_device(files.description, [device] if device else [], at, hours, channels)
    areas = SummaryAreas.of(by, state, name_field, _warn)
    settings = _settings_for_downloads(home)
    people = with_rural_people(chosen_population(settings, population, _warn), settings, urban_blocks, _warn)
    return summary_frame(summarise(files, areas, terms, people, no_progress))


def channels_at(
    points: "DataFrame | Iterable[tuple[float, float]]",
    *,
    channels: "ChannelList" = None,
    device: str | None = None,
    at: datetime | str | None = None,
    hours: int = 1,
    generation: str | None = None,
    home: Path | str | None = None,
) -> "DataFrame":
    """A copy of the points, with the channels that the grid gives each in all of the hours.

    They are a data frame with latitude and longitude, or pairs of those.
    """
    from tvws.analysis.frames import channels_frame
    from tvws.analysis.paths import files_in_force
    from tvws.analysis.selection import Selection

    files = files_in_force(home, generation)
    return channels_frame(files, points, Selection.of(files.description, device, at, hours, channels))


def draw_map(
    ax: "Axes",
    *,
    state: str | None = None,
    bbox: tuple[float, float, float, float] | None = None,
    channel: int | None = None,
    channels: "ChannelList" = None,
    block: int | None = None,
    outline: Path | str | None = None,
    scale: tuple[int, int] | None = None,
    colours: str | None = None,
    cities: bool = True,
    device: str | None = None,
    at: datetime | str | None = None,
    hours: int = 1,
    generation: str | None = None,
    home: Path | str | None = None,
) -> "ScalarMappable":
    """Draws the map of `tvws map` onto matplotlib axes. Give the result to `figure.colorbar`."""
    from tvws.analysis.colours import MapTheme
    from tvws.analysis.maps import draw_on_axes, outlines_in
    from tvws.analysis.paths import files_in_force
    from tvws.analysis.selection import AreaOfInterest, Selection

    files = files_in_force(home, generation)
    terms = Selection.of(files.description, device, at, hours, channels)
    theme = MapTheme.of(terms, channel, scale, colours, block)
    outlined = outlines_in(outline, _warn)
    where = AreaOfInterest.of(state, ",".join(map(str, bbox)) if bbox else None)
    return draw_on_axes(ax, files, theme, where, outlined, cities=cities)


def study(
    scenario: Path | str,
    out: Path | str,
    *,
    population: str | Path | None = None,
    channels: "ChannelList" = None,
    full: bool = False,
    generation: str | None = None,
    home: Path | str | None = None,
) -> dict[str, Any]:
    """Does what `tvws study` does, and returns what it writes to study.json."""
    from tvws.jobs.build.study import run_study
    from tvws.settings import load_settings

    paths = Path(scenario).expanduser(), Path(out).expanduser()
    record = run_study(
        load_settings(home=home), *paths, population, generation, announce=_warn, full=full, channels=channels
    )
    return record.model_dump(mode="json")


def _warn(line: str) -> None:
    warnings.warn(line, stacklevel=2)


def _settings_for_downloads(place: Path | str | None) -> "Settings":
    """A generation's path, a study's or a store's is no home to download into."""
    from tvws.settings import load_settings

    return load_settings(home=place if place and Path(place, "grid").expanduser().is_dir() else None)


def _opened(settings: "Settings") -> tuple["Generations", "PendingRecords"]:
    """The last one is kept, and with it what it has decoded."""
    from tvws.grid.generations import Generations
    from tvws.lookup.pending.records import PendingRecords
    from tvws.storage.home import Home

    home = Home.of(settings)
    key = settings, home.root.absolute(), home.bucket
    if (found := next((each for known, each in _last if known == key), None)) is None:
        _last[:] = [(key, found := (Generations(home), PendingRecords(settings)))]
    return found
