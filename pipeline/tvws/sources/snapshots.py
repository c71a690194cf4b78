"""Immutable Parquet snapshots of the FCC's records, named by their date and content."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel

from tvws.errors import InputError
from tvws.records.base import Record
from tvws.records.facilities import Facilities
from tvws.sources.batch import TABLES, Source, table_of
from tvws.sources.source_states import SourceState, SourceStates
from tvws.storage import hashing
from tvws.storage.folder_store import FolderStore
from tvws.storage.home import Home
from tvws.storage.versioned import Files, VersionedStore
from tvws.times import stamp

if TYPE_CHECKING:
    from tvws.sources.changes import Change

FORMAT_VERSION = 3

_MANIFEST, _CHANGES, _SOURCE_STATES = "manifest.json", "changes.json", "sources.json"


def id_in(name: str) -> str:
    """The id of the snapshot with that name."""
    return name.partition("-")[2]


class TableSummary(BaseModel):
    rows: int
    sha256: str


class SnapshotManifest(BaseModel):
    format_version: int
    id: str  # a digest of the records alone
    created: datetime
    previous: str | None  # the folder that changes.json compares with
    tables: dict[str, TableSummary]
    stations_by_country: dict[str, int]
    sources: dict[Source, SourceState]


@dataclass(frozen=True, slots=True)
class Snapshot:
    name: str
    files: Files
    manifest: SnapshotManifest

    def contents(self) -> dict[str, bytes]:
        """Every file, by name. Raises if one is damaged."""
        tables = {f"{name}.parquet": self._table_bytes(name) for name in self.manifest.tables}
        return tables | {name: data for name in (_MANIFEST, _CHANGES) if (data := self.files.read(name))}

    def table(self, name: str) -> list[Any]:
        return [record for _, record in self._rows(name)]

    def facilities(self) -> Facilities:
        return Facilities(**{each.name: tuple(self.table(each.name)) for each in fields(Facilities)})

    def by_source(self, tables: Collection[str] = TABLES) -> dict[Source, list[Record]]:
        found: dict[Source, list[Record]] = {source: [] for source in self.manifest.sources}
        for name in tables:
            for source, record in self._rows(name):
                found[source].append(record)
        return found

    def _rows(self, name: str) -> Iterator[tuple[Source, Record]]:
        # The hourly refresh reads no table, and is quicker without.
        import pyarrow as pa
        import pyarrow.parquet as pq

        if name in self.manifest.tables:
            # On this thread alone: one of Arrow's that still holds the bytes at exit aborts the process.
            file = pq.ParquetFile(pa.BufferReader(self._table_bytes(name)), pre_buffer=False)
            for row in file.read(use_threads=False).to_pylist():
                given = {column: value for column, value in row.items() if value is not None}
                yield Source(given.pop("source")), TABLES[name].model_validate(given)

    def _table_bytes(self, name: str) -> bytes:
        data = self.files.read(f"{name}.parquet")
        if data is None or hashing.checksum_of(data) != self.manifest.tables[name].sha256:
            raise _damaged(self.files, f"{name}.parquet")
        return data


@dataclass(frozen=True, slots=True)
class Snapshots:
    """Whoever writes holds the store's lock."""

    store: VersionedStore

    @classmethod
    def of(cls, home: Home) -> Self:
        return cls(home.store(home.snapshots))

    def current(self) -> Snapshot | None:
        return self.named(self.store.current())

    def named(self, name: str | None) -> Snapshot | None:
        # To delete a damaged one is the way to start afresh.
        return self._open(name) if name and self.store.holds(name) else None

    def with_id(self, content: str) -> Snapshot | None:
        names = [name for name in self.store.versions() if id_in(name) == content]
        return self._open(names[-1]) if names else None

    def source_states(self) -> SourceStates:
        data, snapshot = self.store.read_metadata(_SOURCE_STATES), self.current()
        source_states = (
            SourceStates()
            if data is None
            else SourceStates.read(data, f"{self.store.address}/{_SOURCE_STATES}")
        )
        # The snapshot is what holds records, so it decides which sources there are.
        held = snapshot.manifest.sources if snapshot else {}
        source_states.sources = {
            source: source_states.sources.get(source, state) for source, state in held.items()
        }
        return source_states

    def save_source_states(self, source_states: SourceStates) -> None:
        current = source_states.model_copy(update={"format_version": SourceStates().format_version})
        self.store.write_metadata(_SOURCE_STATES, current.model_dump_json(indent=1))

    def publish(
        self,
        records: Mapping[Source, Sequence[Record]],
        sources: Mapping[Source, SourceState],
        changes: Sequence["Change"],
        time: datetime,
    ) -> Snapshot:
        """Make these records current, unless they are already."""
        tables, previous = _as_tables(records), self.current()
        content = hashing.digest([sorted(records), tables])[:16]
        if previous and previous.manifest.id == content:
            return previous
        parquet = {name: _parquet(rows) for name, rows in tables.items()}
        manifest = SnapshotManifest(
            format_version=FORMAT_VERSION,
            id=content,
            created=time,
            previous=previous.name if previous else None,
            tables={
                name: TableSummary(rows=len(tables[name]), sha256=hashing.checksum_of(data))
                for name, data in parquet.items()
            },
            stations_by_country=Counter(row["country"] for row in tables.get("stations", [])),
            sources=dict(sorted(sources.items())),
        )
        contents = {f"{name}.parquet": data for name, data in parquet.items()} | {
            _MANIFEST: manifest.model_dump_json(indent=1).encode(),
            _CHANGES: json.dumps([each.model_dump() for each in changes], indent=1).encode(),
        }
        return self.put(f"{stamp(time)}-{content}", contents)

    def put(self, name: str, contents: Mapping[str, bytes]) -> Snapshot:
        """Make a snapshot of those files current."""
        if not self.store.holds(name):
            draft = self.store.draft(name)
            for file, data in contents.items():
                draft.write(file, data)
            self.store.seal(name)
        self.store.switch(name)
        return self._open(name)

    def go_back_to(self, snapshot: Snapshot) -> None:
        snapshot.contents()
        # First, so that a crash in between makes the sources seem older than they are, not newer.
        states = self.source_states()
        lacking = {
            name: why for name, why in states.problems.items() if name not in snapshot.manifest.sources
        }
        self.save_source_states(
            states.model_copy(update={"sources": snapshot.manifest.sources, "problems": lacking})
        )
        self.store.switch(snapshot.name)

    def replaced_by(self, time: datetime) -> list[str]:
        """The names of those that a later one had replaced by then, but not of the last to be replaced."""
        names, current = self.store.versions(), self.store.current()
        pairs = list(pairwise(names))[:-1]
        return [
            name
            for name, following in pairs
            if following[: len(stamp(time))] <= stamp(time) and name != current
        ]

    def move_in(self, home: Home) -> None:
        """An empty store starts from the home's own snapshot, which may hold sources that came by hand."""
        if self.store.remote and self.current() is None:
            local = Snapshots(FolderStore(home.snapshots))
            if snapshot := local.current():
                self.save_source_states(local.source_states())
                self.put(snapshot.name, snapshot.contents())

    def _open(self, name: str) -> Snapshot:
        files = self.store.files(name)
        try:
            document = json.loads(files.read(_MANIFEST) or b"")
            # Before the rest, which a later format may have changed.
            if (version := document["format_version"]) <= FORMAT_VERSION:
                return Snapshot(name, files, SnapshotManifest.model_validate(document))
        except (OSError, ValueError, KeyError, TypeError):
            raise _damaged(files, _MANIFEST) from None
        raise InputError(f"{files.address} has snapshot format {version}; upgrade tvws to read it")


def _as_tables(records: Mapping[Source, Sequence[Record]]) -> dict[str, list[dict[str, Any]]]:
    """In an order that does not depend on the files'."""
    tables = defaultdict(list)
    for source in sorted(records):
        for record in sorted(set(records[source]), key=Record.model_dump_json):
            tables[table_of(record)].append({"source": source.value} | record.model_dump(mode="json"))
    return {name: tables[name] for name in TABLES if name in tables}


def _parquet(rows: list[dict[str, Any]]) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # A record leaves out the fields that it has no use for.
    columns = dict.fromkeys(name for row in rows for name in row)
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table({name: [row.get(name) for row in rows] for name in columns}), sink, compression="zstd"
    )
    return bytes(sink.getvalue())


def _damaged(files: Files, name: str) -> InputError:
    return InputError(
        f"{files.address}/{name} is missing or altered; "
        f"delete {files.address} and run `tvws sync` on all files"
    )
