"""Arguments and options that several commands share."""

import getpass
import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.rules import RULE_SETS, rule_set
from tvws.settings import Settings, load_settings
from tvws.storage.home import Home
from tvws.terminal import announce
from tvws.user_files.named_places import find_place

if TYPE_CHECKING:
    from tvws.grid.reader import Grid


def _rule_sets(incomplete: str) -> list[str]:
    return [each for each in RULE_SETS if each.startswith(incomplete)]


def _device_classes(incomplete: str) -> list[str]:
    names = (device.name for each in RULE_SETS for device in rule_set(each).devices)
    return [each for each in dict.fromkeys(names) if each.startswith(incomplete)]


# Two arguments, so that coordinates need no quotes.
Place = Annotated[
    str,
    Argument(
        metavar="PLACE", help='LAT LON in degrees, a town such as "Limon, CO", a ZIP code or a link to a map.'
    ),
]
Lon = Annotated[str, Argument(metavar="", hidden=True)]

HomePath = Annotated[
    Path | None,
    Option("--home", metavar="FOLDER", help="Where state lives. [default: TVWS_HOME, or ./tvws-data]"),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Device = Annotated[
    str | None,
    Option(
        metavar="CLASS",
        autocompletion=_device_classes,
        help="Such as fixed_10m, fixed_30m (the default) or portable_100mw.",
    ),
]
At = Annotated[str | None, Option(metavar="TIME", help="ISO 8601; UTC without an offset. [default: now]")]
Terrain = Annotated[
    list[str] | None,
    Option(
        metavar="PATH|NAME",
        help="GeoTIFF or SRTM tiles; copernicus (the default) or 3dep to download; or flat. Repeatable.",
    ),
]

Sources = Annotated[
    list[Path] | None,
    Option(
        "--from",
        metavar="PATH",
        help="A file, folder or zip archive to load in place of downloads; may be repeated.",
    ),
]
SkipBadRows = Annotated[
    bool,
    Option("--skip-bad-rows", help="Load the rest even if rows are unusable, leaving those unprotected."),
]
Accept = Annotated[
    list[str] | None,
    Option(metavar="SOURCE", help="Take a source that is held back, as it is; may be repeated."),
]
Without = Annotated[
    list[str] | None,
    Option(metavar="SOURCE,...", help="Do not download these, and go on even if nothing stands in for them."),
]
Drop = Annotated[
    list[str] | None,
    Option(metavar="SOURCE", help="Stop protecting a source's records, and download nothing."),
]

Near = Annotated[
    str | None,
    Option(metavar="PLACE", help='Serve only the land around a place, such as "Limon, CO" or 39.27,-103.69.'),
]
Radius = Annotated[float | None, Option(metavar="KM", help="How far around --near. [default: 50]")]
Bbox = Annotated[
    str | None,
    Option(metavar="W,S,E,N", help="Serve only this box. The home keeps it; `default` is everywhere."),
]
Replace = Annotated[
    bool, Option("--replace", help="Replace a live grid even with one of a smaller area, or of other hours.")
]
Start = Annotated[str | None, Option(metavar="TIME", help="A time in the grid's first hour. [default: now]")]
HourCount = Annotated[
    int | None, Option("--hours", metavar="N", help="How many hours to hold. [default: the home's, or 96]")
]
Rules = Annotated[
    str | None,
    Option(
        metavar="NAME",
        autocompletion=_rule_sets,
        help="fcc-2024 or fcc-2011. [default: those last named for the home, or else those of the date]",
    ),
]
ColumnMeanings = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="HEADING=MEANING",
        help="What a column holds, such as height_ft, eirp_dbm, tx_power_dbm, gain_dbi or other. Repeatable.",
    ),
]
Coordinated = Annotated[
    bool, Option("--coordinated", help="The installer has notified broadcasters, so HAAT may reach 500 m.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDR", help="A Dask scheduler to use. [default: local worker processes]")
]
Full = Annotated[bool, Option("--full", help="Work everything out afresh, reusing nothing.")]

State = Annotated[str | None, Option(metavar="NAME", help="A state or territory, or its postal code.")]
Area = Annotated[str | None, Option("--bbox", metavar="W,S,E,N", help="A box. [default: everywhere]")]
From = Annotated[
    str | None,
    Option(
        "--at",
        metavar="TIME",
        help="In the first hour. [default: now; if that is not held, the grid's first]",
    ),
]
Period = Annotated[int, Option("--hours", metavar="N", help="How many hours.")]
Channels = Annotated[
    str | None,
    Option(metavar="LIST", help="Count only these, such as uhf, high-vhf or 7-13,21. [default: all]"),
]
Population = Annotated[
    str | None,
    Option(
        metavar="FILE|census|none",
        help="Points, perhaps with weights. [default: the Census Bureau's centres, downloaded once]",
    ),
]
Generation = Annotated[str | None, Option(metavar="NAME", help="[default: the one in service]")]

By = Annotated[str | None, Option(metavar="NAME", help="Who acts, for the history. [default: your login]")]


def who(by: str | None) -> str:
    try:
        return text(by or getpass.getuser())
    except (KeyError, OSError):  # A container's user may have no name.
        return f"user {os.getuid()}"


def text(given: str) -> str:
    """On one line, and without the bytes of another encoding that a shell may pass on."""
    return " ".join(given.encode(errors="replace").decode().split())


def position(*words: str) -> Position:
    """It says which point was taken for a name."""
    if unknown := [each for each in words if each.startswith("--")]:
        raise BadParameter(f"there is no option {unknown[0]}")
    lat_lon = [each.replace("\N{MINUS SIGN}", "-").rstrip(",") for each in words]
    with suppress(TypeError, ValueError):  # as programs write numbers, such as 1e-5
        return Position(*map(float, lat_lon))
    found = find_place(text(" ".join(words)))
    if not found.is_exact:
        announce(f"Taking {found.position}, the middle of {found.name}; for one site, give its coordinates.")
    return found.position


def refuse_to_overwrite(sites: Path, out: Path | None) -> None:
    if out and out.exists() and sites.exists() and out.samefile(sites):
        raise InputError(f"--out {out} is the file of sites itself; give another")


def settings_for_exact_answers(
    home: Path | None, rules: str | None, terrain: list[str] | None, at: datetime
) -> Settings:
    """Those of the grid in service, where there is one, but for the flags."""
    from tvws.jobs.saved_settings import with_settings_of_grid

    settings = with_settings_of_grid(given := load_settings(home=home, rules=rules), terrain, at)
    return settings.model_copy(update={"devices": given.devices}) if rules and given.devices else settings


def chosen_grid(home: Path | None, generation: str | None, *, stored: bool = False) -> "Grid":
    """The one that --home and --generation name, with all that was accepted since, or else as `stored`.

    A study's folder may stand for the home.
    """
    from tvws.analysis.paths import as_stored, study_files, with_all_accepted
    from tvws.grid.generations import Generations
    from tvws.grid.reader import Grid

    if home and not generation and (study := study_files(home)):
        return Grid(study)
    own = Home.of(load_settings(home=home))
    return (as_stored if stored else with_all_accepted)(Generations(own).named_or_current(generation), own)
