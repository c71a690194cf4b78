"""How often one address may ask: a bucket that fills at a steady rate."""

import time
from collections.abc import Callable
from contextlib import suppress
from ipaddress import IPv6Address

from starlette.types import Scope

_MOST_ADDRESSES = 100_000
_NEVER_DELAYED = 200  # requests: enough to open a grid and read a place


class RateLimiter:
    def __init__(self, rate: float, burst: float, clock: Callable[[], float] = time.monotonic) -> None:
        """A rate of 0 is no limit."""
        self._rate = rate
        self._burst = burst
        self._clock = clock
        self._full_at: dict[str, float] = {}

    def wait_s(self, address: str) -> float:
        """The seconds until the address may ask again. With 0 the request may go ahead, and is counted."""
        if not self._rate:
            return 0
        wait = self._full_at.get(_owner(address), 0) - self._clock() - (self._burst - 1) / self._rate
        if wait > 1e-6:
            return wait
        self.charge(address, 1)
        return 0

    def bulk_delay_s(self, address: str) -> float:
        """How long to delay a request of a long series, so that half the burst is left for others there."""
        if not self._rate:
            return 0
        allowance = max(self._burst / 2, _NEVER_DELAYED)
        return max(self._full_at.get(_owner(address), 0) - self._clock() - allowance / self._rate, 0)

    def charge(self, address: str, requests: float) -> None:
        """Count requests against an address. Costly work counts as several, and may leave it in debt."""
        if self._rate:
            key = _owner(address)
            now = self._clock()
            self._full_at[key] = max(self._full_at.get(key, 0), now) + requests / self._rate
            if len(self._full_at) > _MOST_ADDRESSES:
                emptiest = sorted(self._full_at.items(), key=lambda bucket: bucket[1])[_MOST_ADDRESSES // 2 :]
                self._full_at = dict(emptiest)


def _owner(address: str) -> str:
    """The key of an address's bucket. One subscriber has a whole /64 of IPv6."""
    if ":" in address:
        with suppress(ValueError):
            parsed = IPv6Address(address)
            return str(parsed.ipv4_mapped or parsed.packed[:8].hex())
    return address


def address_of(scope: Scope) -> str:
    return str(client[0]) if (client := scope.get("client")) else ""
