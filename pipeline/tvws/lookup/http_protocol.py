"""uvicorn's HTTP, with limits on a request's head, and one radio's quirk."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from tvws.lookup.paws.faults import PATH

MAX_HEAD_BYTES = 2**15
HEAD_WAIT_S = 30

_PATHLESS = b"POST ?"


class LimitedHttpProtocol(HttpToolsProtocol):
    _head_bytes: int | None = 0  # None: within a body
    _timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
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

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        super().on_message_complete()

    def _start_head_timer(self) -> None:
        self._timer = self._timer or self.loop.call_later(HEAD_WAIT_S, self.transport.close)

    def _cancel_head_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
