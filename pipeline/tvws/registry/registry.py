"""A home's registry: finding it, and opening it to read or write."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Connection

from tvws.errors import RegistryError
from tvws.records.registrations import Registration, RegistrationKind, with_venues_placed
from tvws.registry import integrity
from tvws.registry.bookmarks import IDENTITY, Bookmarks
from tvws.registry.corrections import Corrections
from tvws.registry.database import IN_MEMORY, Database
from tvws.registry.directives import Directives
from tvws.registry.history import LOCAL, Action, Changes, History, PlannedChange, RegistrationVersion
from tvws.registry.tokens import Tokens
from tvws.registry.version import VERSION_QUERY, RegistryVersion
from tvws.settings import Settings
from tvws.storage import durable, hashing
from tvws.storage.home import Home

BY_SYNC = "sync"


@dataclass(frozen=True, slots=True)
class RegistrySession:
    """One transaction."""

    connection: Connection

    def verify(self) -> None:
        """Raises `DamagedRegistryError` unless every row is as it was written."""
        integrity.verify(self.connection)

    def version(self) -> RegistryVersion:
        return RegistryVersion(*self.connection.exec_driver_sql(VERSION_QUERY).one())

    @property
    def history(self) -> History:
        return History(self.connection)

    @property
    def directives(self) -> Directives:
        return Directives(self.connection)

    @property
    def corrections(self) -> Corrections:
        return Corrections(self.connection)

    @property
    def bookmarks(self) -> Bookmarks:
        return Bookmarks(self.connection)

    @property
    def tokens(self) -> Tokens:
        return Tokens(self.connection)


@dataclass(frozen=True, slots=True)
class Registry:
    """A registry that was lost, or another in its place, must not pass for this home's."""

    path: Path
    url: str | None = field(default=None, repr=False)  # of a server to use in place of the file
    # Whether the home has been synced, so that a registry must exist.
    expected: Callable[[], bool] = field(default=lambda: True, repr=False)

    @classmethod
    def of(cls, settings: Settings) -> Self:
        home, url = Home.of(settings), settings.registry
        address = url.get_secret_value() if url else None
        return cls(home.registry, address, lambda: home.synced)

    @property
    def database(self) -> Database:
        return Database.server(self.url) if self.url else Database.file(self.path)

    @property
    def _marker(self) -> Path:
        """Names the registry, once that holds anything which the synced files could not bring back."""
        return self.path.with_suffix(".id")

    def registrations(self) -> list[Registration]:
        """Those that a grid protects, by id."""
        with self.read_session() as session:
            return protected_registrations(session.history.latest())

    def load(self, registrations: Sequence[Registration], time: datetime) -> Changes:
        """Take registrations from synced files: all of them, or none."""
        with self._open(write=True, may_be_new=True) as session:
            ids = [each.id for each in registrations]
            latest = {each.id: each for each in session.history.latest(LOCAL, ids)}
            loaded = {each.id: each.registration for each in session.history.latest(LOCAL, ids, BY_SYNC)}
            steps = [_loading(each, latest.get(each.id), loaded.get(each.id)) for each in registrations]
            session.history.append(list(filter(None, steps)), BY_SYNC, time)
        return Changes.of(filter(None, steps), len(registrations))

    def bookmark(self, name: str) -> Any:
        with self.read_session() as session:
            return session.bookmarks.get(name)

    def remember(self, name: str, value: object) -> None:
        """For a bookmark whose loss would lose no record. Nothing is written if it is there already."""
        if (self.bookmark(name) or None) != (value or None):
            with self._open(write=True) as session:
                session.bookmarks.put(name, value)

    @contextmanager
    def read_session(self) -> Iterator[RegistrySession]:
        with self._open(write=False) as session:
            yield session

    @contextmanager
    def salvaged(self, lost: list[str]) -> Iterator[RegistrySession]:
        """A copy in memory, without the damaged rows, which are named in `lost`."""
        if not self.database.exists():
            self._refuse_new(allowed=False)
        with self.database.transaction(write=False) as source, IN_MEMORY.transaction(write=True) as copy:
            lost += integrity.copy_sound_rows(source, copy)
            yield RegistrySession(copy)

    @contextmanager
    def write_session(self, *, restoring: bool = False) -> Iterator[RegistrySession]:
        """Everything written is kept, or nothing is."""
        with self._open(write=True, restoring=restoring) as session:
            yield session
            identity = session.bookmarks.get(IDENTITY)
        if restoring or not self._marker.exists():
            durable.replace_text(self._marker, f"{identity}\n")

    @contextmanager
    def _open(
        self, *, write: bool, may_be_new: bool = False, restoring: bool = False
    ) -> Iterator[RegistrySession]:
        database = self.database
        marked = self._marker.read_text("utf-8").strip() if self._marker.exists() and not restoring else None
        if not restoring and not database.exists():
            self._refuse_new(not marked and (may_be_new or not self.expected()))
            database = database if write else IN_MEMORY
        if write:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        with database.transaction(write=write) as connection:
            session = RegistrySession(connection)
            if marked and session.bookmarks.get(IDENTITY) != marked:
                raise RegistryError(
                    f"{database} is not the registry that this home has used; "
                    f"mend the setting registry, or delete {self._marker} to change over"
                )
            yield session

    def _refuse_new(self, allowed: bool) -> None:
        if self.url and Database.file(self.path).exists():
            raise RegistryError(
                f"the registry {self.database} is empty, but {self.path} is not; "
                "move the records with `tvws admin export` and `tvws admin import`"
            )
        if not allowed:
            afresh = f"delete {self._marker} and " if self._marker.exists() else ""
            raise RegistryError(
                f"the registry {self.database} is missing; check the setting registry, restore it, "
                f"or {afresh}run `tvws sync` on all files"
            )


def protected_registrations(latest: Sequence[RegistrationVersion]) -> list[Registration]:
    return list(with_venues_placed([each.registration for each in latest if each.protected]))


def digest_of(registrations: Sequence[Registration]) -> str:
    """Changes whenever what is protected does."""
    fields = {"id", "registrar", "registrant", "uses"}
    protecting = (each for each in registrations if each.kind is not RegistrationKind.FIXED_DEVICE)
    return hashing.digest([each.model_dump(mode="json", include=fields) for each in protecting])[:16]


def _loading(
    offered: Registration, latest: RegistrationVersion | None, loaded: Registration | None
) -> PlannedChange | None:
    """What was done to a record since it was loaded stands, until its file changes."""
    if latest and latest.registration.adopted_from:
        offered, loaded = offered.adopted(), loaded and loaded.adopted()
    if latest and (latest.action is Action.REMOVED or offered in (latest.registration, loaded)):
        return None
    return PlannedChange.to(offered, latest)
