"""uvicorn's HTTP, with limits on a request's head, a note of when it came, and one radio's quirk."""

import asyncio
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from tvws.lookup.arrival import note_arrival
from tvws.lookup.paws.faults import PATH

MAX_HEAD_BYTES = 2**15
HEAD_WAIT_S = 30

_PATHLESS = b"POST ?"
# Their answers are made whole before they are sent, so no head is kept waiting.
_SENT_WHOLE = {("GET", "/v1/channels"), ("POST", PATH)}


class _HeadWithBody:
    """A transport that sends an answer in one packet, where uvicorn would send its head and then its body."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._write, self.close, self.is_closing = transport.write, transport.close, transport.is_closing
        self._head = b""

    def write(self, data: bytes) -> None:
        if not self._head and data.startswith(b"HTTP/1.1 200 "):
            self._head = data
        else:
            self._write(self._head + data)
            self._head = b""


class LimitedHttpProtocol(HttpToolsProtocol):
    _head_bytes: int | None = 0  # None: within a body
    _timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._head_with_body: Any = _HeadWithBody(transport)
        self._start_head_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        self._cancel_head_timer()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._head_bytes == 0 and data.startswith(_PATHLESS):
            data = f"POST {PATH}?".encode() + data.removeprefix(_PATHLESS)
        if self._head_bytes is None:
            super().data_received(data)
        else:
            # No more at once than a head may have, so that a long one is met before it is whole.
            room = MAX_HEAD_BYTES - self._head_bytes
            self._head_bytes += min(len(data), room)
            super().data_received(data[:room])
            if self._head_bytes == MAX_HEAD_BYTES and not self.transport.is_closing():
                self.send_400_response(f"A request's line and headers have under {MAX_HEAD_BYTES:,} bytes.")
            elif len(data) > room and not self.transport.is_closing():
                self.data_received(data[room:])
        # uvicorn has stopped its own timer, which only the end of an answer starts again.
        if self._head_bytes or self.cycle is None or self.cycle.response_complete:
            self._start_head_timer()

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        self._cancel_head_timer()
        super().on_headers_complete()
        if (self.scope["method"], self.scope.get("path")) in _SENT_WHOLE:
            self.cycle.transport = self._head_with_body

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        note_arrival(self.scope)
        super().on_message_complete()

    def _start_head_timer(self) -> None:
        self._timer = self._timer or self.loop.call_later(HEAD_WAIT_S, self.transport.close)

    def _cancel_head_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
