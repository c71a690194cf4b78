"""The files of the kept generations, as anybody may have them: verified, and naming none of our paths.

Zarr reads a file that is absent as zeros, and a schedule of zeros is free spectrum. So a file is said to be
absent only if its generation is kept, its manifest does not list it, and the store does not have it.
"""

import json
import re
import time
from contextlib import suppress
from functools import lru_cache

from tvws.errors import DamagedGridError, GoneError, NotFoundError
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import MANIFEST, ZARR, GridManifest
from tvws.grid.generations import Generations
from tvws.lookup.state import STORE_POLL_S
from tvws.storage import hashing
from tvws.storage.home import Home

_ROOT = "zarr.json"
_CHUNK = re.compile(r"(\w{1,40}/){2,3}c(/\d{1,4}){0,3}", re.ASCII)
_GENERATIONS_CACHED = 4
_OBJECTS_CACHED = 32


class PublicFiles:
    def __init__(self, home: Home) -> None:
        self._generations = Generations(home)
        self._is_remote = self._generations.store.remote
        self._kept: list[str] = []
        self._kept_until = 0.0
        self._opened = lru_cache(_GENERATIONS_CACHED)(self._open)
        # Zarr asks for a shard in up to 26 ranges, and an object store charges for each reading of it.
        self._verified = lru_cache(_OBJECTS_CACHED if self._is_remote else 0)(CheckedFiles.read)

    def read(self, generation: str, name: str) -> bytes:
        """Read the manifest, or a file below `grid.zarr/`."""
        if not self._is_remote or generation not in self._kept or time.monotonic() > self._kept_until:
            self._check_kept(generation)
        try:
            data = self._read(generation, name)
        except DamagedGridError:
            self._check_kept(generation)  # It may have been pruned just now.
            raise
        if data is None:
            raise NotFoundError(f"there is no such file; give xarray.open_zarr the address up to {ZARR}")
        return data

    def _check_kept(self, generation: str) -> None:
        self._kept = self._generations.names()
        self._kept_until = time.monotonic() + STORE_POLL_S
        if generation not in self._kept:
            raise GoneError("that generation is not kept; /v1/grid gives the zarr_url of the one in service")

    def _read(self, generation: str, name: str) -> bytes | None:
        files, rewritten = self._opened(generation)
        if name in rewritten:
            return rewritten[name]
        folder, _, key = name.partition("/")
        if folder == ZARR and key in files.checksums:
            return self._verified(files, key)
        if folder == ZARR and _CHUNK.fullmatch(key):
            with suppress(IsADirectoryError, NotADirectoryError):
                files.read(key)  # It raises if the chunk exists, for then the manifest is damaged.
        return None

    def _open(self, generation: str) -> tuple[CheckedFiles, dict[str, bytes]]:
        """Open a generation, and make the public forms of its root and its manifest."""
        files = self._generations.named(generation).files
        root = _without_paths(files)
        manifest = GridManifest(files=files.checksums | {_ROOT: hashing.checksum_of(root)})
        return files, {f"{ZARR}/{_ROOT}": root, MANIFEST: manifest.model_dump_json(indent=1).encode()}


def _without_paths(files: CheckedFiles) -> bytes:
    stored = files.read(_ROOT) or b""
    inputs = files.description.inputs
    if (public := inputs.without_paths()) == inputs:
        return stored
    root = json.loads(stored)
    root["attributes"]["inputs"] |= public.model_dump(include={"terrain", "outline"})
    return json.dumps(root).encode()
