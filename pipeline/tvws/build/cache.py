"""A cache of earlier builds' results, keyed by their inputs. Whatever it loses is computed again."""

import hashlib
import pickle
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from tvws.build.identity import software_digest
from tvws.errors import TvwsError

FILE_NAME = "build.sqlite"
UNUSED_DAYS = 14

T = TypeVar("T")

# Each value is checked as it is read, so no time is spent on flushing it to disk.
_SET_UP = """
PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = OFF; PRAGMA cell_size_check = ON;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS results (key BLOB PRIMARY KEY, kind TEXT, used INTEGER, value BLOB);
CREATE INDEX IF NOT EXISTS by_use ON results (kind, used);
COMMIT;
"""
# Any other error is put down to damage.
_FAULTS_OF_THE_MACHINE = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN)


def key_of(*inputs: object) -> bytes:
    """Returns a cache key. Each input's `repr` must describe it fully, and be the same in every process."""
    digest = hashlib.sha256(software_digest().encode())
    for value in inputs:
        data = value if isinstance(value, bytes) else repr(value).encode()
        digest.update(len(data).to_bytes(8) + data)
    return digest.digest()[:16]


class _File:
    """The SQLite file, which stays locked against other processes until it is closed.

    It is recreated when damage shows. It has hundreds of MB, so its integrity is checked only once a day.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._connection: sqlite3.Connection | None = None

    def use(self, work: Callable[[sqlite3.Connection], T]) -> T:
        try:
            return work(self._connected())
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:  # Its message may quote damaged text.
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _FAULTS_OF_THE_MACHINE:
                raise
        self.close()
        for file in self._path.parent.glob(f"{self._path.name}*"):
            file.unlink()
        return work(self._connected())

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _connected(self) -> sqlite3.Connection:
        if self._connection is None:
            self._connection = sqlite3.connect(self._path, timeout=1)
            try:
                self._connection.executescript(_SET_UP)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                # A build that stalled, and lost its lease on the store, may still hold it.
                self._connection.close()
                self._connection = sqlite3.connect(":memory:")
                self._connection.executescript(_SET_UP)
        return self._connection


class BuildCache:
    def __init__(self, file: _File, day: int, trusted: bool) -> None:
        self._file = file
        self._day = day
        self._trusted = trusted
        self._kinds: set[str] = set()
        self._unconfirmed: list[tuple[str, bytes, object]] = []

    def get(self, kind: str, keys: Iterable[bytes]) -> dict[bytes, Any]:
        """Returns the cached values of the keys that are present."""
        self._kinds.add(kind)
        values = {}
        stale = []
        for key in keys if self._trusted else ():
            row = self._row_of(key)
            # zlib's checksum shows a damaged value, and the key within it a misplaced one.
            with suppress(zlib.error, TypeError):
                if row and (data := zlib.decompress(row[1])).startswith(key):
                    values[key] = pickle.loads(data.removeprefix(key))
                    stale += [(self._day, key)] * (row[0] != self._day)
        self._change("UPDATE results SET used = ? WHERE key = ?", stale)
        return values

    def put(self, kind: str, key: bytes, value: object) -> None:
        data = zlib.compress(key + pickle.dumps(value), 0)  # What is large is packed already.
        self._change("REPLACE INTO results VALUES (?, ?, ?, ?)", [(key, kind, self._day, data)])

    def save(self) -> None:
        """Commits the changes, so that they outlive a build that is killed."""
        self._file.use(sqlite3.Connection.commit)

    def put_once_checked(self, kind: str, key: bytes, value: object) -> None:
        """Holds a value back until `confirm`.

        This is for values that let a later build share files without checking them again.
        """
        self._unconfirmed.append((kind, key, value))

    def confirm(self) -> None:
        for entry in self._unconfirmed:
            self.put(*entry)
        # Only the kinds that this build asked for can expire; any other is as good as it was.
        cutoffs = [(kind, self._day - UNUSED_DAYS) for kind in self._kinds]
        self._change("DELETE FROM results WHERE kind = ? AND used < ?", cutoffs)
        self.save()

    def _row_of(self, key: bytes) -> Any:
        query = "SELECT used, value FROM results WHERE key = ?"
        return self._file.use(lambda connection: connection.execute(query, [key]).fetchone())

    def _change(self, statement: str, rows: Sequence[Sequence[object]]) -> None:
        self._file.use(lambda connection: connection.executemany(statement, rows))


@contextmanager
def open_cache(folder: Path, time: datetime, *, trusted: bool) -> Iterator[BuildCache]:
    """Opens the cache in the folder. If it is not `trusted`, it is written but never read."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / FILE_NAME
    try:
        with closing(_File(path)) as file:
            file.use(lambda connection: _check_once_a_day(connection, time.toordinal()))
            yield BuildCache(file, time.toordinal(), trusted)
    except sqlite3.Error as error:
        raise TvwsError(f"{path}: {error}") from None


def _check_once_a_day(connection: sqlite3.Connection, day: int) -> None:
    if connection.execute("PRAGMA user_version").fetchone()[0] != day:
        if (fault := connection.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(fault)
        connection.execute(f"PRAGMA user_version = {day}")
