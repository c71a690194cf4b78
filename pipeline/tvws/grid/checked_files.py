"""A generation's files, each verified against its checksum in the manifest as it is read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from tvws.errors import DamagedGridError
from tvws.grid import format as fmt
from tvws.grid.damage_notes import DamageNotes
from tvws.grid.format import Description, GridManifest
from tvws.grid.run_files import RunFile
from tvws.grid.runs import BANDS_A_SHARD
from tvws.grid.shard_cache import ShardCache
from tvws.storage import hashing
from tvws.storage.versioned import Files

_DAMAGED = "not sound"  # in place of file signatures, which are None until the files are first verified


class Versioned(BaseModel):
    format_version: int


class _Root(BaseModel):
    attributes: Description


class NewerRecords(Protocol):
    """The records that have been accepted since a generation was built."""

    def closed_at(
        self,
        lons: NDArray[np.float64],
        lats: NDArray[np.float64],
        device: int,
        hours: range,
        static_masks: Callable[[Sequence[int]], NDArray[np.uint64]],
        booked: Callable[[], NDArray[np.uint64]],
    ) -> NDArray[np.uint64] | None:
        """The channels that these records close to a class in any of the hours; None if none is near.

        The points' arrays broadcast together. `static_masks` reads the grid's masks at those points, for
        some classes. `booked` reads what the grid's bookings take from this class in those hours.
        """


@dataclass(slots=True)
class PreloadStatus:
    is_running: bool = False  # in another thread, so that no answer need wait to check its own files
    has_all_at_hand: bool = False  # in run files or in memory, so that no answer reads the store


class CheckedFiles:
    newer_records: NewerRecords | None = None  # None: it is read as it was stored

    def __init__(
        self, source: Files, damage: DamageNotes | None = None, run_folder: Path | None = None
    ) -> None:
        self.source = source
        self.run_folder = run_folder  # where its squares may lie decoded
        self.preload = PreloadStatus()
        self._damage = damage or DamageNotes()
        self.checksums = self._manifest().files
        self.description = _Root.model_validate_json(self.read("zarr.json") or b"").attributes

    def read(self, name: str) -> bytes | None:
        """A file's verified bytes, or None for a shard that is all zeros."""
        if not self._verify(name, data := self.source.read(f"{fmt.ZARR}/{name}")):
            raise self.fault(f"{fmt.ZARR}/{name}")
        return data

    def damaged(self, among: Iterable[str] | None = None) -> list[str]:
        names = list(self.checksums if among is None else among)
        results = self.source.each(
            lambda name: self._verify(name, self.source.read(f"{fmt.ZARR}/{name}")), names
        )
        return [name for name, is_intact in zip(names, results, strict=True) if not is_intact]

    def known_damage(self) -> list[str]:
        """The files that any process has noted as damaged, and that still are."""
        damaged = self.damaged(noted := self._damage.names())
        for name in set(noted) - set(damaged):
            self._damage.remove(name)
        return damaged

    def fault(self, name: str) -> DamagedGridError:
        place = f"{self.source.address}/{name}"
        return DamagedGridError(f"{place} is missing or altered; make a new grid with `tvws build`")

    def _verify(self, name: str, data: bytes | None) -> bool:
        is_intact = (None if data is None else hashing.checksum_of(data)) == self.checksums.get(name)
        if not is_intact:
            self._damage.add(name)
        return is_intact

    def _manifest(self) -> GridManifest:
        try:
            text = self.source.read(fmt.MANIFEST) or self.source.read(fmt.STUDY_MANIFEST) or b""
            if (version := Versioned.model_validate_json(text).format_version) > fmt.FORMAT_VERSION:
                place = self.source.address
                raise DamagedGridError(f"{place} has grid format {version}; upgrade tvws to read it")
            return GridManifest.model_validate_json(text)
        except ValidationError:
            raise self.fault(fmt.MANIFEST) from None


class DecodedFiles:
    """Files that are decoded together, part by part. A file that changes on disk is verified again."""

    __slots__ = ("_cache", "_cached", "_decode", "_files", "_names", "_part_count", "_run_file", "_watched")

    def __init__(
        self,
        files: CheckedFiles,
        memory: ShardCache,
        names: Sequence[str],
        decode: Callable[..., tuple[Any, int]],
        part_count: int,
    ) -> None:
        """`decode` takes a part's number and the files' bytes, and gives the part and its size.

        Only a square's bands are kept in run files.
        """
        self._files = files
        self._cache = memory
        self._names = names
        self._decode = decode
        self._cached = memory.of(key := tuple(map(files.checksums.get, names)))
        self._watched = [f"{fmt.ZARR}/{name}" for name in names if name in files.checksums]
        self._run_file = (
            RunFile(memory.folder, key) if part_count == BANDS_A_SHARD and memory.folder else None
        )
        self._part_count = part_count

    @property
    def blank(self) -> bool:
        return not self._watched

    def part(self, number: int) -> Any:
        decoded = self._cached.parts.get(number)
        if decoded is None and self._run_file:
            decoded = self._run_file.read(number)
        signatures = self._files.source.stamps(self._watched)
        # Without signatures the files cannot be watched, and what was decoded from them stays valid.
        if decoded is not None and signatures in ((), self._cached.stamps):
            return decoded
        # The run file has its own checksum, and is named after the checksums that the files should have.
        if decoded is not None and self._cached.stamps is None and self._files.preload.is_running:
            return decoded
        self._files.preload.has_all_at_hand = False
        contents = self._read(signatures)
        return self._keep(number, contents) if decoded is None else decoded

    def preload(self) -> bool:
        """Make every part quick to read, in its run file or else in memory. False means no room."""
        numbers = range(self._part_count)
        run_file = self._run_file
        if all(number in self._cached.parts for number in numbers) or (run_file and run_file.read_all()):
            if (signatures := self._files.source.stamps(self._watched)) not in ((), self._cached.stamps):
                self._read(signatures)
            return True
        if run_file or not self._cache.full:
            contents = self._read(self._files.source.stamps(self._watched))
            decoded = [self._decode(number, *contents) for number in numbers]
            if run_file and run_file.write([part for part, _ in decoded]):
                self._cache.forget(self._cached)
                return True
            for number, (part, size) in enumerate(decoded):
                self._cache.put(self._cached, number, part, size)
        return len(self._cached.parts) == self._part_count

    def _read(self, signatures: object) -> list[bytes | None]:
        try:
            contents = list(map(self._files.read, self._names))
        except DamagedGridError:
            self._cached.stamps = _DAMAGED
            raise
        self._cached.stamps = signatures
        return contents

    def _keep(self, number: int, contents: Sequence[bytes | None]) -> Any:
        part, size = self._decode(number, *contents)
        self._cache.put(self._cached, number, part, size)
        return part
