"""Running work that builds millions of small objects."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_RARE_THRESHOLD = 100_000

_lock = threading.Lock()
# One for each caller that is inside. Only the first holds the usual threshold, so it is put back last.
_thresholds_before: list[tuple[int, int, int]] = []


@contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Records and libraries are not garbage, yet searching them for some would be a third of a large pull.

    The threshold is the whole process's, so it is put back when the last thread leaves.
    """
    with _lock:
        _thresholds_before.append(gc.get_threshold())
        gc.set_threshold(_RARE_THRESHOLD)
    try:
        yield
    finally:
        with _lock:
            gc.set_threshold(*_thresholds_before.pop())
