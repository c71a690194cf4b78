"""Whether the service can answer, and for how long."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from tvws.errors import RegistryError
from tvws.grid.answer import SCHEDULE_LENGTH
from tvws.grid.reader import Grid
from tvws.lookup.context import LookupContext
from tvws.lookup.fitness import Fitness, fitness_of
from tvws.lookup.http_errors import REFUSALS, refusal
from tvws.lookup.rest import check_present
from tvws.times import HOUR

_FULL_HOURS = SCHEDULE_LENGTH // HOUR


class Health(BaseModel):
    generation: str
    rules: str
    hours_left: float
    short: bool = Field(description="Schedules stop short of 48 hours")
    in_memory: bool = Field(description="This worker has decoded the grid, and answers at full speed")


class Readiness(Health):
    radios: Fitness = Field(description="An unfit grid still answers everybody else, so the status stays 200")


def health_routes(context: LookupContext) -> APIRouter:
    router = APIRouter(tags=["health"], responses=REFUSALS)

    def health_of(grid: Grid) -> Health:
        check_present(grid, time := context.clock())
        about, left = grid.description, grid.hours.end - time
        return Health(
            generation=about.generation,
            rules=about.rules,
            hours_left=left // (HOUR / 100) / 100,
            short=left < SCHEDULE_LENGTH,
            in_memory=context.in_memory == about.generation,
        )

    def readiness_of(grid: Grid) -> Readiness:
        radios = fitness_of(grid.description, context.home, context.clock())
        return Readiness(**dict(health_of(grid)), radios=radios)

    @router.get("/healthz")
    async def health() -> Health:
        """Whether there is a grid that holds the present hour."""
        return await context.read_as_built(health_of)

    @router.get("/readyz", response_model=Readiness)
    async def ready(
        hours: Annotated[float, Query(ge=0, le=1e6, description="That must remain")] = _FULL_HOURS,
    ) -> Readiness | Response:
        """Whether enough hours remain and the device tables can be read; and whether radios are served."""
        if (found := await context.read(readiness_of)).hours_left < hours:
            return refusal(503, "short_horizon", f"the grid has {found.hours_left} hours left, not {hours:g}")
        if (await context.authorizations()).certified is None:
            raise RegistryError("the list of certified devices cannot be read; see `tvws status`")
        return found

    return router
