"""From any of WaveDB's files to its records."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from tvws.records.registrations import Registration
from tvws.report import FileSummary, Note, Outcome
from tvws.sources.batch import SourceBatch
from tvws.sources.rows import Row
from tvws.sources.wavedb.facilities import read_facilities
from tvws.sources.wavedb.files import (
    FACILITY_FILES,
    REGISTRATION_FILES,
    FileLayout,
    is_archive,
    recognise,
    rows_of,
)
from tvws.sources.wavedb.registrations import read_registrations
from tvws.storage.input_files import InputFile


@dataclass(slots=True)
class WaveDbRecords:
    batch: SourceBatch | None = None
    registrations: dict[str, list[Registration]] = field(default_factory=dict)  # by the name of their file
    registration_files: list[FileSummary] = field(default_factory=list)


def read_wavedb(files: Sequence[InputFile], notes: list[Note]) -> WaveDbRecords:
    rows: dict[FileLayout, list[Row]] = defaultdict(list)
    found, facility_files = WaveDbRecords(), list[FileSummary]()
    for file in files:
        recognised = recognise(file)
        assert recognised
        layout, header = recognised
        if not layout.columns or is_archive(file):
            notes.append(Note(Outcome.NOTICE, "not read: this file of WaveDB's closes no channel", str(file)))
            continue
        rows[layout] += (own := rows_of(file, layout, header, notes))
        summary = FileSummary(str(file), file.sha256, len(own), sum(not row.fault for row in own))
        (facility_files if layout in FACILITY_FILES else found.registration_files).append(summary)
    if facility_files:
        found.batch = read_facilities(dict(rows))
        found.batch.files = facility_files
    for layout in (each for each in REGISTRATION_FILES if each in rows):
        found.registrations[layout.name] = read_registrations(layout, rows[layout])
    return found
