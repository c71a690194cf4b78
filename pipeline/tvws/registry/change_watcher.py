"""Whether the registry has changed, cheaply enough to ask at every request."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from tvws.registry.lock_timeouts import REQUEST_WAIT_S, TRUSTED_FOR_S
from tvws.registry.version import VERSION_QUERY, RegistryVersion
from tvws.settings import Settings
from tvws.storage import durable
from tvws.storage.home import Home

NO_FILE = "no file"

# The coarsest that a file system keeps the times of changes. Two within one such tick look alike.
_TICK_S = 2.1
# After a failover, a connection to a server that is still up would never see another change.
RECONNECT_S = 2


class Reading(NamedTuple):
    inode: int | None  # of SQLite's file
    version: RegistryVersion


def _stamp_of(file: Path) -> object:
    found = file.stat()
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


class ChangeWatcher:
    """It reads the registry's version. It keeps a connection of its own, for one thread at a time."""

    def __init__(self, settings: Settings) -> None:
        self._connection: Any = None
        self._connected_at = 0.0
        self._connect: Callable[[], Any]
        self._faults: type[Exception]
        self.file = None if settings.registry else Home.of(settings).registry.absolute()
        self.trusted_for_s = 0 if self.file else TRUSTED_FOR_S  # from the beginning of a look
        self._stamp: object = None
        self._stamp_seen, self._has_log = 0.0, False
        self._settled: object = None
        if settings.registry:
            self._use_server(settings.registry.get_secret_value())
        else:
            self._connect, self._faults = self._open_file, sqlite3.Error

    def read_state(self) -> object:
        """Equal to an earlier one only if nothing has changed since. It never raises."""
        try:
            # An open connection would go on reading a file that has been deleted or replaced.
            inode = self.file.stat().st_ino if self.file else None
            if not self.file and time.monotonic() - self._connected_at > RECONNECT_S:
                self.close()
            if not self._connection:
                self._connection, self._connected_at = self._connect(), time.monotonic()
            return Reading(inode, RegistryVersion(*self._connection.execute(VERSION_QUERY).fetchall()[0]))
        except FileNotFoundError:
            self.close()
            return NO_FILE
        except (self._faults, OSError, ValueError):
            self.close()
            return object()

    def read_state_unless_untouched(self) -> object:
        """As `read_state`, but a file that has long been untouched is not read, and so may even be locked."""
        if self.file is None:
            return self.read_state()
        try:
            stamp = _stamp_of(self.file)
        except OSError:
            return self.read_state()
        if stamp != self._stamp:
            self._stamp, self._stamp_seen, self._settled = stamp, time.monotonic(), None
            self.close()
        if self._settled:
            return self._settled
        old_enough, reading = time.monotonic() - self._stamp_seen > _TICK_S, self.read_state()
        if old_enough and isinstance(reading, Reading) and not self._has_log:
            self._settled = reading
        return reading

    def lasting_stamp(self) -> object:
        """How the file looks, if any later change must alter that; or else None. Any thread may ask."""
        with suppress(OSError):
            if self.file and (stamp := _stamp_of(self.file)) == self._stamp and self._settled:
                return stamp
        return None

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _open_file(self) -> sqlite3.Connection:
        assert self.file
        durable.close_to_others(self.file)
        # With no time-out, so that it can be asked on the event loop.
        self._connection = connection = sqlite3.connect(
            f"{self.file.as_uri()}?mode=ro", uri=True, timeout=0, check_same_thread=False
        )
        # A write-ahead log, should an operator turn one on, takes changes without touching the file.
        self._has_log = connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
        return connection

    def _use_server(self, address: str) -> None:
        import psycopg

        from tvws.registry.database import Database

        url = Database.server(address).url.set(drivername="postgresql").render_as_string(hide_password=False)
        waits: dict[str, Any] = {"connect_timeout": 2, "tcp_user_timeout": 2000}

        def connect() -> Any:
            connection = psycopg.connect(url, autocommit=True, prepare_threshold=None, **waits)
            connection.execute(f"SET lock_timeout = {round(REQUEST_WAIT_S * 200)}")
            return connection

        self._connect, self._faults = connect, psycopg.Error
