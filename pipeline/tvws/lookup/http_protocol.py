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
    _head_timer: asyncio.TimerHandle | None = None
    # uvicorn makes a new timer after each answer. After quick answers, this one serves for many.
    _idle_timer: asyncio.TimerHandle | None = None
    _idle_since: float | None = None  # None: something has come since the last quick answer

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_head_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        self._cancel_head_timer()
        if self._idle_timer:
            self._idle_timer.cancel()
        super().connection_lost(exc)

    def eof_received(self) -> bool:  # type: ignore[override]
        """Whether to stay open, for a client that closed its own side after asking. TLS cannot."""
        cycle = self.cycle
        if self.scheme == "https" or cycle is None or cycle.more_body or cycle.response_complete:
            return False
        cycle.keep_alive = False
        return True

    def data_received(self, data: bytes) -> None:
        self._idle_since = None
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
        self.server_state.total_requests += 1
        self.flow.resume_reading()
        self._idle_since = self.loop.time()
        if self._idle_timer is None:
            self._close_if_idle()
        return True

    def _close_if_idle(self) -> None:
        self._idle_timer = None
        if self._idle_since is None:
            return
        if (left_s := self._idle_since + self.timeout_keep_alive - self.loop.time()) > 0:
            self._idle_timer = self.loop.call_later(left_s, self._close_if_idle)
        else:
            self.transport.close()

    def _start_head_timer(self) -> None:
        self._head_timer = self._head_timer or self.loop.call_later(HEAD_WAIT_S, self.transport.close)

    def _cancel_head_timer(self) -> None:
        if self._head_timer:
            self._head_timer.cancel()
            self._head_timer = None
