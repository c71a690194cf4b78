"""Bring the snapshot and the registry up to date, from the FCC or from files."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from pathlib import Path

from tvws.errors import InputError, SourcesError
from tvws.home import MADE_UP_PREFIX, MADE_UP_REGISTRAR, Home
from tvws.jobs import wavedb
from tvws.jobs.intake import Intake
from tvws.jobs.unprotected import remember_left_out
from tvws.progress import Announce, Progress, silent, unheard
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
from tvws.sources.second_opinion import Disagreement, disagreements
from tvws.sources.snapshots import Snapshot, Snapshots
from tvws.sources.stand_ins import wavedb_stands_in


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
    fell_back: bool = False  # TV Query was downloaded, to stand in for LMS
    replaced_by: dict[Source, Source] = field(default_factory=dict)  # for each such problem, by which source
    disagreements: list[Disagreement] = field(default_factory=list)  # of WaveDB with the other sources
    wavedb_registrations: wavedb.Taken | None = None

    @property
    def failures(self) -> dict[Source, str]:
        return {source: why for source, why in self.problems.items() if source not in self.replaced_by}


def sync(
    settings: Settings,
    paths: Sequence[Path],
    report: Report,
    time: datetime,
    consent: Consent = Consent(),
    progress: Progress = silent,
    fetched: Mapping[Source, Sequence[Path]] = {},
    announce: Announce = unheard,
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
        ledger, fcc = snapshots.ledger(), Fcc(settings, home.downloads, time, progress, announce)
        intake = Intake(
            settings, ledger, report, time, progress, announce, consent.accept, consent.skip_bad_rows
        )
        if downloading:
            intake.download(fcc, fetched)
        elif paths:
            intake.hand_over(paths)
        _keep_made_up_apart(intake, home)
        _refuse_to_drop_in_vain(consent.drop, intake)
        report.notes += (Note(Outcome.NOTICE, f"{each} {why}") for each, why in intake.problems.items())
        if lacking := _never_loaded(intake):
            snapshots.save_ledger(ledger.model_copy(update={"problems": ledger.problems | intake.problems}))
            problems = {str(each): intake.problems[each] for each in (*lacking, *intake.problems)}
            raise SourcesError(
                problems, f"no earlier copy stands in for {', '.join(lacking)}, so nothing was loaded"
            )
        synced = _publish(snapshots, intake, consent)
        home.remember_store()
        synced.registrations = Registry.of(settings).load(intake.registrations, time)
        remember_left_out(Registry.of(settings), report, _names_loaded(intake))
        synced.wavedb_registrations = _wavedb_registrations(intake, consent, fcc if downloading else None)
    synced.problems, synced.fell_back = intake.problems, downloading and Source.TVQ in intake.taken
    if downloading and synced.snapshot:
        synced.replaced_by = _replacements(intake, synced.snapshot)
    return synced


def fetch(
    settings: Settings,
    source: Source,
    time: datetime,
    progress: Progress = silent,
    announce: Announce = unheard,
) -> list[Path]:
    """Download one source ahead of a sync."""
    _refuse_made_up(home := Home.of(settings))
    return Fcc(settings, home.downloads, time, progress, announce).fetch(source)


def _wavedb_registrations(intake: Intake, consent: Consent, fcc: Fcc | None) -> wavedb.Taken | None:
    settings, accepted = intake.settings, Source.WAVEDB in consent.accept
    if Source.WAVEDB in consent.drop:
        wavedb.forget(settings, intake.time)
    if intake.wavedb_registrations:
        return wavedb.take(settings, intake.wavedb_registrations, intake.time, accepted=accepted)
    if fcc and Source.WAVEDB in settings.downloads:
        return wavedb.pull(fcc, intake.report, accepted=accepted)
    return None


def _replacements(intake: Intake, snapshot: Snapshot) -> dict[Source, Source]:
    found = {each: Source.WAVEDB for each in intake.problems if wavedb_stands_in(each, intake.states)}
    # TV Query makes up for LMS only if something still protects the foreign stations that it lacks.
    if Source.TVQ in intake.taken and snapshot.manifest.stations_by_country.keys() - {"US"}:
        found.setdefault(Source.LMS, Source.TVQ)
    # A second opinion is not missed while the first is there.
    if Source.LMS in intake.taken or found.get(Source.LMS) is Source.TVQ:
        found[Source.WAVEDB] = found.get(Source.LMS, Source.LMS)
    return {source: other for source, other in found.items() if source in intake.problems}


def _names_loaded(intake: Intake) -> set[str]:
    names = {name_of(record) for batch in intake.taken.values() for record in batch.records}
    return names | {each.id for each in intake.registrations}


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
        synced.disagreements = disagreements(records) if Source.WAVEDB in records else []
        intake.report.notes += (Note(Outcome.NOTICE, str(each), "WaveDB") for each in synced.disagreements)
    mended = {*intake.taken, *consent.drop, *([Source.TVQ] if Source.LMS in intake.taken else [])}
    problems = {each: why for each, why in ledger.problems.items() if each not in mended} | intake.problems
    snapshots.save_ledger(Ledger(sources=dict(sorted(states.items())), problems=problems))
    return synced


def _never_loaded(intake: Intake) -> list[Source]:
    """The sources that were not taken, and whose licensees nothing else protects."""
    have = {*intake.ledger.sources, *intake.taken}
    if have & {Source.LMS, Source.TVQ}:
        have |= {Source.LMS, Source.TVQ}
    have |= {each for each in Source if wavedb_stands_in(each, intake.ledger.sources | intake.states)}
    # Without the list of devices, or a second opinion, nobody loses protection.
    return [each for each in intake.problems if each not in {*have, Source.EQUIPMENT, Source.WAVEDB}]


def _refuse_to_drop_in_vain(drop: Collection[Source], intake: Intake) -> None:
    for source in drop:
        if source in intake.taken:
            raise InputError(f"--drop {source}: the files given with --from would load it again")
        if source not in intake.ledger.sources and source not in intake.ledger.problems:
            raise InputError(f"--drop {source}: the snapshot has no such source; `tvws status` lists them")


def _keep_made_up_apart(intake: Intake, home: Home) -> None:
    records = (record for batch in intake.taken.values() for record in batch.records)
    made_up = {name_of(each).startswith(MADE_UP_PREFIX) for each in records if not isinstance(each, Pattern)}
    made_up |= {False for _ in intake.wavedb_registrations}
    made_up |= {each.registrar == MADE_UP_REGISTRAR for each in intake.registrations}
    if True in made_up and not home.made_up:
        raise InputError(f"these files are the demo's made-up sample, which must stay out of {home.root}")
    if False in made_up:
        _refuse_made_up(home)


def _refuse_made_up(home: Home) -> None:
    if home.made_up:
        raise InputError(f"{home.root} holds the demo's made-up data; give real data another --home")
