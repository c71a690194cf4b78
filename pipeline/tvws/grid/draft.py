"""A generation while it is being written."""

from collections.abc import Mapping

from tvws.grid.format import MANIFEST, ZARR, GridManifest
from tvws.grid.reader import Grid
from tvws.storage import hashing
from tvws.storage.versioned import WritableFiles


class Draft:
    def __init__(self, generation: str, files: WritableFiles, manifest_name: str = MANIFEST) -> None:
        self.generation = generation
        self.files = files
        self._manifest_name = manifest_name
        self._checksums: dict[str, str] = {}
        self._offered: dict[str, tuple[WritableFiles, str]] = {}

    def offer(self, files: WritableFiles, checksums: Mapping[str, str]) -> None:
        """Offer another generation's files for sharing. Each must be known to have its checksum."""
        self._offered |= {checksum: (files, name) for name, checksum in checksums.items()}

    def can_share(self, *checksums: str | None) -> bool:
        """Whether all these files are on offer. None stands for an all-zero shard, which is not stored."""
        return all(checksum is None or checksum in self._offered for checksum in checksums)

    def share(self, checksums: Mapping[str, str | None]) -> None:
        self._add({name: checksum for name, checksum in checksums.items() if checksum}, {})

    def write(self, contents: Mapping[str, bytes | None]) -> dict[str, str | None]:
        """Store the files and return their checksums. A file identical to one on offer is shared instead."""
        stored = {name: data for name, data in contents.items() if data is not None}
        checksums = {name: hashing.checksum_of(data) for name, data in stored.items()}
        self._add(checksums, stored)
        return {name: checksums.get(name) for name in contents}

    def read(self, name: str) -> bytes | None:
        return self.files.read(f"{ZARR}/{name}")

    def finish(self) -> Grid:
        manifest = GridManifest(files=dict(sorted(self._checksums.items())))
        self.files.write(self._manifest_name, manifest.model_dump_json(indent=1).encode())
        return Grid(self.files)

    def _add(self, checksums: Mapping[str, str], contents: Mapping[str, bytes]) -> None:
        def add(name: str) -> None:
            if checksums[name] in self._offered:
                source, source_name = self._offered[checksums[name]]
                self.files.share(f"{ZARR}/{name}", source, f"{ZARR}/{source_name}")
            else:
                self.files.write(f"{ZARR}/{name}", contents[name])

        self.files.each(add, checksums)
        self._checksums |= checksums
