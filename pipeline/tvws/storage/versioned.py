"""Versions that never change, of which one is current. The grid and the snapshots are kept this way."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Self, TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Files(ABC):
    """Files below one address, named with slashes."""

    at_once = 1  # how many requests are worth making together

    @property
    @abstractmethod
    def address(self) -> str: ...

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""

    def stamps(self, names: Iterable[str]) -> object:
        """Something that changes if one of them does, where that can be told at next to no cost."""
        return ()

    def every_stamp(self) -> Mapping[str, object]:
        """For each file, something that changes when it is written. It takes a listing, but no reading."""
        return {}

    def each(self, action: Callable[[T], R], items: Iterable[T]) -> list[R]:
        if self.at_once == 1:
            return list(map(action, items))
        with ThreadPoolExecutor(self.at_once) as pool:
            return list(pool.map(action, items))


class WritableFiles(Files):
    @abstractmethod
    def write(self, name: str, data: bytes) -> None: ...

    @abstractmethod
    def share(self, name: str, source: Self, source_name: str) -> None:
        """Give another version's file a name here, without its bytes passing through this process."""


@dataclass(frozen=True, slots=True)
class InMemoryFiles(Files):
    """Some files, in memory, for a worker that cannot reach the store."""

    origin: str
    contents: dict[str, bytes | None]

    @property
    def address(self) -> str:
        return self.origin

    def read(self, name: str) -> bytes | None:
        return self.contents.get(name)


class VersionedStore(ABC):
    """Versions that never change, of which one is current.

    A version is drafted out of sight, sealed when it is whole, and put in service in one step. Anyone may
    read. Every change needs the lock, which a process that dies does not keep.
    """

    remote = False

    @property
    @abstractmethod
    def address(self) -> str: ...

    @abstractmethod
    def current(self) -> str | None: ...

    @abstractmethod
    def versions(self) -> list[str]:
        """The sealed ones, by name."""

    @abstractmethod
    def holds(self, version: str) -> bool:
        """Whether it is sealed, and nobody has deleted it."""

    @abstractmethod
    def files(self, version: str) -> WritableFiles: ...

    @abstractmethod
    def read_metadata(self, name: str) -> bytes | None:
        """A small text that is kept beside the versions, and may change."""

    @abstractmethod
    def locked(self, job: str) -> AbstractContextManager[None]:
        """Drafts that were not sealed are cleared away, before and after."""

    @abstractmethod
    def draft(self, version: str) -> WritableFiles: ...

    @abstractmethod
    def seal(self, version: str) -> None: ...

    @abstractmethod
    def switch(self, version: str) -> None: ...

    @abstractmethod
    def discard(self, version: str) -> None: ...

    @abstractmethod
    def write_metadata(self, name: str, text: str) -> None: ...
