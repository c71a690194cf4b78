"""Channels by state, county or any polygons, as a table: weighted by area, and by person."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import shapely

from tvws.analysis.selection import AreaOfInterest, DeviceAndHours
from tvws.analysis.tally import AreaCounter, Tally, mean_of, median_of, share_with_at_least
from tvws.errors import InputError, OutsideCoverageError
from tvws.geo.outline import NamedArea, census, state_named
from tvws.grid.answer import how_to_serve
from tvws.grid.checked_files import CheckedFiles
from tvws.progress import Announce, Progress
from tvws.spreadsheets import beside
from tvws.times import iso
from tvws.user_files.population import Population

AT_LEAST, BLOCKS = (1, 2, 4, 8), (2, 3, 4)
COLUMNS = (
    *("name", "code", "device", "start", "end", "served_km2", "mean_channels", "median_channels"),
    *("min_channels", "max_channels", "share_with_none", "booked_km2", "mean_channels_booked", "generation"),
    *(
        "warnings",
        "credit",
        "geoid",
        "state",
        "people",
        "mean_channels_by_person",
        "median_channels_by_person",
    ),
    *(f"share_of_people_with_{each}" for each in AT_LEAST),
    *(f"share_of_people_with_block_of_{each}" for each in BLOCKS),
    *("people_not_served", "people_note", "records"),
)

_NATION = NamedArea("United States", shapely.Polygon(), "US")


@dataclass(frozen=True, slots=True)
class Summary:
    name: str  # of all its areas together
    terms: Sequence[DeviceAndHours]
    population: Population | None
    tallies: list[tuple[NamedArea, list[Tally]]]  # each area's, by class

    @property
    def totals(self) -> list[Tally]:
        """By class. Where areas overlap, the overlap counts for each."""
        return [sum((each[n] for _, each in self.tallies), Tally()) for n in range(len(self.terms))]

    @property
    def credits(self) -> list[str]:
        return self.terms[0].about.credits + (self.population.credits if self.population else [])

    @property
    def columns(self) -> list[str]:
        return [*COLUMNS, *beside(COLUMNS, self._own_fields())]

    def _own_fields(self) -> list[str]:
        """Those of a file's polygons, but for any that only repeats our column of the same name."""
        return list(
            dict.fromkeys(
                name
                for area, _ in self.tallies
                for name, value in area.fields
                if name not in ("name", "geoid", "state") or getattr(area, name) != (value or "")
            )
        )

    def rows(self) -> list[list[object]]:
        """One for each area and class, in the order of `columns`."""
        own_fields = self._own_fields()
        notices = [self.terms[0].about.generation, " ".join(self.terms[0].warnings), " ".join(self.credits)]
        return [
            [
                *(area.name, area.code, terms.device, iso(terms.period.start), iso(terms.period.end)),
                *rounded(_by_land(tally)),
                *(*notices, area.geoid, area.state),
                *rounded(_by_person(tally)),
                people_note(tally, self.population),
                terms.records,
                *map(dict(area.fields).get, own_fields),
            ]
            for area, by_class in self.tallies
            for terms, tally in zip(self.terms, by_class, strict=True)
        ]


@dataclass(frozen=True, slots=True)
class SummaryAreas:
    kind: str  # state, county, nation, or file
    areas: list[NamedArea]
    name: str | None  # of the file, or of the one state

    @classmethod
    def of(cls, by: str | Path, state: str | None, name_field: str | None, announce: Announce) -> Self:
        """`by` is state, county, nation or a file."""
        kind, only = by.lower() if isinstance(by, str) else "", state_named(state) if state else None
        if only and kind not in ("state", "county"):
            raise InputError("--state goes with --by state or --by county")
        if kind not in ("state", "county", "nation"):
            from tvws.user_files.polygons import read_polygons

            return cls("file", read_polygons(Path(by), name_field, announce), Path(by).name)
        layer = census("county" if kind == "county" else "state")
        areas = sorted(
            (e for e in layer if not only or e.state == only.state), key=lambda e: (e.name, e.code)
        )
        return cls(kind, areas, only.name if only else None)


def summarise(
    files: CheckedFiles,
    by: SummaryAreas,
    terms: Sequence[DeviceAndHours],
    population: Population | None,
    progress: Progress,
) -> Summary:
    """A channel counts if it is available in all of the hours."""
    tallies, _ = AreaCounter(by.areas, population).count(files, terms, progress)
    found = [
        (a, each) for a, each in zip(by.areas, tallies, strict=True) if by.kind == "file" or each[0].km2.any()
    ]
    if by.name and not found:
        state = AreaOfInterest.of(by.name, None)
        way_out = how_to_serve(files.description, state.box) if state else ""
        raise OutsideCoverageError(f"{by.name} is outside the area that the grid serves{way_out}")
    if by.kind == "nation":
        found = [(_NATION, [sum(each, Tally()) for each in zip(*tallies, strict=True)])]
    whole = not files.description.inputs.bbox and not files.description.inputs.outline
    return Summary(by.name or (_NATION.name if whole else "The area served"), terms, population, found)


def people_note(tally: Tally, population: Population | None) -> str:
    if population is None:
        return "no population was loaded"
    return "" if tally.points else f"lacking: {population.name} has no point here"


def people_in(weights: object) -> int | float:
    """Whole, unless the weights are not."""
    total = round(float(np.sum(np.asarray(weights))), 4)
    return int(total) if total.is_integer() else total


def rounded(figures: Sequence[object]) -> list[object]:
    return [round(float(each), 4) if isinstance(each, float) else each for each in figures]


def _by_land(tally: Tally) -> list[object]:
    if not (km2 := tally.km2.sum()):
        return [0.0, *[None] * 7]
    met, booked = np.flatnonzero(tally.km2).tolist(), np.append(0, tally.booked_km2[1:])
    free = [km2, mean_of(tally.km2), median_of(tally.km2), met[0], met[-1], tally.km2[0] / km2]
    return [*free, booked.sum(), mean_of(booked) or 0.0]


def _by_person(tally: Tally) -> list[object]:
    return [
        people_in(tally.people) if tally.points else None,
        mean_of(tally.people),
        median_of(tally.people),
        *(share_with_at_least(tally.people, each) for each in AT_LEAST),
        *(share_with_at_least(tally.people_by_block, each) for each in BLOCKS),
        people_in(tally.people_not_served) if tally.points else None,
    ]
