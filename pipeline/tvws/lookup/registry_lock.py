"""Reading the registry one thread at a time, without a queue that multiplies the wait for a locked one."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tvws.errors import RegistryError


class RegistryReadLock:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self._failure: tuple[float, str] | None = None

    @contextmanager
    def held(self, asked: float) -> Iterator[None]:
        """A request that was `asked`, by the monotonic clock, before another's reading failed fails too."""
        with self.lock:
            if self._failure and self._failure[0] > asked:
                raise RegistryError(self._failure[1])
            try:
                yield
            except RegistryError as error:
                self._failure = time.monotonic(), str(error)
                raise
