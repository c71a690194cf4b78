"""Decoded squares, as files in the home's cache, so that no lookup need decode the grid before it is quick.

The build stages and checks them, and a lookup writes any that it lacks. A worker reads one band for each
question, so all workers share the one copy that the operating system keeps in memory. A file is named after
the checksums of the shards that it came from. Each band has a CRC that covers that name too, and one that
fails it is decoded from the shards instead.
"""

import os
import shutil
import struct
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import accumulate, pairwise
from pathlib import Path
from uuid import uuid4

import google_crc32c

from tvws.grid.runs import BANDS_A_SHARD
from tvws.storage import hashing

FORMAT_VERSION = 2
UNUSED_KEPT_S = 6 * 3600  # A worker may still be on an earlier generation.

Key = tuple[str | None, ...]  # the checksums of the files that it was read from

_OFFSETS = struct.Struct(f"={BANDS_A_SHARD + 1}I")
_CRC_BYTES = 4
_RESIDUE = google_crc32c.value(bytes(_CRC_BYTES))
_MOST_BYTES = 2**24  # of a band, whatever a damaged file says


class RunFile:
    __slots__ = ("_offsets", "_path", "_seed")

    def __init__(self, folder: Path, key: Key) -> None:
        name = _name(key)
        self._path, self._seed = f"{folder}/{name}", google_crc32c.value(name.encode())
        self._offsets: tuple[int, ...] = ()

    def read(self, number: int) -> bytes | None:
        """None if the file is absent or damaged."""
        try:
            file = os.open(self._path, os.O_RDONLY)
            try:
                offsets = self._offsets or _OFFSETS.unpack(os.pread(file, _OFFSETS.size, 0))
                size = min(offsets[number + 1] - offsets[number], _MOST_BYTES)
                data = os.pread(file, size, offsets[number])
            finally:
                os.close(file)
        except (OSError, struct.error, ValueError, OverflowError):
            return None
        is_sound = self._is_sound(number, data)
        self._offsets = offsets if is_sound else ()
        return data if is_sound else None

    def is_whole(self) -> bool:
        """It is read in one call, since each call of another thread's holds up the answers."""
        try:
            data = Path(self._path).read_bytes()
            offsets = _OFFSETS.unpack_from(data)
        except (OSError, struct.error):
            return False
        return all(self._is_sound(n, data[start:end]) for n, (start, end) in enumerate(pairwise(offsets)))

    def _is_sound(self, number: int, data: bytes) -> bool:
        # Bytes that end with their own CRC always have the same one.
        return len(data) > _CRC_BYTES and bool(google_crc32c.extend(self._seed ^ number, data) == _RESIDUE)

    def write(self, bands: Sequence[bytes]) -> bool:
        """False if it cannot be. It is not flushed, since a torn file only fails its CRCs."""
        crcs = [
            google_crc32c.extend(self._seed ^ n, each).to_bytes(_CRC_BYTES, "little")
            for n, each in enumerate(bands)
        ]
        offsets = accumulate((len(each) + _CRC_BYTES for each in bands), initial=_OFFSETS.size)
        pending = Path(f"{self._path}.{uuid4().hex[:8]}")
        try:
            for folder in (pending.parents[1], pending.parent):  # A mistyped home is not to be created.
                folder.mkdir(exist_ok=True)
            with pending.open("wb") as file:
                file.writelines(
                    [
                        _OFFSETS.pack(*offsets),
                        *(part for pair in zip(bands, crcs, strict=True) for part in pair),
                    ]
                )
            pending.replace(self._path)
        except OSError:
            with suppress(OSError):
                pending.unlink()
            return False
        return True


def remove_unused(folder: Path, used: Iterable[Key]) -> None:
    names, before = set(map(_name, used)), time.time() - UNUSED_KEPT_S
    with suppress(OSError):
        for each in os.scandir(folder):
            if each.name not in names and each.stat().st_mtime < before:
                Path(each).unlink()


def _name(key: Key) -> str:
    return hashing.checksum_of(f"{FORMAT_VERSION} {sys.byteorder} {key}".encode())[:32]


@contextmanager
def staging(folder: Path) -> Iterator[None]:
    """For a build, whose files must change no answer until they are checked. What is left is removed."""
    shutil.rmtree(folder, ignore_errors=True)
    try:
        yield
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def move_in(staged: Path, folder: Path) -> None:
    """A lookup decodes for itself any that cannot be moved."""
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        for path in staged.iterdir():
            path.replace(folder / path.name)
