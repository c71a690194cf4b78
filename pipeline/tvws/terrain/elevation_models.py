"""Downloading terrain, a tile for each square, once."""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath
from queue import SimpleQueue
from shutil import disk_usage
from typing import TYPE_CHECKING, TypeVar

from filelock import FileLock

from tvws.errors import DownloadError, InputError
from tvws.geo.squares import Square
from tvws.progress import Announce, Progress
from tvws.settings import Settings
from tvws.terrain.canopy import CANOPY_M
from tvws.terrain.tiles import has_gaps

# HTTP and GDAL are imported only for a download, since an hourly roll needs neither.
if TYPE_CHECKING:
    from tvws.storage.download import Downloader

T = TypeVar("T")

_AT_ONCE = 6
_BY_HAND = (
    "run again to go on from here, add a tile of your own with --terrain {} --terrain FILE, "
    "or do without for a trial with --terrain flat"
)


@dataclass(frozen=True, slots=True)
class ElevationModel:
    name: str
    title: str
    addresses: Callable[[Settings, Square], list[str]]  # the best first, and then any that fills its gaps
    credit: str
    file_prefix: str  # of its tiles as they are published, by which an operator's own copies are known
    canopy_m: float = 0  # how far its heights may lie above the ground


def _copernicus(settings: Settings, square: Square) -> list[str]:
    name = f"Copernicus_DSM_COG_30_{str(square)[:3]}_00_{str(square)[3:]}_00_DEM"
    return [f"{settings.copernicus_url}/{name}/{name}.tif"]


def _usgs(settings: Settings, square: Square) -> list[str]:
    # Named by the north-west corner. Parts of Alaska are only at 2 arc-seconds.
    name = str(Square(square.south + 1, square.west)).lower()
    seconds = (1, 2) if square.south >= 50 else (1,)
    return [f"{settings.usgs_url}/{step}/TIFF/current/{name}/USGS_{step}_{name}.tif" for step in seconds]


# Its licence asks for this wording.
DEFAULT_MODEL = ElevationModel(
    "copernicus",
    "Copernicus GLO-90",
    _copernicus,
    "Terrain: produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
    "2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved.",
    "copernicus_dsm_",
    canopy_m=CANOPY_M,
)
_USGS = ElevationModel(
    "3dep", "USGS 3DEP", _usgs, "Terrain: US Geological Survey, 3D Elevation Program.", "usgs_"
)
MODELS = {each.name: each for each in (DEFAULT_MODEL, _USGS)}


def model_of(file_name: str) -> ElevationModel | None:
    """That of an operator's own file, if it still has the name that it was published under."""
    name = PurePath(file_name).name.lower()
    return next((each for each in MODELS.values() if name.startswith(each.file_prefix)), None)


