"""WaveDB's registrations, kept as those of a peer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from tvws.errors import DownloadError, InputError
from tvws.exchange import incoming
from tvws.exchange.ensemble import Disposition, Ensemble, EnsembleItem, Scope
from tvws.exchange.incoming import PeerState
from tvws.geo.geodesy import distance_km
from tvws.jobs.sync.wavedb_state import WaveDbState
from tvws.records.facilities import OUT_OF_REACH_KM, ReceiveSite, Station, call_sign_stem
from tvws.records.registrations import WAVEDB, Registration, UnreadableUse, Use
from tvws.registry.history import Action, Changes
from tvws.registry.registry import BY_SYNC, Registry
from tvws.report import Report
from tvws.settings import Settings
from tvws.sources.fcc_downloads import SourceDownloads
from tvws.sources.file_readers import read_sources
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home
from tvws.times import CLOCK_ERROR


@dataclass(frozen=True, slots=True)
class WaveDbResult:
    changes: Changes = field(default_factory=Changes)
    problem: str | None = None


def pull(fcc: SourceDownloads, report: Report, *, accepted: bool = False) -> WaveDbResult:
    """Download and take WaveDB's registrations. If that fails, the last registrations stay."""
    try:
        with TemporaryDirectory(prefix="tvws-wavedb-") as folder:
            by_file = read_sources(fcc.fetch_wavedb_registrations(Path(folder)), report).wavedb_registrations
    except (DownloadError, InputError) as error:
        with Registry.of(fcc.settings).write_session() as session:
            PeerState.of(session, WAVEDB).model_copy(update={"problem": str(error)}).save(session, WAVEDB)
            WaveDbState(ids=WaveDbState.of(session).ids, downloaded=True).save(session)
        return WaveDbResult(problem=str(error))
    return take(fcc.settings, by_file, fcc.time, accepted=accepted, downloaded=True)


def take(
    settings: Settings,
    by_file: Mapping[str, Sequence[Registration]],
    time: datetime,
    *,
    accepted: bool = False,
    downloaded: bool = False,
) -> WaveDbResult:
    """Take registrations. Each file replaces what it held before, and files that are not given stand."""
    snapshot = Snapshots.of(Home.of(settings)).current()
    stations: dict[str, list[Station]] = {}
    for station in snapshot.table("stations") if snapshot else ():
        stations.setdefault(call_sign_stem(station.call_sign), []).append(station)
    stated = [
        _aimed(registration, stations) for registrations in by_file.values() for registration in registrations
    ]
    with Registry.of(settings).write_session() as session:
        if (PeerState.of(session, WAVEDB).as_of or time) > time + CLOCK_ERROR:  # Our clock was fast.
            PeerState().save(session, WAVEDB)
        state = WaveDbState.of(session)
        as_of = max(time, PeerState.of(session, WAVEDB).as_of or time)
        others = {key for name, keys in state.ids.items() if name not in by_file for key in keys}
        stated += (
            version.registration
            for version in session.history.latest(WAVEDB)
            if version.protected and version.id in others
        )
        items = [EnsembleItem(Disposition.ADD, registration, as_of) for registration in stated]
        ensemble = Ensemble(WAVEDB, Scope.ALL, as_of, as_of, "", items)
        applied = incoming.apply(
            session, ensemble, "its files", time, 1 if accepted else settings.max_removal
        )
        problem = applied.held and f"{applied.held}; if that is right, run `tvws sync --accept wavedb`"
        peer = PeerState.of(session, WAVEDB)
        peer.problem = problem
        peer.pulled = peer.pulled if problem else time
        peer.save(session, WAVEDB)
        for name, registrations in by_file.items():
            held_back = state.ids.get(name, []) if problem else []
            state.ids[name] = sorted({*(registration.id for registration in registrations), *held_back})
        WaveDbState(ids=state.ids, downloaded=downloaded).save(session)
    return WaveDbResult(applied.changes, problem)


def forget(settings: Settings, time: datetime) -> None:
    with Registry.of(settings).write_session() as session:
        active = (version for version in session.history.latest(WAVEDB) if version.protected)
        session.history.append(
            [version.then(Action.WITHDRAWN, "the source was dropped") for version in active], BY_SYNC, time
        )
        PeerState().save(session, WAVEDB)
        WaveDbState().save(session)


def _aimed(registration: Registration, stations: Mapping[str, Sequence[Station]]) -> Registration:
    uses = (aimed for use in registration.uses for aimed in _toward_its_station(use, stations))
    return registration.model_copy(update={"uses": tuple(dict.fromkeys(uses))})


def _toward_its_station(use: Use, stations: Mapping[str, Sequence[Station]]) -> Iterator[Use]:
    """Most of WaveDB's MVPD sites name a station far out of reach, and give that station's channel."""
    if not isinstance(use, ReceiveSite):
        yield use
        return
    named = stations.get(call_sign_stem(use.station_call_sign or ""), ())
    in_reach = [
        station for station in named if 0 < distance_km(station.position, use.position) < OUT_OF_REACH_KM
    ]
    for station in [station for station in in_reach if station.channel == use.channel] or in_reach:
        yield use.model_copy(update={"station_position": station.position})
    if not in_reach:
        fault = f"it names {use.station_call_sign or 'no station'}, which is no known station within reach"
        yield use.with_doubt(f"{fault}, so its wedge lies in every direction")
        yield UnreadableUse(
            reason=f"{fault}; channel {use.channel} is protected all round, but may be the wrong one"
        )
