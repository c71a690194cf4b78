"""Where the FCC and WaveDB publish each source, and fetching it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from urllib.parse import urlencode

from filelock import FileLock

from tvws.errors import DownloadError, InputError
from tvws.geo.outline import states
from tvws.progress import Announce, Progress, no_announcements
from tvws.settings import Settings
from tvws.sources.batch import Source
from tvws.sources.file_readers import FileKind, kind_of
from tvws.sources.wavedb.files import FACILITY_FILES, REGISTRATION_FILES, FileLayout, recognise
from tvws.storage.download import Downloader, HostStates
from tvws.storage.input_files import files_in, is_web_page

_ULS_ARCHIVES = {
    Source.ULS_MICRO: "l_micro.zip",
    Source.ULS_BROADCAST: "l_LMbcast.zip",
    Source.ULS_PRIVATE: "l_LMpriv.zip",
    Source.ULS_COMMERCIAL: "l_LMcomm.zip",
    Source.ULS_PAGING: "l_paging.zip",
}
# These have so few stations that they may have none.
_SMALL_TERRITORIES = {"AS", "MP"}
_FIRST_GRANT = "01-01-2008"  # before white space devices were allowed
# The list's host is reported to refuse a client that takes no compression.
_DEVICE_LIST_HEADERS = {"Accept": "application/json", "Accept-Encoding": "gzip"}
_MEGABYTE = 10**6


@dataclass(frozen=True, slots=True)
class SourceDownloads:
    settings: Settings
    folder: Path
    time: datetime
    progress: Progress
    announce: Announce = no_announcements
    hosts: HostStates = field(default_factory=HostStates)

    def address(self, source: Source) -> str:
        """For a browser too."""
        if source is Source.LMS:
            return self.settings.lms_url
        if source is Source.TVQ:
            return self._tv_query("XX")
        if source is Source.WAVEDB:
            return f"{self.settings.wavedb_url}/NAME.csv"
        if source is Source.EQUIPMENT:
            dates = {"beginDate": _FIRST_GRANT, "endDate": f"{self.time:%m-%d-%Y}"}
            return f"{self.settings.equipment_url}?{urlencode(dates)}"
        return f"{self.settings.uls_url}/{_ULS_ARCHIVES[source]}"

    def by_hand(self, source: Source) -> str:
        each = ", with each state's code for XX," * (source is Source.TVQ)
        each += (
            f", with each of {', '.join(e.name for e in FACILITY_FILES + REGISTRATION_FILES)} for NAME,"
            * (source is Source.WAVEDB)
        )
        save = f"save {self.address(source)}{each} from a browser"
        return f"to download it by hand, {save} and run `tvws sync --from FILE`"

    def fetch(self, source: Source) -> list[Path]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / f".{source}.lock"), self._downloader() as downloader:
            self.announce(f"{source}: downloading {self.address(source)}")
            if source is Source.WAVEDB:
                return self._fetch_wavedb(downloader, FACILITY_FILES, self.folder / "wavedb")
            if source is Source.TVQ:
                return self._fetch_states(downloader)

            def arrived(done: int, total: int) -> None:
                self.progress(f"{source}, MB", done // _MEGABYTE, total // _MEGABYTE)

            name, kind, headers = {
                Source.LMS: ("lms.zip", FileKind.LMS, {}),
                Source.EQUIPMENT: ("equipment.json", FileKind.FCC_DEVICES, _DEVICE_LIST_HEADERS),
            }.get(source) or (_ULS_ARCHIVES[source], FileKind.ULS, {})
            downloader.fetch(self.address(source), self.folder / name, _holding(kind), arrived, headers)
            return [self.folder / name]

    def fetch_wavedb_registrations(self, folder: Path) -> list[Path]:
        """They hold people's contact details, so the folder must be one that is not kept."""
        with self._downloader() as downloader:
            self.announce(f"{Source.WAVEDB}: downloading its registrations")
            return self._fetch_wavedb(downloader, REGISTRATION_FILES, folder)

    def _downloader(self) -> Downloader:
        return Downloader(self.settings, self.announce, self.hosts)

    def _fetch_wavedb(
        self, downloader: Downloader, layouts: Sequence[FileLayout], folder: Path
    ) -> list[Path]:
        paths = [folder / f"{each.name}.csv" for each in layouts]
        for number, (layout, path) in enumerate(zip(layouts, paths, strict=True), 1):
            downloader.fetch(f"{self.settings.wavedb_url}/{path.name}", path, _laid_out_as(layout))
            self.progress("wavedb, files", number, len(layouts))
        return paths

    def _fetch_states(self, downloader: Downloader) -> list[Path]:
        paths, codes = [], sorted(states())
        for number, state in enumerate(codes, 1):
            path, optional = self.folder / "tvq" / f"{state}.txt", state in _SMALL_TERRITORIES
            downloader.fetch(self._tv_query(state), path, _holding(FileKind.TV_QUERY, or_blank=optional))
            paths += [path] * (not _is_blank(path))
            self.progress("tvq, states", number, len(codes))
        return paths

    def _tv_query(self, state: str) -> str:
        # Every service, as text between bars.
        return f"{self.settings.tvq_url}?state={state}&serv=&vac=3&list=4&size=9"


def _holding(kind: FileKind, *, or_blank: bool = False) -> Callable[[Path], None]:
    def check(path: Path) -> None:
        files = files_in(path)
        if any(kind_of(file) is kind for file in files) or (or_blank and _is_blank(path)):
            return
        if any(map(is_web_page, files)):
            raise DownloadError(f"{path} gave a web page in place of data")
        raise InputError(
            f"{path} gave {'nothing' if _is_blank(path) else 'something other than its records'}"
        )

    return check


def _laid_out_as(layout: FileLayout) -> Callable[[Path], None]:
    def check(path: Path) -> None:
        _holding(FileKind.WAVEDB)(path)
        if not any(found and found[0] is layout for found in map(recognise, files_in(path))):
            raise InputError(f"{path} gave another of WaveDB's files than {layout.name}")

    return check


def _is_blank(path: Path) -> bool:
    return path.stat().st_size < 1000 and not path.read_bytes().strip()
