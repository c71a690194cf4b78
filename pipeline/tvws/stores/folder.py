"""A shelf in a folder: a symbolic link names the current edition, and hard links share files."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tvws import storage
from tvws.stores.shelf import Shelf, WritableFiles

_NO_HARD_LINK = (errno.EPERM, errno.EXDEV, errno.EMLINK, errno.ENOTSUP, errno.ENOSYS)


@dataclass(frozen=True)
class Folder(WritableFiles):
    path: Path

    @property
    def address(self) -> str:
        return str(self.path)

    def read(self, name: str) -> bytes | None:
        try:
            return (self.path / name).read_bytes()
        except FileNotFoundError:
            return None

    def stamps(self, names: Iterable[str]) -> object:
        # Every answer waits on this, and pathlib would treble its cost.
        try:
            found = [os.stat(f"{self.path}/{name}") for name in names]  # noqa: PTH116
        except OSError:
            return object()
        return [(each.st_ino, each.st_size, each.st_mtime_ns) for each in found]

    def write(self, name: str, data: bytes) -> None:
        path = self._place(name)
        try:
            # Never over a file, which another edition may share.
            with path.open("xb") as file:
                file.write(data)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None

    def share(self, name: str, source: Self, source_name: str) -> None:
        try:
            os.link(source.path / source_name, self._place(name))
        except OSError as error:
            if error.errno not in _NO_HARD_LINK:
                raise
            self.write(name, (source.path / source_name).read_bytes())

    def _place(self, name: str) -> Path:
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


@dataclass(frozen=True)
class FolderShelf(Shelf):
    root: Path
    below: str = ""  # the folder of the editions
    entry: str = ""  # where within an edition the link leads
    wait_s: float = 0

    @property
    def address(self) -> str:
        return str(self.root)

    def current(self) -> str | None:
        try:
            target = os.readlink(f"{self.root}/current")  # noqa: PTH115 - as above
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.EINVAL, errno.ENOTDIR):
                return None
            raise
        return target.rstrip("/").split("/")[-2 if self.entry else -1]

    def editions(self) -> list[str]:
        return sorted(path.name for path in (self.root / self.below).glob("[0-9]*"))

    def holds(self, edition: str) -> bool:
        return self.files(edition).path.exists()

    def files(self, edition: str) -> Folder:
        return Folder(self.root / self.below / edition)

    def note(self, name: str) -> bytes | None:
        return Folder(self.root).read(name)

    @contextmanager
    def locked(self, job: str) -> Iterator[None]:
        with storage.exclusive(self.root, job, self.wait_s):
            self._sweep()
            try:
                yield
            finally:
                self._sweep()

    def draft(self, edition: str) -> Folder:
        return Folder(self.root / "drafts" / edition)

    def seal(self, edition: str) -> None:
        storage.seal(self.draft(edition).path, self.files(edition).path)

    def switch(self, edition: str) -> None:
        storage.switch(self.root / "current", self.files(edition).path / self.entry)

    def discard(self, edition: str) -> None:
        # Renamed first, so that no half-deleted edition is listed; and in place, which a full disk allows.
        folder = self.files(edition).path
        shutil.rmtree(folder.rename(folder.with_name(f".old-{edition}")))

    def put_note(self, name: str, text: str) -> None:
        storage.replace_text(self.root / name, text)

    def _sweep(self) -> None:
        for folder in (self.root / "drafts", *(self.root / self.below).glob(".old-*")):
            shutil.rmtree(folder, ignore_errors=True)
