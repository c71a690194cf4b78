"""Reading the registry's version on a connection that is kept, cheaply enough to do before every answer."""

import sqlite3
from abc import ABC, abstractmethod
from collections import deque
from contextlib import closing, suppress
from typing import Any, NamedTuple

from tvws.registry.lock_timeouts import REQUEST_WAIT_S
from tvws.registry.version import VERSION_QUERY, RegistryVersion
from tvws.settings import Settings
from tvws.storage import durable
from tvws.storage.home import Home


class VersionReader(ABC):
    """Any thread may read. One that is stuck keeps its connection, and the next makes another."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: deque[Any] = deque()  # at most one connection

    @staticmethod
    def of(settings: Settings) -> "VersionReader":
        return _OfServer(settings) if settings.registry else _OfFile(settings)

    @abstractmethod
    def read(self) -> RegistryVersion | None:
        """With all that was committed before the call. None if there is no file of a registry."""

    def read_on_a_new_connection(self) -> RegistryVersion:
        """It also migrates the registry, waits for a lock, and says clearly what is wrong."""
        from tvws.registry.registry import Registry  # SQLAlchemy would slow every `tvws channels`.

        with Registry.of(self._settings).read_session() as session:
            return session.version()

    def close(self) -> None:
        if connection := self._take():
            connection.close()

    def _take(self) -> Any:
        with suppress(IndexError):
            return self._idle.pop()
        return None

    def _keep(self, connection: Any) -> None:
        if self._idle:
            connection.close()
        else:
            self._idle.append(connection)


class _OfServer(VersionReader):
    def __init__(self, settings: Settings) -> None:
        import psycopg

        from tvws.registry.database import Database

        super().__init__(settings)
        assert settings.registry
        self._driver = psycopg
        self._database = Database.server(settings.registry.get_secret_value())

    def read(self) -> RegistryVersion:
        try:
            connection = self._take() or self._driver.connect(
                **self._database.driver_arguments(), autocommit=True
            )
        except self._driver.Error as error:
            raise self._database.fault(error) from None
        # One message, so one transaction, which is all that PgBouncer keeps on one connection.
        statements = (
            f"SET LOCAL lock_timeout = {round(REQUEST_WAIT_S * 1000)}; "
            f"SELECT current_setting('transaction_read_only'), version.* FROM ({VERSION_QUERY}) AS version"
        )
        with suppress(self._driver.Error):
            (cursor := connection.execute(statements)).nextset()
            [(read_only, *version)] = cursor.fetchall()
            if read_only == "off":
                self._keep(connection)
                return RegistryVersion(*version)
        # After a failover the old server has gone, or is read-only. A new connection finds its successor.
        connection.close()
        return self.read_on_a_new_connection()


class _OpenFile(NamedTuple):
    connection: sqlite3.Connection
    signature: object  # how the file looked before it was opened
    changes: int | None = None  # SQLite's count of others' commits, when `version` was read
    version: RegistryVersion | None = None

    def close(self) -> None:
        self.connection.close()


class _OfFile(VersionReader):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._path = Home.of(settings).registry.absolute()

    def read(self) -> RegistryVersion | None:
        try:
            stat = self._path.stat()
        except FileNotFoundError:
            return None
        signature = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
        try:
            file = self._take()
            # An open connection would go on reading a file that has been replaced.
            if file is None or file.signature != signature:
                durable.close_to_others(self._path)
                file = _OpenFile(self._connect("mode=ro"), signature)
            self._keep(file := self._up_to_date(file))
        except sqlite3.Error:
            return self.read_on_a_new_connection()
        return file.version

    def _up_to_date(self, file: _OpenFile) -> _OpenFile:
        try:
            [(changes,)] = file.connection.execute("PRAGMA data_version")
            return (
                file
                if changes == file.changes
                else file._replace(changes=changes, version=_version(file.connection))
            )
        except sqlite3.OperationalError:
            # It is locked. If it looks and reads as it did, the writer has committed nothing yet.
            with closing(self._connect("immutable=1")) as past_the_lock:
                if _version(past_the_lock) != file.version:
                    raise
            return file

    def _connect(self, mode: str) -> sqlite3.Connection:
        return sqlite3.connect(f"{self._path.as_uri()}?{mode}", uri=True, timeout=0, check_same_thread=False)


def _version(connection: sqlite3.Connection) -> RegistryVersion:
    [row] = connection.execute(VERSION_QUERY)
    return RegistryVersion(*row)
