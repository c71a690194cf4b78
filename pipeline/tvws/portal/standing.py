"""The grid and the pipeline, as anyone may see them."""

from datetime import datetime

from tvws.analysis.colours import CLOSED_RGB, OPEN_RGB, count_palette
from tvws.grid.answer import operator_warnings
from tvws.grid.format import Description
from tvws.home import Home
from tvws.jobs.exchange import peer_statuses, peer_warnings
from tvws.jobs.inputs import grid_is_behind
from tvws.jobs.status import SYNC_WITHIN, gaps
from tvws.jobs.unprotected import outstanding
from tvws.portal.views import About, Freshness, Standing, Unprotected
from tvws.registry.store import Registry
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshots
from tvws.sources.stand_ins import refuses_every_radio


def about(grid: Description, time: datetime) -> About:
    main = grid.regions.get("conus") or next(iter(grid.regions.values()))
    counts = count_palette(grid)[: len(grid.channel_edges_mhz) + 1, :3].tolist()
    return About(
        **grid.model_dump(
            include={"generation", "rules", "created", "start", "hour_count", "default_device"}
        ),
        now=time,
        device_classes=grid.max_eirp_dbm,
        channels=grid.channel_edges_mhz,
        bbox=grid.inputs.bbox or (main.west, main.south, main.east, main.north),
        colours={
            name: [f"#{bytes(each).hex()}" for each in colours]
            for name, colours in (("count", counts), ("channel", (CLOSED_RGB, OPEN_RGB)))
        },
        warnings=operator_warnings(grid),
        credits=grid.credits,
    )


def standing(settings: Settings, time: datetime) -> Standing:
    snapshots = Snapshots.of(Home.of(settings))
    snapshot, ledger = snapshots.current(), snapshots.ledger()
    with Registry.of(settings).reading() as session:
        latest = session.history.latest()
        peers = peer_statuses(settings, session, latest)
    sources = {name: ledger.sources.get(name) for name in (*ledger.sources, *ledger.problems)}
    waiting = outstanding(settings)
    warnings = list(gaps(snapshot.manifest)) if snapshot else ["No FCC records have been loaded."]
    if snapshot and refuses_every_radio(snapshot.manifest, ledger.problems):
        warnings.append("There is no list of certified devices, so every radio is refused.")
    warnings += [
        f"The FCC's record of {each.name} has changed since it was corrected; both are protected."
        for each in waiting.outdated_corrections
    ]
    return Standing(
        registrations=sum(each.in_force for each in latest),
        behind=snapshot is not None and grid_is_behind(settings),
        sources=[
            Freshness(
                name=name,
                as_of=state.synced if state else None,
                records=sum(state.counts.values()) if state else 0,
                failing=name in ledger.problems,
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
        unprotected=[Unprotected(who=each.who, why=each.why) for each in waiting.unprotected],
    )
