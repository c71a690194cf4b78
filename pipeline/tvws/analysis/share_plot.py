"""A plot of the share of people, and of land, that has at least so many channels, and so many in a row."""

from collections.abc import Iterator
from pathlib import Path
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tvws.analysis.pictures import WARNING_COLOUR, picture_file
from tvws.analysis.summary import Summary
from tvws.analysis.tally import Histogram

# Told apart with any colour vision.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
# By the first word of a group's name: its line, and the number of its colour if there is only one class.
_LOOKS = {"rural": (".:", 1), "land": (".--", 2)}
_USUAL_LOOK = ".-", 0
_LINE_LETTERS = 185
_LONGEST_BLOCK_SHOWN = 8


def plot_shares(summary: Summary, out: Path) -> None:
    """Of all the summary's areas together. With no channels chosen, the blocks are UHF's."""
    first = summary.terms[0]
    with picture_file(out, 200, "--plot") as save:
        figure = Figure(figsize=(10, 5.6))
        counts = figure.add_axes((0.07, 0.24, 0.52, 0.58))
        blocks = figure.add_axes((0.66, 0.24, 0.31, 0.58))
        most = first.choice.count(first.about)
        for number, (terms, total) in enumerate(zip(summary.terms, summary.totals, strict=True)):
            for name, availability in summary.groups(total.chosen).items():
                style, own_colour = _LOOKS.get(name.split()[0], _USUAL_LOOK)
                colour = _COLOURS[number % len(_COLOURS) if len(summary.terms) > 1 else own_colour]
                label = f"{name.capitalize()}, {terms.device}: {availability.by_count.mean:.1f} on average"
                counts.plot(*_shares(availability.by_count, most), style, color=colour, label=label)
                in_a_row = summary.groups(total.uhf or total.chosen)[name].by_block
                blocks.plot(*_shares(in_a_row, min(most, _LONGEST_BLOCK_SHOWN)), style, color=colour)
        _label(counts, f"Among {first.choice.name}", "At least this many channels of 6 MHz")
        _label(blocks, f"Among {(summary.uhf or first.choice).name}", "At least this many in a row")
        counts.set_ylabel("Share that has them")
        if counts.lines:
            counts.legend(fontsize=9 if len(summary.terms) < 3 else 7)
        figure.text(0.07, 0.945, f"Available TV channels: {summary.name}", size=14)
        subtitle = [f"{first.when}, under {first.about.rules}", summary.totals[0].chosen.area_note]
        figure.text(0.07, 0.9, "; ".join(filter(None, subtitle)), size=10)
        figure.text(0.07, 0.135, fill(" ".join(_small_print(summary)), _LINE_LETTERS), size=6.5, va="top")
        figure.text(0.07, 0.01, fill(" ".join(first.warnings), _LINE_LETTERS), size=6.5, color=WARNING_COLOUR)
        save(figure)


def _shares(histogram: Histogram, most: int) -> tuple[range, list[float]]:
    counts = range(most + 1)
    return counts, [histogram.with_at_least(count) / histogram.total for count in counts]


def _label(axes: Axes, title: str, xlabel: str) -> None:
    axes.set_title(title, size=10, loc="left", wrap=True)
    axes.set(xlabel=xlabel, ylim=(0, 1.02), xmargin=0)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)


def _small_print(summary: Summary) -> Iterator[str]:
    terms = summary.terms[0]
    population = summary.population
    yield from (f"Grid {terms.about.generation}.", terms.records)
    yield (
        f"{population.noun.capitalize()} from {population.name}."
        if population
        else "No population was loaded."
    )
    yield from (*summary.notes.credits, "Not FCC-approved.")
