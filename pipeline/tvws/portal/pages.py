"""The portal's page, its map's tiles, and what else it reads. All of it is open."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, FastAPI, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from tvws.jobs.public_status_models import PipelineStatus
from tvws.lookup.context import LookupContext
from tvws.lookup.pending.overlay import revision_of
from tvws.portal import page_jobs
from tvws.portal.grid_info import grid_info
from tvws.portal.lanes import Lane, Lanes
from tvws.portal.page_models import (
    GridInfo,
    MapView,
    PlaceFound,
    PlacesFound,
    SchedulePreview,
    ScheduleQuery,
)
from tvws.portal.picture_cache import PictureCache
from tvws.portal.planning_routes import planning_routes
from tvws.portal.zarr_routes import zarr_url
from tvws.times import Hours
from tvws.user_files.named_places import MAX_PLACE_CHARACTERS
from tvws.web.errors import REFUSALS
from tvws.web.rate_limiter import address_of

# For the limit on rate, in requests.
TILE_COST, PLACE_COST, VIEW_COST, SCHEDULE_COST, STATUS_COST = 3, 10, 10, 20, 50

_STATIC = Path(__file__).with_name("static")

PlaceText = Annotated[str, Query(max_length=MAX_PLACE_CHARACTERS, examples=["Bangor, ME"])]


def add_pages(app: FastAPI, context: LookupContext, lanes: Lanes) -> None:
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/leaflet", StaticFiles(directory=str(files("xstatic.pkg.leaflet") / "data")))
    app.include_router(_reading_routes(context, lanes.pages))
    app.include_router(planning_routes(context, lanes))
    app.include_router(_map_routes(context, lanes.pages))


def _reading_routes(context: LookupContext, lane: Lane) -> APIRouter:
    router = APIRouter(prefix="/v1", tags=["portal"], responses=REFUSALS)

    @router.get("/grid")
    async def grid(request: Request) -> GridInfo:
        """The grid in service: its hours, classes, channels and extent."""
        state = await context.refresher.current()
        address = zarr_url(request, state.grid.description.generation)
        return await run_in_threadpool(grid_info, state.grid, address, context.settings, context.clock())

    @router.get("/place", response_model=PlaceFound)
    async def place(request: Request, text: PlaceText) -> Response:
        """Reads coordinates, a link to a map, a town or a ZIP code. A name with several places is refused."""
        context.limiter.charge(address_of(request.scope), PLACE_COST)
        return await lane.answer(request, page_jobs.place, text)

    @router.get("/places", response_model=PlacesFound)
    async def places(request: Request, text: PlaceText) -> Response:
        """The same, but with all the places that have the name."""
        context.limiter.charge(address_of(request.scope), PLACE_COST)
        return await lane.answer(request, page_jobs.places, text)

    @router.post("/schedule", response_model=SchedulePreview)
    async def schedule(request: Request, asked: ScheduleQuery) -> Response:
        """How a booking's schedule would be read at a place. It books nothing."""
        context.limiter.charge(address_of(request.scope), SCHEDULE_COST + len(str(asked.schedule)) / 200)
        return await lane.answer(request, page_jobs.schedule, asked, context.clock())

    @router.get("/status", response_model=PipelineStatus)
    async def status(request: Request) -> Response:
        """What needs attention, and how fresh the FCC's records and the peers' are."""
        context.limiter.charge(address_of(request.scope), STATUS_COST)
        return await lane.answer(request, page_jobs.status, context.clock())

    return router


def _policy(map_tiles: str | None) -> str:
    """The page may reach no other host than the street map's."""
    host = " " + "/".join(map_tiles.replace("{s}", "*").split("/")[:3]) if map_tiles else ""
    nothing = "; ".join(f"{each} 'none'" for each in ("base-uri", "form-action", "frame-ancestors"))
    return f"default-src 'self'; img-src 'self' data:{host}; {nothing}"


def _map_routes(context: LookupContext, lane: Lane) -> APIRouter:
    router, pictures = APIRouter(include_in_schema=False), PictureCache(lane)

    @router.get("/")
    def page() -> Response:
        headers = {
            "Content-Security-Policy": _policy(context.settings.map_tiles),
            "Referrer-Policy": "no-referrer",
        }
        return FileResponse(_STATIC / "index.html", headers=headers)

    @router.get("/tiles/{zoom}/{x}/{y}.png")
    async def tile(
        request: Request,
        zoom: int,
        x: int,
        y: int,
        device: str | None = None,
        at: str | None = None,
        channel: int | None = None,
        revision: str | None = None,
        fewest: int = 0,
        most: int | None = None,
    ) -> Response:
        """It is always of the grid in service. A browser need not ask again if it names that `revision`."""
        context.limiter.charge(address_of(request.scope), TILE_COST)
        current = revision_of((await context.refresher.current()).grid)
        hour, scale = (
            at or Hours.starting_at(context.clock(), 1).start,
            None if most is None else (fewest, most),
        )
        shown = (zoom, x, y), device, hour, channel, scale
        return await pictures.picture(
            request, current, page_jobs.tile, *shown, lasting=revision == current and bool(at)
        )

    @router.get("/view", response_model=MapView)
    async def view(request: Request, bbox: str, device: str | None = None, at: str | None = None) -> Response:
        """What to label in a view of the map; and with `device`, the scale of colours that suits it."""
        context.limiter.charge(address_of(request.scope), VIEW_COST)
        return await lane.answer(request, page_jobs.view, bbox, device, at or context.clock())

    @router.get("/outlines/{zoom}/{x}/{y}.png")
    async def outlines(request: Request, zoom: int, x: int, y: int, names: bool = True) -> Response:
        context.limiter.charge(address_of(request.scope), TILE_COST)
        return await pictures.picture(request, "", page_jobs.outlines, (zoom, x, y), names, lasting=True)

    @router.get("/relief/{zoom}/{x}/{y}.png")
    async def relief(request: Request, zoom: int, x: int, y: int) -> Response:
        """A new generation may have brought more terrain, so the server keeps a tile only for one."""
        context.limiter.charge(address_of(request.scope), TILE_COST)
        generation = (await context.refresher.current()).grid.description.generation
        return await pictures.picture(request, generation, page_jobs.relief, (zoom, x, y), lasting=True)

    return router
