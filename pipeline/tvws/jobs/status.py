"""What a home holds, and whether its grid is fit to answer."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from pydantic import BaseModel, Field

from tvws.errors import NoGridError
from tvws.grid.answer import SCHEDULE_LENGTH, operator_warnings
from tvws.grid.format import Description
from tvws.grid.generations import Generations
from tvws.jobs.build.generations import PublicationPeriod, publication_history
from tvws.jobs.exchange.peers import PeerStatus, peer_statuses, peer_warnings, records_by_peer
from tvws.jobs.sync.source_status import refuses_every_radio, states_of_needed_sources
from tvws.jobs.unprotected import UnprotectedEntry, open_problems
from tvws.lookup.earlier_grids import completed
from tvws.lookup.fitness import Fitness, fitness_of
from tvws.records.summary import RecordsSummary
from tvws.registry.registry import Registry, digest_of, protected_registrations
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.sources.fallbacks import NO_DEVICES
from tvws.sources.provenance import provenance_of
from tvws.sources.snapshots import Snapshots
from tvws.sources.source_states import SourceStates
from tvws.storage.home import Home
from tvws.times import CLOCK_ERROR, iso

# §15.715(b)
SYNC_WITHIN = timedelta(days=7)
# Until then, the hourly refresh can be trusted to take changed records in.
BUILD_WITHIN = timedelta(hours=3)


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
    behind: list[str] = []
    try:
        grid = store.current()
    except NoGridError:
        input_warnings = []
        time_warnings = ["There is no grid; make one with `tvws run`, or try `tvws demo`."]
    else:
        grid.verify()
        description = completed(grid.description, home)
        fitness = fitness_of(description, home, time)
        input_warnings = operator_warnings(description)
        time_warnings = list(_time_warnings(description, time))
        if description.inputs.records != loaded:
            behind.append("Records have changed since the grid was built; run `tvws build`.")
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
    no_devices = current is not None and refuses_every_radio(settings, current)
    # Each group of warnings, with whether it waits for a person.
    warnings = [
        (input_warnings, False),
        (time_warnings, True),
        (behind, description is not None and time - description.created > BUILD_WITHIN),
        (fitness.lines() if fitness else [], fitness is not None and fitness.refuses_radios),
        ([*_source_warnings(states_of_needed_sources(settings), time), *[NO_DEVICES] * no_devices], True),
        ([*peer_warnings(peers, time), *waiting.correction_warnings, *_count_of(waiting.unprotected)], True),
    ]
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
        warnings=[line for lines, _ in warnings for line in lines],
        unprotected=waiting.unprotected,
        needs_attention=[line for lines, urgent in warnings if urgent for line in lines],
    )


def _count_of(unprotected: Sequence[UnprotectedEntry]) -> Iterator[str]:
    for first in unprotected[:1]:
        more = f" (and {len(unprotected) - 1:,} more)" * (len(unprotected) > 1)
        yield f"Not wholly protected: {first.who}, as {first.why}{more}."


def _source_warnings(source_states: SourceStates, time: datetime) -> Iterator[str]:
    for name, state in source_states.sources.items():
        if state.synced > time + CLOCK_ERROR:
            yield f"Source {name} is dated {iso(state.synced)}, still to come; check the clock, and sync."
        elif time - state.synced > SYNC_WITHIN:
            age = f"{(time - state.synced) / timedelta(days=1):.1f} days old"
            yield f"Source {name} is {age}; the rules ask for a sync every seven days."
    yield from (f"Source {name} {why}." for name, why in source_states.problems.items())


def _time_warnings(about: Description, time: datetime) -> Iterator[str]:
    hours = about.hours
    if about.created > time + CLOCK_ERROR:
        yield f"The grid is dated {iso(about.created)}, still to come; check the clock, and refresh it."
    if time >= hours.end:
        yield f"The grid ended at {iso(hours.end)}: it answers only about earlier times."
    elif time < hours.start:
        yield f"The grid begins at {iso(hours.start)}: it has no answer for now."
    elif hours.end - time < SCHEDULE_LENGTH:
        yield "Fewer than 48 hours of the grid remain; run `tvws refresh`."
