"""A release's format, and reading its grid.

A static host may ignore range requests, and answers 404 for a file that it has lost. So a release has no
shards: each file is one chunk, of one device class. Chunks of zeros are stored too, so no file may be absent.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError

from tvws.errors import DamagedGridError
from tvws.grid import chunks
from tvws.grid.checked_files import CheckedFiles, Versioned
from tvws.grid.format import DTYPES, ZARR, GridManifest
from tvws.grid.region_arrays import ChunkReader, RegionArrays
from tvws.storage.versioned import Files

FORMAT_VERSION = 1
RELEASE = "release.json"
CHECKSUMS = "SHA256SUMS"


class ReleaseInfo(BaseModel):
    """What release.json says. The grid's root attributes say the rest."""

    format_version: int = FORMAT_VERSION
    generation: str
    exported: datetime
    software: str = Field(description="That wrote the release")
    known_fault: str | None = Field(description="Of the earlier tvws that built the grid")


class ReleaseFiles(CheckedFiles):
    """Only `ReleaseArrays` can decode these."""

    def __init__(self, source: Files) -> None:
        self.source = source
        known_fault = self._info().known_fault
        super().__init__(source)
        self.description.known_fault = known_fault

    def read(self, name: str) -> bytes:
        if (data := super().read(name)) is None:
            raise self.fault(f"{ZARR}/{name}")
        return data

    def fault(self, name: str) -> DamagedGridError:
        return DamagedGridError(f"{self.source.address}/{name} is missing or altered; copy the release again")

    def _info(self) -> ReleaseInfo:
        text = self.source.read(RELEASE) or b""
        try:
            if (version := Versioned.model_validate_json(text).format_version) > FORMAT_VERSION:
                place = self.source.address
                raise DamagedGridError(f"{place} has release format {version}; upgrade tvws to read it")
            return ReleaseInfo.model_validate_json(text)
        except ValidationError:
            raise self.fault(RELEASE) from None

    def _manifest(self) -> GridManifest:
        if not (text := self.source.read(CHECKSUMS)):
            raise self.fault(CHECKSUMS)
        lines = (line.partition(f"  {ZARR}/") for line in text.decode(errors="replace").splitlines())
        return GridManifest(files={name: checksum for checksum, _, name in lines if name})


class ReleaseArrays(RegionArrays):
    @property
    def chunk_cells(self) -> int:
        return self.level.file_cells

    def _reader(self, array: str, planes: Sequence[int]) -> ChunkReader:
        def plane_at(row: int, col: int, plane: int) -> NDArray[Any]:
            data = self.files.read(self.level.file(self.region, array, row, col, plane)) or b""
            return chunks.decode(data, DTYPES[array]).reshape(self.chunk_cells, self.chunk_cells)

        return lambda row, col: (plane_at(row, col, plane) for plane in planes)
