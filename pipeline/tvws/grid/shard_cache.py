"""Decoded shards, cached by their checksums so that a new generation reuses those that it shares."""

from collections.abc import Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tvws.grid.run_files import Key

DEFAULT_MB = 256


@dataclass(slots=True)
class CachedShard:
    stamps: object = None  # the files' signatures when they were last verified
    parts: dict[int, Any] = field(default_factory=dict)
    size: int = 0


class ShardCache:
    """A cache that stops growing when full, after which what it lacks is decoded for each request.

    Threads may race on it, which costs only repeated work.
    """

    def __init__(self, megabytes: float = DEFAULT_MB, folder: Path | None = None) -> None:
        self.folder = folder  # of the run files, which spare the memory
        self._limit = megabytes * 1e6
        self._size = 0
        self._shards = dict[Key, CachedShard]()

    @property
    def full(self) -> bool:
        return self._size >= self._limit

    def of(self, key: Key) -> CachedShard:
        return self._shards.setdefault(key, CachedShard())

    def put(self, kept: CachedShard, number: int, part: object, size: int) -> None:
        if not self.full and number not in kept.parts:
            kept.parts[number] = part
            kept.size += size
            self._size += size

    def forget(self, kept: CachedShard) -> None:
        self._size -= kept.size
        kept.parts = {}
        kept.size = 0

    def retain(self, checksums: Container[str]) -> None:
        entries = list(self._shards.items())
        self._shards = {
            key: shard
            for key, shard in entries
            if all(not checksum or checksum in checksums for checksum in key)
        }
        self._size = sum(shard.size for shard in list(self._shards.values()))
