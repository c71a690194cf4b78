"""The plan of a network, from a file of its sites."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import reduce
from operator import or_
from pathlib import Path

from tvws.analysis.table_files import TABLE_ENDINGS, write_table
from tvws.analysis.zones import Feature, feature, zone_features
from tvws.errors import InputError, MissingTerrainError, OutsideCoverageError
from tvws.geo.outline import polygons
from tvws.geo.places import Position
from tvws.jobs.answers.loaded_records import LoadedRecords
from tvws.planning import network, plan_files
from tvws.planning.antennas import FixedAntenna, class_at
from tvws.planning.cautions import cautions
from tvws.planning.models import NetworkPlan, PlannedSite
from tvws.planning.network import NetworkSite
from tvws.progress import Progress, no_progress
from tvws.protection import exact
from tvws.registering.form_values import read_channels
from tvws.rules import with_every_case
from tvws.rules.model import RuleSet
from tvws.spreadsheets import beside
from tvws.storage import durable
from tvws.user_files.endings import GEOJSON, ending_of
from tvws.user_files.limits import FileLimits
from tvws.user_files.sites import SiteFile, SiteRow, read_sites

PLAN_ENDINGS = (*TABLE_ENDINGS, *GEOJSON, ".kml")

_LIMITS = FileLimits(max_rows=1000)
_DRAWN_WITHIN_DEGREES = 1e-4


@dataclass(frozen=True, slots=True)
class PlanResult:
    plan: NetworkPlan
    sites: list[NetworkSite]  # those that have an answer


def sites_to_plan(path: Path, meanings: Mapping[str, str], limits: FileLimits = _LIMITS) -> SiteFile:
    """Read a file of sites. `meanings` holds what the user says that some columns mean, by heading."""
    if not (given := read_sites(path, meanings, limits)).rows:
        raise InputError(f"a plan is for 1 to {limits.max_rows:,} sites, and {path} has none")
    return given


def within(given: SiteFile, check_served: Callable[[Position], object]) -> SiteFile:
    """Give each site that `check_served` refuses that refusal as its fault."""

    def checked(row: SiteRow) -> SiteRow:
        try:
            if row.position:
                check_served(row.position)
        except OutsideCoverageError as error:
            return replace(row, fault=str(error))
        return row

    return replace(given, rows=list(map(checked, given.rows)))


def channels_to_plan(rules_name: str, tunable: str | None) -> list[int]:
    """`tunable` is what the radios can use, such as "14-35"."""
    rules = with_every_case(rules_name)
    try:
        listed = read_channels(tunable) if tunable else rules.channels
    except ValueError as error:
        raise InputError(f"channels {tunable!r}: {error}") from None
    if not (channels := [channel for channel in rules.channels if channel in listed]):
        raise InputError(f"under {rules.name} no fixed device may use any of the channels {tunable}")
    return channels


def plan_network(
    records: LoadedRecords,
    given: SiteFile,
    usual: FixedAntenna,
    channels: Sequence[int],
    at: datetime,
    progress: Progress = no_progress,
) -> PlanResult:
    """`usual` gives the height and power of the sites that have none."""
    rules = with_every_case(records.rules.name)
    rows = [_checked(row, _antenna_of(row, usual), records, rules) for row in given.rows]
    positions = [row.position for row in rows if row.position and not row.fault]
    sites = list[NetworkSite]()
    planned = list[PlannedSite]()
    warnings = list(given.notes)
    if positions:
        near = records.near(positions, rules)
        terrain = records.terrain_for_signals(positions)
        warnings += records.warnings(near.inputs.terrain, positions, at)
    for done, row in enumerate(rows, 1):
        antenna = _antenna_of(row, usual)
        fault = row.fault
        if row.position and not fault:
            try:
                signals = records.predictor.at(row.position, antenna.height_m, channels, terrain)
                sites.append(NetworkSite(row.name, antenna, near.at(row.position, at), signals))
                planned.append(sites[-1].planned)
                warnings += signals.warnings
            except MissingTerrainError as error:
                fault = str(error)
        if fault:
            place = {"lat": row.position.lat, "lon": row.position.lon} if row.position else {}
            figures = {"height_m": row.height_m, "eirp_dbm": row.eirp_dbm}
            planned.append(PlannedSite(name=row.name, error=f"{row.place}: {fault}", **place, **figures))
        progress("sites", done, len(rows))
    assumptions = list(_assumptions(rows, usual))
    warnings += [*assumptions, *cautions([site.suggestion for site in sites], records.rules)]
    # A site with no answer may have none of the others' channels.
    all_answered = len(sites) == len(rows)
    common = network.common_channels(sites) if all_answered else []
    plan = NetworkPlan(
        at=at,
        rules=rules.name,
        reading=[*given.reading, *given.notes, *assumptions],
        unclear_columns=list(given.questions),
        sites=[
            site.model_copy(update={"columns": columns})
            for site, columns in zip(planned, _own_columns(given), strict=True)
        ],
        common=[shared.channel for shared in common],
        common_channels=common,
        blocks=network.blocks_for_bonding(common, sites),
        limiting_site=network.limiting_site(sites) if all_answered else None,
        records=records.summary,
        warnings=list(dict.fromkeys(warnings)),
        credits=records.credits,
    )
    return PlanResult(plan, sites)


def _antenna_of(row: SiteRow, usual: FixedAntenna) -> FixedAntenna:
    height_m = usual.height_m if row.height_m is None else row.height_m
    return FixedAntenna(height_m, usual.eirp_dbm if row.eirp_dbm is None else row.eirp_dbm, usual.coordinated)


def _checked(row: SiteRow, antenna: FixedAntenna, records: LoadedRecords, rules: RuleSet) -> SiteRow:
    try:
        if row.position:
            antenna.check(rules)
            records.check_served(row.position)
    except (InputError, OutsideCoverageError) as error:
        return replace(row, fault=str(error))
    return row


def _assumptions(rows: Sequence[SiteRow], usual: FixedAntenna) -> Iterator[str]:
    valid = [row for row in rows if not row.fault]
    if count := sum(row.height_m is None for row in valid):
        yield f"For want of a height, {count} of the {len(rows)} sites are taken at {usual.height_m:g} m."
    if count := sum(row.eirp_dbm is None for row in valid):
        yield f"For want of a power, {count} of the {len(rows)} sites are taken at {usual.eirp_dbm:g} dBm."


def _own_columns(given: SiteFile) -> Iterator[dict[str, str]]:
    """The user's own columns of each row.

    A column that only repeats the site's name under one of our headings is left out.
    """
    kept = [
        number
        for number in given.own_columns
        if (given.headings[number] or any(row.cells[number] for row in given.rows))
        and not (
            given.headings[number].lower() in ("name", "site")
            and all(row.cells[number] in ("", row.name) for row in given.rows)
        )
    ]
    ours = [*plan_files.COLUMNS, *PlannedSite.model_fields]
    headings = beside(ours, [given.headings[number] or f"column {number + 1}" for number in kept])
    return (
        {heading: row.cells[number] for heading, number in zip(headings, kept, strict=True)}
        for row in given.rows
    )


def limiting_zones(sites: Sequence[NetworkSite]) -> list[Feature]:
    """The zones that take from a site a channel that another site has; for a lone site, any channel."""
    anywhere = reduce(or_, (site.free if len(sites) > 1 else site.wanted for site in sites), 0)
    limited: dict[tuple[int, object], tuple[exact.Hit, NetworkSite, list[str]]] = {}
    for site in sites:
        for hit in site.protections.hits_on(site.antenna):
            if hit.limit.channels.mask & anywhere:
                limited.setdefault((id(hit.protection), hit.limit), (hit, site, []))[2].append(site.name)
    features = []
    for hit, site, names in limited.values():
        rules = site.protections.rules_for(site.antenna)
        device = class_at(rules, site.antenna)
        for area, properties in zone_features(hit.alone, rules, [device], site.protections.hours):
            del properties["devices"]
            features.append(
                feature(polygons(area.simplify(_DRAWN_WITHIN_DEGREES)), properties | {"sites": names})
            )
    return features


def write_plan(out: Path, result: PlanResult) -> None:
    plan = result.plan
    ending = ending_of(out, PLAN_ENDINGS)
    if ending in TABLE_ENDINGS:
        columns = [*plan_files.COLUMNS, *plan.sites[0].columns]
        write_table(out, columns, plan_files.channel_rows(plan), plan_files.summary_sheets(plan))
        return
    as_bytes = plan_files.as_kml if ending == ".kml" else plan_files.as_geojson
    with durable.atomic_output(out) as temporary:
        temporary.write_bytes(as_bytes(plan, limiting_zones(result.sites)))
