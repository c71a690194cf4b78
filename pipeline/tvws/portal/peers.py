"""The real-time poll, for other databases."""

from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool

from tvws.lookup.access import requires_role
from tvws.lookup.context import LookupContext
from tvws.records.tokens import Role
from tvws.settings import Settings
from tvws.times import now

PATH = "/ws/RealTimePoll"
MAX_REQUEST_BYTES = 2**16


def peer_routes(context: LookupContext) -> APIRouter:
    router = APIRouter(dependencies=[Depends(requires_role(context, Role.PEER))])

    # The administrators' WSDL describes it.
    @router.post(PATH, include_in_schema=False)
    async def real_time_poll(request: Request) -> Response:
        if len(body := await request.body()) > MAX_REQUEST_BYTES:
            return Response(f"a poll has at most {MAX_REQUEST_BYTES:,} bytes", 413, media_type="text/plain")
        return Response(await run_in_threadpool(_answer, context.settings, body), media_type="text/xml")

    return router


def _answer(settings: Settings, body: bytes) -> bytes:
    # Not before a peer asks, so that the lookup starts quickly.
    from tvws.jobs.exchange.peers import answer_poll

    return answer_poll(settings, body, now())
