"""File operations that survive a crash: flushed writes, one-step switches, locks."""

import os
import stat
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO
from uuid import uuid4

from filelock import FileLock, Timeout

from tvws.errors import InputError, TvwsError

# The mode of a file that holds people's contact details, before the umask.
OWNER_AND_GROUP = 0o660

_FLUSHES_AT_ONCE = 8


def close_to_others(path: Path) -> None:
    """Leave a file to its owner and its group. Only the owner can, so anybody else passes it over."""
    with suppress(OSError):
        if (mode := stat.S_IMODE(path.stat().st_mode)) & stat.S_IRWXO:
            path.chmod(mode & ~stat.S_IRWXO)


def flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def seal(draft: Path, final: Path) -> None:
    """Give a finished folder its final name, once all of it is on disk."""
    folders = list(os.walk(draft))
    files = (f"{folder}/{name}" for folder, _, names in folders for name in names)
    # A file with a second name is another version's, and was flushed when that was sealed.
    new = [each for each in files if os.stat(each).st_nlink == 1]  # noqa: PTH116
    with ThreadPoolExecutor(_FLUSHES_AT_ONCE) as pool:
        list(pool.map(flush, map(Path, [*new, *(folder for folder, _, _ in folders)])))
    final.parent.mkdir(parents=True, exist_ok=True)
    draft.rename(final)
    flush(final.parent)


def replace_text(path: Path, text: str) -> None:
    """A reader sees the old text or the new, never a part."""
    with atomic_file(path) as file:
        file.write(text.encode())


@contextmanager
def atomic_file(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A file to write, which takes the name only when it is whole and on disk."""
    pending = path.with_name(f".{path.name}.{uuid4().hex[:8]}")
    try:
        descriptor = os.open(pending, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
        flush(pending)
        pending.replace(path)
        flush(path.parent)
    except OSError as error:
        # A full disk names no file.
        error.filename = error.filename or (error.errno and str(path))
        raise
    finally:
        pending.unlink(missing_ok=True)


@contextmanager
def atomic_output(path: Path, *, folder_with: str | None = None) -> Iterator[Path]:
    """A place to write a user's file, which takes the name only when it is whole.

    A folder is replaced only if it holds `folder_with`, which marks it as one of the same kind.
    """
    if not path.parent.is_dir() or (path.is_dir() and not (folder_with and (path / folder_with).exists())):
        raise InputError(f"--out {path} must name a file in a folder that exists")
    with TemporaryDirectory(prefix=".tvws-", dir=path.parent) as scratch:
        yield (pending := Path(scratch, path.name))
        if pending.is_dir() and path.exists():
            path.rename(Path(scratch, ".replaced"))
        pending.replace(path)


def switch(link: Path, target: Path) -> None:
    """Point a symbolic link at `target` in one step. It is relative, so the home can be moved."""
    pending = link.with_name(f".{link.name}.next")
    pending.unlink(missing_ok=True)
    pending.symlink_to(target.relative_to(link.parent), target_is_directory=True)
    pending.replace(link)
    flush(link.parent)


@contextmanager
def folder_lock(folder: Path, job: str, wait_s: float = 0) -> Iterator[None]:
    """Hold the folder's lock, which the operating system releases if the process dies."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise lock_held_error(job, folder) from None
    try:
        yield
    finally:
        lock.release()


def lock_held_error(job: str, place: object) -> TvwsError:
    return TvwsError(f"another {job} is running in {place}; wait for it to end")
