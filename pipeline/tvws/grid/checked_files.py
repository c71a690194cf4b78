"""A generation's files, each held to its checksum in the manifest as it is read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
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

_NOT_SOUND = "not sound"  # in place of stamps, which are None until the files are first checked


class _Versioned(BaseModel):
    format_version: int


class _Root(BaseModel):
    attributes: Description


class NewerRecords(Protocol):
    """What has been accepted since a generation was built."""

    def closed_at(
        self,
        lons: NDArray[np.float64],
        lats: NDArray[np.float64],
        device: int,
        hours: range,
        static_masks: Callable[[Sequence[int]], NDArray[np.uint64]],
        booked: Callable[[], NDArray[np.uint64]],
    ) -> NDArray[np.uint64] | None:
        """The channels that it closes to a class in any of the hours; None if there are none near.

        The points' arrays broadcast together. `static_masks` reads the grid's own there, for some classes,
        and `booked` what its bookings take from this class in those hours.
        """


@dataclass(slots=True)
class PreloadStatus:
    is_running: bool = False  # in another thread, so that no answer need wait to check its own files
    has_all_at_hand: bool = False  # in run files or in memory, so that no answer reads the store


class CheckedFiles:
    newer_records: NewerRecords | None = None  # None: it is read as it was stored

    def __init__(self, source: Files, damage: DamageNotes | None = None) -> None:
        self.source = source
        self.preload = PreloadStatus()
        self._damage = damage or DamageNotes()
        self.checksums = self._manifest().files
        self.description = _Root.model_validate_json(self.read("zarr.json") or b"").attributes

    def read(self, name: str) -> bytes | None:
        """None for a shard that is all zeros."""
        if not self._is_sound(name, data := self.source.read(f"{fmt.ZARR}/{name}")):
            raise self.fault(f"{fmt.ZARR}/{name}")
        return data

    def damaged(self, among: Iterable[str] | None = None) -> list[str]:
        names = list(self.checksums if among is None else among)
        sound = self.source.each(lambda n: self._is_sound(n, self.source.read(f"{fmt.ZARR}/{n}")), names)
        return [name for name, good in zip(names, sound, strict=True) if not good]

    def known_damage(self) -> list[str]:
        """The files that anybody has found damaged, and that still are."""
        damaged = self.damaged(noted := self._damage.names())
        for name in set(noted) - set(damaged):
            self._damage.remove(name)
        return damaged

    def fault(self, name: str) -> DamagedGridError:
        place = f"{self.source.address}/{name}"
        return DamagedGridError(f"{place} is missing or altered; make a new grid with `tvws build`")

    def _is_sound(self, name: str, data: bytes | None) -> bool:
        is_sound = (None if data is None else hashing.checksum_of(data)) == self.checksums.get(name)
        if not is_sound:
            self._damage.add(name)
        return is_sound

    def _manifest(self) -> GridManifest:
        try:
            text = self.source.read(fmt.MANIFEST) or self.source.read(fmt.STUDY_MANIFEST) or b""
            if (version := _Versioned.model_validate_json(text).format_version) > fmt.FORMAT_VERSION:
                place = self.source.address
                raise DamagedGridError(f"{place} has grid format {version}; upgrade tvws to read it")
            return GridManifest.model_validate_json(text)
        except ValidationError:
            raise self.fault(fmt.MANIFEST) from None


class DecodedFiles:
    """Files that are decoded together, part by part. One that changes on disk is checked again."""

    __slots__ = ("_decode", "_files", "_kept", "_memory", "_names", "_part_count", "_run_file", "_watched")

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
        self._files, self._memory, self._names, self._decode = files, memory, names, decode
        self._kept = memory.of(key := tuple(map(files.checksums.get, names)))
        self._watched = [f"{fmt.ZARR}/{name}" for name in names if name in files.checksums]
        self._run_file = (
            RunFile(memory.folder, key) if part_count == BANDS_A_SHARD and memory.folder else None
        )
        self._part_count = part_count

    @property
    def blank(self) -> bool:
        return not self._watched

    def part(self, number: int) -> Any:
        found = self._kept.parts.get(number)
        if found is None and self._run_file:
            found = self._run_file.read(number)
        stamps = self._files.source.stamps(self._watched)
        # With no stamps the files cannot be watched, and what was decoded from them stays good.
        if found is not None and stamps in ((), self._kept.stamps):
            return found
        # The run file has its own checksum, and is named after those that the files should have.
        if found is not None and self._kept.stamps is None and self._files.preload.is_running:
            return found
        self._files.preload.has_all_at_hand = False
        contents = self._read(stamps)
        return self._keep(number, contents) if found is None else found

    def preload(self) -> bool:
        """Makes every part quick to read, in its run file or else in memory. False if there is no room."""
        numbers, run_file = range(self._part_count), self._run_file
        if all(each in self._kept.parts for each in numbers) or (run_file and run_file.is_whole()):
            if (stamps := self._files.source.stamps(self._watched)) not in ((), self._kept.stamps):
                self._read(stamps)
            return True
        if run_file or not self._memory.full:
            contents = self._read(self._files.source.stamps(self._watched))
            decoded = [self._decode(number, *contents) for number in numbers]
            if run_file and run_file.write([part for part, _ in decoded]):
                self._memory.forget(self._kept)
                return True
            for number, (part, size) in enumerate(decoded):
                self._memory.put(self._kept, number, part, size)
        return len(self._kept.parts) == self._part_count

    def _read(self, stamps: object) -> list[bytes | None]:
        try:
            contents = list(map(self._files.read, self._names))
        except DamagedGridError:
            self._kept.stamps = _NOT_SOUND
            raise
        self._kept.stamps = stamps
        return contents

    def _keep(self, number: int, contents: Sequence[bytes | None]) -> Any:
        part, size = self._decode(number, *contents)
        self._memory.put(self._kept, number, part, size)
        return part
