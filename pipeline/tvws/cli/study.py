"""`tvws study`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tvws.cli import options as opt
from tvws.cli import views
from tvws.records.summary import records_line
from tvws.settings import load_settings
from tvws.terminal import announce, progress_display, say

if TYPE_CHECKING:
    from tvws.jobs.build.study import StudyRecord

_STATES_NAMED = 12


def study(
    scenario: Annotated[Path, Argument(metavar="SCENARIO.toml", help="The changes; see docs/studies.md.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="A new folder, or an earlier study's.")],
    channels: opt.Channels = None,
    population: opt.Population = None,
    full: opt.Full = False,
    generation: opt.Generation = None,
    json: opt.Json = False,
    home: opt.HomePath = None,
) -> None:
    """Ask "what if": build a grid with other records or rules, and map and tabulate the difference.

    The home is not changed, and a study's grid never answers a radio.

    Example: tvws study examples/separations-halved.toml --out halved
    """
    from tvws.jobs.build.study import run_study

    settings = load_settings(home=home)
    with progress_display() as progress:
        record = run_study(
            settings, scenario, out, population, generation, progress, announce, full=full, channels=channels
        )
    say(*(views.as_json(record) if json else _lines(record, out)))


def _lines(record: "StudyRecord", out: Path) -> Iterator[str]:
    yield from (*record.warnings, records_line(record.records))
    if not record.states:
        yield "Nothing changes."
    else:
        totals, few = record.totals, len(record.states) <= _STATES_NAMED
        where = ", ".join(record.states) if few else f"{len(record.states)} states and territories"
        yield f"{record.device} in {where}, {record.selection}:"
        for name, words in (("mean_channels", "by land"), ("mean_channels_by_person", "by person")):
            before, after, change = (totals[f"{name}_{each}"] for each in ("before", "after", "change"))
            if change is not None:
                yield f"  Mean channels {words:10}{before:6.2f} to {after:.2f} ({change:+.2f})"
        if totals["people"] is not None:
            people, more, fewer = (totals[each] for each in ("people", "people_gaining", "people_losing"))
            yield f"  Of {people:,.0f} people, {more:,.0f} have more channels and {fewer:,.0f} fewer."
    yield f"Wrote difference.png, states.csv, counties.csv, study.json and the grid to {out}"
