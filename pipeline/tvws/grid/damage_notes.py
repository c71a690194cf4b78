"""Notes of which grid files were found damaged, for the health checks and for the next build."""

from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote


class DamageNotes:
    """Each note is an empty file in the folder, so that all processes share it. A note is only a hint."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._noted_here: set[str] = set()  # in case the folder cannot be written

    def add(self, name: str) -> None:
        self._noted_here.add(name)
        if self._folder:
            with suppress(OSError):
                for folder in (self._folder.parent, self._folder):  # A mistyped home is not to be created.
                    folder.mkdir(exist_ok=True)
                (self._folder / quote(name, safe="")).touch()

    def remove(self, name: str) -> None:
        self._noted_here.discard(name)
        if self._folder:
            with suppress(OSError):
                (self._folder / quote(name, safe="")).unlink()

    def names(self) -> list[str]:
        shared = {unquote(path.name) for path in self._folder.glob("*")} if self._folder else set()
        return sorted(self._noted_here | shared)
