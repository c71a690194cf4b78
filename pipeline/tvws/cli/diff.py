"""`tvws diff`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.errors import InputError
from tvws.records.summary import records_line
from tvws.rules.channels import as_ranges
from tvws.settings import MAX_HOURS, load_settings
from tvws.terminal import announce, progress_display, say
from tvws.times import Hours, iso, time_or_now
from tvws.user_files.endings import GEOJSON, ending_of

if TYPE_CHECKING:
    from tvws.analysis.difference import Difference

_CAUSES_SHOWN = 30


def diff(
    generations: Annotated[
        list[str] | None, Argument(metavar="[OLD [NEW]]", help="[default: the last two in service]")
    ] = None,
    device: opt.Device = None,
    channels: opt.Channels = None,
    at: Annotated[str | None, Option(metavar="TIME", help="[default: every hour that both hold]")] = None,
    hours: Annotated[int | None, Option(min=1, max=MAX_HOURS, metavar="N", help="From --at.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE.geojson", help="Also write the changed areas.")] = None,
    population: opt.Population = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Say what was gained and lost between two generations, where, and because of whom.

    Example: tvws diff --device portable_100mw --out changes.geojson
    """
    from tvws.jobs.answers.difference import difference
    from tvws.jobs.answers.zones import write_features
    from tvws.user_files.population_choice import chosen_population

    if out:
        ending_of(out, GEOJSON)
    if hours and not at:
        raise InputError("--hours needs --at")
    period, settings = (
        Hours.starting_at(time_or_now(at), hours or 1) if at else None,
        load_settings(home=home),
    )
    people = chosen_population(settings, population, announce)
    with progress_display() as progress:
        found, features = difference(
            settings,
            generations or (),
            device,
            period,
            progress,
            drawn=bool(out),
            population=people,
            channels=channels,
        )
    say(*(views.as_json(found) if json else _lines(found)))
    if out:
        count = write_features(out, features, found.warnings, found.credits, found.records, found.selection)
        say(f"Wrote {count:,} areas to {out}", aside=True)


def _lines(found: "Difference") -> Iterator[str]:
    yield from (*found.warnings, records_line(found.records))
    asked = f"{found.device}, {found.selection}"
    yield f"From {found.old} to {found.new}: {asked}, {found.hours} hours from {iso(found.start)}"
    if not found.causes:
        yield "Nothing was gained or lost."
        return
    for way, total in (("Gained", found.gained), ("Lost", found.lost)):
        yield f"{way:7}{_size(total.km2, total.people)}  channels {as_ranges(list(total.km2_by_channel))}"
    yield ""
    for each in found.causes[:_CAUSES_SHOWN]:
        place = f"{' '.join(each.states)} ({','.join(f'{edge:.3f}' for edge in each.bbox)})".strip()
        channels = as_ranges(each.channels)
        size = _size(each.km2, each.people)
        yield f"{each.change:7}{size}  {each.who}: {each.kind}; channels {channels}; {place}"
    if more := found.causes[_CAUSES_SHOWN:]:
        yield f"and {len(more):,} smaller changes, which --json lists"


def _size(km2: float, people: float | None) -> str:
    return f"{km2:14,.1f} km2" + ("" if people is None else f"{people:13,.0f} people")
