"""uvicorn's HTTP, with limits on a request's head, a quick way to answer, and one radio's quirk."""

import asyncio
from functools import lru_cache

from starlette.types import Scope
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from tvws.lookup.arrival import note_arrival
from tvws.lookup.paws.faults import PATH
from tvws.lookup.request_limits import NO_KEEPING, NO_SNIFFING, SEND_JSON

MAX_HEAD_BYTES = 2**15
HEAD_WAIT_S = 30

_PATHLESS = b"POST ?"


@lru_cache(maxsize=1)
def _head_up_to_length(*uvicorns_headers: tuple[bytes, bytes]) -> bytes:
    headers = *uvicorns_headers, (b"content-type", b"application/json"), NO_SNIFFING, NO_KEEPING
    return b"HTTP/1.1 200 OK\r\n%scontent-length: " % b"".join(b"%s: %s\r\n" % each for each in headers)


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
        self.scope[SEND_JSON] = self._send_json  # type: ignore[literal-required]
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        note_arrival(self.scope)
        super().on_message_complete()

    def _send_json(self, scope: Scope, body: bytes) -> bool:
        """Answers with status 200 in one packet, unless the connection needs uvicorn's care.

        uvicorn would check each header, and send the head apart from the body.
        """
        cycle = self.cycle
        if cycle.scope is not scope or cycle.disconnected or not cycle.keep_alive or self.flow.write_paused:
            return False
        self.transport.write(
            b"%s%d\r\n\r\n%s" % (_head_up_to_length(*cycle.default_headers), len(body), body)
        )
        cycle.response_started = cycle.response_complete = True
        self.on_response_complete()
        return True

    def _start_head_timer(self) -> None:
        self._timer = self._timer or self.loop.call_later(HEAD_WAIT_S, self.transport.close)

    def _cancel_head_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
