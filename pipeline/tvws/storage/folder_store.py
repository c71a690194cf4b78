"""Versions in a folder: a symbolic link names the current version, and hard links share files."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from tvws.storage import durable
from tvws.storage.versioned import VersionedStore, WritableFiles

_NO_HARD_LINK = (errno.EPERM, errno.EXDEV, errno.EMLINK, errno.ENOTSUP, errno.ENOSYS)


@dataclass(frozen=True)
class Folder(WritableFiles):
    path: Path
    _made: set[str] = field(default_factory=set, compare=False, repr=False)  # the folders below it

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

    def every_stamp(self) -> Mapping[str, object]:
        names = [
            f"{folder}/{name}"[len(self.address) + 1 :]
            for folder, _, own in os.walk(self.path)
            for name in own
        ]
        return {name: self.stamps([name]) for name in names}

    def write(self, name: str, data: bytes) -> None:
        path = Path(self._place(name))
        try:
            # Never over a file, which another version may share.
            with path.open("xb") as file:
                file.write(data)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None

    def share(self, name: str, source: Self, source_name: str) -> None:
        try:
            os.link(f"{source.path}/{source_name}", self._place(name))
        except OSError as error:
            if error.errno not in _NO_HARD_LINK:
                raise
            self.write(name, (source.path / source_name).read_bytes())

    def _place(self, name: str) -> str:
        """As text, since pathlib would be most of the time that sharing a generation's files takes."""
        if (folder := name.rpartition("/")[0]) not in self._made:
            (self.path / folder).mkdir(parents=True, exist_ok=True)
            self._made.add(folder)
        return f"{self.path}/{name}"


@dataclass(frozen=True)
class FolderStore(VersionedStore):
    root: Path
    below: str = ""  # the folder of the versions
    entry: str = ""  # where within a version the link leads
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

    def versions(self) -> list[str]:
        return sorted(path.name for path in (self.root / self.below).glob("[0-9]*"))

    def holds(self, version: str) -> bool:
        return self.files(version).path.exists()

    def files(self, version: str) -> Folder:
        return Folder(self.root / self.below / version)

    def read_metadata(self, name: str) -> bytes | None:
        return Folder(self.root).read(name)

    @contextmanager
    def locked(self, job: str) -> Iterator[None]:
        with durable.folder_lock(self.root, job, self.wait_s):
            self._remove_drafts()
            try:
                yield
            finally:
                self._remove_drafts()

    def draft(self, version: str) -> Folder:
        return Folder(self.root / "drafts" / version)

    def seal(self, version: str) -> None:
        durable.seal(self.draft(version).path, self.files(version).path)

    def switch(self, version: str) -> None:
        durable.switch(self.root / "current", self.files(version).path / self.entry)

    def discard(self, version: str) -> None:
        # Renamed first, so that no half-deleted version is listed; and in place, which a full disk allows.
        folder = self.files(version).path
        shutil.rmtree(folder.rename(folder.with_name(f".old-{version}")))

    def write_metadata(self, name: str, text: str) -> None:
        durable.replace_text(self.root / name, text)

    def _remove_drafts(self) -> None:
        for folder in (self.root / "drafts", *(self.root / self.below).glob(".old-*")):
            shutil.rmtree(folder, ignore_errors=True)
