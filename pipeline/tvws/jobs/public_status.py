"""The pipeline, as anyone may see it."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from tvws.errors import DamagedGridError, NoGridError
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import ZARR, Description
from tvws.grid.generations import Generations
from tvws.jobs.exchange.peers import peer_statuses, peer_warnings, records_by_peer
from tvws.jobs.inputs import grid_is_behind
from tvws.jobs.public_status_models import Freshness, PipelineStatus, UnprotectedParty
from tvws.jobs.status_warnings import SYNC_WITHIN, HomeState, StatusWarning, status_warnings
from tvws.jobs.sync.source_status import refuses_every_radio, states_of_needed_sources
from tvws.jobs.unprotected import OpenProblems, open_problems, state_of
from tvws.lookup.earlier_grids import completed
from tvws.lookup.fitness import fitness_of
from tvws.registry.registry import Registry
from tvws.settings import Settings
from tvws.sources.fallbacks import missing_kinds
from tvws.sources.snapshots import Snapshots
from tvws.sources.titles import TITLES
from tvws.storage.home import Home

_DAMAGED = "Files of the grid are missing or altered, so lookups that need them are refused."


@dataclass(frozen=True, slots=True)
class _OfAllRecords:
    """The figures for which every registration must be read."""

    in_force: int
    by_peer: Counter[str]
    waiting: OpenProblems
    grid_is_behind: bool


class StatusReader:
    """Reads the status. It reads the registrations again only when something has changed.

    Likewise it verifies a file of the grid again only when that has been touched.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._cached: tuple[object, _OfAllRecords] | None = None
        self._intact: dict[str, object] = {}  # each verified file's checksum and signature, by name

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
        description = None
        try:
            grid = Generations(home).current()
            description = completed(grid.description, home)
            is_damaged = self._has_damage(grid.files)
        except (NoGridError, DamagedGridError) as error:
            is_damaged = isinstance(error, DamagedGridError)
        return _status(settings, self._cached[1], description, time, is_damaged=is_damaged)

    def _has_damage(self, files: CheckedFiles) -> bool:
        """Files in an object store have no signatures, so there only damage that readers have met counts."""
        signatures = {name: files.source.stamps([f"{ZARR}/{name}"]) for name in files.checksums}
        watched = {
            name: (files.checksums[name], signature) for name, signature in signatures.items() if signature
        }
        damaged = files.damaged(name for name, state in watched.items() if self._intact.get(name) != state)
        self._intact = {name: state for name, state in watched.items() if name not in damaged}
        return bool(damaged or files.known_damage())


def _status(
    settings: Settings, records: _OfAllRecords, grid: Description | None, time: datetime, *, is_damaged: bool
) -> PipelineStatus:
    home = Home.of(settings)
    snapshot = Snapshots.of(home).current()
    source_states = states_of_needed_sources(settings)
    with Registry.of(settings).read_session() as session:
        session.verify()
        peers = peer_statuses(settings, session, records.by_peer)
    sources = {
        name: source_states.sources.get(name) for name in (*source_states.sources, *source_states.problems)
    }
    waiting = records.waiting
    home_state = HomeState(
        grid=grid,
        fitness=fitness_of(grid, home, time) if grid else None,
        grid_is_behind=records.grid_is_behind,
        sources=source_states,
        lacks_devices=snapshot is not None and refuses_every_radio(settings, snapshot),
        peers=peers,
        problems=waiting,
    )
    warnings = [StatusWarning(_DAMAGED, _DAMAGED)] * is_damaged + list(status_warnings(home_state, time))
    notes = [] if snapshot else ["No FCC records have been loaded."]
    if snapshot and (missing := missing_kinds(snapshot.manifest, source_states)):
        notes.append(f"Not protected, since the records lack them: {', '.join(missing)}.")
    return PipelineStatus(
        read_at=time,
        needs_attention=[warning.for_anyone for warning in warnings if warning.needs_person],
        registrations=records.in_force,
        behind=records.grid_is_behind,
        sources=[
            Freshness(
                name=name,
                title=TITLES[name],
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
                title=peer.code,
                as_of=peer.as_of,
                records=peer.records,
                failing=bool(peer.problem),
                overdue=any(peer_warnings([peer.model_copy(update={"problem": None})], time)),
            )
            for peer in peers
        ],
        warnings=[*(warning.for_anyone for warning in warnings), *notes],
        unprotected=[UnprotectedParty(who=party.who, why=party.why) for party in waiting.unprotected],
    )
