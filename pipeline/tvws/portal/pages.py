"""The portal's page, its map's tiles, and what else it reads. All of it is open."""

import threading
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, FastAPI, Query, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from tvws.geo.coordinates import MAX_CHARACTERS, read_position
from tvws.geo.places import Position
from tvws.lookup.context import LookupContext
from tvws.lookup.http_errors import REFUSALS
from tvws.lookup.rate_limiter import address_of
from tvws.portal.page_models import GridInfo, PipelineStatus
from tvws.portal.planning_routes import planning_routes

# For the limit on rate, in requests.
TILE_COST, STATUS_COST = 3, 50

_STATIC = Path(__file__).with_name("static")
_ONE_PEN = threading.Lock()  # The font serves one thread, and the outlines should be loaded once.
_POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def add_pages(app: FastAPI, context: LookupContext) -> None:
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/leaflet", StaticFiles(directory=str(files("xstatic.pkg.leaflet") / "data")))
    app.include_router(_reading_routes(context))
    app.include_router(planning_routes(context))
    app.include_router(_map_routes(context))


def _reading_routes(context: LookupContext) -> APIRouter:
    """Each imports what it needs when first asked, so that the service starts quickly."""
    router = APIRouter(prefix="/v1", tags=["portal"], responses=REFUSALS)

    @router.get("/grid")
    def grid() -> GridInfo:
        """The grid in service: its hours, classes, channels and extent."""
        from tvws.portal.status import grid_info

        return grid_info(context.generations.current().description, context.clock())

    @router.get("/place")
    def place(
        text: Annotated[str, Query(max_length=MAX_CHARACTERS, examples=["44 48 N 68 48 W"])],
    ) -> Position:
        """Reads coordinates in decimal degrees, or in degrees, minutes and seconds."""
        return read_position(text)

    @router.get("/status")
    def status(request: Request) -> PipelineStatus:
        """How fresh the FCC's records and the peers' are."""
        from tvws.portal.status import pipeline_status

        context.limiter.charge(address_of(request.scope), STATUS_COST)
        return pipeline_status(context.settings, context.clock())

    return router


def _map_routes(context: LookupContext) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @router.get("/")
    def page() -> Response:
        headers = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"}
        return FileResponse(_STATIC / "index.html", headers=headers)

    @router.get("/tiles/{zoom}/{x}/{y}.png")
    def tile(
        request: Request,
        zoom: int,
        x: int,
        y: int,
        device: str | None = None,
        at: str | None = None,
        channel: int | None = None,
        generation: str | None = None,
    ) -> Response:
        """It is always of the grid in service, and may be kept only if that is the one named."""
        from tvws.analysis.colours import MapTheme
        from tvws.analysis.selection import DeviceAndHours, channels_of
        from tvws.analysis.tiles import MapTile, grid_tile

        context.limiter.charge(address_of(request.scope), TILE_COST)
        current = context.generations.current()
        channels_of(about := current.description, [] if channel is None else [channel])
        theme = MapTheme(DeviceAndHours.of(about, device, at or context.clock()), channel)
        lasting = generation == about.generation and bool(at)
        return _picture(grid_tile(current.files, theme, MapTile(zoom, x, y)), lasting=lasting)

    @router.get("/outlines/{zoom}/{x}/{y}.png")
    def outlines(request: Request, zoom: int, x: int, y: int) -> Response:
        context.limiter.charge(address_of(request.scope), TILE_COST)
        return _picture(_outlines(zoom, x, y), lasting=True)

    return router


@lru_cache(maxsize=1024)
def _outlines(zoom: int, x: int, y: int) -> bytes:
    from tvws.analysis.tiles import MapTile, outline_tile

    with _ONE_PEN:
        return outline_tile(MapTile(zoom, x, y))


def _picture(png: bytes, *, lasting: bool) -> Response:
    return Response(
        png, media_type="image/png", headers={"Cache-Control": "max-age=86400"} if lasting else {}
    )
