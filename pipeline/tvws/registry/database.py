"""Transactions on SQLite or PostgreSQL, at the newest revision."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, inspect, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from tvws.errors import InputError, RegistryError
from tvws.registry.lock_timeouts import WAIT_S
from tvws.registry.schema import REVISION
from tvws.storage import durable

_WRITE_LOCK = int.from_bytes(b"tvws")


@dataclass(frozen=True, slots=True)
class Database:
    url: URL

    @classmethod
    def file(cls, path: Path) -> "Database":
        return cls(URL.create("sqlite", database=str(path.absolute())))

    @classmethod
    def server(cls, text: str) -> "Database":
        try:
            url = make_url(_with_hosts_in_query(text))
        except (ArgumentError, ValueError):
            url = None
        if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
            raise InputError("setting registry is not a URL such as postgresql://user:password@host/tvws")
        # A standby lags, and so could offer a channel that has just been booked.
        hosts = ",".join(url.normalized_query.get("host", ()))
        wanted = {"target_session_attrs": "read-write" if "," in hosts else "primary"}
        return cls(url.set(drivername="postgresql+psycopg", query=wanted | dict(url.query)))

    @property
    def embedded(self) -> bool:
        return self.url.get_backend_name() == "sqlite"

    def __str__(self) -> str:
        if self.embedded:
            return str(self.url.database)
        return self.url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)

    def exists(self) -> bool:
        if self.embedded:
            path = Path(str(self))
            return path.is_file() and path.stat().st_size > 0
        with self._begin(write=False) as connection:
            return _revision(connection) is not None

    def driver_arguments(self) -> dict[str, Any]:
        """Those with which every connection to the server is made."""
        _, arguments = _engine(self.url, WAIT_S.get()).dialect.create_connect_args(self.url)
        return dict(arguments) | _server_options(WAIT_S.get())

    def fault(self, cause: object) -> RegistryError:
        return RegistryError(f"the registry {self} cannot be used: {' '.join(str(cause).split())[:300]}")

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[Connection]:
        """A reader sees one moment. Writers take turns, so rows commit in the order of their ids."""
        with self._begin(write=write) as connection:
            if write or _revision(connection) == REVISION:
                self._migrate(connection)
                yield connection
                return
        with self.transaction(write=True) as connection:
            yield connection

    @contextmanager
    def _begin(self, *, write: bool) -> Iterator[Connection]:
        wait_ms = round(WAIT_S.get() * 1000)
        try:
            with _engine(self.url, WAIT_S.get()).begin() as connection:
                if self.url.database and self.embedded:
                    # Before anything is written. SQLite gives its journal the same mode.
                    durable.close_to_others(Path(self.url.database))
                if self.embedded:
                    # So that a damaged text fails its row's checksum, and not the whole query.
                    driver: Any = connection.connection.driver_connection
                    driver.text_factory = partial(str, encoding="utf-8", errors="replace")
                    if write:
                        # Otherwise a large import would lock the readers out long before it commits.
                        connection.exec_driver_sql("PRAGMA cache_spill = OFF")
                    # Left alone, Python's driver would run the migrations outside the transaction.
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                else:
                    level = "READ COMMITTED" if write else "REPEATABLE READ"
                    connection.exec_driver_sql(f"SET TRANSACTION ISOLATION LEVEL {level}")
                    connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{wait_ms}ms'")
                    if write:
                        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
                yield connection
        # SQLite's own words for a damaged schema may not be text.
        except (DBAPIError, UnicodeDecodeError) as error:
            raise self.fault(getattr(error, "orig", error)) from None

    def _migrate(self, connection: Connection) -> None:
        if _revision(connection) == REVISION:
            return
        from alembic import command
        from alembic.config import Config
        from alembic.util import CommandError

        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "tvws.registry:migrations")
        try:
            command.upgrade(config, "head")
        except CommandError:
            raise RegistryError(f"the registry {self} was written by a later release; upgrade tvws") from None


IN_MEMORY = Database(URL.create("sqlite"))


@lru_cache(maxsize=16)
def _engine(url: URL, wait_s: float) -> Engine:
    embedded = url.get_backend_name() == "sqlite"
    options = {"timeout": wait_s} if embedded else _server_options(wait_s)
    return create_engine(url, poolclass=NullPool, connect_args=options)


def _server_options(wait_s: float) -> dict[str, Any]:
    # Behind PgBouncer the next transaction may be on another connection, which lacks a prepared statement.
    return {"connect_timeout": min(max(int(wait_s), 2), 20), "prepare_threshold": None}


def _with_hosts_in_query(text: str) -> str:
    """libpq writes several hosts as @a:5432,b:5432/, and SQLAlchemy as ?host=a:5432&host=b:5432."""
    if not (parts := re.fullmatch(r"([\w+]+://(?:[^@]*@)?)([^/?@]*,[^/?@]*)(/[^?@]*)?(?:\?(.*))?", text)):
        return text
    start, hosts, database, query = parts.groups("")
    listed = (f"host={host}" for host in hosts.split(","))
    return f"{start}{database or '/'}?{'&'.join(filter(None, [*listed, query]))}"


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
