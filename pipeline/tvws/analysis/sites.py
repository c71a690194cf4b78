"""A table of sites in, the same table with their channels out."""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache, reduce
from operator import and_

import numpy as np

from tvws.analysis.notes import NOTE_COLUMNS, Notes
from tvws.analysis.points import longest_block
from tvws.analysis.selection import DeviceAndHours
from tvws.errors import InputError, OutsideCoverageError, OutsideHoursError
from tvws.geo.places import Position
from tvws.grid.answer import channels_in, periods, served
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
    grid: Grid, given: SiteFile, terms: DeviceAndHours, device: str | None, progress: Progress
) -> SiteTable:
    """A row's own `device` and `at` beat the terms. A row with no answer keeps its place, with an error.

    Unless a class is named, by the row or as `device`, the row's height and power choose it.
    """
    added = [PREFIX + name for name in ADDED]
    numbers = {column_name(heading): number for number, heading in enumerate(given.headings)}
    kept = [number for number, heading in enumerate(given.headings) if column_name(heading) not in added]
    table = SiteTable([*(given.headings[number] for number in kept), *added], [], [])
    about = terms.about
    notes = Notes.of(terms).cells
    # A row with its own time does not fall back on the grid's first hours.
    notes_with_a_time = Notes.of(replace(terms, fell_back=False)).cells

    def cell(site: SiteRow, column: str) -> str | None:
        return (
            site.cells[numbers[column]]
            if column in numbers and not is_blank(site.cells[numbers[column]])
            else None
        )

    @cache
    def terms_of(name: str | None, at: str | None) -> tuple[DeviceAndHours, list[str]]:
        own = DeviceAndHours.of(about, name, at or terms.period.start, terms.period.count)
        return own, [own.device, iso(own.period.start), iso(own.period.end)]

    for done, site in enumerate(given.rows, 1):
        at = cell(site, "at")
        try:
            if site.position is None:
                raise InputError(str(site.fault))
            name = _class_for(site, cell(site, "device") or cell(site, "device_class") or device, grid.rules)
            own, asked = terms_of(name, at)
            count, channels, block = _described(_mask_at(grid, site.position, own) & int(terms.choice.mask))
            answer: list[object] = [*asked, count, channels, ""]
        except (InputError, OutsideCoverageError, OutsideHoursError) as error:
            answer = ["", "", "", None, "", str(error)]
            block = None
            table.faults.append(f"{site.place}: {error}")
        own_cells = (site.cells[number] for number in kept)
        own_notes = (notes_with_a_time if at else notes).values()
        table.rows.append([*own_cells, *answer, about.generation, *own_notes, terms.choice.name, block])
        progress("sites", done, len(given.rows))
    return table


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


def _mask_at(grid: Grid, place: Position, terms: DeviceAndHours) -> int:
    """The channels that the lookup would offer in all of the hours."""
    plane = slice(terms.plane, terms.plane + 1)
    spans = periods(grid, served(grid, place), terms.period.start, terms.period.end, plane)
    return reduce(and_, (free for _, _, [free] in spans))


@lru_cache(maxsize=2**16)
def _described(mask: int) -> tuple[int, str, int]:
    """The number of channels, their list, and the most in a row."""
    channels = channels_in(mask)
    # With semicolons, no spreadsheet takes the list for a number or a date.
    return len(channels), "; ".join(map(str, channels)), int(longest_block(np.array([mask], np.uint64))[0])
