"""A table of sites in, the same table with their channels out."""

import math
from dataclasses import dataclass

from tvws.analysis.selection import DeviceAndHours
from tvws.errors import InputError, OutsideCoverageError, OutsideHoursError
from tvws.geo.places import Position
from tvws.grid.answer import channels_in, grid_warnings, periods, served
from tvws.grid.reader import Grid
from tvws.progress import Progress
from tvws.rules import rule_set
from tvws.rules.model import DeviceClass, RuleSet
from tvws.times import iso
from tvws.user_files.delimited import column_name, is_blank
from tvws.user_files.sites import SiteFile, SiteRow

ADDED = (
    "device",
    "start",
    "end",
    "channel_count",
    "channels",
    "error",
    "generation",
    "warnings",
    "credit",
    "records",
)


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
    added = [f"tvws_{each}" for each in ADDED]
    columns, rules = list(map(column_name, given.headings)), rule_set(terms.about.rules, terms.about.profiles)
    kept = [n for n, each in enumerate(columns) if each not in added]
    table = SiteTable([*(given.headings[n] for n in kept), *added], [], [])
    for done, site in enumerate(given.rows, 1):
        row = {name: cell for name, cell in zip(columns, site.cells, strict=True) if not is_blank(cell)}
        at = row.get("at")
        try:
            if site.position is None:
                raise InputError(str(site.fault))
            name = _class_for(site, row.get("device") or row.get("device_class") or device, rules)
            own = DeviceAndHours.of(terms.about, name, at or terms.period.start, terms.period.count)
            found: list[object] = [
                own.device,
                iso(own.period.start),
                iso(own.period.end),
                *_channels(grid, site.position, own),
                "",
            ]
        except (InputError, OutsideCoverageError, OutsideHoursError) as error:
            found = ["", "", "", None, "", str(error)]
            table.faults.append(f"{site.place}: {error}")
        warnings = " ".join(grid_warnings(terms.about) if at else terms.warnings)
        table.rows.append(
            [
                *(site.cells[n] for n in kept),
                *found,
                terms.about.generation,
                warnings,
                " ".join(terms.about.credits),
                terms.records,
            ]
        )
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


def _channels(grid: Grid, place: Position, terms: DeviceAndHours) -> tuple[int, str]:
    mask, plane = 2**64 - 1, slice(terms.plane, terms.plane + 1)
    for _, _, [free] in periods(grid, served(grid, place), terms.period.start, terms.period.end, plane):
        mask &= free
    # With semicolons, no spreadsheet takes it for a number or a date.
    return mask.bit_count(), "; ".join(map(str, channels_in(mask)))
