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
from itertools import accumulate, pairwise, starmap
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
        self._path = f"{folder}/{name}"
        self._seed = google_crc32c.value(name.encode())
        self._offsets: tuple[int, ...] = ()

    def read(self, number: int) -> bytes | None:
        """One band's bytes, or None if the file is absent or damaged."""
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
        is_valid = self._has_valid_crc(number, data)
        self._offsets = offsets if is_valid else ()
        return data if is_valid else None

    def read_all(self) -> list[bytes] | None:
        """Every band's bytes, or None unless all pass their CRCs.

        The file is read in one call, since each call from a background thread holds up the answers.
        """
        try:
            data = Path(self._path).read_bytes()
            offsets = _OFFSETS.unpack_from(data)
        except (OSError, struct.error):
            return None
        bands = [data[start:end] for start, end in pairwise(offsets)]
        return bands if all(starmap(self._has_valid_crc, enumerate(bands))) else None

    def _has_valid_crc(self, number: int, data: bytes) -> bool:
        # Bytes that end with their own CRC always have the same CRC.
        return len(data) > _CRC_BYTES and bool(google_crc32c.extend(self._seed ^ number, data) == _RESIDUE)

    def write(self, bands: Sequence[bytes]) -> bool:
        """Write the file, and return False if that fails.

        The file is not flushed, since a torn file only fails its CRCs.
        """
        crcs = [
            google_crc32c.extend(self._seed ^ number, band).to_bytes(_CRC_BYTES, "little")
            for number, band in enumerate(bands)
        ]
        offsets = accumulate((len(band) + _CRC_BYTES for band in bands), initial=_OFFSETS.size)
        temporary = Path(f"{self._path}.{uuid4().hex[:8]}")
        try:
            for folder in (temporary.parents[1], temporary.parent):  # A mistyped home is not to be created.
                folder.mkdir(exist_ok=True)
            with temporary.open("wb") as file:
                file.writelines(
                    [
                        _OFFSETS.pack(*offsets),
                        *(part for pair in zip(bands, crcs, strict=True) for part in pair),
                    ]
                )
            temporary.replace(self._path)
        except OSError:
            with suppress(OSError):
                temporary.unlink()
            return False
        return True


def remove_unused(folder: Path, used: Iterable[Key]) -> None:
    used_names = set(map(_name, used))
    cutoff = time.time() - UNUSED_KEPT_S
    with suppress(OSError):
        for entry in os.scandir(folder):
            if entry.name not in used_names and entry.stat().st_mtime < cutoff:
                Path(entry).unlink()


def _name(key: Key) -> str:
    return hashing.checksum_of(f"{FORMAT_VERSION} {sys.byteorder} {key}".encode())[:32]


@contextmanager
def staging(folder: Path) -> Iterator[None]:
    """Hold a build's run files, which must change no answer until checked. Leftovers are removed."""
    shutil.rmtree(folder, ignore_errors=True)
    try:
        yield
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def move_in(staged: Path, folder: Path) -> None:
    """Move staged run files into the cache. A lookup decodes for itself any that cannot be moved."""
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        for path in staged.iterdir():
            path.replace(folder / path.name)
