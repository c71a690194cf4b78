"""Exact answers, predicted signals, microphones and plans. All are open, and cost more of the rate."""

from functools import cache
from typing import TYPE_CHECKING, Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from tvws.grid.answer import served
from tvws.lookup.context import LookupContext
from tvws.lookup.http_errors import REFUSALS, as_json
from tvws.lookup.rate_limiter import address_of
from tvws.lookup.rest import device_and_time
from tvws.planning.exclusion_files import exclusion_file
from tvws.planning.models import MicrophoneAnswer, Signals
from tvws.portal.page_models import (
    ExplainQuery,
    ExplanationWithZones,
    MicrophoneQuery,
    PlanRequest,
    PlanWithZones,
    SignalQuery,
)
from tvws.rules import with_every_case
from tvws.times import time_or_now

if TYPE_CHECKING:
    from tvws.portal.exact_answers import ExactAnswers

# In requests.
EXPLAIN_COST, SIGNAL_COST, SITE_COST = 150, 50, 30

_MEDIA_TYPES = {
    "csv": "text/csv",
    "fxl": "application/xml",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "geojson": "application/geo+json",
    "kml": "application/vnd.google-earth.kml+xml",
}


def planning_routes(context: LookupContext) -> APIRouter:
    """Each imports what it needs when first asked, so that the service starts quickly."""
    router = APIRouter(prefix="/v1", tags=["portal"], responses=REFUSALS)

    @cache
    def answers() -> "ExactAnswers":
        from tvws.portal.exact_answers import ExactAnswers

        return ExactAnswers(context.settings)

    @router.get("/explain")
    def explain(request: Request, asked: Annotated[ExplainQuery, Query()]) -> ExplanationWithZones:
        """Who closes each channel at a point, by exact geometry: for a class, or for any height and power."""
        from tvws.planning.antennas import antenna_asked_for

        current = context.generations.current()
        served(current, asked.position)
        device, at = device_and_time(current, asked, context.clock())
        rules = answers().rules_at(at)
        if antenna := antenna_asked_for(asked.device, asked.height, asked.eirp, asked.coordinated):
            antenna.check(with_every_case(rules.name))
        else:
            device = rules.device(device).name
        context.limiter.charge(address_of(request.scope), EXPLAIN_COST)
        return answers().explain(asked.position, antenna or device, at)

    @router.get("/signal")
    def signal(request: Request, asked: Annotated[SignalQuery, Query()]) -> Signals:
        """The TV signal that is predicted on each channel. It says nothing of what may be used."""
        served(context.generations.current(), asked.position)
        context.limiter.charge(address_of(request.scope), SIGNAL_COST)
        return answers().signals(asked.position, asked.height, context.clock())

    @router.get("/microphones", response_model=MicrophoneAnswer, responses=_or_a_file("fxl", "csv"))
    def microphones(request: Request, asked: Annotated[MicrophoneQuery, Query()]) -> Response:
        """The channels that wireless microphones may use at a place; with `format`, those to exclude."""
        served(context.generations.current(), asked.position)
        at = time_or_now(asked.at or context.clock())
        context.limiter.charge(address_of(request.scope), EXPLAIN_COST)
        found = answers().microphones(asked.position, at)
        if asked.format == "json":
            return as_json(found)
        return _download(
            "exclusions",
            asked.format,
            exclusion_file(found, f".{asked.format}", with_booked=asked.exclude_booked),
        )

    @router.post("/plan", response_model=PlanWithZones, responses=_or_a_file("csv", "xlsx", "geojson", "kml"))
    def plan(request: Request, asked: PlanRequest) -> Response:
        """The plan of a network, from a file of its sites; with `format`, as a file."""
        from tvws.jobs.plan import channels_to_plan, limiting_zones
        from tvws.planning.antennas import FixedAntenna
        from tvws.portal.exact_answers import plan_as_file, uploaded_sites

        at = time_or_now(asked.at or context.clock())
        context.limiter.charge(address_of(request.scope), EXPLAIN_COST)
        sites, channels = uploaded_sites(asked), channels_to_plan(answers().rules_at(at).name, asked.channels)
        context.limiter.charge(address_of(request.scope), SITE_COST * len(sites.rows))
        result = answers().network(
            sites, FixedAntenna(asked.height, asked.eirp, asked.coordinated), channels, at
        )
        if asked.format == "json":
            zones = {"type": "FeatureCollection", "features": limiting_zones(result.sites)}
            return as_json(PlanWithZones(**dict(result.plan), zones=zones))
        return _download("plan", asked.format, plan_as_file(result, asked.format))

    return router


def _or_a_file(*endings: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {_MEDIA_TYPES[each]: {} for each in endings}}}


def _download(name: str, ending: str, content: bytes) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{ending}"'}
    return Response(content, 200, headers, _MEDIA_TYPES[ending])
