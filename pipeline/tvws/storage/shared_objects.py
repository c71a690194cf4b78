"""Versions in an object store that share their unchanged objects, in place of copying them.

    generations/B/objects.json     for each of B's files, the key of its object
    objects/A/grid.zarr/...        what A wrote, of which B may use most
    objects/B/grid.zarr/...        what B wrote

A key begins with the version that wrote it, so it is never written twice. And only a sealed version lends
its objects. So an object that no sealed version names will never be named again, and is safe to delete.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Self

from tvws.errors import StoreError
from tvws.storage.bucket import Bucket
from tvws.storage.versioned import WritableFiles

FORMAT_VERSION = 1
INDEX = "objects.json"
OBJECTS = "objects"


class VersionInBucket(WritableFiles):
    """A version's files: in its own folder or, if that has an index, wherever the index says."""

    at_once = Bucket.at_once

    def __init__(self, folder: Bucket, objects: Bucket, version: str) -> None:
        self.folder, self._objects, self._version = folder, objects, version

    @property
    def address(self) -> str:
        return self.folder.address

    @cached_property
    def index(self) -> dict[str, str] | None:
        if (data := self.folder.read(INDEX)) is None:
            return None
        with suppress(ValueError, KeyError, TypeError):
            if (found := json.loads(data))["format_version"] <= FORMAT_VERSION:
                return dict(found["objects"])
        raise StoreError(
            f"{self.address}/{INDEX} is damaged, or from a later release; restore it or upgrade tvws"
        )

    def start_sharing(self) -> None:
        """For a draft. The empty index shows its folder to the sweep, should it never be sealed."""
        self.index = {}
        self.save_index()

    def save_index(self) -> None:
        if self.index is not None:
            whole = {"format_version": FORMAT_VERSION, "objects": self.index}
            self.folder.write(INDEX, json.dumps(whole, separators=(",", ":")).encode())

    def read(self, name: str) -> bytes | None:
        if self.index is not None and name not in self.index:
            return None
        bucket, key = self._place(name)
        return bucket.read(key)

    def write(self, name: str, data: bytes) -> None:
        bucket, key = self._new_place(name)
        bucket.write(key, data)

    def share(self, name: str, source: Self, source_name: str) -> None:
        if self.index is not None and source.index is not None:
            self.index[name] = source.index[source_name]
        else:
            bucket, key = self._new_place(name)
            bucket.share(key, *source._place(source_name))

    def every_stamp(self) -> Mapping[str, object]:
        if self.index is None:
            return self.folder.every_stamp()
        writers = sorted({key.partition("/")[0] for key in self.index.values()})
        listed = zip(
            writers, self.each(lambda each: self._objects.below(each).every_stamp(), writers), strict=True
        )
        by_key = {f"{writer}/{name}": stamp for writer, own in listed for name, stamp in own.items()}
        return {name: by_key[key] for name, key in self.index.items() if key in by_key}

    def object_keys(self) -> Iterable[str]:
        """Of the shared objects that it names, and of any that it wrote as a draft."""
        if self.index is None:
            return ()
        own = (f"{self._version}/{each.name}" for each in self._objects.below(self._version).objects())
        return {*self.index.values(), *own}

    def _place(self, name: str) -> tuple[Bucket, str]:
        return (self.folder, name) if self.index is None else (self._objects, self.index[name])

    def _new_place(self, name: str) -> tuple[Bucket, str]:
        if self.index is not None:
            self.index[name] = f"{self._version}/{name}"
        return self._place(name)
