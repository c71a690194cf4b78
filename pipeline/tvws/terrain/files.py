"""Finding elevation files, on disk or in an object store, and bringing the latter to disk."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

from filelock import FileLock
from platformdirs import user_cache_path

from tvws.errors import InputError, StoreError
from tvws.storage import durable, hashing

if TYPE_CHECKING:
    from tvws.storage.bucket import Bucket

SUFFIXES = (".tif", ".tiff", ".hgt")

_TIMEOUT_S = 60
_RETRIES = 4


@dataclass(frozen=True, slots=True)
class ObjectLink:
    """An object in a store. It travels as a signed address, so that no credential reaches a worker."""

    bucket: "Bucket"
    name: str

    def __str__(self) -> str:
        return self.bucket.link(self.name)

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


@dataclass(frozen=True, slots=True)
class TerrainFile:
    name: str  # a path, or an address in a store
    size: int
    version: str  # changes when the file does
    link: ObjectLink | str | None = field(default=None, compare=False, repr=False)

    @classmethod
    def at(cls, path: Path) -> "TerrainFile":
        facts = path.stat()
        return cls(str(path), facts.st_size, str(facts.st_mtime_ns))

    @property
    def copy_name(self) -> str:
        """SRTM tiles say where they are only by their names, which are therefore kept."""
        return f"{hashing.digest([self.name, self.size, self.version])[:16]}/{PurePath(self.name).name}"

    def on_disk(self) -> Path:
        path = Path(self.name)
        if path.is_absolute() and path.is_file() and TerrainFile.at(path) == self:
            return path
        if self.link is None:
            raise InputError(
                f"terrain {self.name} has changed, or is not on every Dask worker's disk; "
                "run again, with the setting store if the workers are elsewhere"
            )
        copy = user_cache_path("tvws") / "terrain" / self.copy_name
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(copy.with_name(".lock")):
                if not copy.exists():
                    self._download(str(self.link), copy)
        return copy

    def _download(self, url: str, path: Path) -> None:
        import requests
        from requests.adapters import HTTPAdapter, Retry

        adapter = HTTPAdapter(max_retries=Retry(_RETRIES, backoff_factor=0.5, status_forcelist=(500, 503)))
        fault = f"terrain {self.name} could not be fetched from the store"
        with requests.Session() as session, durable.atomic_file(path) as file:
            session.mount(url.partition("?")[0], adapter)
            try:
                with session.get(url, stream=True, timeout=_TIMEOUT_S) as response:
                    if not response.ok:
                        raise StoreError(f"{fault}: it answered {response.status_code}")
                    file.writelines(response.iter_content(2**20))
            except requests.RequestException as error:
                # Its own message would show the signed address.
                raise StoreError(f"{fault}: {type(error).__name__}; can every worker reach it?") from None
            if file.tell() != self.size:
                raise StoreError(f"{fault}: it has changed meanwhile; run again")


def files_at(path: Path) -> list[TerrainFile]:
    """A file, or those of a folder and the folders below it."""
    if not path.exists():
        raise InputError(f"terrain {path} does not exist; give a file or folder of GeoTIFF or SRTM tiles")
    paths = [path] if path.is_file() else sorted(_files_below(path))
    return _some(list(map(TerrainFile.at, paths)), path)


def files_in(bucket: "Bucket", name: str) -> list[TerrainFile]:
    """The object of that name, or those below it."""
    found = [(each, each.name) for each in bucket.listing()[1] if each.name == name] or [
        (each, f"{name}/{each.name}".lstrip("/"))
        for each in bucket.below(name).objects()
        if is_raster(each.name, ".zip")
    ]
    files = [
        TerrainFile(f"{bucket.address}/{key}", each.size, each.tag, ObjectLink(bucket, key))
        for each, key in found
    ]
    return _some(sorted(files, key=lambda file: PurePath(file.name)), f"{bucket.address}/{name}".rstrip("/"))


def is_raster(name: str, *more_suffixes: str) -> bool:
    return name.lower().endswith(SUFFIXES + more_suffixes) and not PurePath(name).name.startswith(".")


def _some(files: list[TerrainFile], place: object) -> list[TerrainFile]:
    if not files:
        raise no_tiles(place)
    return files


def no_tiles(place: object) -> InputError:
    return InputError(f"terrain {place} holds no .tif or .hgt file, zipped or not")


def _files_below(folder: Path) -> Iterator[Path]:
    for parent, _, names in os.walk(folder, followlinks=True):
        yield from (Path(parent, name) for name in names if is_raster(name, ".zip"))
