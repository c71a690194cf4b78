"""The grid and the pipeline, as anyone may see them."""

from datetime import datetime

from tvws.analysis.colours import CLOSED_RGB, OPEN_RGB, count_palette
from tvws.geo.towns import CREDIT as TOWNS_CREDIT
from tvws.grid.answer import operator_warnings
from tvws.grid.reader import Grid
from tvws.jobs.exchange import peer_statuses, peer_warnings
from tvws.jobs.inputs import grid_is_behind
from tvws.jobs.source_status import refuses_every_radio, states_of_needed_sources
from tvws.jobs.status import SYNC_WITHIN
from tvws.jobs.unprotected import open_problems
from tvws.lookup.fitness import fitness_of
from tvws.lookup.overlay import revision_of
from tvws.portal.page_models import Freshness, GridInfo, PipelineStatus, UnprotectedParty
from tvws.records.summary import records_line
from tvws.registry.registry import Registry
from tvws.rules import rule_set
from tvws.rules.model import DeviceClass, RuleSet
from tvws.settings import Settings
from tvws.sources.fallbacks import missing_kinds
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home


def grid_info(in_service: Grid, settings: Settings, time: datetime) -> GridInfo:
    grid = in_service.description
    fitness = fitness_of(grid, Home.of(settings), time)
    rules = rule_set(grid.rules, grid.profiles)
    main = grid.regions.get("conus") or next(iter(grid.regions.values()))
    counts = count_palette(grid)[: len(grid.channel_edges_mhz) + 1, :3].tolist()
    return GridInfo(
        **grid.model_dump(
            include={"generation", "rules", "created", "start", "hour_count", "default_device", "records"}
        ),
        now=time,
        device_classes=grid.max_eirp_dbm,
        channels=grid.channel_edges_mhz,
        bbox=grid.inputs.bbox or (main.west, main.south, main.east, main.north),
        colours={
            name: [f"#{bytes(each).hex()}" for each in colours]
            for name, colours in (("count", counts), ("channel", (CLOSED_RGB, OPEN_RGB)))
        },
        revision=revision_of(in_service),
        records_in_words=records_line(grid.records),
        radios=fitness,
        warnings=operator_warnings(grid),
        credits=[*grid.credits, TOWNS_CREDIT],
        class_names={each.name: _in_words(each, rules) for each in rules.devices},
        venues_may_book=rules.registration.venues is not None,
        **settings.model_dump(include={"operator_name", "operator_contact", "map_tiles", "map_credit"}),
    )


def _in_words(device: DeviceClass, rules: RuleSet) -> str:
    height_m = min(device.antenna_under_m, rules.registration.antenna_height_m)
    antenna, power = f"up to {height_m:g} m", f"{device.eirp_dbm} dBm"
    if device.kind == "mode_1":
        return (
            f"Mode I, {power}, of a {f'fixed master {antenna}' if device.site_limit else 'portable master'}"
        )
    if device.kind == "mobile" and device.site_limit:
        return f"Mobile, under {device.site_limit.max_haat_m:g} m above the terrain, {power}"
    return f"Portable, {power}" if device.is_portable else f"{device.kind.title()}, {antenna}, {power}"


def pipeline_status(settings: Settings, time: datetime) -> PipelineStatus:
    snapshots = Snapshots.of(Home.of(settings))
    snapshot, source_states = snapshots.current(), states_of_needed_sources(settings)
    with Registry.of(settings).read_session() as session:
        latest = session.history.latest()
        peers = peer_statuses(settings, session, latest)
    sources = {
        name: source_states.sources.get(name) for name in (*source_states.sources, *source_states.problems)
    }
    waiting = open_problems(settings)
    warnings = [] if snapshot else ["No FCC records have been loaded."]
    if snapshot and (missing := missing_kinds(snapshot.manifest, source_states)):
        warnings.append(f"Not protected, since the records lack them: {', '.join(missing)}.")
    if snapshot and refuses_every_radio(settings, snapshot):
        warnings.append("There is no list of certified devices, so every radio is refused.")
    warnings += [
        f"The FCC's record of {each.name} has changed since it was corrected; both are protected."
        for each in waiting.outdated_corrections
    ]
    return PipelineStatus(
        registrations=sum(each.in_force for each in latest),
        behind=snapshot is not None and grid_is_behind(settings),
        sources=[
            Freshness(
                name=name,
                as_of=state.synced if state else None,
                records=sum(state.counts.values()) if state else 0,
                failing=name in source_states.problems,
                overdue=not state or time - state.synced > SYNC_WITHIN,
            )
            for name, state in sources.items()
        ],
        peers=[
            Freshness(
                name=each.code,
                as_of=each.as_of,
                records=each.records,
                failing=bool(each.problem),
                overdue=any(peer_warnings([each.model_copy(update={"problem": None})], time)),
            )
            for each in peers
        ],
        warnings=warnings,
        unprotected=[UnprotectedParty(who=each.who, why=each.why) for each in waiting.unprotected],
    )
