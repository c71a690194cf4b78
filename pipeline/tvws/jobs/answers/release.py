"""A release: a frozen, citable copy of one generation and its records, for any static host."""

import re
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from tvws.analysis.paths import as_stored
from tvws.analysis.release_grid import write_stores
from tvws.errors import InputError
from tvws.grid.generations import Generations
from tvws.grid.release_files import CHECKSUMS, RELEASE, ReleaseInfo
from tvws.jobs.answers.release_page import Citation, page
from tvws.jobs.answers.release_tables import record_files
from tvws.progress import Progress
from tvws.settings import Settings
from tvws.storage import durable, hashing
from tvws.storage.folder_store import Folder
from tvws.storage.home import Home
from tvws.version import __version__


class WrittenRelease(NamedTuple):
    citation: Citation
    file_count: int
    size_mb: float


def write_release(
    settings: Settings,
    out: Path,
    time: datetime,
    progress: Progress,
    *,
    generation: str | None = None,
    author: str | None = None,
    url: str | None = None,
) -> WrittenRelease:
    """Write the folder out of sight, and give it its name only when it is whole."""
    home = Home.of(settings)
    final = _new_folder(out, home)
    grid = as_stored(Generations(home).named_or_current(generation), home)
    about = grid.description
    citation = Citation(
        about, author or settings.operator_name or "Anonymous", url and _public_url(url), time
    )
    info = ReleaseInfo(
        generation=about.generation,
        exported=time,
        software=f"tvws {__version__}",
        known_fault=about.known_fault,
    )
    texts = record_files(settings, about) | {
        RELEASE: info.model_dump_json(indent=1),
        "CITATION.cff": citation.as_cff(),
        "index.html": page(citation),
    }
    with TemporaryDirectory(prefix=".tvws-", dir=final.parent) as scratch:
        draft = Folder(Path(scratch, final.name))
        for name, text in texts.items():
            draft.write(name, text.encode())
        write_stores(grid.files, draft.path, progress)
        paths = sorted(path for path in draft.path.rglob("*") if path.is_file())
        lines = (f"{hashing.checksum(path)}  {path.relative_to(draft.path).as_posix()}\n" for path in paths)
        draft.write(CHECKSUMS, "".join(lines).encode())
        size_mb = sum(path.stat().st_size for path in paths) / 1e6
        durable.seal(draft.path, final)  # A rename fails if the folder has gained a file meanwhile.
    return WrittenRelease(citation, len(paths) + 1, size_mb)


def _new_folder(out: Path, home: Home) -> Path:
    folder = out.expanduser().resolve()
    if not folder.parent.is_dir():
        raise InputError(f"--out {out} must name a new folder in a folder that exists")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"--out {out} exists, and a release replaces nothing; name a new folder")
    if folder.is_mount() or folder == Path.cwd():
        raise InputError(f"--out {out} is in use; name a new folder within it")
    for pruned in (home.grid, home.snapshots, home.cache, home.logs, home.reports):
        if folder.is_relative_to(pruned.resolve()):
            raise InputError(f"--out {out} is in {pruned}, which tvws prunes; name a folder outside it")
    return folder


def _public_url(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s/@?#]+(/[^\s?#]*)?", url):
        # It is not repeated, since it may hold a password.
        raise InputError(
            "--url must be a plain address such as https://example.org/tvws, with no login or query"
        )
    return url.rstrip("/")
