"""From files, folders and archives to records. Files are recognised by content, not by name."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from tvws.errors import InputError
from tvws.progress import Progress, no_progress
from tvws.records.registrations import Registration
from tvws.report import Note, Outcome, Report
from tvws.sources import equipment
from tvws.sources.batch import SourceBatch
from tvws.sources.entity_csv import is_entity_csv, read_entity_csvs
from tvws.sources.lms.dump import END, header_of
from tvws.sources.lms.reader import read_lms
from tvws.sources.tv_query import is_tv_query, read_tv_query
from tvws.sources.uls.archive import type_of
from tvws.sources.uls.reader import read_uls
from tvws.sources.wavedb.files import recognise as recognise_wavedb
from tvws.sources.wavedb.reader import read_wavedb
from tvws.storage.input_files import InputFile, files_in, is_web_page, paths_below

_TABLE_SUFFIXES = (".csv", ".tsv", ".xls", ".xlsx", ".ods", ".zip", ".gz", ".dat")
_NOT_RECOGNISED = (
    "not LMS, TV Query, ULS, WaveDB or a device list, and no line near its top names "
    "the columns of a protected-entity or antenna pattern CSV"
)


class FileKind(Enum):
    LMS = auto()
    ULS = auto()
    WAVEDB = auto()
    TV_QUERY = auto()
    FCC_DEVICES = auto()
    ENTITIES = auto()
    CSV_DEVICES = auto()


_TESTS: dict[FileKind, Callable[[InputFile], object]] = {
    FileKind.LMS: header_of,
    FileKind.ULS: type_of,
    FileKind.WAVEDB: recognise_wavedb,
    FileKind.TV_QUERY: is_tv_query,
    FileKind.FCC_DEVICES: equipment.is_fcc_list,
    FileKind.ENTITIES: is_entity_csv,
    FileKind.CSV_DEVICES: equipment.csv_header,
}
_DUMPS = {FileKind.LMS, FileKind.ULS}


@dataclass(slots=True)
class ReadResult:
    batches: list[SourceBatch] = field(default_factory=list)
    registrations: list[Registration] = field(default_factory=list)
    wavedb_registrations: dict[str, list[Registration]] = field(default_factory=dict)  # by their file's name


def read_sources(paths: Sequence[Path], report: Report, progress: Progress = no_progress) -> ReadResult:
    files, notes = _recognise(paths, report.notes), report.notes
    batches = read_tv_query(files[FileKind.TV_QUERY], notes) + read_uls(files[FileKind.ULS], notes, progress)
    if files[FileKind.LMS]:
        batches.append(read_lms(files[FileKind.LMS], notes, progress))
    if files[FileKind.FCC_DEVICES]:
        batches.append(equipment.read_fcc_lists(files[FileKind.FCC_DEVICES], notes))
    if files[FileKind.CSV_DEVICES]:
        batches.append(equipment.read_csv_lists(files[FileKind.CSV_DEVICES], notes))
    entities = read_entity_csvs(files[FileKind.ENTITIES], notes)
    wavedb = read_wavedb(files[FileKind.WAVEDB], notes)
    batches += filter(None, [wavedb.batch])
    report.files += [file for batch in batches for file in batch.files]
    report.files += entities.files + wavedb.registration_files
    return ReadResult([*batches, *entities.batches.values()], entities.registrations, wavedb.registrations)


def kind_of(file: InputFile) -> FileKind | None:
    return None if is_web_page(file) else next((kind for kind, test in _TESTS.items() if test(file)), None)


def _recognise(paths: Sequence[Path], notes: list[Note]) -> dict[FileKind, list[InputFile]]:
    found = defaultdict(list)
    by_path = {path: {file: kind_of(file) for file in files_in(path)} for path in paths_below(paths)}
    dumps = {path.parent for path, kinds in by_path.items() if _DUMPS & set(kinds.values())}
    for path, kinds in by_path.items():
        for file, kind in kinds.items():
            if kind:
                found[kind].append(file)
        # The FCC's own archives hold many files that are not needed, and their readers miss any that is.
        if _DUMPS & set(kinds.values()) or (
            path.parent in dumps and kinds and all(map(_is_spare_table, kinds))
        ):
            continue
        if any(kinds.values()):
            notes += (_unread(file.place, _NOT_RECOGNISED) for file, kind in kinds.items() if not kind)
            continue
        page = any(map(is_web_page, kinds))
        cause = "a web page, not data; the site may have refused it" if page else _NOT_RECOGNISED
        if path in paths:
            raise InputError(f"{path} is {cause}")
        notes.append(_unread(path, cause, suspect=page))
    return found


def _is_spare_table(file: InputFile) -> bool:
    """An empty or odd table, of those that lie beside the needed ones in an unpacked dump."""
    is_odd = not file.head.strip() or END in file.head or len(file.place.stem) == 2
    return file.place.suffix.lower() == ".dat" and is_odd and not is_web_page(file)


def _unread(place: Path, cause: str, *, suspect: bool = False) -> Note:
    # A table that cannot be recognised may well be one whose header was damaged.
    suspect = suspect or place.suffix.lower() in _TABLE_SUFFIXES
    return Note(Outcome.UNUSABLE if suspect else Outcome.NOTICE, f"not read: it is {cause}", str(place))
