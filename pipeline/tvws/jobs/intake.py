"""Reading each source, downloaded or handed over, and deciding whether to take it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from tvws.errors import DownloadError, InputError
from tvws.home import Home
from tvws.progress import Progress
from tvws.records.registrations import Registration
from tvws.report import Outcome, Report
from tvws.settings import Settings
from tvws.sources.batch import Batch, Source
from tvws.sources.download import forget
from tvws.sources.fcc_downloads import Fcc
from tvws.sources.ledger import Ledger, SourceState, misreadings
from tvws.sources.reading import Reading, read_sources


@dataclass(slots=True)
class Intake:
    settings: Settings
    ledger: Ledger
    report: Report
    time: datetime
    progress: Progress
    accepted: Collection[Source]
    skip_bad_rows: bool

    taken: dict[Source, Batch] = field(default_factory=dict)
    states: dict[Source, SourceState] = field(default_factory=dict)
    problems: dict[Source, str] = field(default_factory=dict)
    registrations: list[Registration] = field(default_factory=list)

    def hand_over(self, paths: Sequence[Path]) -> None:
        """A file that cannot be read stops everything, since the operator is there to mend it."""
        reading = self._read(paths)
        if not reading.batches and not reading.registrations:
            raise InputError("the files given with --from hold no records; nothing was loaded")
        self.registrations = reading.registrations
        for batch in reading.batches:
            self._review(batch)
            # Handing over the same files again does not make them any newer.
            old, new = self.ledger.sources.get(batch.source), self.states.get(batch.source)
            if old and new and old.same_files(new):
                self.states[batch.source] = old

    def download(self, fetched: Mapping[Source, Sequence[Path]]) -> None:
        """A source that fails does not stop the others."""
        fcc = Fcc(self.settings, Home.of(self.settings).downloads, self.time, self.progress)
        wanted = [source for source in Source if source in self.settings.downloads]
        needs_fallback = Source.LMS not in wanted
        for source in wanted:
            if source is Source.TVQ and not needs_fallback:
                continue
            try:
                self._review(self._downloaded(source, fetched.get(source) or fcc.fetch(source)))
            except (DownloadError, InputError) as error:
                self.problems[source] = f"failed: {error}; {fcc.by_hand(source)}"
                needs_fallback |= source is Source.LMS
            needs_fallback |= Source.LMS in self.problems and Source.LMS not in self.ledger.sources

    def _downloaded(self, source: Source, paths: Sequence[Path]) -> Batch:
        try:
            batches = self._read(paths).batches
            if [batch.source for batch in batches] != [source]:
                raise InputError(f"{paths[0]} holds the records of another source")
            if not batches[0].records and source in (Source.LMS, Source.TVQ, Source.EQUIPMENT):
                raise InputError(f"{paths[0]} holds no usable record")
        except InputError:
            # It may have been damaged on the way, which the server cannot know.
            for path in paths:
                forget(path)
            raise
        return batches[0]

    def _read(self, paths: Sequence[Path]) -> Reading:
        before = len(self.report.having(Outcome.UNUSABLE))
        reading = read_sources(paths, self.report, self.progress)
        if (unusable := self.report.having(Outcome.UNUSABLE)[before:]) and not self.skip_bad_rows:
            more = f" (and {len(unusable) - 1} more)" if len(unusable) > 1 else ""
            raise InputError(
                f"{unusable[0]}{more} - nothing of it was loaded, as somebody could go unprotected; "
                "mend the input, or accept that with --skip-bad-rows"
            )
        return reading

    def _review(self, batch: Batch) -> None:
        state, old = SourceState.of(batch, self.time), self.ledger.sources.get(batch.source)
        objections = [
            *misreadings(batch),
            *(old.objections_to(state, self.settings.max_shrink) if old else ()),
        ]
        if objections and batch.source not in self.accepted:
            way_out = f"if that is right, run again with --accept {batch.source}"
            self.problems[batch.source] = f"is held back: {', '.join(objections)}; {way_out}"
        else:
            self.taken[batch.source], self.states[batch.source] = batch, state
