"""A guard on each connection, in front of uvicorn's own HTTP, which it passes the bytes and nothing else.

uvicorn's quick parser limits neither the size of a request's head nor the time that it takes. A second parser
here follows where each request begins and ends.
"""

import asyncio
import re
from typing import Any

import httptools
from uvicorn.protocols.http.auto import AutoHTTPProtocol

from tvws.web.request_limits import REQUEST_TIME_S

PAWS_PATH = "/paws"
MAX_HEAD_BYTES = 2**15
KEEP_ALIVE_S = 75  # Load balancers keep an idle connection for 60 s, and must be the ones to close it.

_BODY_TIME_S = REQUEST_TIME_S + 5  # so that the application's own refusal comes first
_SILENCE_S = 900  # longer than any answer takes; uvicorn misses a connection whose body it refused
_END_OF_HEAD = b"\r\n\r\n"
# The parser would take the body of such a request for another protocol. A server may ignore the offer.
_UPGRADE = re.compile(rb"\r\nupgrade:[^\r]*", re.IGNORECASE)
_PATHLESS = b"POST ?"  # as one radio sends it
_QUICK_ROUTES = re.compile(rb"\S+ (%s|/v1/channels|/healthz|/readyz)" % PAWS_PATH.encode())
_TOO_LONG = b"A request's line and headers have under %d bytes." % MAX_HEAD_BYTES


class GuardedHttp(asyncio.Protocol):
    def __init__(self, **uvicorns_arguments: Any) -> None:
        self._http: Any = AutoHTTPProtocol(**uvicorns_arguments)
        self._parser = httptools.HttpRequestParser(self)
        self._partial_head = b""  # the start of a head, until it is whole
        self._head_bytes = 0
        self._in_head = self._in_body = self._is_quick = False
        self._limit_s: float | None = REQUEST_TIME_S  # None: the timer runs on
        self._timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport: Any = transport
        self._http.connection_made(transport)
        self._restart_timer()

    def data_received(self, data: bytes) -> None:
        if not (self._in_head or self._in_body):
            self._limit_s = None if self._partial_head else REQUEST_TIME_S
            self._partial_head += data
            head, end, rest = self._partial_head.partition(_END_OF_HEAD)
            if len(head) >= MAX_HEAD_BYTES:
                return self._refuse_head()
            if not end:
                return self._restart_timer()
            data = self._mended(head) + end + rest
            self._partial_head = b""
        elif self._in_head:  # It followed another request in one packet.
            self._head_bytes += len(data.partition(_END_OF_HEAD)[0])
            if self._head_bytes >= MAX_HEAD_BYTES:
                return self._refuse_head()
        self._http.data_received(data)
        try:
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self._http.shutdown()
        self._restart_timer()

    def on_message_begin(self) -> None:
        self._in_head = True
        self._head_bytes = 0
        self._limit_s = REQUEST_TIME_S

    def on_headers_complete(self) -> None:
        self._in_head = False
        self._in_body = True
        self._limit_s = _BODY_TIME_S

    def on_message_complete(self) -> None:
        self._in_body = False
        self._limit_s = _SILENCE_S

    def eof_received(self) -> bool:
        """Whether to stay open. Some radios close their side after asking; a visitor who does has gone."""
        has_asked = self._is_quick and not (self._in_head or self._in_body)
        if not has_asked or self._transport.get_extra_info("sslcontext"):  # TLS cannot stay half open.
            return False
        self._http.shutdown()  # once it has answered
        return True

    def connection_lost(self, error: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
        del self._parser  # which refers back to this
        self._http.connection_lost(error)

    def pause_writing(self) -> None:
        self._http.pause_writing()

    def resume_writing(self) -> None:
        self._http.resume_writing()

    def _mended(self, head: bytes) -> bytes:
        if head.startswith(_PATHLESS):
            head = f"POST {PAWS_PATH}?".encode() + head.removeprefix(_PATHLESS)
        self._is_quick = bool(_QUICK_ROUTES.match(head))
        return _UPGRADE.sub(b"", head)

    def _refuse_head(self) -> None:
        head = b"HTTP/1.1 400 Bad Request\r\nconnection: close\r\ncontent-length: %d\r\n\r\n" % len(_TOO_LONG)
        self._transport.write(head + _TOO_LONG)
        self._transport.close()

    def _restart_timer(self) -> None:
        if self._limit_s is not None:
            if self._timer:
                self._timer.cancel()
            self._timer = asyncio.get_running_loop().call_later(self._limit_s, self._transport.close)
            self._limit_s = None
