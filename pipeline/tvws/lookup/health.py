"""Whether the service can answer, and for how long."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from tvws.errors import RegistryError
from tvws.grid.answer import SCHEDULE_LENGTH
from tvws.grid.format import ZARR
from tvws.grid.reader import Grid
from tvws.lookup.context import LookupContext
from tvws.lookup.fitness import Fitness, fitness_of
from tvws.lookup.rest import check_present
from tvws.times import HOUR
from tvws.web.errors import REFUSALS, refusal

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

    async def health_of(grid: Grid) -> Health:
        if damaged := await run_in_threadpool(grid.files.known_damage):
            raise grid.files.fault(f"{ZARR}/{damaged[0]}")
        check_present(grid, time := context.clock())
        description = grid.description
        time_left = grid.hours.end - time
        return Health(
            generation=description.generation,
            rules=description.rules,
            hours_left=time_left // (HOUR / 100) / 100,
            short=time_left < SCHEDULE_LENGTH,
            in_memory=context.in_memory == description.generation,
        )

    @router.get("/healthz")
    async def health() -> Health:
        """Whether there is a grid that holds the present hour, and in which no damage has been met."""
        return await health_of(await context.refresher.grid_as_built())

    @router.get("/readyz", response_model=Readiness)
    async def ready(
        hours: Annotated[float, Query(ge=0, le=1e6, description="That must remain")] = _FULL_HOURS,
    ) -> Readiness | Response:
        """Whether enough hours remain and the device tables can be read; and whether radios are served."""
        state = await context.refresher.current()
        if context.settings.registry:
            await context.refresher.follow_the_address()
        if (grid_health := await health_of(state.grid)).hours_left < hours:
            return refusal(
                503, "short_horizon", f"the grid has {grid_health.hours_left} hours left, not {hours:g}"
            )
        if state.authorizations.certified is None:
            raise RegistryError("the list of certified devices cannot be read; see `tvws status`")
        return Readiness(
            **dict(grid_health), radios=fitness_of(state.grid.description, context.home, context.clock())
        )

    return router
