"""Exact answers, predicted signals, microphones and plans. All are open, and cost more of the rate."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from tvws.lookup.context import LookupContext
from tvws.planning.link_models import PathProfile
from tvws.planning.models import MicrophoneAnswer, Signals
from tvws.portal import planning_jobs
from tvws.portal.lanes import Lanes
from tvws.portal.page_models import (
    ExplainQuery,
    ExplanationWithZones,
    MicrophoneQuery,
    PathQuery,
    PlanRequest,
    PlanWithZones,
    SignalQuery,
)
from tvws.web.errors import REFUSALS
from tvws.web.rate_limiter import address_of

# In requests.
EXPLAIN_COST, SIGNAL_COST = 150, 50

_ONE_SITE_CHARACTERS = 100  # The page asks about one antenna by a file of at most this length.


def planning_routes(context: LookupContext, lanes: Lanes) -> APIRouter:
    router = APIRouter(prefix="/v1", tags=["portal"], responses=REFUSALS)

    @router.get("/explain", response_model=ExplanationWithZones)
    async def explain(request: Request, asked: Annotated[ExplainQuery, Query()]) -> Response:
        """Who closes each channel at a point, by exact geometry: for a class, or for any height and power."""
        context.limiter.charge(address_of(request.scope), EXPLAIN_COST)
        return await lanes.answers.answer(request, planning_jobs.explain, asked, context.clock())

    @router.get("/signal", response_model=Signals)
    async def signal(request: Request, asked: Annotated[SignalQuery, Query()]) -> Response:
        """The TV signal that is predicted on each channel. It says nothing of what may be used."""
        context.limiter.charge(address_of(request.scope), SIGNAL_COST)
        return await lanes.answers.answer(request, planning_jobs.signal, asked, context.clock())

    @router.get("/microphones", response_model=MicrophoneAnswer, responses=_or_a_file("fxl", "csv"))
    async def microphones(request: Request, asked: Annotated[MicrophoneQuery, Query()]) -> Response:
        """The channels that wireless microphones may use at a place; with `format`, those to exclude."""
        context.limiter.charge(address_of(request.scope), EXPLAIN_COST)
        return await lanes.answers.answer(request, planning_jobs.microphones, asked, context.clock())

    @router.post(
        "/plan", response_model=PlanWithZones, responses=_or_a_file("csv", "xlsx", "geojson", "kml", "html")
    )
    async def plan(request: Request, asked: PlanRequest) -> Response:
        """The plan of a network, from a file of its sites; with `format`, as a file."""
        context.limiter.charge(address_of(request.scope), EXPLAIN_COST)
        lane = lanes.answers if len(asked.content) <= _ONE_SITE_CHARACTERS else lanes.plans
        return await lane.answer(request, planning_jobs.plan, asked, context.clock())

    @router.get("/path", response_model=PathProfile)
    async def path(request: Request, asked: Annotated[PathQuery, Query()]) -> Response:
        """The profile of one link: the ground, the line of sight and the first Fresnel zone."""
        context.limiter.charge(address_of(request.scope), SIGNAL_COST)
        return await lanes.answers.answer(request, planning_jobs.path, asked, context.clock())

    return router


def _or_a_file(*endings: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {planning_jobs.MEDIA_TYPES[each]: {} for each in endings}}}
