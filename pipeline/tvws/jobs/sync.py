"""Bring the snapshot and the registry up to date, from the FCC or from files."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from pathlib import Path

from tvws.errors import InputError, TvwsError
from tvws.home import MADE_UP_PREFIX, MADE_UP_REGISTRAR, Home
from tvws.jobs.intake import Intake
from tvws.progress import Progress, silent
from tvws.records.facilities import Pattern
from tvws.registry.history import Changes
from tvws.registry.store import Registry
from tvws.report import Note, Outcome, Report
from tvws.settings import Settings
from tvws.sources.batch import Source, name_of
from tvws.sources.changes import Change, changes
from tvws.sources.fcc_downloads import Fcc
from tvws.sources.ledger import Ledger
from tvws.sources.merge import merge
from tvws.sources.snapshots import Snapshot, Snapshots


@dataclass(frozen=True, slots=True)
class Consent:
    """What the operator allows that a sync would otherwise refuse."""

    skip_bad_rows: bool = False
    accept: Collection[Source] = ()  # take these though they shrank or their header changed
    drop: Collection[Source] = ()  # stop protecting the records of these


@dataclass(slots=True)
class Synced:
    snapshot: Snapshot | None
    snapshot_changed: bool = False
    changes: list[Change] = field(default_factory=list)
    registrations: Changes = Changes()  # noqa: RUF009
    problems: dict[Source, str] = field(default_factory=dict)  # sources whose last good data carried over
    fell_back: bool = False  # TV Query stood in for LMS

    @property
    def failures(self) -> dict[Source, str]:
        """TV Query makes up for LMS only if something still protects the foreign stations that it lacks."""
        countries = self.snapshot.manifest.stations_by_country if self.snapshot else {}
        covered = self.fell_back and bool(countries.keys() - {"US"})
        return {each: why for each, why in self.problems.items() if not (each is Source.LMS and covered)}


def sync(
    settings: Settings,
    paths: Sequence[Path],
    report: Report,
    time: datetime,
    consent: Consent = Consent(),
    progress: Progress = silent,
    fetched: Mapping[Source, Sequence[Path]] = {},
) -> Synced:
    """With no paths, and nothing to drop, the sources are downloaded, but for those just `fetched`."""
    home, paths = Home.of(settings), paths or (() if consent.drop else settings.sync_from)
    snapshots, downloading = Snapshots.of(home), not paths and not consent.drop
    if downloading:
        _refuse_made_up(home)
    if downloading and not settings.downloads:
        raise InputError("the setting downloads names no source; name some, or give files with --from")
    with snapshots.shelf.locked("sync"):
        snapshots.move_in(home)
        ledger = snapshots.ledger()
        intake = Intake(settings, ledger, report, time, progress, consent.accept, consent.skip_bad_rows)
        if downloading:
            intake.download(fetched)
        elif paths:
            intake.hand_over(paths)
        _keep_made_up_apart(intake, home)
        _refuse_to_drop_in_vain(consent.drop, intake)
        report.notes += (Note(Outcome.NOTICE, f"{each} {why}") for each, why in intake.problems.items())
        if lacking := _never_loaded(intake):
            snapshots.save_ledger(ledger.model_copy(update={"problems": ledger.problems | intake.problems}))
            others = f" (so did {', '.join(lacking[1:])}; see `tvws status`)" if lacking[1:] else ""
            raise TvwsError(
                f"{lacking[0]} {intake.problems[lacking[0]]}{others} - "
                "there is no earlier copy to stand in for it, so nothing was loaded"
            )
        synced = _publish(snapshots, intake, consent)
        home.remember_store()
        synced.registrations = Registry.of(settings).load(intake.registrations, time)
    synced.problems, synced.fell_back = intake.problems, downloading and Source.TVQ in intake.taken
    return synced


def fetch(settings: Settings, source: Source, time: datetime, progress: Progress = silent) -> list[Path]:
    """Download one source ahead of a sync."""
    _refuse_made_up(home := Home.of(settings))
    return Fcc(settings, home.downloads, time, progress).fetch(source)


def _publish(snapshots: Snapshots, intake: Intake, consent: Consent) -> Synced:
    previous, ledger = snapshots.current(), intake.ledger
    synced, states = Synced(previous), ledger.sources | intake.states
    if intake.taken or (consent.drop and previous):
        before = previous.by_source() if previous else {}
        carried = {source: records for source, records in before.items() if source not in consent.drop}
        records = merge(intake.taken, carried, consent.accept, intake.report.notes)
        # A source whose every record another has replaced need not be kept up to date any more.
        spent = {each for each in carried if carried[each] and not records[each] and each not in intake.taken}
        records = {source: found for source, found in records.items() if source not in spent}
        states = {source: states[source] for source in records}
        synced.changes = changes(chain(*before.values()), chain(*records.values()))
        synced.snapshot = snapshots.publish(records, states, synced.changes, intake.time)
        synced.snapshot_changed = synced.snapshot != previous
    mended = {*intake.taken, *consent.drop, *([Source.TVQ] if Source.LMS in intake.taken else [])}
    problems = {each: why for each, why in ledger.problems.items() if each not in mended} | intake.problems
    snapshots.save_ledger(Ledger(sources=dict(sorted(states.items())), problems=problems))
    return synced


def _never_loaded(intake: Intake) -> list[Source]:
    """The sources that were not taken, and whose licensees nothing else protects."""
    have = {*intake.ledger.sources, *intake.taken}
    if have & {Source.LMS, Source.TVQ}:
        have |= {Source.LMS, Source.TVQ}
    # Without the list of devices nobody loses protection.
    return [each for each in intake.problems if each not in have and each is not Source.EQUIPMENT]


def _refuse_to_drop_in_vain(drop: Collection[Source], intake: Intake) -> None:
    for source in drop:
        if source in intake.taken:
            raise InputError(f"--drop {source}: the files given with --from would load it again")
        if source not in intake.ledger.sources and source not in intake.ledger.problems:
            raise InputError(f"--drop {source}: the snapshot has no such source; `tvws status` lists them")


def _keep_made_up_apart(intake: Intake, home: Home) -> None:
    records = (record for batch in intake.taken.values() for record in batch.records)
    made_up = {name_of(each).startswith(MADE_UP_PREFIX) for each in records if not isinstance(each, Pattern)}
    made_up |= {each.registrar == MADE_UP_REGISTRAR for each in intake.registrations}
    if True in made_up and not home.made_up:
        raise InputError(f"these files are the demo's made-up sample, which must stay out of {home.root}")
    if False in made_up:
        _refuse_made_up(home)


def _refuse_made_up(home: Home) -> None:
    if home.made_up:
        raise InputError(f"{home.root} holds the demo's made-up data; give real data another --home")
