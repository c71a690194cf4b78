"""`tvws export`: the grid as files for other programs."""

import sys
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tvws import spreadsheets
from tvws.analysis.table_files import TABLE_ENDINGS, has_room_for_notes, write_table
from tvws.cli import options as opt
from tvws.errors import InputError, TvwsError
from tvws.garbage_collection import rare_garbage_collection
from tvws.records.summary import records_line
from tvws.settings import load_settings
from tvws.terminal import announce, progress_display, say
from tvws.user_files.endings import ending_of

if TYPE_CHECKING:
    from tvws.analysis.notes import Notes
    from tvws.analysis.selection import Selection
    from tvws.grid.reader import Grid

Devices = Annotated[
    list[str] | None, Option("--device", metavar="CLASS", help="Repeatable, or `all`. [default: fixed_30m]")
]
Channels = Annotated[
    list[str] | None,
    Option(
        "--channels", "--channel", metavar="LIST", help="Only these, such as 21, 7-13 or uhf. Repeatable."
    ),
]
WithNotes = Annotated[
    bool,
    Option(
        "--notes/--no-notes",
        help="Whether every row of a CSV has the warnings and credits. The other formats have them once.",
    ),
]
TableOut = Annotated[
    Path | None,
    Option(
        "--out", metavar="FILE", help="A .csv, .tsv, .xlsx or .parquet. [default: CSV on standard output]"
    ),
]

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

    A GeoTIFF has the number of channels in each hour, or a band for each of --channels.
    With --generation it is that grid as it was built, without what has been accepted since.

    Example: tvws export grid --state RI --hours 24 --out rhode-island.nc
    """
    import numpy as np

    from tvws.analysis.paths import region_arrays_of
    from tvws.analysis.rasters import RasterSelection, write_raster
    from tvws.analysis.selection import AreaOfInterest

    found, where = opt.chosen_grid(home, generation, stored=bool(generation)), AreaOfInterest.of(state, bbox)
    terms, about = _terms(found, device, at, hours, channel or None), found.description
    regions = where.regions(about) if where else list(about.regions)
    arrays = region_arrays_of(found.files, region or (regions[0] if where else None), overview)
    if arrays.region not in regions:
        raise InputError(f"the area is in {' and '.join(regions)}, not in --region {region}")
    rows, cols = (
        arrays.window(where.box) if where else (np.arange(len(arrays.lat)), np.arange(len(arrays.lon)))
    )
    with progress_display() as progress:
        chosen = list(terms[0].choice.channels or ())
        write_raster(RasterSelection(arrays, rows, cols, terms, chosen), out, progress)
    say(*terms[0].warnings, terms[0].records, aside=True)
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
    from tvws.analysis.selection import AreaOfInterest
    from tvws.jobs.answers.zones import write_features, zones
    from tvws.jobs.inputs import records_in_force

    found, where = opt.chosen_grid(home, None, stored=True), AreaOfInterest.of(state, bbox)
    terms = _terms(found, device, at, hours, channel or None)
    if found.description.study:
        raise InputError(f"{home} is a study, which keeps no records to draw zones from")
    if where:
        where.regions(found.description)
    with progress_display() as progress:
        settings = load_settings(home=home)
        features, records = (
            zones(settings, where, terms, progress, announce),
            records_in_force(settings),
        )
        count = write_features(
            out, features, terms[0].warnings, found.description.credits, records, terms[0].choice.name
        )
    say(*terms[0].warnings, records_line(records), aside=True)
    say(f"Wrote {count:,} zone{'s' * (count != 1)}, {terms[0].when}, to {out}")


@rare_garbage_collection()
def sites(
    file: Annotated[
        Path,
        Argument(
            metavar="SITES", help="CSV, XLSX, KML, KMZ or GeoJSON; perhaps with height, power, device, at."
        ),
    ],
    out: TableOut = None,
    notes: WithNotes = True,
    column: opt.ColumnMeanings = None,
    channels: opt.Channels = None,
    device: opt.Device = None,
    at: opt.From = None,
    hours: opt.Period = 1,
    generation: opt.Generation = None,
    home: opt.HomePath = None,
) -> None:
    """Add to a table of sites the channels that each has in all of the hours.

    Example: tvws export sites towers.csv --hours 48 --out towers-channels.csv
    """
    from tvws.analysis.notes import Notes
    from tvws.analysis.selection import Selection
    from tvws.analysis.sites import PREFIX, channels_at_sites
    from tvws.user_files.headings import read_meanings
    from tvws.user_files.sites import read_sites

    _check_name(out)
    found = opt.chosen_grid(home, generation)
    opt.refuse_to_overwrite(file, out)
    terms = Selection.of(found.files.description, device, at, hours, channels)
    given = read_sites(file, read_meanings(column or []))
    say(*given.reading, *given.notes, aside=True)
    with progress_display() as progress:
        table = channels_at_sites(found, given, terms, device, progress)
    _write_table(out, table.columns, table.rows, Notes.of(terms), PREFIX, notes_in_rows=notes)
    if table.faults:
        flags = list(dict.fromkeys(given.questions.values()))
        say(*table.faults[:_FAULTS_SHOWN], *flags[:_FAULTS_SHOWN], aside=True)
        raise TvwsError(f"{len(table.faults):,} of {len(table.rows):,} rows have no answer; see tvws_error")


@rare_garbage_collection()
def summary(
    by: Annotated[str, Option(metavar="state|county|nation|FILE", help="Or any file of polygons.")] = "state",
    state: opt.State = None,
    name_field: Annotated[str | None, Option(metavar="FIELD", help="Of that file. [default: name]")] = None,
    channels: opt.Channels = None,
    population: opt.Population = None,
    urban_blocks: Annotated[
        str | None,
        Option(
            metavar="FILE|census|none",
            help="Count rural people too. `census` downloads 282 MB, once. [default: that, if it is there]",
        ),
    ] = None,
    out: TableOut = None,
    notes: WithNotes = True,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE.png", help="Also plot the shares with n channels, and with n in a row."),
    ] = None,
    device: Devices = None,
    at: opt.From = None,
    hours: opt.Period = 1,
    generation: opt.Generation = None,
    home: opt.HomePath = None,
) -> None:
    """Tabulate channels by state, county or polygon, weighted by area and by person.

    Example: tvws export summary --by county --state CO --channels uhf --out counties.xlsx --plot shares.png
    """
    from tvws.analysis.summary import SummaryAreas, summarise
    from tvws.cli.summary_view import summary_lines, summary_remarks
    from tvws.user_files.population_choice import chosen_population, with_rural_people

    _check_name(out)
    if plot:
        from tvws.analysis.pictures import picture_format

        picture_format(plot, "--plot")
    found = opt.chosen_grid(home, generation)
    terms = _terms(found, device, at, hours, channels)
    areas = SummaryAreas.of(by, state, name_field, announce)
    settings = load_settings(home=home)
    people = with_rural_people(
        chosen_population(settings, population, announce), settings, urban_blocks, announce
    )
    with progress_display() as progress:
        result = summarise(found.files, areas, terms, people, progress)
    if out:
        say(*summary_lines(result))
    say(*summary_remarks(result), aside=True)
    _write_table(out, result.columns, result.rows(), result.notes, "", notes_in_rows=notes)
    if plot:
        from tvws.analysis.share_plot import plot_shares

        plot_shares(result, plot)
        say(f"Drew {plot}", aside=out is None)


def _terms(
    found: "Grid", devices: list[str] | None, at: str | None, hours: int, channels: list[str] | str | None
) -> "list[Selection]":
    from tvws.analysis.selection import each_device

    return each_device(found.files.description, devices or [], at, hours, channels)


def _check_name(out: Path | None) -> None:
    """Before the work, which can take a while."""
    if out:
        ending_of(out, TABLE_ENDINGS)


def _write_table(
    out: Path | None,
    columns: Sequence[str],
    rows: Sequence[Sequence[object]],
    notes: "Notes",
    prefix: str,
    *,
    notes_in_rows: bool,
) -> None:
    """The rows come with the notes in them, under columns with that prefix."""
    say(*notes.terms.warnings, notes.terms.records, aside=True)
    if has_room_for_notes(out) or not notes_in_rows:
        note_columns = {prefix + name for name in notes.cells}
        is_kept = [column not in note_columns for column in columns]
        columns = list(compress(columns, is_kept))
        rows = [list(compress(row, is_kept)) for row in rows]
    if not has_room_for_notes(out) and not notes_in_rows:
        say(*notes.credits, aside=True)
    if out is None:
        sys.stdout.buffer.write(spreadsheets.table([columns, *rows]).encode())
        sys.stdout.flush()
        return
    write_table(out, columns, rows, notes=notes.by_name)
    say(f"Wrote {len(rows):,} row{'s' * (len(rows) != 1)} to {out}")
