"""A table of sites in, the same table with their channels out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from tvws.analysis.blocks import longest_block
from tvws.analysis.notes import NOTE_COLUMNS, Notes
from tvws.analysis.points import masks_at
from tvws.analysis.selection import Selection
from tvws.errors import InputError, OutsideHoursError
from tvws.geo.places import Position
from tvws.grid.answer import channels_in, not_served_error
from tvws.grid.reader import Grid
from tvws.progress import Progress
from tvws.rules.model import DeviceClass, RuleSet
from tvws.times import iso
from tvws.user_files.delimited import column_name, is_blank
from tvws.user_files.sites import SiteFile, SiteRow

ADDED = (
    *("device", "start", "end", "channel_count", "channels", "error", "generation"),
    *NOTE_COLUMNS,
    *("selection", "longest_block"),
)
PREFIX = "tvws_"


@dataclass(frozen=True, slots=True)
class SiteTable:
    """Our columns are prefixed, so that none of the user's is lost; an earlier export's are replaced."""

    columns: list[str]
    rows: list[list[object]]
    faults: list[str]


def channels_at_sites(
    grid: Grid, given: SiteFile, terms: Selection, device: str | None, progress: Progress
) -> SiteTable:
    """A row's own `device` and `at` beat the terms. A row with no answer keeps its place, with an error.

    Unless a class is named, by the row or as `device`, the row's height and power choose it.
    """
    questions = _Questions(grid.rules, given.headings, terms, device)
    asked = [questions.of(site) for site in given.rows]
    answers = _answers(
        grid, [question for question in asked if isinstance(question, _Question)], questions, progress
    )
    added = [PREFIX + name for name in ADDED]
    is_kept = [column_name(heading) not in added for heading in given.headings]
    table = SiteTable([*compress(given.headings, is_kept), *added], [], [])
    # A row with a time of its own does not fall back on the grid's first hours.
    notes = {False: Notes.of(terms).cells, True: Notes.of(replace(terms, fell_back=False)).cells}
    for site, question in zip(given.rows, asked, strict=True):
        answer = next(answers) if isinstance(question, _Question) else _Answer(error=question)
        if answer.error:
            table.faults.append(f"{site.place}: {answer.error}")
        *first_cells, block = answer
        own_notes = notes[bool(questions.cell(site, "at"))].values()
        own_cells = compress(site.cells, is_kept)
        table.rows.append(
            [*own_cells, *first_cells, terms.about.generation, *own_notes, terms.choice.name, block]
        )
    return table


class _Question(NamedTuple):
    position: Position
    selection: int  # its number


class _Answer(NamedTuple):
    device: str = ""
    start: str = ""
    end: str = ""
    channel_count: int | None = None
    channels: str = ""
    error: str = ""
    longest_block: int | None = None


class _Questions:
    """It reads what each row asks, and gathers the distinct `selections`."""

    def __init__(self, rules: RuleSet, headings: Sequence[str], terms: Selection, device: str | None) -> None:
        self.selections: list[Selection] = []
        self._numbers: dict[tuple[str | None, str | None], int] = {}
        self._rules = rules
        self._columns = {column_name(heading): number for number, heading in enumerate(headings)}
        self._terms = terms
        self._device = device

    def cell(self, site: SiteRow, column: str) -> str | None:
        number = self._columns.get(column)
        return None if number is None or is_blank(site.cells[number]) else site.cells[number]

    def of(self, site: SiteRow) -> _Question | str:
        """Or else why the row cannot be answered."""
        if site.position is None:
            return str(site.fault)
        try:
            named = self.cell(site, "device") or self.cell(site, "device_class") or self._device
            return _Question(
                site.position, self._selection(_class_for(site, named, self._rules), self.cell(site, "at"))
            )
        except (InputError, OutsideHoursError) as error:
            return str(error)

    def _selection(self, device: str | None, at: str | None) -> int:
        if (device, at) not in self._numbers:
            terms = self._terms
            own = Selection.of(terms.about, device, at or terms.period.start, terms.period.count)
            self._numbers[device, at] = len(self.selections)
            self.selections.append(replace(own, choice=terms.choice))
        return self._numbers[device, at]


def _answers(
    grid: Grid, asked: Sequence[_Question], questions: _Questions, progress: Progress
) -> Iterator[_Answer]:
    lat = np.array([question.position.lat for question in asked])
    lon = np.array([question.position.lon for question in asked])
    numbers = np.array([question.selection for question in asked], np.intp)
    is_served, masks = masks_at(grid.files, lat, lon, questions.selections, numbers, progress)
    labels = [(own.device, iso(own.period.start), iso(own.period.end)) for own in questions.selections]
    # With semicolons, no spreadsheet takes a list for a number or a date.
    lists = {mask: "; ".join(map(str, channels_in(mask))) for mask in set(masks.tolist())}
    for question, served, mask, block in zip(
        asked, is_served.tolist(), masks.tolist(), longest_block(masks).tolist(), strict=True
    ):
        if served:
            yield _Answer(*labels[question.selection], mask.bit_count(), lists[mask], "", block)
        else:
            yield _Answer(error=str(not_served_error(grid.description, question.position)))


def _class_for(site: SiteRow, name: str | None, rules: RuleSet) -> str | None:
    """The lowest class that covers the site, at no less than its power; or the named one, if that does."""
    if site.height_m is None and site.eirp_dbm is None:
        return name
    usual = rules.device(name)
    height_m = site.height_m if site.height_m is not None else 0 if name else _usual_height_m(usual, rules)
    eirp_dbm = site.eirp_dbm if site.eirp_dbm is not None else usual.eirp_dbm
    covering = [
        each
        for each in ([usual] if name else rules.classes_of("fixed"))
        if each.eirp_dbm >= eirp_dbm
        and (not each.site_limit or each.antenna_under_m > height_m <= rules.registration.antenna_height_m)
    ]
    if not covering:
        antenna = f"{height_m:g} m and " * (site.height_m is not None) + f"{eirp_dbm:g} dBm"
        which = f"{usual.name} does not cover" if name else "no class of this grid covers"
        raise InputError(f"{which} an antenna of {antenna}; `tvws plan` answers for any that the rules allow")
    return min(covering, key=lambda each: (each.eirp_dbm, each.antenna_under_m)).name


def _usual_height_m(device: DeviceClass, rules: RuleSet) -> float:
    return min(math.nextafter(device.antenna_under_m, 0), rules.registration.antenna_height_m)
