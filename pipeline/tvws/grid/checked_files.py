"""A generation's files, each held to its checksum in the manifest as it is read."""

from collections.abc import Callable, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from tvws.errors import DamagedGridError
from tvws.grid import format as fmt
from tvws.grid.format import Description, GridManifest
from tvws.grid.shard_cache import ShardCache
from tvws.storage import hashing
from tvws.storage.versioned import Files


class _Versioned(BaseModel):
    format_version: int


class _Root(BaseModel):
    attributes: Description


class CheckedFiles:
    def __init__(self, source: Files) -> None:
        self.source = source
        self.checksums = self._manifest().files
        self.description = _Root.model_validate_json(self.read("zarr.json") or b"").attributes

    def read(self, name: str) -> bytes | None:
        """None for a shard that is all zeros."""
        if not self._is_sound(name, data := self.source.read(f"{fmt.ZARR}/{name}")):
            raise self.fault(f"{fmt.ZARR}/{name}")
        return data

    def damaged(self) -> list[str]:
        names = list(self.checksums)
        sound = self.source.each(lambda n: self._is_sound(n, self.source.read(f"{fmt.ZARR}/{n}")), names)
        return [name for name, good in zip(names, sound, strict=True) if not good]

    def fault(self, name: str) -> DamagedGridError:
        place = f"{self.source.address}/{name}"
        return DamagedGridError(f"{place} is missing or altered; make a new grid with `tvws build`")

    def _is_sound(self, name: str, data: bytes | None) -> bool:
        return (None if data is None else hashing.checksum_of(data)) == self.checksums.get(name)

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

    __slots__ = ("_decode", "_files", "_kept", "_memory", "_names", "_watched")

    def __init__(
        self,
        files: CheckedFiles,
        memory: ShardCache,
        names: Sequence[str],
        decode: Callable[..., tuple[Any, int]],
    ) -> None:
        """`decode` takes a part's number and the files' bytes, and gives the part and its size."""
        self._files, self._memory, self._names, self._decode = files, memory, names, decode
        self._kept = memory.of(tuple(map(files.checksums.get, names)))
        self._watched = [f"{fmt.ZARR}/{name}" for name in names if name in files.checksums]

    @property
    def blank(self) -> bool:
        return not self._watched

    def part(self, number: int) -> Any:
        found = self._kept.parts.get(number)
        if found is not None and self._kept.stamps == self._files.source.stamps(self._watched):
            return found
        return self.load([number])[0]

    def load(self, numbers: Sequence[int]) -> list[Any]:
        kept, stamps, contents = self._kept, self._files.source.stamps(self._watched), []
        parts = [kept.parts.get(number) for number in numbers]
        if any(each is None for each in parts) or stamps != kept.stamps:
            contents = list(map(self._files.read, self._names))
            kept.stamps = stamps
        for index, number in enumerate(numbers):
            if parts[index] is None:
                parts[index], size = self._decode(number, *contents)
                self._memory.put(kept, number, parts[index], size)
        return parts
