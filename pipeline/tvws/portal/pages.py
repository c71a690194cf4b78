"""The portal's page, its map's tiles, and what else it reads. All of it is open."""

import threading
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, FastAPI, Query, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from tvws.geo.coordinates import MAX_CHARACTERS, read_position
from tvws.geo.places import Position
from tvws.grid.answer import served
from tvws.lookup.gate import address_of
from tvws.lookup.questions import Point, Terms
from tvws.lookup.refusals import REFUSALS
from tvws.lookup.rest import device_and_time
from tvws.lookup.service import Service
from tvws.portal.views import About, Drawn, Standing

if TYPE_CHECKING:
    from tvws.portal.explaining import Explainer

# For the limit on rate, in requests.
TILE_COST, STATUS_COST, EXPLAIN_COST = 3, 50, 150

_STATIC = Path(__file__).with_name("static")
_ONE_PEN = threading.Lock()  # The font serves one thread, and the outlines should be loaded once.
_POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class Asked(Terms, Point):
    pass


def add_pages(app: FastAPI, service: Service) -> None:
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/leaflet", StaticFiles(directory=str(files("xstatic.pkg.leaflet") / "data")))
    app.include_router(_reading_routes(service))
    app.include_router(_map_routes(service))


def _reading_routes(service: Service) -> APIRouter:
    """Each imports what it needs when first asked, so that the service starts quickly."""
    router = APIRouter(prefix="/v1", tags=["portal"], responses=REFUSALS)

    @cache
    def explainer() -> "Explainer":
        from tvws.portal.explaining import Explainer

        return Explainer(service.settings)

    @router.get("/grid")
    def grid() -> About:
        """The grid in service: its hours, classes, channels and extent."""
        from tvws.portal.standing import about

        return about(service.store.current().description, service.clock())

    @router.get("/place")
    def place(
        text: Annotated[str, Query(max_length=MAX_CHARACTERS, examples=["44 48 N 68 48 W"])],
    ) -> Position:
        """Reads coordinates in decimal degrees, or in degrees, minutes and seconds."""
        return read_position(text)

    @router.get("/explain")
    def explain(request: Request, asked: Annotated[Asked, Query()]) -> Drawn:
        """Who closes each channel at a point, by exact geometry from the records as they are now."""
        current = service.store.current()
        served(current, asked.position)
        service.limiter.charge(address_of(request.scope), EXPLAIN_COST)
        return explainer().explain(asked.position, *device_and_time(current, asked, service.clock()))

    @router.get("/status")
    def status(request: Request) -> Standing:
        """How fresh the FCC's records and the peers' are."""
        from tvws.portal.standing import standing

        service.limiter.charge(address_of(request.scope), STATUS_COST)
        return standing(service.settings, service.clock())

    return router


def _map_routes(service: Service) -> APIRouter:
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
        from tvws.analysis.choice import Terms, channels_of
        from tvws.analysis.colours import Theme
        from tvws.analysis.tiles import Tile, grid_tile

        service.limiter.charge(address_of(request.scope), TILE_COST)
        current = service.store.current()
        channels_of(about := current.description, [] if channel is None else [channel])
        theme = Theme(Terms.of(about, device, at or service.clock()), channel)
        lasting = generation == about.generation and bool(at)
        return _picture(grid_tile(current.files, theme, Tile(zoom, x, y)), lasting=lasting)

    @router.get("/outlines/{zoom}/{x}/{y}.png")
    def outlines(request: Request, zoom: int, x: int, y: int) -> Response:
        service.limiter.charge(address_of(request.scope), TILE_COST)
        return _picture(_outlines(zoom, x, y), lasting=True)

    return router


@lru_cache(maxsize=1024)
def _outlines(zoom: int, x: int, y: int) -> bytes:
    from tvws.analysis.tiles import Tile, outline_tile

    with _ONE_PEN:
        return outline_tile(Tile(zoom, x, y))


def _picture(png: bytes, *, lasting: bool) -> Response:
    return Response(
        png, media_type="image/png", headers={"Cache-Control": "max-age=86400"} if lasting else {}
    )
