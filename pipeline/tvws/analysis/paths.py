"""Finding a generation from whatever path an analyst has."""

from os import PathLike
from pathlib import Path

from tvws.errors import InputError, NoGridError
from tvws.grid.checked_files import CheckedFiles
from tvws.grid.format import MANIFEST, STUDY_MANIFEST, ZARR
from tvws.grid.generations import Generations
from tvws.grid.reader import Grid
from tvws.grid.region_arrays import RegionArrays
from tvws.grid.shard_cache import ShardCache
from tvws.lookup.earlier_grids import completed
from tvws.lookup.pending.overlay import OverlaidGrid
from tvws.lookup.pending.records import PendingRecords, without_a_registry
from tvws.settings import bucket_address, load_settings
from tvws.storage.folder_store import Folder
from tvws.storage.home import Home

Place = str | PathLike[str] | None

STUDY_GRID = "study-grid"


def files_at(place: Place, generation: str | None = None) -> CheckedFiles:
    """As they are stored. It stays on one generation, whatever is published later."""
    return as_stored(*_located(place, generation)).files


def files_in_force(place: Place, generation: str | None = None) -> CheckedFiles:
    """With all that has been accepted since they were built."""
    return with_all_accepted(*_located(place, generation)).files


def with_all_accepted(grid: Grid, home: Home | None) -> Grid:
    """A generation that is out of service is of its own week, so later syncs are not laid over it."""
    about = grid.description
    if about.study:
        return grid
    if home is None:
        return without_a_registry(grid, about)
    is_in_service = about.generation == Generations(home).store.current()
    return PendingRecords(home.settings).added_to(grid, with_syncs=is_in_service)


def as_stored(grid: Grid, home: Home | None) -> Grid:
    return OverlaidGrid(grid, completed(grid.description, home)) if home else grid


def _located(place: Place, generation: str | None) -> tuple[Grid, Home | None]:
    """The grid, and its home if that is at hand."""
    if place is None:
        return _of(Home.of(load_settings()), generation)
    if str(place).lower().startswith("s3://"):
        return _in_bucket(bucket_address(str(place)), generation)
    path = Path(place).expanduser().resolve()
    folder = path.parent if path.name == ZARR else path
    if study := study_files(path):
        if generation:
            raise InputError(f"{place} is a study, which has one grid and no generations")
        return Grid(study), None
    if (folder / MANIFEST).is_file() and (folder / ZARR).is_dir():
        if generation is None:
            is_in_a_home = folder.parent.parts[-2:] == ("grid", "generations")
            home = _home_at(folder.parents[2]) if is_in_a_home else None
            return Grid(Folder(folder), ShardCache(folder=home.run_files if home else None)), home
        path = folder.parents[1]
    root = path.parent if path.name == "grid" and (path / "generations").is_dir() else path
    if not (root / "store.txt").exists() and not (root / "grid").is_dir():
        raise NoGridError(f"{place} is not a tvws home, its grid/current, or a generation with its manifest")
    return _of(_home_at(root), generation)


def _home_at(root: Path) -> Home:
    settings = load_settings(home=root)
    return Home.of(settings if (root / "store.txt").exists() else settings.model_copy(update={"store": None}))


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


def _of(home: Home, generation: str | None) -> tuple[Grid, Home]:
    return Generations(home).named_or_current(generation), home


def _in_bucket(address: str, generation: str | None) -> tuple[Grid, Home | None]:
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
                is_ours = each == f"{settings.store}/grid"
                return Grid(store.files(found[0])), Home.of(settings) if is_ours else None
            raise InputError(f"{each} keeps no generation {generation or named!r}")
    raise NoGridError(f"there is no grid in {address}; give the setting store's address")
