"""Finding a generation from whatever path an analyst has."""

from os import PathLike
from pathlib import Path

from tvws.errors import InputError, NoGridError
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import MANIFEST, STUDY_MANIFEST, ZARR
from tvws.grid.generations import Generations
from tvws.grid.region_arrays import RegionArrays
from tvws.settings import bucket_address, load_settings
from tvws.storage.folder_store import Folder
from tvws.storage.home import Home

Place = str | PathLike[str] | None

STUDY_GRID = "study-grid"


def files_at(place: Place, generation: str | None = None) -> CheckedFiles:
    """It stays on one generation, whatever is published later."""
    if place is None:
        return _of(Home.of(load_settings()), generation)
    if str(place).lower().startswith("s3://"):
        return _in_bucket(bucket_address(str(place)), generation)
    path = Path(place).expanduser().resolve()
    folder = path.parent if path.name == ZARR else path
    if study := study_files(path):
        if generation:
            raise InputError(f"{place} is a study, which has one grid and no generations")
        return CheckedFiles(study)
    if (folder / MANIFEST).is_file() and (folder / ZARR).is_dir():
        if generation is None:
            return CheckedFiles(Folder(folder))
        path = folder.parents[1]
    root = path.parent if path.name == "grid" and (path / "generations").is_dir() else path
    settings = load_settings(home=root)
    if (root / "store.txt").exists():
        return _of(Home.of(settings), generation)
    if not (root / "grid").is_dir():
        raise NoGridError(f"{place} is not a tvws home, its grid/current, or a generation with its manifest")
    return _of(Home.of(settings.model_copy(update={"store": None})), generation)


def study_files(path: Path) -> Folder | None:
    """The grid, if the path is a study's folder, or the grid within one."""
    folders = (path / STUDY_GRID, path, *[path.parent] * (path.name == ZARR))
    return next((Folder(each) for each in folders if (each / STUDY_MANIFEST).is_file()), None)


def region_arrays_of(files: CheckedFiles, region: str | None, overview: int | None = None) -> RegionArrays:
    about = files.description
    name = region.strip().lower() if region else "conus" if "conus" in about.regions else min(about.regions)
    if name not in about.regions:
        raise InputError(f"the grid has no region {region!r}; choose from {', '.join(about.regions)}")
    levels = {each.step: each for each in about.levels}
    if (level := levels.get(overview or 1)) is None:
        way = f"choose from {about.overviews}" if about.overviews else "`tvws build` adds them"
        raise InputError(f"the grid has no overview {overview!r}; {way}")
    return RegionArrays(files, name, level)


def _of(home: Home, generation: str | None) -> CheckedFiles:
    return Generations(home).named_or_current(generation).files


def _in_bucket(address: str, generation: str | None) -> CheckedFiles:
    from tvws.storage.bucket import Bucket
    from tvws.storage.bucket_store import BucketStore

    settings = load_settings()
    root, _, named = address.removesuffix(f"/{ZARR}").partition("/grid/generations/")
    folder = root if named else root.removesuffix("/current")
    for each in (f"{folder}/grid", folder):
        store = BucketStore(Bucket.at(each, settings), "generations", 0, settings.lease_s)
        if current := store.current():
            wanted = (generation or named or current).lower()
            if found := [e for e in store.versions() if wanted in (e.lower(), e.partition("-")[2])]:
                return CheckedFiles(store.files(found[0]))
            raise InputError(f"{each} keeps no generation {generation or named!r}")
    raise NoGridError(f"there is no grid in {address}; give the setting store's address")
