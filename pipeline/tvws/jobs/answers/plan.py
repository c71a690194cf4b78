"""The plan of a network, from a file of its sites."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import reduce
from operator import or_
from pathlib import Path

from tvws.analysis.table_files import TABLE_ENDINGS, write_table
from tvws.analysis.zones import Feature, feature, zone_features
from tvws.errors import InputError, MissingTerrainError, OutsideCoverageError
from tvws.geo.outline import polygons
from tvws.jobs.answers.loaded_records import LoadedRecords
from tvws.jobs.answers.plan_inputs import PlanInputs
from tvws.planning import network, plan_maps, plan_tables
from tvws.planning.antennas import class_at
from tvws.planning.cautions import cautions
from tvws.planning.lacked_channels import alerts_at, lacked_channels
from tvws.planning.link_budget import LinkEnd
from tvws.planning.link_models import LINK_PREDICTION, USUAL_CHANNEL, CustomerLink, PathProfile, PlannedTower
from tvws.planning.links import LinkPlanner
from tvws.planning.models import NetworkPlan, PlannedSite, Signals
from tvws.planning.network import NetworkSite
from tvws.planning.path_profile import path_profile
from tvws.planning.plan_report import as_report
from tvws.planning.plan_words import notices, reach_in_words
from tvws.progress import Progress, no_progress
from tvws.propagation.radio_paths import RadioPath
from tvws.protection import exact
from tvws.spreadsheets import beside
from tvws.storage import durable
from tvws.terrain.fine_paths import FineGround
from tvws.terrain.surface import Terrain
from tvws.user_files.endings import GEOJSON, ending_of
from tvws.user_files.roles import SiteRole
from tvws.user_files.sites import SiteFile, SiteRow

PLAN_ENDINGS = (*TABLE_ENDINGS, *GEOJSON, ".kml", ".html")

_DRAWN_WITHIN_DEGREES = 1e-4


@dataclass(frozen=True, slots=True)
class PlanResult:
    plan: NetworkPlan
    answered: dict[int, NetworkSite]  # by their index in the plan's `sites`
    terrain: Terrain | None

    @property
    def sites(self) -> list[NetworkSite]:
        return list(self.answered.values())


def plan_network(
    records: LoadedRecords, inputs: PlanInputs, at: datetime, progress: Progress = no_progress
) -> PlanResult:
    rows = [_checked(row, inputs, records) for row in inputs.given.rows]
    positions = [row.position for row in rows if row.position and not row.fault]
    answered: dict[int, NetworkSite] = {}
    terrain = None
    warnings = list(inputs.given.notes)
    if positions:
        near = records.near(positions, inputs.rules)
        terrain = records.terrain_for_signals(positions)
        warnings += records.warnings(near.inputs.terrain, positions, at)
    for number, row in enumerate(rows):
        if row.position and not row.fault:
            antenna = inputs.antenna_at(row)
            try:
                signals = records.predictor.at(row.position, antenna.height_m, inputs.channels, terrain)
                answered[number] = NetworkSite(row.name, antenna, near.at(row.position, at), signals)
                warnings += signals.warnings
            except MissingTerrainError as error:
                rows[number] = replace(row, fault=str(error))
        progress("sites", number + 1, len(rows))

    sites = list(answered.values())
    own_columns = list(_own_columns(inputs.given, has_links=inputs.path_count > 0))
    planned = [
        _planned_site(row, answered.get(number), own_columns[number]) for number, row in enumerate(rows)
    ]
    towers, links = _plan_links(records, inputs, answered, terrain, progress)
    assumptions = [*inputs.assumptions(rows), *(inputs.link_assumptions(rows) if links else ())]
    warnings += [*assumptions, *cautions([site.suggestion for site in sites], records.rules)]
    reach = reach_in_words(planned, links)
    # A site with no answer may have none of the others' channels.
    all_answered = len(sites) == len(rows)
    common = network.common_channels(sites) if all_answered else []
    plan = NetworkPlan(
        at=at,
        rules=inputs.rules.name,
        reading=[*inputs.given.reading, *inputs.given.notes, *assumptions],
        unclear_columns=list(inputs.given.questions),
        sites=planned,
        common=[shared.channel for shared in common],
        common_channels=common,
        blocks=network.blocks_for_bonding(common, sites),
        limiting_site=network.limiting_site(sites) if all_answered else None,
        lacked=list(lacked_channels(sites, inputs.channels)),
        towers=towers,
        links=links,
        reach=reach,
        radio=inputs.options.radio if links else None,
        alerts=[
            alert
            for number, site in answered.items()
            for alert in alerts_at(site, inputs.using_at(rows[number]))
        ],
        notices=notices(planned, at, inputs.rules.name),
        records=records.summary,
        warnings=list(dict.fromkeys([*warnings, LINK_PREDICTION if links else reach])),
        credits=records.credits,
    )
    return PlanResult(plan, answered, terrain)


def _checked(row: SiteRow, inputs: PlanInputs, records: LoadedRecords) -> SiteRow:
    try:
        if row.position and not row.fault:
            inputs.check(row)
            records.check_served(row.position)
    except (InputError, OutsideCoverageError) as error:
        return replace(row, fault=str(error))
    return row


def _planned_site(row: SiteRow, site: NetworkSite | None, columns: dict[str, str]) -> PlannedSite:
    if site:
        return site.planned.model_copy(update={"role": row.role, "columns": columns})
    return PlannedSite(
        name=row.name,
        role=row.role,
        lat=row.position.lat if row.position else None,
        lon=row.position.lon if row.position else None,
        height_m=row.height_m,
        eirp_dbm=row.eirp_dbm,
        error=f"{row.place}: {row.fault}",
        columns=columns,
    )


def _plan_links(
    records: LoadedRecords,
    inputs: PlanInputs,
    answered: dict[int, NetworkSite],
    terrain: Terrain | None,
    progress: Progress,
) -> tuple[list[PlannedTower], list[CustomerLink]]:
    profile = inputs.options.radio
    channels = inputs.link_channels
    ends: dict[SiteRole, list[LinkEnd]] = {role: [] for role in SiteRole}
    for number, site in answered.items():
        row = inputs.given.rows[number]
        if row.role:
            ends[row.role].append(LinkEnd(number, site, inputs.radio_at(row), profile.clutter, channels))
    if not all(ends.values()):
        return [], []

    def predict_tv(site: NetworkSite) -> Signals:
        return records.predictor.at(site.protections.position, site.antenna.height_m, channels, terrain)

    planner = LinkPlanner(profile, FineGround(terrain), predict_tv)
    return planner.plan(ends[SiteRole.TOWER], ends[SiteRole.CUSTOMER], progress)


def profile_between(records: LoadedRecords, path: RadioPath, channel: int) -> PathProfile:
    terrain = records.terrain_for_signals([path.start.position, path.end.position])
    return path_profile(path, channel, FineGround(terrain))


def _own_columns(given: SiteFile, *, has_links: bool) -> Iterator[dict[str, str]]:
    """The user's own columns of each row.

    A column that only repeats the site's name under one of our headings is left out.
    """
    kept = [
        number
        for number in given.own_columns
        if (given.headings[number] or any(row.cells[number] for row in given.rows))
        and not (
            given.headings[number].lower() in ("name", "site", *["customer"] * has_links)
            and all(row.cells[number] in ("", row.name) for row in given.rows)
        )
    ]
    ours = [*plan_tables.CHANNEL_COLUMNS, *PlannedSite.model_fields]
    if has_links:
        ours += plan_tables.CUSTOMER_COLUMNS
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
        write_table(out, *plan_tables.main_sheet(plan), plan_tables.more_sheets(plan))
        return
    if ending == ".html":
        content = as_report(plan, _profiles(result))
    else:
        as_bytes = plan_maps.as_kml if ending == ".kml" else plan_maps.as_geojson
        content = as_bytes(plan, limiting_zones(result.sites))
    with durable.atomic_output(out) as temporary:
        temporary.write_bytes(content)


def _profiles(result: PlanResult) -> dict[int, PathProfile]:
    """Returns the path of each link that could be predicted, by its customer's index."""
    ground = FineGround(result.terrain)
    profiles = {}
    for link in result.plan.links:
        if link.loss_db is not None:
            tower = result.answered[link.tower_site]
            customer = result.answered[link.customer_site]
            path = RadioPath(tower.path_end, customer.path_end)
            profiles[link.customer_site] = path_profile(path, link.channel or USUAL_CHANNEL, ground)
    return profiles
