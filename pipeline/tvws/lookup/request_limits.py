"""What every request passes first: the limits on rate, size and nesting."""

import asyncio
import math
import time
from collections.abc import Iterable

from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tvws.errors import InputError, TvwsError
from tvws.lookup.arrival import has_arrived
from tvws.lookup.context import LookupContext
from tvws.lookup.http_errors import as_json, refusal
from tvws.lookup.json_body import BODY, MAX_BYTES, read_json
from tvws.lookup.paws.faults import PATH, ErrorCode, PawsFault
from tvws.lookup.rate_limiter import address_of
from tvws.registry.lock_timeouts import CHANGE_WAIT_S, REQUEST_WAIT_S, WAIT_S

BODY_WAIT_S = 30
NO_SNIFFING, NO_KEEPING = (b"x-content-type-options", b"nosniff"), (b"cache-control", b"no-store")

# The key in a request's scope of the server's quick way to answer, if it has one: see `http_protocol.py`.
SEND_JSON = "tvws.send_json"

_UNLIMITED = ("/healthz", "/readyz")
_CHANGING = ("/v1/registrations", "/ws/")


class _OverLimitError(Exception):
    def __init__(self, status: int, code: str, message: str, headers: dict[str, str] | None = None) -> None:
        self.status, self.code, self.message, self.headers = status, code, message, headers

    def response(self, path: str) -> Response:
        if path == PATH:
            return as_json(
                PawsFault(ErrorCode.INVALID_REQUEST, self.message).reply(None), self.status, self.headers
            )
        return refusal(self.status, self.code, self.message, self.headers)


class RequestLimits:
    """It calls the `busy` routes itself, since FastAPI's layers would cost as much as their answers."""

    def __init__(self, app: ASGIApp, context: LookupContext, busy: Iterable[APIRoute]) -> None:
        self._app, self._context, self._limiter, self._metrics = (
            app,
            context,
            context.limiter,
            context.metrics,
        )
        self._busy = {(method, route.path): route for route in busy for method in route.methods}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status, method, path = time.perf_counter(), 500, scope["method"], scope["path"]
        send_json = scope.pop(SEND_JSON, None)  # Left there, it would tie the connection in a cycle.

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], [*message["headers"], NO_SNIFFING]
                message["headers"] = headers if NO_KEEPING[0] in dict(headers) else [*headers, NO_KEEPING]
            await send(message)

        WAIT_S.set(CHANGE_WAIT_S if method != "GET" and path.startswith(_CHANGING) else REQUEST_WAIT_S)
        try:
            if path not in _UNLIMITED and (wait_s := self._limiter.wait_s(address_of(scope))):
                retry = {"Retry-After": str(math.ceil(wait_s))}
                raise _OverLimitError(429, "too_many_requests", "this address asks too often", retry)
            if method != "GET":
                scope[BODY] = await _read_body(scope, receive)
            if (route := self._busy.get((method, path))) is None:
                return await self._app(scope, _repeating_body(scope, receive), sending)
            scope["route"] = route
            try:
                response = await route.endpoint(Request(scope))
            except (TvwsError, OSError) as error:
                response = self._context.refuse(error)
            # The other requests in hand are answered first, since writes cost less one after another.
            await asyncio.sleep(0)
            if response.status_code == 200 and send_json and send_json(scope, response.body):
                status = 200
            else:
                await response(scope, receive, sending)
        except _OverLimitError as error:
            await error.response(path)(scope, receive, sending)
        finally:
            self._metrics.request(
                getattr(scope.get("route"), "path", "other"), status, time.perf_counter() - began
            )


async def _read_body(scope: Scope, receive: Receive) -> bytes:
    if has_arrived(scope):
        body = await _within_size(receive, 0)
    else:
        declared = dict(scope["headers"]).get(b"content-length", b"")
        try:
            async with asyncio.timeout(BODY_WAIT_S):
                body = await _within_size(receive, int(declared[-20:]) if declared.isdigit() else 0)
        except TimeoutError:
            late = f"the body took more than {BODY_WAIT_S} s"
            raise _OverLimitError(408, "too_slow", late, {"Connection": "close"}) from None
    if body and scope["path"].startswith("/v1/"):
        _take_as_json(scope, body)
    return body


async def _within_size(receive: Receive, declared_size: int) -> bytes:
    body, more, size = bytearray(), True, declared_size
    while more and size <= MAX_BYTES:
        if (message := await receive())["type"] == "http.disconnect":
            raise _OverLimitError(400, "invalid_input", "the body was cut off")
        body += message.get("body", b"")
        more, size = message.get("more_body", False), len(body)
    if size > MAX_BYTES:
        raise _OverLimitError(413, "too_large", f"a body has at most {MAX_BYTES:,} bytes")
    return bytes(body)


def _repeating_body(scope: Scope, receive: Receive) -> Receive:
    """Gives first the body that has been read, if one has."""
    waiting: list[Message] = [{"type": "http.request", "body": scope[BODY]}] if BODY in scope else []

    async def again() -> Message:
        return waiting.pop() if waiting else await receive()

    return again


def _take_as_json(scope: Scope, body: bytes) -> None:
    """Whatever it is labelled, since `curl -d` calls it a form."""
    try:
        read_json(body)
    except InputError as error:
        raise _OverLimitError(400, error.code, str(error)) from None
    others = [each for each in scope["headers"] if each[0] != b"content-type"]
    scope["headers"] = [*others, (b"content-type", b"application/json")]
