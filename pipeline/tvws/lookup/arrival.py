"""When a request came. A look for changes that began after that need not be made again for it."""

import time
from collections.abc import MutableMapping
from typing import Any

_KEY = "tvws.arrived"


def note_arrival(scope: Any) -> None:
    """Once the whole request has come."""
    scope[_KEY] = time.monotonic()


def has_arrived(scope: MutableMapping[str, Any]) -> bool:
    return _KEY in scope


def arrival_of(scope: MutableMapping[str, Any]) -> float:
    """On the monotonic clock. It is now, under a server that does not note it."""
    return scope.get(_KEY) or time.monotonic()
