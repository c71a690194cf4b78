"""The pipeline, as anyone may see it."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from tvws.grid.generations import Generations
from tvws.jobs.exchange.peers import peer_statuses, peer_warnings, records_by_peer
from tvws.jobs.inputs import grid_is_behind
from tvws.jobs.public_status_models import Freshness, PipelineStatus, UnprotectedParty
from tvws.jobs.status import SYNC_WITHIN
from tvws.jobs.sync.source_status import refuses_every_radio, states_of_needed_sources
from tvws.jobs.unprotected import OpenProblems, open_problems, state_of
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.sources.fallbacks import missing_kinds
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home


@dataclass(frozen=True, slots=True)
class _OfAllRecords:
    """The figures for which every registration must be read."""

    in_force: int
    by_peer: Counter[str]
    waiting: OpenProblems
    grid_is_behind: bool


class StatusReader:
    """Reads the status. It reads the registrations again only when something has changed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._cached: tuple[object, _OfAllRecords] | None = None

    def read(self, time: datetime) -> PipelineStatus:
        settings = self._settings
        home = Home.of(self._settings)
        snapshots = Snapshots.of(home)
        state = state_of(settings), snapshots.source_states(), Generations(home).store.current()
        if self._cached is None or self._cached[0] != state:
            with Registry.of(settings).read_session() as session:
                latest = session.history.latest()
            is_behind = snapshots.current() is not None and grid_is_behind(settings)
            in_force = sum(version.in_force for version in latest)
            self._cached = (
                state,
                _OfAllRecords(in_force, records_by_peer(latest), open_problems(settings), is_behind),
            )
        return _status(settings, self._cached[1], time)


def _status(settings: Settings, records: _OfAllRecords, time: datetime) -> PipelineStatus:
    snapshot = Snapshots.of(Home.of(settings)).current()
    source_states = states_of_needed_sources(settings)
    with Registry.of(settings).read_session() as session:
        peers = peer_statuses(settings, session, records.by_peer)
    sources = {
        name: source_states.sources.get(name) for name in (*source_states.sources, *source_states.problems)
    }
    waiting = records.waiting
    warnings = [] if snapshot else ["No FCC records have been loaded."]
    if snapshot and (missing := missing_kinds(snapshot.manifest, source_states)):
        warnings.append(f"Not protected, since the records lack them: {', '.join(missing)}.")
    if snapshot and refuses_every_radio(settings, snapshot):
        warnings.append("There is no list of certified devices, so every radio is refused.")
    warnings += [
        f"The FCC's record of {correction.name} has changed since it was corrected; both are protected."
        for correction in waiting.outdated_corrections
    ]
    return PipelineStatus(
        registrations=records.in_force,
        behind=records.grid_is_behind,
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
                name=peer.code,
                as_of=peer.as_of,
                records=peer.records,
                failing=bool(peer.problem),
                overdue=any(peer_warnings([peer.model_copy(update={"problem": None})], time)),
            )
            for peer in peers
        ],
        warnings=warnings,
        unprotected=[UnprotectedParty(who=party.who, why=party.why) for party in waiting.unprotected],
    )
