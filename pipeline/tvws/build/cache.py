"""Results of earlier builds, by their inputs. Nothing in it is needed: what is lost is worked out again."""

import hashlib
import pickle
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from tvws.build.identity import software_digest
from tvws.errors import TvwsError

FILE_NAME = "build.sqlite"
UNUSED_DAYS = 14

_TABLE = "CREATE TABLE IF NOT EXISTS results (key BLOB PRIMARY KEY, kind TEXT, used INTEGER, value BLOB)"


def key_of(*inputs: object) -> bytes:
    """Each input must have a `repr` that says all about it, the same in every process."""
    digest = hashlib.sha256(software_digest().encode())
    for each in inputs:
        data = each if isinstance(each, bytes) else repr(each).encode()
        digest.update(len(data).to_bytes(8) + data)
    return digest.digest()[:16]


class BuildCache:
    def __init__(self, connection: sqlite3.Connection, day: int, trusted: bool) -> None:
        self._connection, self._day, self._trusted = connection, day, trusted
        self._kinds: set[str] = set()
        self._unconfirmed: list[tuple[str, bytes, object]] = []

    def get(self, kind: str, keys: Iterable[bytes]) -> dict[bytes, Any]:
        """Those that it holds."""
        self._kinds.add(kind)
        found, stale = {}, []
        for key in keys if self._trusted else ():
            row = self._connection.execute("SELECT used, value FROM results WHERE key = ?", [key]).fetchone()
            # zlib's checksum shows a damaged value, and the key within it a misplaced one.
            with suppress(zlib.error, TypeError):
                if row and (data := zlib.decompress(row[1])).startswith(key):
                    found[key] = pickle.loads(data.removeprefix(key))
                    stale += [(self._day, key)] * (row[0] != self._day)
        self._connection.executemany("UPDATE results SET used = ? WHERE key = ?", stale)
        return found

    def put(self, kind: str, key: bytes, value: object) -> None:
        data = zlib.compress(key + pickle.dumps(value), 0)  # What is large is packed already.
        self._connection.execute("REPLACE INTO results VALUES (?, ?, ?, ?)", [key, kind, self._day, data])

    def save(self) -> None:
        """What is saved outlives a build that is killed."""
        self._connection.commit()

    def put_once_checked(self, kind: str, key: bytes, value: object) -> None:
        """For what lets a later build share files without checking them again."""
        self._unconfirmed.append((kind, key, value))

    def confirm(self) -> None:
        for entry in self._unconfirmed:
            self.put(*entry)
        # A kind that this build had no call for is as good as it was.
        forgotten = [(kind, self._day - UNUSED_DAYS) for kind in self._kinds]
        self._connection.executemany("DELETE FROM results WHERE kind = ? AND used < ?", forgotten)
        self.save()


@contextmanager
def open_cache(folder: Path, time: datetime, *, trusted: bool) -> Iterator[BuildCache]:
    """If not `trusted`, it is only written."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / FILE_NAME
    try:
        with closing(_connect(path)) as connection:
            # It is checked as it is opened and as it is read, so no time is spent on flushing it to disk.
            connection.execute("PRAGMA synchronous = OFF")
            connection.execute(_TABLE)
            connection.execute("CREATE INDEX IF NOT EXISTS by_use ON results (kind, used)")
            yield BuildCache(connection, time.toordinal(), trusted)
    except sqlite3.Error as error:
        raise TvwsError(f"{path}: {error}") from None


def _connect(path: Path) -> sqlite3.Connection:
    """It is ours alone until it is closed."""
    connection = sqlite3.connect(path, timeout=1)
    try:
        connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        if connection.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok":
            return connection
    except sqlite3.OperationalError as error:
        connection.close()
        # A build that stalled, and lost its lease on the store, may still hold it.
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            return sqlite3.connect(":memory:")
        raise
    except sqlite3.DatabaseError:
        pass
    connection.close()
    for file in path.parent.glob(f"{path.name}*"):
        file.unlink()
    return _connect(path)
