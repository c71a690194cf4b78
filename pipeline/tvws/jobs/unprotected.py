"""Who is known to go without protection, from every source, for as long as that lasts."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from pydantic import BaseModel, Field

from tvws.records.corrections import Correction, outdated
from tvws.records.registrations import WAVEDB, why_unprotected, with_venues_placed
from tvws.registry.history import RegistrationVersion
from tvws.registry.registry import Registry, RegistrySession
from tvws.report import Outcome, Report
from tvws.settings import Settings
from tvws.sources.fallbacks import missing_kinds
from tvws.sources.snapshots import Snapshots
from tvws.storage.home import Home

_LEFT_OUT = "left out"

_MOST_SHOWN = 10


class UnprotectedEntry(BaseModel):
    """Somebody who could not be placed, or only in part."""

    who: str
    why: str
    table: str | None = Field(None, exclude=True)
    channel: int | None = Field(None, exclude=True)

    def __str__(self) -> str:
        return f"{self.who}: {self.why}"


@dataclass(frozen=True, slots=True)
class OpenProblems:
    """What waits for the operator among the records."""

    unprotected: list[UnprotectedEntry]
    outdated_corrections: list[Correction]

    @property
    def correction_warnings(self) -> list[str]:
        return [
            f"The FCC's record of {correction.name} has changed since correction {correction.number} "
            f"({correction.reference}), so both are protected; "
            f"run `tvws corrections withdraw {correction.number}`, or `confirm`."
            for correction in self.outdated_corrections
        ]


def open_problems(settings: Settings) -> OpenProblems:
    with Registry.of(settings).read_session() as session:
        entries = unprotected_entries(settings, session)
        corrections = session.corrections.in_force()
    if not corrections or (snapshot := Snapshots.of(Home.of(settings)).current()) is None:
        return OpenProblems(entries, [])
    # Not before it is needed, so that the service that reports this stays thin.
    from tvws.sources.wavedb_comparison import facilities_of

    return OpenProblems(entries, outdated(facilities_of(snapshot), corrections))


def state_of(settings: Settings) -> object:
    """A value that is quick to read, and that changes whenever `open_problems` may."""
    snapshots = Snapshots.of(Home.of(settings))
    with Registry.of(settings).read_session() as session:
        registry = session.version(), session.bookmarks.get(_LEFT_OUT)
    return snapshots.store.current(), set(snapshots.source_states().problems), registry


def unprotected_entries(settings: Settings, session: RegistrySession) -> list[UnprotectedEntry]:
    left_out = (pair for pairs in (session.bookmarks.get(_LEFT_OUT) or {}).values() for pair in pairs)
    entries = [
        *_of_the_sources(Snapshots.of(Home.of(settings))),
        *(UnprotectedEntry(who=who, why=why) for who, why in left_out),
        *(
            UnprotectedEntry(who=label, why=why)
            for label, why in unplaced_registrations(session.history.latest()).items()
        ),
    ]
    settled = {pair for correction in session.corrections.in_force() for pair in correction.settles}
    return list(
        {(entry.who, entry.why): entry for entry in entries if (entry.who, entry.why) not in settled}.values()
    )


def unplaced_registrations(latest: Sequence[RegistrationVersion]) -> dict[str, str]:
    """The reason why each registration is not wholly protected, by its label."""
    active = [version for version in latest if version.protected]
    reasons = list(
        zip(
            active,
            map(why_unprotected, with_venues_placed([version.registration for version in active])),
            strict=True,
        )
    )
    # WaveDB repeats other administrators' registrations, which we may have from them in a usable form.
    placed_ids = {version.id for version, reason in reasons if not reason}
    return {
        version.label: why
        for version, why in reasons
        if why and not (version.peer == WAVEDB and version.id in placed_ids)
    }


def remember_left_out(registry: Registry, report: Report, loaded: Collection[str]) -> None:
    """Rows that a sync passed over stay listed until their file is read again, or they load from another."""
    read = {PurePath(file.file).name for file in report.files}
    by_file = {
        name: [[who, why] for who, why in pairs if who not in loaded]
        for name, pairs in (registry.bookmark(_LEFT_OUT) or {}).items()
        if name not in read
    }
    for note in report.notes:
        if note.left_out or note.outcome is Outcome.UNUSABLE:
            name = PurePath(note.file or "").name
            place = f"{name} line {note.line}" if note.line else name
            entry = [note.left_out or place, f"in {place}, {note.reason}"]
            by_file[name] = [other for other in by_file.get(name, []) if other != entry] + [entry]
    registry.remember(_LEFT_OUT, {name: pairs for name, pairs in by_file.items() if pairs})


def _of_the_sources(snapshots: Snapshots) -> Iterator[UnprotectedEntry]:
    if (snapshot := snapshots.current()) is None:
        return
    for kind, failed in missing_kinds(snapshot.manifest, snapshots.source_states()).items():
        if failed:
            yield UnprotectedEntry(
                who=kind, why=f"{failed} could not be synced, and nothing stands in for it"
            )
    for record in snapshot.table("unprotected"):
        if not record.covered_by:
            yield UnprotectedEntry(who=record.who, why=record.why, table=record.table, channel=record.channel)


def unprotected_lines(entries: Sequence[UnprotectedEntry], *, every: bool = False) -> Iterator[str]:
    """The list as an operator reads it, at the end of a run and in the status."""
    shown = entries if every else entries[:_MOST_SHOWN]
    if entries:
        yield f"Unprotected    {len(entries):,} could not be placed, or only in part"
    yield from (f"  {entry}" for entry in shown)
    if hidden := len(entries) - len(shown):
        yield f"  and {hidden:,} more, which `tvws status --all` lists"
