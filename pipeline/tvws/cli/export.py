"""`tvws export`: the grid as files for other programs."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tvws import spreadsheets
from tvws.cli import options as opt
from tvws.errors import InputError, TvwsError
from tvws.settings import load_settings
from tvws.storage import durable
from tvws.terminal import announce, progress_display, say

if TYPE_CHECKING:
    from tvws.analysis.selection import DeviceAndHours
    from tvws.grid.reader import Grid

Devices = Annotated[
    list[str] | None, Option("--device", metavar="CLASS", help="Repeatable, or `all`. [default: fixed_30m]")
]
Channels = Annotated[list[int] | None, Option("--channel", metavar="N", help="Only this one. Repeatable.")]
CsvOut = Annotated[Path | None, Option("--out", metavar="FILE.csv", help="[default: standard output]")]

_FAULTS_SHOWN = 10


def grid(
    out: Annotated[Path, Option(metavar="FILE", help="Its ending is the format: .zarr, .nc or .tif.")],
    state: opt.State = None,
    bbox: opt.Area = None,
    region: Annotated[str | None, Option(metavar="NAME", help="[default: the one with the area]")] = None,
    device: Devices = None,
    channel: Channels = None,
    at: opt.From = None,
    hours: opt.Period = 1,
    overview: Annotated[int | None, Option(metavar="15|75", help="Sample one cell in so many.")] = None,
    generation: opt.Generation = None,
    home: opt.HomePath = None,
) -> None:
    """Write an area and period as dense Zarr, NetCDF or a Cloud-Optimized GeoTIFF.

    A GeoTIFF has the number of channels in each hour, or a band for each --channel.

    Example: tvws export grid --state RI --hours 24 --out rhode-island.nc
    """
    import numpy as np

    from tvws.analysis.paths import region_arrays_of
    from tvws.analysis.rasters import RasterSelection, write_raster
    from tvws.analysis.selection import AreaOfInterest, channels_of

    found, where = opt.chosen_grid(home, generation), AreaOfInterest.of(state, bbox)
    terms, about = _terms(found, device, at, hours), found.description
    regions = where.regions(about) if where else list(about.regions)
    arrays = region_arrays_of(found.files, region or (regions[0] if where else None), overview)
    if arrays.region not in regions:
        raise InputError(f"the area is in {' and '.join(regions)}, not in --region {region}")
    rows, cols = (
        arrays.window(where.box) if where else (np.arange(len(arrays.lat)), np.arange(len(arrays.lon)))
    )
    with progress_display() as progress:
        write_raster(
            RasterSelection(arrays, rows, cols, terms, channels_of(about, channel or ())), out, progress
        )
    say(*terms[0].warnings, aside=True)
    say(f"Wrote {len(rows):,} by {len(cols):,} cells of {arrays.region}, {terms[0].when}, to {out}")
    if not region and (others := [each for each in regions if each != arrays.region]):
        say(f"A file holds one region; for the rest, give --region {' or '.join(others)}.")


def zones(
    out: Annotated[Path, Option(metavar="FILE.geojson", help="The file to write.")],
    state: opt.State = None,
    bbox: opt.Area = None,
    device: Devices = None,
    channel: Channels = None,
    at: opt.From = None,
    hours: opt.Period = 1,
    home: opt.HomePath = None,
) -> None:
    """Write the zones that reach an area in a period, with whom each protects, as GeoJSON.

    Example: tvws export zones --state RI --hours 48 --out zones.geojson
    """
    from tvws.analysis.selection import AreaOfInterest, channels_of
    from tvws.jobs.zones import write_features, zones

    found, where = opt.chosen_grid(home, None), AreaOfInterest.of(state, bbox)
    terms, channels = _terms(found, device, at, hours), channels_of(found.description, channel or ())
    if where:
        where.regions(found.description)
    with progress_display() as progress:
        features = zones(load_settings(home=home), where, terms, channels, progress, announce)
        count = write_features(out, features, terms[0].warnings, found.description.credits)
    say(*terms[0].warnings, aside=True)
    say(f"Wrote {count:,} zone{'s' * (count != 1)}, {terms[0].when}, to {out}")


def sites(
    file: Annotated[
        Path, Argument(metavar="FILE.csv", help="With latitude and longitude; perhaps device, at.")
    ],
    out: CsvOut = None,
    device: opt.Device = None,
    at: opt.From = None,
    hours: opt.Period = 1,
    generation: opt.Generation = None,
    home: opt.HomePath = None,
) -> None:
    """Add to a table of sites the channels that each has in all of the hours.

    Example: tvws export sites towers.csv --hours 48 --out towers-channels.csv
    """
    from tvws.analysis.selection import DeviceAndHours
    from tvws.analysis.sites import channels_at_sites

    found = opt.chosen_grid(home, generation)
    if out and out.exists() and file.exists() and out.samefile(file):
        raise InputError(f"--out {out} is the file of sites itself; give another")
    terms = DeviceAndHours.of(found.description, device, at, hours)
    with progress_display() as progress:
        table = channels_at_sites(found, file, terms, progress)
    _write_table(out, table.columns, table.rows)
    say(*terms.warnings, aside=True)
    if table.faults:
        say(*table.faults[:_FAULTS_SHOWN], aside=True)
        raise TvwsError(f"{len(table.faults):,} of {len(table.rows):,} rows have no answer; see tvws_error")


def summary(
    by: Annotated[str, Option(metavar="state|county|FILE", help="Or any file of polygons.")] = "state",
    name_field: Annotated[str | None, Option(metavar="FIELD", help="Of that file. [default: name]")] = None,
    out: CsvOut = None,
    device: Devices = None,
    at: opt.From = None,
    hours: opt.Period = 1,
    generation: opt.Generation = None,
    home: opt.HomePath = None,
) -> None:
    """Tabulate channels by state or by polygon, weighted by area, with what bookings take away.

    Example: tvws export summary --by state --device portable_100mw --out states.csv
    """
    from tvws.analysis.summary import COLUMNS, summarise
    from tvws.geo.outline import census

    found = opt.chosen_grid(home, generation)
    terms, own = _terms(found, device, at, hours), by.lower() not in ("state", "county")
    if own:
        from tvws.analysis.polygons import read_polygons

        areas = read_polygons(Path(by), name_field)
    else:
        areas = sorted(census("state" if by.lower() == "state" else "county"), key=lambda e: (e.name, e.code))
    with progress_display() as progress:
        rows = summarise(found.files, areas, terms, progress)
        _write_table(out, COLUMNS, (each for each in rows if own or each[COLUMNS.index("served_km2")]))
    say(*terms[0].warnings, aside=True)


def _terms(found: "Grid", devices: list[str] | None, at: str | None, hours: int) -> "list[DeviceAndHours]":
    from tvws.analysis.selection import DeviceAndHours
    from tvws.rules.model import device_name

    about, first = found.description, DeviceAndHours.of(found.description, None, at, hours)
    names = [name.strip().lower() for each in devices or [""] for name in each.split(",")]
    return [
        replace(first, device=device_name(each or None, about.device_classes, about.default_device))
        for each in dict.fromkeys(about.device_classes if "all" in names else names)
    ]


def _write_table(out: Path | None, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    if out is None:
        sys.stdout.buffer.write(spreadsheets.table([columns, *rows]).encode())
        sys.stdout.flush()
        return
    with durable.atomic_output(out) as pending:
        # Excel takes a file without the mark for a legacy one.
        pending.write_bytes(spreadsheets.table([columns, *(listed := list(rows))]).encode("utf-8-sig"))
    say(f"Wrote {len(listed):,} row{'s' * (len(listed) != 1)} to {out}")
