"""What a home holds, and whether its grid is fit to answer."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from pydantic import BaseModel, Field

from tvws.errors import NoGridError
from tvws.grid.answer import SCHEDULE_LENGTH, grid_warnings
from tvws.grid.format import Description
from tvws.grid.store import GridStore
from tvws.home import Home
from tvws.jobs.exchange import PeerStatus, peer_statuses, peer_warnings
from tvws.jobs.generations import ServiceSpell, service_history
from tvws.jobs.listing import unprotected
from tvws.registry.store import Registry, digest_of, protected
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.sources.ledger import Ledger
from tvws.sources.snapshots import Manifest, Snapshots
from tvws.times import iso

# §15.715(b)
SYNC_WITHIN = timedelta(days=7)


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
    generations: list[str]
    service: list[ServiceSpell] = Field(description="When each was in service, oldest first")
    warnings: list[str]


def status(settings: Settings, time: datetime) -> Status:
    """Raises `DamagedGridError` if any file of the grid in service is missing or altered."""
    home = Home.of(settings)
    store, snapshot, about = GridStore(home), None, None
    if current := Snapshots.of(home).current():
        rows = {name: table.rows for name, table in current.manifest.tables.items()}
        snapshot = SnapshotStatus(id=current.manifest.id, created=current.manifest.created, rows=rows)
    with Registry.of(settings).reading() as session:
        latest = session.history.latest()
        registrations, peers = protected(latest), peer_statuses(settings, session, latest)
    try:
        grid = store.current()
    except NoGridError:
        warnings = ["There is no grid; make one with `tvws run`, or try `tvws demo`."]
    else:
        grid.verify()
        about = grid.description
        warnings = [*grid_warnings(about), *_time_warnings(about, time)]
        loaded = snapshot.id if snapshot else None, digest_of(registrations)
        if (about.inputs.snapshot, about.inputs.registry) != loaded:
            warnings.append("Records have changed since the grid was built; run `tvws build`.")
    ledger = Snapshots.of(home).ledger()
    sources = [
        SourceStatus(
            name=name,
            synced=state.synced,
            age_days=round((time - state.synced) / timedelta(days=1), 2),
            dated=state.dated,
            counts=state.counts,
        )
        for name, state in ledger.sources.items()
    ]
    warnings += [*_source_warnings(ledger, time), *(gaps(current.manifest) if current else ())]
    warnings += [*peer_warnings(peers, time), *_unprotected_warnings(unprotected(latest))]
    return Status(
        home=str(home.root),
        store=settings.store,
        snapshot=snapshot,
        sources=sources,
        registrations=len(registrations),
        expired=sum(each.protected and not each.in_force for each in latest),
        peers=peers,
        grid=about,
        generations=store.generations(),
        service=service_history(store),
        warnings=warnings,
    )


def gaps(manifest: Manifest) -> Iterator[str]:
    """A warning of each kind of licensee that the snapshot leaves wholly unprotected."""
    held = {*manifest.tables, *manifest.stations_by_country}
    kinds = {
        "US": "US stations",
        "CA": "Canadian stations",
        "MX": "Mexican stations",
        "receive_sites": "translator receive sites",
        "bas_links": "BAS links",
        "land_mobile": "land mobile bases",
    }
    if absent := [words for kind, words in kinds.items() if kind not in held]:
        yield f"Not protected, since the snapshot has none: {', '.join(absent)}."


def _unprotected_warnings(reasons: dict[str, str]) -> Iterator[str]:
    for label, reason in list(reasons.items())[:1]:
        more = f" (and {len(reasons) - 1:,} more: see `tvws registrations list --flagged`)" * (
            len(reasons) > 1
        )
        yield f"Not wholly protected: {label}, as {reason}{more}."


def _source_warnings(ledger: Ledger, time: datetime) -> Iterator[str]:
    for name, state in ledger.sources.items():
        if time - state.synced > SYNC_WITHIN:
            age = f"{(time - state.synced) / timedelta(days=1):.1f} days old"
            yield f"Source {name} is {age}; the rules ask for a sync every seven days."
    yield from (f"Source {name} {why}." for name, why in ledger.problems.items())


def _time_warnings(about: Description, time: datetime) -> Iterator[str]:
    hours = about.hours
    if time >= hours.end:
        yield f"The grid ended at {iso(hours.end)}: it answers only about earlier times."
    elif time < hours.start:
        yield f"The grid begins at {iso(hours.start)}: it has no answer for now."
    elif hours.end - time < SCHEDULE_LENGTH:
        yield "Fewer than 48 hours of the grid remain; run `tvws refresh`."
