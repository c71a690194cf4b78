"""What every request passes first: the limits on rate, size and nesting."""

import asyncio
import math
import time
from collections.abc import Callable, Mapping

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tvws.errors import InputError
from tvws.registry.lock_timeouts import CHANGE_WAIT_S, REQUEST_WAIT_S, WAIT_S
from tvws.web.errors import refusal
from tvws.web.json_body import MAX_BYTES, read_json
from tvws.web.metrics import LookupMetrics
from tvws.web.rate_limiter import RateLimiter, address_of

REQUEST_TIME_S = 30  # for its head, and again for its body
NO_SNIFFING = (b"x-content-type-options", b"nosniff")
NO_KEEPING = (b"cache-control", b"no-store")

# Makes a response of a status, a code, a message and headers.
Refuse = Callable[[int, str, str, Mapping[str, str] | None], Response]

_UNLIMITED = ("/healthz", "/readyz")
_CHANGING = ("/v1/registrations", "/ws/")


class _OverLimitError(Exception):
    def __init__(self, status: int, code: str, message: str, headers: dict[str, str] | None = None) -> None:
        self.status = status
        self.code = code
        self.message = message
        self.headers = headers


class RequestLimits:
    def __init__(
        self, app: ASGIApp, limiter: RateLimiter, metrics: LookupMetrics, refusals: Mapping[str, Refuse]
    ) -> None:
        """`refusals` is for the paths whose protocol has errors of its own."""
        self._app = app
        self._limiter = limiter
        self._metrics = metrics
        self._refusals = refusals

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["method"] == "HEAD":
            scope = {**scope, "method": "GET"}  # The server still knows it for a HEAD, and sends no body.
        began = time.perf_counter()
        status = 500
        has_body = scope["method"] != "GET"
        path = scope["path"]

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = [*message["headers"], NO_SNIFFING]
                message["headers"] = headers if NO_KEEPING[0] in dict(headers) else [*headers, NO_KEEPING]
            await send(message)

        WAIT_S.set(CHANGE_WAIT_S if has_body and path.startswith(_CHANGING) else REQUEST_WAIT_S)
        try:
            if path not in _UNLIMITED and (wait_s := self._limiter.wait_s(address_of(scope))):
                retry = {"Retry-After": str(math.ceil(wait_s))}
                raise _OverLimitError(429, "too_many_requests", "this address asks too often", retry)
            if has_body:
                receive = _repeating(await _read_body(scope, receive), receive)
            await self._app(scope, receive, sending)
        except _OverLimitError as error:
            refuse = self._refusals.get(path, refusal)
            await refuse(error.status, error.code, error.message, error.headers)(scope, receive, sending)
        finally:
            route = getattr(scope.get("route"), "path", "other")
            self._metrics.request(route, status, time.perf_counter() - began)


async def _read_body(scope: Scope, receive: Receive) -> bytes:
    declared = dict(scope["headers"]).get(b"content-length", b"")
    try:
        async with asyncio.timeout(REQUEST_TIME_S):
            body = await _within_size(receive, int(declared[-20:]) if declared.isdigit() else 0)
    except TimeoutError:
        late = f"the body took more than {REQUEST_TIME_S} s"
        raise _OverLimitError(408, "too_slow", late, {"Connection": "close"}) from None
    if body and scope["path"].startswith("/v1/"):
        _take_as_json(scope, body)
    return body


async def _within_size(receive: Receive, declared_size: int) -> bytes:
    body = bytearray()
    more = True
    size = declared_size
    while more and size <= MAX_BYTES:
        if (message := await receive())["type"] == "http.disconnect":
            raise _OverLimitError(400, "invalid_input", "the body was cut off")
        body += message.get("body", b"")
        more = message.get("more_body", False)
        size = len(body)
    if size > MAX_BYTES:
        raise _OverLimitError(413, "too_large", f"a body has at most {MAX_BYTES:,} bytes")
    return bytes(body)


def _repeating(body: bytes, receive: Receive) -> Receive:
    """Wrap `receive` so that it first replays the body that has already been read."""
    waiting: list[Message] = [{"type": "http.request", "body": body}]

    async def again() -> Message:
        return waiting.pop() if waiting else await receive()

    return again


def _take_as_json(scope: Scope, body: bytes) -> None:
    """Validate the body and label it as JSON, whatever its label was: `curl -d` calls it a form."""
    try:
        read_json(body)
    except InputError as error:
        raise _OverLimitError(400, error.code, str(error)) from None
    others = [header for header in scope["headers"] if header[0] != b"content-type"]
    scope["headers"] = [*others, (b"content-type", b"application/json")]
