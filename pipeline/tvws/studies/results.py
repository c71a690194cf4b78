"""Comparing a study's grid with the one before it: tables by state and county, and a map."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from tvws.analysis.cells import checksum_of, served_squares
from tvws.analysis.colours import ChangeTheme
from tvws.analysis.notes import NOTE_COLUMNS, Notes
from tvws.analysis.selection import AreaOfInterest, Selection
from tvws.analysis.summary_figures import BLOCKS, Figures, people_note, plain
from tvws.analysis.tally import AreaCounter, Tally
from tvws.geo.outline import NamedArea, census
from tvws.geo.squares import Square
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import COVERAGE, SCHEDULE_ID, SCHEDULE_MASK, STATIC_MASK
from tvws.progress import Progress
from tvws.user_files.population import Population

_MEASURES = ("mean_channels", "mean_channels_by_person", "share_with_none", "share_of_people_with_none")
_COUNTS_OF_PEOPLE = ("people_with_none", *(f"people_with_block_of_{size}" for size in BLOCKS))
_SIDES = "before", "after", "change"
COLUMNS = (
    *("name", "geoid", "state", "device", "served_km2", "people", "people_gaining", "people_losing"),
    *(f"{measure}_{side}" for measure in _MEASURES for side in _SIDES),
    *("people_note", *NOTE_COLUMNS, "selection", "area_note"),
    *(f"{measure}_{side}" for measure in _COUNTS_OF_PEOPLE for side in _SIDES),
)

_WIDEST_CLOSE_UP_DEGREES = 25
_LEAST_SCALE = 3


@dataclass(frozen=True, slots=True)
class Side:
    files: CheckedFiles
    terms: Selection


@dataclass(frozen=True, slots=True)
class AreaChange:
    before: Tally
    after: Tally
    people_gaining: float = 0  # who have more channels than before
    people_losing: float = 0

    def __add__(self, other: "AreaChange") -> "AreaChange":
        people = self.people_gaining + other.people_gaining, self.people_losing + other.people_losing
        return AreaChange(self.before + other.before, self.after + other.after, *people)

    def figures(self) -> Figures:
        people = {
            "people": self.after.people.total,
            "people_gaining": self.people_gaining,
            "people_losing": self.people_losing,
        }
        figures: Figures = {"served_km2": round(self.after.land.total, 4)}
        figures |= {name: plain(count) if self.after.points else None for name, count in people.items()}
        before = _measures(self.before)
        for name, new in _measures(self.after).items():
            old = before[name]
            change = None if old is None or new is None else new - old
            for side, figure in zip(_SIDES, (old, new, change), strict=True):
                figures[f"{name}_{side}"] = None if figure is None else round(figure, 4)
        return figures


NO_AREA = AreaChange(Tally(), Tally())


@dataclass(frozen=True, slots=True)
class Comparison:
    before: Side
    after: Side
    population: Population | None
    squares: Sequence[Square]  # that may have changed
    counties: list[tuple[NamedArea, AreaChange]]  # of the states that those squares touch

    @property
    def states(self) -> list[tuple[NamedArea, AreaChange]]:
        totals: dict[str, AreaChange] = defaultdict(lambda: NO_AREA)
        for county, change in self.counties:
            totals[county.state] += change
        states = sorted(census("state"), key=lambda state: state.name)
        return [(state, totals[state.state]) for state in states if totals[state.state].after.land.total]

    @property
    def total(self) -> AreaChange:
        return sum((change for _, change in self.counties), NO_AREA)

    def rows(self, areas: Sequence[tuple[NamedArea, AreaChange]]) -> list[list[object]]:
        """Those of the areas that are served, under `COLUMNS`."""
        terms = self.after.terms
        shared = {
            "device": terms.device,
            "selection": terms.choice.name,
            **Notes.of(terms, self.population).cells,
        }
        rows = []
        for area, change in areas:
            if change.after.land.total:
                cells = (
                    shared | change.figures() | {"name": area.name, "geoid": area.geoid, "state": area.state}
                )
                cells["people_note"] = people_note(change.after, self.population)
                cells["area_note"] = change.after.area_note
                rows.append([cells[column] for column in COLUMNS])
        return rows

    def draw(self, out: Path, title: str) -> None:
        from tvws.analysis.maps import draw_map

        changes = (_mean(each.after) - _mean(each.before) for _, each in self.counties)
        greatest = max(int(np.ceil(max(map(abs, changes), default=0) - 1e-9)), _LEAST_SCALE)
        theme = ChangeTheme(
            self.after.terms, before=self.before.files, terms_before=self.before.terms, greatest=greatest
        )
        draw_map(self.after.files, theme, self._close_up(), out, 1800, title=title)

    def _close_up(self) -> AreaOfInterest | None:
        """None for all that the grid serves."""
        if not 0 < len(self.squares) < len(served_squares(self.after.files)):
            return None
        west, south, east, north = shapely.total_bounds([shapely.box(*e.box.bounds) for e in self.squares])
        if max(east - west, north - south) > _WIDEST_CLOSE_UP_DEGREES:
            return None
        return AreaOfInterest("", shapely.box(west, south, east, north))


def compare_grids(before: Side, after: Side, population: Population | None, progress: Progress) -> Comparison:
    schedules_differ = _schedule_tables(before.files) != _schedule_tables(after.files)
    squares = [e for e in served_squares(after.files) if _may_differ(before, after, e, schedules_differ)]
    tree = shapely.STRtree([shapely.box(*each.box.bounds) for each in squares])
    states = {each.state for each in census("state") if tree.query(each.area, "intersects").size}
    counties = sorted((e for e in census("county") if e.state in states), key=lambda each: each.geoid)
    counter = AreaCounter(counties, population)
    old, [old_masks] = counter.count(before.files, [before.terms], progress)
    new, [new_masks] = counter.count(after.files, [after.terms], progress, changed=set(squares))
    changes = [AreaChange(one, other) for [one], [other] in zip(old, new, strict=True)]
    if population:
        gain = np.bitwise_count(new_masks).astype(np.int16) - np.bitwise_count(old_masks)
        gaining, losing = population.people * (gain > 0), population.people * (gain < 0)
        changes = [
            replace(change, people_gaining=gaining[points].sum(), people_losing=losing[points].sum())
            for change, points in zip(changes, counter.points, strict=True)
        ]
    return Comparison(before, after, population, squares, list(zip(counties, changes, strict=True)))


def _may_differ(before: Side, after: Side, square: Square, schedules_differ: bool) -> bool:
    """A square's schedule ids are rows of its region's table, which may differ where they do not."""
    old, new = before.files, after.files
    if before.terms.plane != after.terms.plane:
        return True
    if any(checksum_of(old, e, square) != checksum_of(new, e, square) for e in (COVERAGE, STATIC_MASK)):
        return True
    booked = checksum_of(old, SCHEDULE_ID, square), checksum_of(new, SCHEDULE_ID, square)
    return booked[0] != booked[1] or bool(booked[0] and schedules_differ)


def _schedule_tables(files: CheckedFiles) -> dict[str, str]:
    return {name: each for name, each in files.checksums.items() if f"/{SCHEDULE_MASK}/" in name}


def _mean(tally: Tally) -> float:
    return tally.land.by_count.mean or 0


def _measures(tally: Tally) -> dict[str, float | None]:
    land = tally.land.by_count
    people = tally.people.by_count
    shares_with_none = (
        part.weights[0].item() / part.total if part.total else None for part in (land, people)
    )
    counts = [people.weights[0], *map(tally.people.by_block.with_at_least, BLOCKS)]
    figures = [
        land.mean,
        people.mean,
        *shares_with_none,
        *(plain(n) if tally.points else None for n in counts),
    ]
    return dict(zip((*_MEASURES, *_COUNTS_OF_PEOPLE), figures, strict=True))
