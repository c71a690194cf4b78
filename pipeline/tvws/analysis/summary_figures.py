"""A tally as the named figures of a table."""

import math

import numpy as np

from tvws.analysis.tally import Availability, Histogram, Tally
from tvws.user_files.population import Population

Figures = dict[str, object]

AT_LEAST = 1, 2, 4, 8
BLOCKS = 2, 3, 4


def figures_of(tally: Tally, population: Population | None) -> Figures:
    """A figure that cannot be worked out is None."""
    figures = _of_land(tally) | _of_people(tally.people, "people", "person", is_known=bool(tally.points))
    if population and population.rural is not None:
        is_known = bool(tally.points) and not math.isnan(tally.rural_people.total)
        figures |= _of_people(tally.rural_people, "rural_people", "rural_person", is_known=is_known)
    return {
        name: round(figure, 4) if isinstance(figure, float) else figure for name, figure in figures.items()
    }


def people_note(tally: Tally, population: Population | None) -> str:
    if population is None:
        return "no population was loaded"
    if not tally.points:
        return f"lacking: {population.name} has no point here"
    notes = [f"each row of {population.name} counts as one"] * (not population.is_weighted)
    notes += ["the urban blocks lack a state here"] * math.isnan(tally.rural_people.total)
    return "; ".join(notes)


def plain(people: float) -> int | float:
    """Whole, unless the weights are not."""
    rounded = round(float(people), 4)
    return int(rounded) if rounded.is_integer() else rounded


def _of_land(tally: Tally) -> Figures:
    land = tally.land.by_count
    counts = np.flatnonzero(land.weights).tolist()
    booked = Histogram(np.append(0, tally.booked_km2.weights[1:]))
    return {
        "served_km2": land.total,
        "mean_channels": land.mean,
        "median_channels": land.median,
        "min_channels": min(counts, default=None),
        "max_channels": max(counts, default=None),
        "share_with_none": float(land.weights[0]) / land.total if counts else None,
        "booked_km2": booked.total if counts else None,
        "mean_channels_booked": (booked.mean or 0.0) if counts else None,
        **{f"share_with_block_of_{size}": tally.land.by_block.share_with_at_least(size) for size in BLOCKS},
    }


def _of_people(people: Availability, plural: str, singular: str, *, is_known: bool) -> Figures:
    total = people.total
    counts = {f"{plural}_with_{least}": people.by_count.with_at_least(least) for least in AT_LEAST}
    counts |= {f"{plural}_with_block_of_{size}": people.by_block.with_at_least(size) for size in BLOCKS}
    return {
        plural: plain(total) if is_known else None,
        f"mean_channels_by_{singular}": people.by_count.mean,
        f"median_channels_by_{singular}": people.by_count.median,
        **{name: plain(count) if is_known else None for name, count in counts.items()},
        **{f"share_of_{name}": count / total if total > 0 else None for name, count in counts.items()},
    }
