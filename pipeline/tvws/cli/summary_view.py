"""What `tvws export summary` says on the terminal."""

from collections.abc import Iterator, Sequence

from tvws.analysis.summary import Summary
from tvws.analysis.summary_figures import BLOCKS
from tvws.analysis.tally import Availability

_AREAS_NAMED = 10


def summary_lines(summary: Summary) -> Iterator[str]:
    """The totals of all its areas, for each class."""
    for terms, total in zip(summary.terms, summary.totals, strict=True):
        for choice, tally in ((terms.choice, total.chosen), (summary.uhf, total.uhf)):
            if choice and tally and (groups := summary.groups(tally)):
                yield f"{summary.name}: {terms.device}, {choice.name}"
                yield _row("", ["in all", "with a channel", *(f"with {size} in a row" for size in BLOCKS)])
                for name, availability in groups.items():
                    yield _row("Land, km2" if name == "land" else name.capitalize(), _cells(availability))


def summary_remarks(summary: Summary) -> Iterator[str]:
    """The areas whose figures are not what their names would suggest."""
    tallies = [(area.name or area.code, by_class[0].chosen) for area, by_class in summary.tallies]
    if len(tallies) == 1 and (note := tallies[0][1].area_note):
        yield f"{tallies[0][0]}: {note}."
    elif partial := [name for name, tally in tallies if not tally.is_whole]:
        yield f"The grid does not serve all of {_some_of(partial)}; see area_note."
    if summary.population and (lacking := [name for name, tally in tallies if not tally.points]):
        yield f"{summary.population.name} has no point in {_some_of(lacking)}: their people are unknown."


def _cells(availability: Availability) -> list[str]:
    counts = [availability.by_count.with_at_least(1), *map(availability.by_block.with_at_least, BLOCKS)]
    total = availability.total
    return [f"{total:,.0f}", *(f"{count:,.0f} ({count / total:.1%})" for count in counts)]


def _row(name: str, cells: Sequence[str]) -> str:
    return f"  {name:15}{cells[0]:>12}" + "".join(f"{cell:>21}" for cell in cells[1:])


def _some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:_AREAS_NAMED]) + ", ..." * (len(names) > _AREAS_NAMED)
