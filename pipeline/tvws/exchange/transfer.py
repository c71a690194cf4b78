"""What transfers from a peer share, by whichever protocol: limits on size and time, and the user's name."""

import time
from collections.abc import Iterable
from urllib.parse import unquote, urlsplit

from tvws.errors import ExchangeError
from tvws.exchange import xml
from tvws.settings import Peer

MAX_TRANSFER_S = 1800
BLOCK_BYTES = 2**20


def read_within_limits(blocks: Iterable[bytes], limit: int = xml.MAX_XML_BYTES) -> bytes:
    data, deadline = bytearray(), time.monotonic() + MAX_TRANSFER_S
    for block in blocks:
        data += block
        refuse_over(len(data), limit)
        if time.monotonic() > deadline:
            raise ExchangeError(f"it was still arriving after {MAX_TRANSFER_S // 60} minutes")
    return bytes(data)


def refuse_over(size: int, limit: int = xml.MAX_XML_BYTES) -> None:
    if size > limit:
        raise ExchangeError(f"it is larger than {limit // 2**20} MB")


def user_of(peer: Peer, url: str) -> str | None:
    return peer.user or unquote(urlsplit(url).username or "") or None
