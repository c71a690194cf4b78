"""Trying work on an event loop, which must never wait for the object store."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_MAY_WAIT: ContextVar[bool] = ContextVar("may_wait", default=True)


class StoreNeededError(Exception):
    """It is no `TvwsError`, so that nothing takes it for a fault of the store."""


def without_the_store(work: Callable[[], T]) -> T:
    """Raises `StoreNeededError` in place of the work's first request to the store."""
    before = _MAY_WAIT.set(False)
    try:
        return work()
    finally:
        _MAY_WAIT.reset(before)


def check_may_wait() -> None:
    if not _MAY_WAIT.get():
        raise StoreNeededError
