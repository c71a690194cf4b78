"""What every request passes first: the limits on rate, size and nesting."""

import asyncio
import math
import time
from collections.abc import Iterable
from contextlib import nullcontext

from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tvws.errors import InputError, TvwsError
from tvws.lookup.arrival import has_arrived
from tvws.lookup.context import LookupContext
from tvws.lookup.http_errors import as_json, refusal
from tvws.lookup.json_body import MAX_BYTES, read_json
from tvws.lookup.paws.faults import PATH, ErrorCode, PawsFault
from tvws.lookup.rate_limiter import address_of
from tvws.registry.lock_timeouts import CHANGE_WAIT_S, REQUEST_WAIT_S, WAIT_S

BODY_WAIT_S = 30

_UNLIMITED = ("/healthz", "/readyz")
_CHANGING = ("/v1/registrations", "/ws/")
_NO_SNIFFING, _NO_KEEPING = (b"x-content-type-options", b"nosniff"), (b"cache-control", b"no-store")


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
        began, status = time.perf_counter(), 500

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], [*message["headers"], _NO_SNIFFING]
                message["headers"] = headers if _NO_KEEPING[0] in dict(headers) else [*headers, _NO_KEEPING]
            await send(message)

        changing = scope["method"] != "GET" and scope["path"].startswith(_CHANGING)
        WAIT_S.set(CHANGE_WAIT_S if changing else REQUEST_WAIT_S)
        try:
            if scope["path"] not in _UNLIMITED and (wait_s := self._limiter.wait_s(address_of(scope))):
                retry = {"Retry-After": str(math.ceil(wait_s))}
                raise _OverLimitError(429, "too_many_requests", "this address asks too often", retry)
            if scope["method"] != "GET":
                receive = await _whole(scope, receive)
            if route := self._busy.get((scope["method"], scope["path"])):
                scope["route"] = route
                try:
                    response = await route.endpoint(Request(scope, receive))
                except (TvwsError, OSError) as error:
                    response = self._context.refuse(error)
                await response(scope, receive, sending)
            else:
                await self._app(scope, receive, sending)
        except _OverLimitError as error:
            await error.response(scope["path"])(scope, receive, sending)
        finally:
            path = getattr(scope.get("route"), "path", "other")
            self._metrics.request(path, status, time.perf_counter() - began)


async def _whole(scope: Scope, receive: Receive) -> Receive:
    """Reads the body, and gives a way to read it again."""
    body, more = bytearray(), True
    declared = dict(scope["headers"]).get(b"content-length", b"")
    size = int(declared[-20:]) if declared.isdigit() else 0
    try:
        async with nullcontext() if has_arrived(scope) else asyncio.timeout(BODY_WAIT_S):
            while more and size <= MAX_BYTES:
                if (message := await receive())["type"] == "http.disconnect":
                    raise _OverLimitError(400, "invalid_input", "the body was cut off")
                body += message.get("body", b"")
                more, size = message.get("more_body", False), len(body)
    except TimeoutError:
        late = f"the body took more than {BODY_WAIT_S} s"
        raise _OverLimitError(408, "too_slow", late, {"Connection": "close"}) from None
    if size > MAX_BYTES:
        raise _OverLimitError(413, "too_large", f"a body has at most {MAX_BYTES:,} bytes")
    if body and scope["path"].startswith("/v1/"):
        _take_as_json(scope, bytes(body))
    waiting: list[Message] = [{"type": "http.request", "body": bytes(body)}]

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
