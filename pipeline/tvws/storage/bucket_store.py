"""Versions in an object store, which can neither rename nor lock.

One object, the head, names the sealed versions, the current one and the holder of the lock. It is only ever
replaced by a conditional write. So a process that stalled until its lock was taken over can publish nothing.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from uuid import uuid4

from pydantic import BaseModel, ValidationError

from tvws.errors import StoreError
from tvws.storage import durable
from tvws.storage.bucket import Bucket
from tvws.storage.shared_objects import INDEX, OBJECTS, VersionInBucket
from tvws.storage.versioned import VersionedStore

FORMAT_VERSION = 2  # It is written only once a version shares objects, which format 1 would not sweep.
HEAD = "head.json"

_BEATS_A_LEASE = 6
_ATTEMPTS = 5


class Head(BaseModel):
    """Its field names are the stored keys."""

    format_version: int = 1
    current: str | None = None
    editions: list[str] = []  # the sealed versions
    notes: dict[str, str] = {}  # the metadata files, by name
    holder: str | None = None
    beat: str = ""  # new with every write, so that the object's tag is too


class BucketStore(VersionedStore):
    remote = True

    def __init__(
        self, bucket: Bucket, below: str, wait_s: float, lease_s: float, *, sharing: bool = False
    ) -> None:
        """With `sharing`, new versions share their unchanged objects. Both kinds are always read."""
        self._bucket, self._versions = bucket, bucket.below(below)
        self._wait_s, self._lease_s = wait_s, lease_s
        self._objects, self._sharing, self._drafts = (
            bucket.below(OBJECTS),
            sharing,
            dict[str, VersionInBucket](),
        )
        self._holder, self._writing = "", threading.Lock()

    @property
    def address(self) -> str:
        return self._bucket.address

    def current(self) -> str | None:
        return self._head()[0].current

    def versions(self) -> list[str]:
        return sorted(self._head()[0].editions)

    def holds(self, version: str) -> bool:
        return version in self.versions() and not self._versions.below(version).is_empty()

    def files(self, version: str) -> VersionInBucket:
        return VersionInBucket(self._versions.below(version), self._objects, version)

    def read_metadata(self, name: str) -> bytes | None:
        text = self._head()[0].notes.get(name)
        return None if text is None else text.encode()

    @contextmanager
    def locked(self, job: str) -> Iterator[None]:
        self._acquire(job)
        done = threading.Event()
        heartbeat = threading.Thread(target=self._beat, args=[done], daemon=True)
        heartbeat.start()
        try:
            self._remove_drafts()
            yield
        finally:
            # If the store has gone, the lock lapses and the next holder sweeps.
            with suppress(StoreError):
                self._remove_drafts()
            done.set()
            heartbeat.join()
            with suppress(StoreError):
                self._change(lambda head: {"holder": None})

    def draft(self, version: str) -> VersionInBucket:
        draft = self._drafts[version] = self.files(version)
        draft.index = None
        if self._sharing:
            draft.start_sharing()
        return draft

    def seal(self, version: str) -> None:
        self._drafts.pop(version).save_index()
        newer: dict[str, object] = {"format_version": FORMAT_VERSION} if self._sharing else {}
        self._change(lambda head: {"editions": sorted({*head.editions, version}), **newer})

    def switch(self, version: str) -> None:
        self._change(lambda head: {"current": version})

    def discard(self, version: str) -> None:
        self._change(lambda head: {"editions": [each for each in head.editions if each != version]})
        # What it shares goes as the lock is given up, when all that remain are known.
        if (files := self.files(version)).folder.read(INDEX) is None:
            files.folder.clear()

    def write_metadata(self, name: str, text: str) -> None:
        self._change(lambda head: {"notes": head.notes | {name: text}})

    def _acquire(self, job: str) -> None:
        """A holder counts as dead once the head has stood still for a lease, so no clocks are compared."""
        self._holder, began = uuid4().hex, time.monotonic()
        seen, since, alive = None, began, False
        while True:
            head, tag = self._head()
            if head.holder == self._holder:
                break
            if tag != seen:
                alive, seen, since = seen is not None, tag, time.monotonic()
            if head.holder is None or time.monotonic() - since > self._lease_s:
                if tag is None and any(
                    not self._versions.below(each).is_empty() for each in self._versions.listing()[0]
                ):
                    # The sweep would take them all for drafts.
                    raise StoreError(f"{self.address}/{HEAD} is lost; restore it, or empty {self.address}")
                self._put(head, {"holder": self._holder}, tag)
            elif alive and time.monotonic() - began > self._wait_s:
                raise durable.lock_held_error(job, self.address)
            else:
                time.sleep(min(self._lease_s / _BEATS_A_LEASE, 1))
        if self._put(head, {}, '"none"'):
            raise StoreError(f"the store {self.address} ignores conditional writes, so it cannot be locked")

    def _beat(self, done: threading.Event) -> None:
        while not done.wait(self._lease_s / _BEATS_A_LEASE):
            with suppress(StoreError):
                self._change(lambda head: {})

    def _remove_drafts(self) -> None:
        # Listed before the lock is shown to be still ours, so that a successor's draft is never among them.
        folders = self._versions.listing()[0]
        sealed = self._change(lambda head: {}).editions
        dead = list(map(self.files, {each for each in folders if each[0].isdigit()} - {*sealed}))
        # A lost or damaged index hides what it names. Nothing shared is then deleted.
        with suppress(StoreError):
            if unused := {key for each in dead for key in each.object_keys()}:
                in_use = self._objects.each(partial(self._named_by, unused), sealed)
                self._objects.delete(sorted(unused.difference(*in_use)))
        for each in dead:
            each.folder.clear()

    def _named_by(self, keys: set[str], version: str) -> set[str]:
        if (index := self.files(version).index) is None and self._versions.below(version).is_empty():
            raise StoreError(f"{self.files(version).address} is lost")
        return keys.intersection((index or {}).values())

    def _change(self, changes: Callable[[Head], dict[str, object]]) -> Head:
        with self._writing:
            # A write whose answer was lost is repeated, and then fails against itself.
            for _ in range(_ATTEMPTS):
                head, tag = self._head()
                if head.holder != self._holder:
                    raise StoreError(
                        f"this process stalled, and another has taken over the lock on {self.address}; "
                        "nothing more was published"
                    )
                if self._put(head, changes(head), tag):
                    return head
        raise StoreError(f"the store {self.address} keeps refusing to replace {HEAD}")

    def _put(self, head: Head, changes: dict[str, object], tag: str | None) -> bool:
        changed = head.model_copy(update=changes | {"beat": uuid4().hex})
        return self._bucket.write_if(HEAD, changed.model_dump_json(indent=1).encode(), tag)

    def _head(self) -> tuple[Head, str | None]:
        if (found := self._bucket.read_tagged(HEAD)) is None:
            return Head(), None
        with suppress(ValidationError):
            if (head := Head.model_validate_json(found[0])).format_version <= FORMAT_VERSION:
                return head, found[1]
        raise StoreError(
            f"{self.address}/{HEAD} is damaged, or from a later release; restore it or upgrade tvws"
        )
