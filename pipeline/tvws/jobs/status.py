"""What a home holds, and whether its grid is fit to answer."""

from contextlib import suppress
from datetime import date, datetime, timedelta

from pydantic import BaseModel, Field

from tvws.errors import NoGridError
from tvws.grid.format import Description
from tvws.grid.generations import Generations
from tvws.jobs.build.generations import PublicationPeriod, publication_history
from tvws.jobs.exchange.peers import PeerStatus, peer_statuses, records_by_peer
from tvws.jobs.status_warnings import HomeState, status_warnings
from tvws.jobs.sync.source_status import refuses_every_radio, states_of_needed_sources
from tvws.jobs.unprotected import UnprotectedEntry, open_problems
from tvws.lookup.earlier_grids import completed
from tvws.lookup.fitness import Fitness, fitness_of
from tvws.records.summary import RecordsSummary
from tvws.registry.registry import Registry, digest_of, protected_registrations
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.sources.provenance import provenance_of
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home


class SourceStatus(BaseModel):
    name: Source
    synced: datetime = Field(description="When it was last downloaded, or new files of it were handed over")
    age_days: float
    dated: date | None = Field(description="The latest date in its own data")
    counts: dict[str, int]


class SnapshotStatus(BaseModel):
    id: str
    created: datetime
    rows: dict[str, int]


class Status(BaseModel):
    home: str
    store: str | None = Field(description="Where the grid and snapshots are, if not in the home")
    snapshot: SnapshotStatus | None
    sources: list[SourceStatus]
    registrations: int = Field(description="Ours and the peers', with the expired but not the withdrawn")
    expired: int
    peers: list[PeerStatus]
    grid: Description | None
    radios: Fitness | None = Field(description="Whether that grid is fit for them")
    records: RecordsSummary | None = Field(description="Of the current snapshot")
    generations: list[str]
    service: list[PublicationPeriod] = Field(description="When each was in service, oldest first")
    warnings: list[str]
    unprotected: list[UnprotectedEntry] = Field(description="Who could not be placed, or only in part")
    needs_attention: list[str] = Field(description="The warnings that wait for a person; see `--check`")


def status(settings: Settings, time: datetime) -> Status:
    """Raises `DamagedGridError` if any file of the grid in service is missing or altered."""
    home = Home.of(settings)
    store = Generations(home)
    snapshots = Snapshots.of(home)
    snapshot = description = fitness = None
    if current := snapshots.current():
        rows = {name: table.rows for name, table in current.manifest.tables.items() if name != "unprotected"}
        snapshot = SnapshotStatus(id=current.manifest.id, created=current.manifest.created, rows=rows)
    with Registry.of(settings).read_session() as session:
        session.verify()
        latest = session.history.latest()
        registrations = protected_registrations(latest)
        peers = peer_statuses(settings, session, records_by_peer(latest))
        loaded = (
            snapshot.id if snapshot else None,
            digest_of(registrations),
            session.version().last_correction,
        )
    with suppress(NoGridError):
        grid = store.current()
        grid.verify()
        description = completed(grid.description, home)
        fitness = fitness_of(description, home, time)
    sources = [
        SourceStatus(
            name=name,
            synced=state.synced,
            age_days=round((time - state.synced) / timedelta(days=1), 2),
            dated=state.dated,
            counts=state.counts,
        )
        for name, state in snapshots.source_states().sources.items()
    ]
    waiting = open_problems(settings)
    home_state = HomeState(
        grid=description,
        fitness=fitness,
        grid_is_behind=description is not None and description.inputs.records != loaded,
        sources=states_of_needed_sources(settings),
        lacks_devices=current is not None and refuses_every_radio(settings, current),
        peers=peers,
        problems=waiting,
    )
    warnings = list(status_warnings(home_state, time))
    return Status(
        home=str(home.root),
        store=settings.store,
        snapshot=snapshot,
        sources=sources,
        registrations=len(registrations),
        expired=sum(version.protected and not version.in_force for version in latest),
        peers=peers,
        grid=description,
        radios=fitness,
        records=provenance_of(current, snapshots).records if current else None,
        generations=store.names(),
        service=publication_history(store),
        warnings=[warning.for_operator for warning in warnings],
        unprotected=waiting.unprotected,
        needs_attention=[warning.for_operator for warning in warnings if warning.needs_person],
    )
