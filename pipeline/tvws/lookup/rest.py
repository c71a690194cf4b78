"""The informational query: a point, a batch or an area. It is open to all (§15.715(e))."""

import re
from datetime import datetime
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import ValidationError

from tvws.errors import InputError, OutsideCoverageError, OutsideHoursError
from tvws.grid.answer import Answer, AvailableChannels, Plain, check_hours, how_to_serve, offer, plain_answer
from tvws.grid.format import Coverage
from tvws.grid.reader import Grid
from tvws.lookup import denials
from tvws.lookup.context import LookupContext
from tvws.lookup.rest_models import Answers, AreaQuery, BatchQuery, DeviceAndTime, Point, PointQuery
from tvws.rules.model import device_name
from tvws.times import time_or_now
from tvws.web.errors import REFUSALS, GridExpiredError, as_json, first_fault
from tvws.web.rate_limiter import address_of

# For the limit on rate, this much counts as one more request.
POINTS_A_REQUEST = 4
KM2_A_REQUEST = 50


def channel_routes(context: LookupContext) -> APIRouter:
    router = APIRouter(prefix="/v1/channels", tags=["channels"], responses=REFUSALS)

    @router.get("", response_model=Answer, openapi_extra={"parameters": _parameters()})
    async def channels(request: Request) -> Response:
        """The channels that a device may use at a place, now or at `at`, and for the 48 hours after."""
        query = _question(request)
        time = context.clock()
        grid = (state := await context.refresher.current()).grid
        answer = await context.run(
            grid, lambda: plain_answer(grid, query.position, *device_and_time(grid, query, time))
        )
        device_names: Plain = {}
        if query.fcc_id or query.serial:
            denials.check_names(query.fcc_id, query.serial)
            device_names = {"fcc_id": query.fcc_id, "serial": query.serial}
            if state.authorizations.denies(query.fcc_id or "", query.serial):
                answer = denials.closed(answer)
        _log(context, request, time, answer["generation"], _brief(answer) | device_names)
        return as_json(answer)

    @router.post("/batch", response_model=Answers)
    async def batch(request: Request, asked: BatchQuery) -> Response:
        """The same for up to 1,000 points, from one generation. One that has no answer has an `error`."""
        time = context.clock()
        context.limiter.charge(address_of(request.scope), len(asked.points) / POINTS_A_REQUEST)
        grid = (await context.refresher.current()).grid

        def work() -> tuple[str, list[Plain]]:
            device, at = device_and_time(grid, asked, time)
            return grid.description.generation, [
                _answer_or_error(grid, point, device, at) for point in asked.points
            ]

        generation, answers = await context.run(grid, work, slow=True)
        _log(context, request, time, generation, {"answers": list(map(_brief, answers))})
        return as_json({"generation": generation, "answers": answers})

    @router.post("/area", response_model=AvailableChannels)
    async def area(request: Request, asked: AreaQuery) -> Response:
        """The channels that are free in every cell that an area touches. It may span 150 km each way."""
        time = context.clock()
        patch = asked.patch()
        context.limiter.charge(address_of(request.scope), patch.km2 / KM2_A_REQUEST)
        grid = (await context.refresher.current()).grid

        def work() -> Plain:
            device, at = device_and_time(grid, asked, time)
            if (values := grid.over(patch)).coverage is Coverage.NOT_SERVED:
                way_out = how_to_serve(grid.description, patch.extent)
                raise OutsideCoverageError(f"the area is outside that which the grid serves{way_out}")
            return offer(grid, values, device, at)

        answer = await context.run(grid, work, slow=True)
        question = asked.model_dump(exclude_none=True) | {"extent": patch.extent.bounds}
        _log(context, request, time, answer["generation"], question | _brief(answer))
        return as_json(answer)

    return router


def check_present(grid: Grid, time: datetime) -> None:
    try:
        check_hours(grid.hours, time)
    except OutsideHoursError as error:
        raise GridExpiredError(str(error).partition(";")[0]) from None


def _question(request: Request) -> PointQuery:
    """Validate the whole query as one model, so that a mistyped parameter is refused."""
    try:
        return PointQuery.model_validate(dict(request.query_params))
    except ValidationError as error:
        raise first_fault(error) from None


def _parameters() -> list[dict[str, Any]]:
    schema = PointQuery.model_json_schema()
    return [
        {
            "name": name,
            "in": "query",
            "required": name in schema["required"],
            "description": field_schema["description"],
            "schema": field_schema["anyOf"][0] if "anyOf" in field_schema else field_schema,
        }
        for name, field_schema in schema["properties"].items()
    ]


def device_and_time(grid: Grid, asked: DeviceAndTime, time: datetime) -> tuple[str, datetime]:
    description = grid.description
    device = device_name(asked.device or None, description.device_classes, description.default_device)
    if not asked.at:
        check_present(grid, time)
        return device, time
    # An offset's unescaped plus sign arrives as a space.
    check_hours(grid.hours, at := time_or_now(re.sub(r"(T[\d:.]+) (?=\d)", r"\1+", asked.at)))
    return device, at


def _answer_or_error(grid: Grid, point: Point, device: str, at: datetime) -> Plain:
    try:
        return plain_answer(grid, point.position, device, at)
    except (InputError, OutsideCoverageError) as error:
        return {"lat": point.lat, "lon": point.lon, "error": {"code": error.code, "message": str(error)}}


def _brief(answer: Plain) -> Plain:
    """The part of an answer that is logged. The rest follows from the generation."""
    return {
        name: answer[name] for name in ("lat", "lon", "device", "at", "channels", "error") if name in answer
    }


def _log(context: LookupContext, request: Request, time: datetime, generation: str, entry: Plain) -> None:
    scope = request.scope
    context.log_answer(
        time, {"route": scope["path"], "client": address_of(scope), "generation": generation, **entry}
    )
