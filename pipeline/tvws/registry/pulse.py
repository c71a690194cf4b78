"""Whether the registry has changed, cheaply enough to ask at every request."""

import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tvws.registry.database import Database

# Versions and directives are only ever added, and a token is only added or revoked.
_QUERY = (
    "SELECT (SELECT max(id) FROM registration_versions), (SELECT max(id) FROM directives), "
    "count(*), count(revoked_at) FROM tokens"
)


class Pulse:
    """It keeps a connection of its own, for one thread at a time."""

    def __init__(self, database: Database) -> None:
        self._connection: Any = None
        self._connect: Callable[[], Any]
        self._faults: type[Exception]
        self._file = Path(str(database)) if database.embedded else None
        if self._file:
            # With no time-out, so that it can be asked on the event loop.
            uri = f"{self._file.as_uri()}?mode=ro"
            self._connect = lambda: sqlite3.connect(uri, uri=True, timeout=0, check_same_thread=False)
            self._faults = sqlite3.Error
        else:
            import psycopg

            url = database.url.set(drivername="postgresql").render_as_string(hide_password=False)
            waits: dict[str, Any] = {"connect_timeout": 5, "tcp_user_timeout": 5000}
            self._connect = lambda: psycopg.connect(url, autocommit=True, prepare_threshold=None, **waits)
            self._faults = psycopg.Error

    def take(self) -> object:
        """Equal to an earlier one only if nothing has changed since. It never raises."""
        try:
            self._connection = self._connection or self._connect()
            # An open connection would go on reading a file that has been deleted or replaced.
            return self._file and self._file.stat().st_ino, self._connection.execute(_QUERY).fetchall()
        except (self._faults, OSError):
            self.close()
            return object()

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None
