"""Opening one region for xarray, from a web address, a release's folder, or any path to a generation."""

import json
from contextlib import suppress
from pathlib import Path

from tvws.analysis.paths import Place, files_at, region_arrays_of
from tvws.errors import InputError, NoGridError
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import MANIFEST, ZARR
from tvws.grid.region_arrays import RegionArrays
from tvws.grid.release_files import RELEASE, ReleaseArrays, ReleaseFiles
from tvws.storage.folder_store import Folder
from tvws.storage.web_files import WebFiles


def arrays_at(place: Place, region: str | None, overview: int | None, generation: str | None) -> RegionArrays:
    if str(place).lower().startswith(("http://", "https://")):
        files = _on_the_web(str(place), generation)
    elif place and (folder := _release_folder(Path(place).expanduser().resolve())):
        files = ReleaseFiles(folder)
    else:
        return region_arrays_of(files_at(place, generation), region, overview)
    name = files.description.generation
    if generation and generation.lower() not in (name.lower(), name.partition("-")[2]):
        raise InputError(f"{place} holds generation {name}, not {generation!r}")
    arrays = region_arrays_of(files, region, overview)
    return ReleaseArrays(files, arrays.region, arrays.level) if isinstance(files, ReleaseFiles) else arrays


def _release_folder(path: Path) -> Folder | None:
    folder = path.parent if path.name == ZARR else path
    return Folder(folder) if (folder / RELEASE).is_file() else None


def _on_the_web(address: str, generation: str | None) -> CheckedFiles:
    """The address is of a served generation, of a release, or of the service itself."""
    source = WebFiles(address.rstrip("/").removesuffix(f"/{ZARR}"))
    if source.read(RELEASE):
        return ReleaseFiles(source)
    if source.read(MANIFEST):
        return CheckedFiles(source)
    with suppress(json.JSONDecodeError, KeyError, TypeError):
        in_service = json.loads(source.read("v1/grid") or b"")["generation"]
        return CheckedFiles(WebFiles(f"{source.url}/v1/generations/{generation or in_service}"))
    raise NoGridError(f"{address} is not the address of `tvws serve`, of its zarr_url, or of a release")
