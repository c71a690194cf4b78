"""A plot of the share of people, and of land, that has at least so many channels."""

from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tvws.analysis.pictures import WARNING_COLOUR, picture_file
from tvws.analysis.summary import Summary
from tvws.analysis.tally import mean_of, share_with_at_least

# Told apart with any colour vision.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_LINE_LETTERS = 140


def plot_shares(summary: Summary, out: Path) -> None:
    """Of all the summary's areas together."""
    first = summary.terms[0]
    counts = range(len(first.about.channel_edges_mhz) + 1)
    with picture_file(out, 200, "--plot") as save:
        figure = Figure(figsize=(8, 5.4))
        axes = figure.add_axes((0.1, 0.24, 0.86, 0.63))
        for number, (terms, total) in enumerate(zip(summary.terms, summary.totals, strict=True)):
            for what, weights, style in (("People", total.people, "-"), ("Land", total.km2, "--")):
                if weights.any():
                    shares = np.array([share_with_at_least(weights, each) for each in counts])
                    label = f"{what}, {terms.device}: {mean_of(weights):.1f} on average"
                    colour = _COLOURS[number % len(_COLOURS)]
                    axes.plot(counts, shares, style, marker=".", color=colour, label=label)
        axes.set(xlim=(0, counts[-1]), ylim=(0, 1.02))
        axes.set(xlabel="At least this many channels of 6 MHz", ylabel="Share that has them")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
        if axes.lines:
            axes.legend(fontsize=9 if len(summary.terms) < 3 else 7)
        figure.text(0.1, 0.945, f"Available TV channels: {summary.name}", size=14)
        figure.text(0.1, 0.9, f"{first.when}, under {first.about.rules}", size=10)
        people = (
            f"People from {summary.population.name}." if summary.population else "No population was loaded."
        )
        notes = " ".join(
            [f"Grid {first.about.generation}.", first.records, people, *summary.credits, "Not FCC-approved."]
        )
        figure.text(0.1, 0.135, fill(notes, _LINE_LETTERS), size=6.5, va="top")
        figure.text(0.1, 0.01, fill(" ".join(first.warnings), _LINE_LETTERS), size=6.5, color=WARNING_COLOUR)
        save(figure)
