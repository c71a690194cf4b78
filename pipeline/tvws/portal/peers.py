"""The real-time poll, for other databases."""

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from tvws.settings import Settings
from tvws.times import now

PATH = "/ws/RealTimePoll"
MAX_REQUEST_BYTES = 2**16


def peer_routes(settings: Settings) -> APIRouter:
    router = APIRouter()

    # The administrators' WSDL describes it.
    @router.post(PATH, include_in_schema=False)
    async def real_time_poll(request: Request) -> Response:
        body = b""
        async for block in request.stream():
            if len(body := body + block) > MAX_REQUEST_BYTES:
                return Response(
                    f"a poll has at most {MAX_REQUEST_BYTES:,} bytes", 413, media_type="text/plain"
                )
        return Response(await run_in_threadpool(_answer, settings, body), media_type="text/xml")

    return router


def _answer(settings: Settings, body: bytes) -> bytes:
    # Not before a peer asks, so that the lookup starts quickly.
    from tvws.exchange.publishing import answer_poll

    return answer_poll(settings, body, now())
