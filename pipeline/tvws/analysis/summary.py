"""Channels by state, county or any polygons, as a table: weighted by area, and by person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import shapely

from tvws.analysis.notes import NOTE_COLUMNS, Notes
from tvws.analysis.selection import AreaOfInterest, ChannelChoice, Selection
from tvws.analysis.summary_figures import Figures, figures_of, people_note, plain
from tvws.analysis.tally import AreaCounter, Availability, Tally
from tvws.errors import InputError, OutsideCoverageError
from tvws.geo.outline import NamedArea, census, state_named
from tvws.grid.answer import how_to_serve
from tvws.grid.checked_files import CheckedFiles
from tvws.progress import Announce, Progress
from tvws.rules.channels import Band, channels_of
from tvws.spreadsheets import beside
from tvws.times import iso
from tvws.user_files.population import Population

NATION = "United States"
TEXT_COLUMNS = (
    *("name", "code", "device", "generation", "geoid", "state", "people_note", "selection", "area_note"),
    *NOTE_COLUMNS,
)

# Every summary begins with these, in this order.
_FIRST_COLUMNS = (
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
    *(f"share_of_people_with_{least}" for least in (1, 2, 4, 8, "block_of_2", "block_of_3", "block_of_4")),
    *("people_not_served", "people_note", "records"),
)
# These do not depend on the channels, so UHF has none of its own.
_SIZES = "served_km2", "people", "rural_people"


@dataclass(frozen=True, slots=True)
class ClassTally:
    """Of one area and one device class."""

    chosen: Tally
    uhf: Tally | None  # if no channels were chosen

    def __add__(self, other: "ClassTally") -> "ClassTally":
        return ClassTally(self.chosen + other.chosen, self.uhf and other.uhf and self.uhf + other.uhf)


@dataclass(frozen=True)
class Summary:
    name: str  # of all its areas together
    terms: Sequence[Selection]  # by class
    uhf: ChannelChoice | None  # shown beside all the channels, if none were chosen
    population: Population | None
    tallies: list[tuple[NamedArea, list[ClassTally]]]  # each area's, by class
    totals: list[ClassTally]  # by class. Where areas overlap, the overlap counts for each.

    @property
    def notes(self) -> Notes:
        return Notes.of(self.terms[0], self.population)

    @cached_property
    def columns(self) -> list[str]:
        return [*self.our_columns, *beside(self.our_columns, self._own_fields)]

    def groups(self, tally: Tally) -> dict[str, Availability]:
        """Its people, its rural people and its land, by name, but for any that are unknown or none."""
        noun = self.population.noun if self.population else "people"
        groups = {noun: tally.people, f"rural {noun}": tally.rural_people, "land": tally.land}
        return {name: availability for name, availability in groups.items() if availability.total > 0}

    def rows(self) -> list[list[object]]:
        """One for each area and class, in the order of `columns`."""
        return [
            [*map(cells.__getitem__, self.our_columns), *map(dict(area.fields).get, self._own_fields)]
            for area, by_class in self.tallies
            for number, tally in enumerate(by_class)
            if (cells := self._shared_cells[number] | self._cells(area, tally))
        ]

    @cached_property
    def our_columns(self) -> list[str]:
        cells = self._shared_cells[0] | self._cells(self.tallies[0][0], self.totals[0])
        later = ["selection", "area_note", "share_served", *cells]
        return list(dict.fromkeys([*_FIRST_COLUMNS, *later]))

    @cached_property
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

    @cached_property
    def _shared_cells(self) -> list[Figures]:
        """By class, the cells that are the same for every area."""
        return [
            {
                "device": terms.device,
                "start": iso(terms.period.start),
                "end": iso(terms.period.end),
                "generation": terms.about.generation,
                "selection": terms.choice.name,
                **self.notes.cells,
            }
            for terms in self.terms
        ]

    def _cells(self, area: NamedArea, tally: ClassTally) -> Figures:
        chosen = tally.chosen
        uhf = figures_of(tally.uhf, self.population) if tally.uhf else {}
        return {
            "name": area.name,
            "code": area.code,
            "geoid": area.geoid,
            "state": area.state,
            "area_note": chosen.area_note,
            "share_served": round(chosen.share_served, 4),
            "people_not_served": plain(chosen.people_not_served) if chosen.points else None,
            "people_note": people_note(chosen, self.population),
            **figures_of(chosen, self.population),
            **{f"uhf_{name}": figure for name, figure in uhf.items() if name not in _SIZES},
        }


@dataclass(frozen=True, slots=True)
class SummaryAreas:
    kind: str  # state, county, nation, or file
    areas: list[NamedArea]
    name: str | None  # of the file, or of the one state

    @classmethod
    def of(cls, by: str | Path, state: str | None, name_field: str | None, announce: Announce) -> Self:
        """`by` is state, county, nation or a file."""
        kind = by.lower() if isinstance(by, str) else ""
        only = state_named(state) if state else None
        if only and kind not in ("state", "county"):
            raise InputError("--state goes with --by state or --by county")
        if kind not in ("state", "county", "nation"):
            from tvws.user_files.polygons import read_polygons

            if not Path(by).exists():
                raise InputError(
                    f"--by {by}: there is no such file; give `state`, `county` or a file of polygons"
                )
            return cls("file", read_polygons(Path(by), name_field, announce), Path(by).name)
        layer = census("county" if kind == "county" else "state")
        areas = [area for area in layer if not only or area.state == only.state]
        return cls(kind, sorted(areas, key=lambda area: (area.name, area.code)), only.name if only else None)


def summarise(
    files: CheckedFiles,
    by: SummaryAreas,
    terms: Sequence[Selection],
    population: Population | None,
    progress: Progress,
) -> Summary:
    """A channel counts if it is available in all of the hours."""
    about = files.description
    has_uhf = any(channel in channels_of(Band.UHF) for channel in about.channel_edges_mhz)
    uhf = ChannelChoice.of(about, Band.UHF) if terms[0].choice.channels is None and has_uhf else None
    selections = [*terms, *(replace(one_class, choice=uhf) for one_class in terms if uhf)]
    counted, _ = AreaCounter(by.areas, population).count(files, selections, progress)
    classes = range(len(terms))
    tallies = [[ClassTally(row[n], row[len(terms) + n] if uhf else None) for n in classes] for row in counted]
    totals = [sum(of_class[1:], of_class[0]) for of_class in zip(*tallies, strict=True)]
    name = by.name or NATION
    if by.kind != "file" and not totals[0].chosen.land.total:
        state = AreaOfInterest.of(by.name, None)
        way_out = how_to_serve(about, state.box) if state else ""
        raise OutsideCoverageError(f"{name} is outside the area that the grid serves{way_out}")
    name = name if totals[0].chosen.is_whole else part_of(name)
    rows = [
        (area, by_class)
        for area, by_class in zip(by.areas, tallies, strict=True)
        if by.kind == "file" or by_class[0].chosen.land.total
    ]
    if by.kind == "nation":
        rows = [(NamedArea(name, shapely.Polygon(), "US"), totals)]
    return Summary(name, terms, uhf, population, rows, totals)


def part_of(name: str) -> str:
    return f"Part of {'the ' * (name == NATION)}{name}"
