"""Decoded shards, kept by their checksums so that a new generation finds those that it shares."""

from collections.abc import Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tvws.grid.run_files import Key

DEFAULT_MB = 256


@dataclass(slots=True)
class CachedShard:
    stamps: object = None  # how those files looked when they were last found sound
    parts: dict[int, Any] = field(default_factory=dict)
    size: int = 0


class ShardCache:
    """Once it is full, what it lacks is decoded for each question. Threads may race, at no cost but work."""

    def __init__(self, megabytes: float = DEFAULT_MB, folder: Path | None = None) -> None:
        self.folder = folder  # of the run files, which spare the memory
        self._limit, self._size, self._kept = megabytes * 1e6, 0, dict[Key, CachedShard]()

    @property
    def full(self) -> bool:
        return self._size >= self._limit

    def of(self, key: Key) -> CachedShard:
        return self._kept.setdefault(key, CachedShard())

    def put(self, kept: CachedShard, number: int, part: object, size: int) -> None:
        if not self.full and number not in kept.parts:
            kept.parts[number] = part
            kept.size += size
            self._size += size

    def forget(self, kept: CachedShard) -> None:
        self._size -= kept.size
        kept.parts, kept.size = {}, 0

    def retain(self, checksums: Container[str]) -> None:
        entries = list(self._kept.items())
        self._kept = {key: kept for key, kept in entries if all(not n or n in checksums for n in key)}
        self._size = sum(each.size for each in list(self._kept.values()))
