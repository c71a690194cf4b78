"""Reading each source, downloaded or handed over, and deciding whether to take it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from tvws.errors import DownloadError, InputError
from tvws.progress import Announce, Progress
from tvws.records.base import Record
from tvws.records.registrations import Registration
from tvws.report import Outcome, Report
from tvws.settings import Settings
from tvws.sources.batch import Source, SourceBatch
from tvws.sources.fallbacks import wavedb_stands_in
from tvws.sources.fcc_downloads import SourceDownloads
from tvws.sources.file_readers import ReadResult, read_sources
from tvws.sources.source_states import (
    SourceState,
    SourceStates,
    misreadings,
    removals,
    too_few_for_the_nation,
)
from tvws.storage.download import forget

_HELD_BACK = "is held back"
_NEVER_EMPTY = (Source.LMS, Source.TVQ, Source.EQUIPMENT, Source.WAVEDB)


@dataclass(slots=True)
class SourceLoader:
    settings: Settings
    previous: SourceStates
    report: Report
    time: datetime
    progress: Progress
    announce: Announce
    accepted: Collection[Source]
    skip_bad_rows: bool
    records_before: Callable[[], Mapping[Source, Sequence[Record]]]

    taken: dict[Source, SourceBatch] = field(default_factory=dict)
    states: dict[Source, SourceState] = field(default_factory=dict)
    problems: dict[Source, str] = field(default_factory=dict)
    registrations: list[Registration] = field(default_factory=list)
    wavedb_registrations: dict[str, list[Registration]] = field(default_factory=dict)

    def load_files(self, paths: Sequence[Path]) -> None:
        """A file that cannot be read stops everything, since the operator is there to mend it."""
        reading = self._read(paths)
        if not (reading.batches or reading.registrations or reading.wavedb_registrations):
            raise InputError("the files given with --from hold no records; nothing was loaded")
        self.registrations = reading.registrations
        self.wavedb_registrations = reading.wavedb_registrations
        for batch in reading.batches:
            self._review(batch)
            # Handing over the same files again does not make them any newer.
            old, new = self.previous.sources.get(batch.source), self.states.get(batch.source)
            if old and new and old.same_files(new):
                self.states[batch.source] = old

    def download(
        self, fcc: SourceDownloads, fetched: Mapping[Source, Sequence[Path]], without: Collection[Source]
    ) -> None:
        """A source that fails does not stop the others."""
        wanted = [source for source in Source if source in self.settings.downloads]
        # TV Query comes last, since whether it is needed depends on the others.
        for source in sorted(wanted, key=lambda source: source is Source.TVQ):
            if source is Source.TVQ and Source.LMS in wanted and not self._needs_tv_query():
                continue
            if source in without:
                self.problems[source] = self.previous.problems.get(source, "was left out with --without")
                continue
            try:
                batch = self._downloaded(source, fetched.get(source) or fcc.fetch(source))
                self._review(batch, national=self.settings.national_downloads)
            except (DownloadError, InputError) as error:
                self.problems[source] = f"failed: {error}; {fcc.by_hand(source)}"
            if source in self.taken:
                self.announce(f"{source}: read")

    def _needs_tv_query(self) -> bool:
        problem = self.problems.get(Source.LMS)
        if not problem or (problem.startswith(_HELD_BACK) and Source.LMS in self.previous.sources):
            return False
        # Records that came from it earlier would go stale.
        return Source.TVQ in self.previous.sources or not wavedb_stands_in(Source.LMS, self.states)

    def _downloaded(self, source: Source, paths: Sequence[Path]) -> SourceBatch:
        try:
            batches = self._read(paths).batches
            if [batch.source for batch in batches] != [source]:
                raise InputError(f"{paths[0]} holds the records of another source")
            if not batches[0].records and source in _NEVER_EMPTY:
                raise InputError(f"{paths[0]} holds no usable record")
        except InputError:
            # It may have been damaged on the way, which the server cannot know.
            for path in paths:
                forget(path)
            raise
        return batches[0]

    def _read(self, paths: Sequence[Path]) -> ReadResult:
        before = len(self.report.notes_with(Outcome.UNUSABLE))
        reading = read_sources(paths, self.report, self.progress)
        if (unusable := self.report.notes_with(Outcome.UNUSABLE)[before:]) and not self.skip_bad_rows:
            more = f" (and {len(unusable) - 1} more)" if len(unusable) > 1 else ""
            raise InputError(
                f"{unusable[0]}{more} - nothing of it was loaded, as somebody could go unprotected; "
                "mend the input, or accept that with --skip-bad-rows"
            )
        return reading

    def _review(self, batch: SourceBatch, *, national: bool = False) -> None:
        state = SourceState.of(batch, self.time)
        old = self.previous.sources.get(batch.source)
        if old and batch.tables_not_given:
            state.counts = old.counts | state.counts
        objections = list(misreadings(batch))
        max_shrink = self.settings.max_shrink
        if national:
            objections += too_few_for_the_nation(batch, state)
        if old:
            removed = removals(batch, self.records_before().get(batch.source, ()), max_shrink)
            objections += old.objections_to(state, max_shrink, removed)
        if objections and batch.source not in self.accepted:
            way_out = f"if that is right, run again with --accept {batch.source}"
            if old and batch.source.family in ("csv", "tvq", "tvq_nad27") and not national:
                way_out = f"a source is replaced whole, so give all of its files together; or {way_out}"
            self.problems[batch.source] = f"{_HELD_BACK}: {', '.join(objections)}; {way_out}"
        else:
            self.taken[batch.source], self.states[batch.source] = batch, state
