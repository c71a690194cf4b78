"""A network's plan as tables: one row for each customer or, with no links, for each site and channel."""

from collections.abc import Iterator, Sequence
from typing import Any

from tvws.planning.link_models import CustomerLink
from tvws.planning.models import NetworkPlan, PlannedSite
from tvws.planning.plan_words import NOT_APPROVED, duty_to_notify
from tvws.records.summary import records_line
from tvws.rules.channels import LOW_EDGE_MHZ, WIDTH_MHZ
from tvws.times import iso
from tvws.user_files.roles import SiteRole

Sheet = tuple[Sequence[str], Sequence[Sequence[object]]]

_LAST_COLUMNS = ("note", "error", "warnings", "records", "planned_for", "rules", "notice")
CHANNEL_COLUMNS = (
    *("site", "latitude", "longitude", "height_m", "eirp_dbm", "haat_m", "channel", "low_mhz", "high_mhz"),
    *("max_eirp_dbm", "usable", "common_rank", "grade", "predicted_tv_signal_dbm", "strongest_station"),
    *("closures", *_LAST_COLUMNS),
)
CUSTOMER_COLUMNS = (
    *("customer", "latitude", "longitude", "height_m", "reached", "tower", "distance_km", "azimuth_deg"),
    *("channel", "eirp_dbm", "tower_eirp_dbm", "expected_level_dbm", "margin_db", "rate_mbps", "down_mbps"),
    *("up_mbps", "fallback", "fallback_eirp_dbm", "fallback_tower_eirp_dbm", "needs_mast_m", *_LAST_COLUMNS),
)


def main_sheet(plan: NetworkPlan) -> Sheet:
    if plan.links:
        return _sheet(CUSTOMER_COLUMNS, _customer_rows(plan), plan)
    return _sheet(CHANNEL_COLUMNS, _channel_rows(plan), plan)


def more_sheets(plan: NetworkPlan) -> dict[str, Sheet]:
    """Returns the sheets that a workbook has beside the main one."""
    limiting = plan.limiting_site
    parts: dict[str, list[dict[str, Any]]] = {
        "towers": [tower.model_dump(exclude={"site", "customers"}) for tower in plan.towers],
        "common": [channel.model_dump(mode="json") for channel in plan.common_channels],
        "blocks": [block.model_dump(mode="json") for block in plan.blocks],
        "remedies": [{"site": limiting.name} | remedy.model_dump() for remedy in limiting.remedies]
        if limiting
        else [],
        "closures": [
            {"site": site.name} | closure.model_dump(mode="json")
            for site in plan.sites
            for closure in site.closures
        ],
        "lacked": [
            {"channel": lacked.channel, "everywhere": lacked.everywhere} | cause.model_dump()
            for lacked in plan.lacked
            for cause in lacked.causes
        ],
        "reading": [{"reading": line} for line in (plan.reach, *plan.reading, *plan.notices)],
    }
    sheets: dict[str, Sheet] = {
        name: (list(rows[0]), [list(map(_cell, row.values())) for row in rows])
        for name, rows in parts.items()
        if rows
    }
    if plan.links:
        sheets["channels"] = _sheet(CHANNEL_COLUMNS, _channel_rows(plan), plan)
    return sheets


def _sheet(columns: Sequence[str], rows: Iterator[dict[str, object]], plan: NetworkPlan) -> Sheet:
    """The file's own columns come last. Every row says what it rests on, since rows get copied alone."""
    columns = [*columns, *plan.sites[0].columns]
    shared: dict[str, object] = {
        "warnings": " ".join([*plan.warnings, *plan.credits]),
        "records": records_line(plan.records),
        "planned_for": iso(plan.at),
        "rules": plan.rules,
    }
    return columns, [list(map((row | shared).get, columns)) for row in rows]


def _about(site: PlannedSite, *others: PlannedSite) -> dict[str, object]:
    """Returns the cells that any row about the site has. Its notice covers the `others` too."""
    return {
        **site.columns,
        "latitude": site.lat,
        "longitude": site.lon,
        "height_m": site.height_m,
        "note": site.note,
        "error": site.error,
        "notice": " ".join([NOT_APPROVED, *filter(None, map(duty_to_notify, (site, *others)))]),
    }


def _channel_rows(plan: NetworkPlan) -> Iterator[dict[str, object]]:
    """Yields a row for each site and channel, and one for a site that has no channel."""
    ranks = {channel: rank for rank, channel in enumerate(plan.common, 1)}
    for site in plan.sites:
        about = _about(site) | {"site": site.name, "eirp_dbm": site.eirp_dbm, "haat_m": site.haat_m}
        usable = sorted([*site.channels, *site.at_lower_power], key=lambda planned: planned.channel)
        if not usable:
            yield about
        for planned in usable:
            closures = (closure for closure in site.closures if planned.channel in closure.channels)
            yield about | {
                "channel": planned.channel,
                "low_mhz": LOW_EDGE_MHZ[planned.channel],
                "high_mhz": LOW_EDGE_MHZ[planned.channel] + WIDTH_MHZ,
                "max_eirp_dbm": planned.max_eirp_dbm,
                "usable": "yes" if planned in site.channels else "at lower power",
                "common_rank": ranks.get(planned.channel),
                "grade": planned.grade.value,
                "predicted_tv_signal_dbm": planned.tv_signal_dbm,
                "strongest_station": planned.stations[0].call_sign if planned.stations else None,
                "closures": "; ".join(f"{iso(closure.start)}/{iso(closure.end)}" for closure in closures),
            }


def _customer_rows(plan: NetworkPlan) -> Iterator[dict[str, object]]:
    """Yields a row for each customer, and for any other site that has no answer."""
    links = {link.customer_site: link for link in plan.links}
    for number, site in enumerate(plan.sites):
        if link := links.get(number):
            yield _about(site, plan.sites[link.tower_site]) | _link_cells(link)
        elif site.role is SiteRole.TOWER and site.error:
            yield _about(site) | {"tower": site.name}
        elif site.role is not SiteRole.TOWER:
            yield _about(site) | {"customer": site.name} | ({} if site.role else {"note": "it has no role"})


def _link_cells(link: CustomerLink) -> dict[str, object]:
    cells = link.model_dump(include=set(CUSTOMER_COLUMNS))
    cells["reached"] = "yes" if link.reached else "no"
    cells["needs_mast_m"] = link.needs_mast.height_m if link.needs_mast else None
    if link.down and link.up:
        cells |= {
            "eirp_dbm": link.up.eirp_dbm,
            "tower_eirp_dbm": link.down.eirp_dbm,
            "expected_level_dbm": link.down.level_dbm,
            "down_mbps": link.down.rate_mbps * link.reached,
            "up_mbps": link.up.rate_mbps * link.reached,
        }
    if link.fallback_down and link.fallback_up:
        cells["fallback_eirp_dbm"] = link.fallback_up.eirp_dbm
        cells["fallback_tower_eirp_dbm"] = link.fallback_down.eirp_dbm
    return cells


def _cell(value: object) -> object:
    return "; ".join(map(str, value)) if isinstance(value, list) else value