@dataclass(frozen=True, slots=True)
class TileCache:
    model: ElevationModel
    folder: Path
    settings: Settings

    def tiles(
        self, squares: Collection[Square], land: Collection[Square], progress: Progress, announce: Announce
    ) -> list[Path]:
        """The tiles of those squares that have one. Each square of `land` must, if it may be downloaded."""
        if self.settings.download_terrain and self._unknown(squares, land):
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / ".lock"):
                self._download(self._unknown(squares, land), land, progress, announce)
        if self.settings.download_terrain and self._unchecked(squares):
            with FileLock(self.folder / ".lock"):
                self._each("terrain gaps", self._unchecked(squares), self._fill_gaps, progress, announce)
        paths = (path for each in sorted(squares) for path in (self._tile(each), self._coarser_tile(each)))
        return [path for path in paths if path.exists()]

    def _tile(self, square: Square) -> Path:
        return self.folder / f"{square}.tif"

    def _coarser_tile(self, square: Square) -> Path:
        return self.folder / f"{square}-coarser.tif"

    def _checked(self, square: Square) -> Path:
        return self.folder / f"{square}.checked"

    def _unchecked(self, squares: Collection[Square]) -> list[Square]:
        """The tiles that have a coarser one to fall back on, and have not been searched for gaps."""
        twofold = (each for each in sorted(squares) if len(self.model.addresses(self.settings, each)) > 1)
        return [each for each in twofold if self._tile(each).exists() and not self._checked(each).exists()]

    def _fill_gaps(self, downloader: "Downloader", square: Square) -> None:
        """The finer tile is kept, and serves wherever it has a height."""
        from tvws.storage.download import AbsentError

        if has_gaps(self._tile(square)):
            url, path = self.model.addresses(self.settings, square)[-1], self._coarser_tile(square)
            # Without it, land in the gaps is refused when it is read.
            with suppress(AbsentError):
                _fetch(downloader, url, path, square)
        self._checked(square).touch()

    def _absent(self, square: Square) -> Path:
        return self.folder / f"{square}.absent"

    def _unknown(self, squares: Collection[Square], land: Collection[Square]) -> list[Square]:
        lacking = (each for each in sorted(squares) if not self._tile(each).exists())
        return [each for each in lacking if each in land or not self._absent(each).exists()]

    def _download(
        self, squares: Sequence[Square], land: Collection[Square], progress: Progress, announce: Announce
    ) -> None:
        from tvws.storage.download import AbsentError

        def locate(downloader: "Downloader", square: Square) -> tuple[str, int] | None:
            for url in self.model.addresses(self.settings, square):
                with suppress(AbsentError):
                    return url, downloader.size(url)
            if square in land:
                raise DownloadError(f"{url} answered 404, but the square has US land")
            return None

        def fetch(downloader: "Downloader", square: Square) -> None:
            _fetch(downloader, found[square][0], self._tile(square), square)

        answers = zip(squares, self._each("terrain list", squares, locate, progress, announce), strict=True)
        found = {square: answer for square, answer in answers if answer}
        if found:
            size, free = sum(size for _, size in found.values()), disk_usage(self.folder).free
            what = (
                f"{len(found):,} tile{'s' * (len(found) > 1)} of {self.model.title} terrain, {_amount(size)}"
            )
            if size > free:
                raise InputError(f"{self.folder} has {_amount(free)} free, too little for {what}")
            announce(f"Downloading {what}, into {self.folder}. This is done once.")
            self._each("terrain", list(found), fetch, progress, announce)
        # Only now, since a wrong address finds every tile absent.
        for square in set(squares) - found.keys():
            self._absent(square).touch()

    def _each(
        self,
        stage: str,
        squares: Sequence[Square],
        task: Callable[["Downloader", Square], T],
        progress: Progress,
        announce: Announce,
    ) -> list[T]:
        from tvws.storage.download import Downloader, HostStates

        downloaders: SimpleQueue[Downloader] = SimpleQueue()

        def run(square: Square) -> T:
            downloader = downloaders.get()
            try:
                return task(downloader, square)
            except DownloadError as error:
                raise DownloadError(
                    f"terrain for square {square}: {error}; {_BY_HAND.format(self.model.name)}"
                ) from None
            finally:
                downloaders.put(downloader)

        results, hosts = [], HostStates()
        with ExitStack() as stack:
            for _ in range(_AT_ONCE):
                downloaders.put(stack.enter_context(Downloader(self.settings, announce, hosts)))
            pool = ThreadPoolExecutor(_AT_ONCE)
            stack.callback(pool.shutdown, cancel_futures=True)
            for result in pool.map(run, squares):
                results.append(result)
                progress(stage, len(results), len(squares))
        return results


def _fetch(downloader: "Downloader", url: str, path: Path, square: Square) -> None:
    from tvws.storage.download import forget
    from tvws.terrain.rasters import check_whole

    downloader.fetch(url, path, lambda part: check_whole(part, square.box))
    forget(path)


def _amount(size: int) -> str:
    return f"{size / 10**9:.1f} GB" if size >= 10**9 else f"{size / 10**6:.1f} MB"
