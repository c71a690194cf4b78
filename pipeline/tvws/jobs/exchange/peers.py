"""Pulling from every peer, checking what they sent, and saying how each stands."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from pydantic import BaseModel, Field, RootModel

from tvws.errors import ExchangeError, InputError, TvwsError
from tvws.exchange import publisher
from tvws.exchange.incoming import PeerState
from tvws.exchange.keys import fingerprint, peer_key
from tvws.exchange.peer_pull import PeerPull, PullResult
from tvws.garbage_collection import rare_garbage_collection
from tvws.jobs.registry.registrations import RegistrationService
from tvws.progress import Progress, no_progress
from tvws.records.registrations import WAVEDB
from tvws.registering import eligibility
from tvws.registering.change_planner import OVERLOOKED, with_checks
from tvws.registry.history import Action, PlannedChange, RegistrationVersion
from tvws.registry.registry import Registry, RegistrySession
from tvws.report import Note, Outcome, Report
from tvws.settings import Settings
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home

# §15.715(l) asks for a daily exchange; the rest allows for one that runs late.
SILENT_AFTER = timedelta(hours=36)


class PeerStatus(BaseModel):
    code: str
    files: str | None
    poll: str | None
    key: str | None = Field(description="The fingerprint of the key on file; null if it cannot be read")
    allow_sha1: bool
    records: int
    as_of: datetime | None = Field(
        description="The time, by its own clock, up to which its records are known"
    )
    pulled: datetime | None = Field(description="The last pull that met no problem")
    problem: str | None = Field(description="Of the last pull")


class Peers(RootModel[list[PeerStatus]]):
    """What `tvws exchange peers --json` prints."""


def peer_codes(settings: Settings, names: Sequence[str]) -> list[str]:
    codes = [name.strip().upper() for name in names]
    if unknown := [code for code in codes if code not in settings.peers]:
        raise InputError(
            f"there is no peer {unknown[0]}; describe it under [peers.{unknown[0]}] in tvws.toml"
        )
    return list(dict.fromkeys(codes))


def pull(
    settings: Settings,
    codes: Sequence[str],
    report: Report,
    time: datetime,
    accept: Collection[str] = (),
    handed_over: Sequence[Path] = (),
) -> Iterator[PullResult]:
    """A peer that fails does not stop the others."""
    for code in codes:
        pulled = PeerPull(settings, code, time, accept=code in accept).run(list(handed_over))
        report.notes += (Note(Outcome.UNUSABLE, problem, code) for problem in pulled.problems)
        for origin, applied in pulled.applied:
            adjusted = (change for change in applied.written if change.reason and change.protects)
            report.notes += (
                Note(Outcome.ADJUSTED, f"{change.registration.id}: {change.reason}", origin)
                for change in adjusted
            )
        yield pulled


@rare_garbage_collection()
def review(
    settings: Settings, report: Report, time: datetime, progress: Progress = no_progress
) -> Counter[Outcome]:
    """Put peers' new records through our own checks. They are protected already, whatever these find."""
    registry = Registry.of(settings)
    counts = Counter[Outcome]()
    if Snapshots.of(Home.of(settings)).current() is None:
        return counts
    with registry.read_session() as session:
        # WaveDB's come without their registrants, whom the checks would miss in every one.
        waiting = [version for version in session.history.unreviewed() if version.peer != WAVEDB]
    if not waiting:
        return counts
    flags = {}
    try:
        reference = RegistrationService(settings, "", time, progress).reference_data()
        eligibility.prepare([version.registration for version in waiting], reference)
        for done, version in enumerate(waiting, 1):
            step = PlannedChange(version.peer, version.registration, Action.CHANGED, version)
            try:
                flags[version.row] = with_checks(step, reference, time, lenient=True).flags or ()
            except TvwsError:
                raise
            except Exception as error:  # One odd record must not hold up the rest, nor the refresh.
                flags[version.row] = (f"it cannot be checked: {error!r}",)
            progress("peers' records", done, len(waiting))
    except TvwsError as error:
        report.notes.append(Note(Outcome.NOTICE, f"peers' records will be checked by a later pull: {error}"))
    with registry.write_session() as session:
        session.history.review(flags)
    for version in waiting:
        if record_flags := flags.get(version.row):
            outcome = Outcome.DOUBTFUL if record_flags[0].startswith(OVERLOOKED) else Outcome.NOTICE
            report.notes.append(Note(outcome, f"{version.id}: {'; '.join(record_flags)}", version.peer))
            counts[outcome] += 1
    return counts


def forget(settings: Settings, code: str, by: str, time: datetime) -> int:
    """Stop protecting a peer's records. A later pull from it starts afresh."""
    with Registry.of(settings).write_session() as session:
        active = [version for version in session.history.latest(code) if version.protected] if code else []
        if not active:
            raise InputError(f"the registry has no record from a peer {code!r}")
        session.history.append(
            [version.then(Action.WITHDRAWN, "the peer was forgotten") for version in active], by, time
        )
        PeerState().save(session, code)
    return len(active)


def records_by_peer(latest: Sequence[RegistrationVersion]) -> Counter[str]:
    return Counter(version.peer for version in latest if version.peer and version.protected)


def peer_statuses(settings: Settings, session: RegistrySession, records: Counter[str]) -> list[PeerStatus]:
    """Each peer's status, including a peer that has left the settings but still has `records`."""
    statuses = []
    failing = [WAVEDB] * bool("wavedb" in settings.downloads and PeerState.of(session, WAVEDB).problem)
    for code in sorted({*settings.peers, *records, *failing}):
        peer = settings.peers.get(code)
        state = PeerState.of(session, code)
        try:
            if peer is None and code != WAVEDB:
                raise ExchangeError(
                    f"it has left the settings; `tvws exchange peers --forget {code}` ends its records"
                )
            key = fingerprint(peer_key(peer.key)) if peer else None
            problem = state.problem
        except ExchangeError as error:
            key = None
            problem = str(error)
        statuses.append(
            PeerStatus(
                code=code,
                files=peer.files if peer else None,
                poll=peer.poll if peer else None,
                key=key,
                allow_sha1=bool(peer and peer.allow_sha1),
                records=records[code],
                as_of=state.as_of,
                pulled=state.pulled,
                problem=problem,
            )
        )
    return statuses


def peer_warnings(peers: Sequence[PeerStatus], time: datetime) -> Iterator[str]:
    for peer in peers:
        if peer.problem:
            yield f"Peer {peer.code}: {peer.problem}."
        elif peer.as_of is None:
            yield f"Nothing has come from peer {peer.code} yet; run `tvws exchange pull`."
        elif (age := time - peer.as_of) > SILENT_AFTER:
            days = age / timedelta(days=1)
            yield f"Peer {peer.code}'s records are {days:.1f} days old; the rules ask for a daily exchange."


def answer_poll(settings: Settings, request: bytes, time: datetime) -> bytes:
    """Returns our changes since the transaction that a peer's real-time poll names."""
    return publisher.answer_poll(settings, request, time)
