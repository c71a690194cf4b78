"""The portal's page, its map's tiles, and what else it reads. All of it is open."""

import threading
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, FastAPI, Query, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from tvws.errors import InputError
from tvws.geo.time_zones import zone_at, zones_at
from tvws.lookup.context import LookupContext
from tvws.lookup.http_errors import REFUSALS
from tvws.lookup.rate_limiter import address_of
from tvws.portal.page_models import (
    GridInfo,
    MapView,
    PipelineStatus,
    PlaceFound,
    PlacesFound,
    SchedulePreview,
    ScheduleQuery,
)
from tvws.portal.planning_routes import planning_routes
from tvws.user_files.named_places import MAX_PLACE_CHARACTERS, FoundPlace, find_place, find_places

# For the limit on rate, in requests.
TILE_COST, PLACE_COST, VIEW_COST, SCHEDULE_COST, STATUS_COST = 3, 10, 10, 20, 50

_STATIC = Path(__file__).with_name("static")
_ONE_PEN = threading.Lock()  # The font serves one thread, and the outlines should be loaded once.

PlaceText = Annotated[str, Query(max_length=MAX_PLACE_CHARACTERS, examples=["Bangor, ME"])]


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

        return grid_info(context.grid_in_force(), context.settings, context.clock())

    @router.get("/place")
    def place(request: Request, text: PlaceText) -> PlaceFound:
        """Reads coordinates, a link to a map, a town or a ZIP code. A name with several places is refused."""
        context.limiter.charge(address_of(request.scope), PLACE_COST)
        return _described(find_place(text))

    @router.get("/places")
    def places(request: Request, text: PlaceText) -> PlacesFound:
        """The same, but with all the places that have the name."""
        context.limiter.charge(address_of(request.scope), PLACE_COST)
        return PlacesFound(places=list(map(_described, find_places(text))))

    @router.post("/schedule")
    def schedule(request: Request, asked: ScheduleQuery) -> SchedulePreview:
        """How a booking's schedule would be read at a place. It books nothing."""
        from tvws.registering.upcoming import events_in_words
        from tvws.schedules.phrases import ScheduleError, read_schedules

        context.limiter.charge(address_of(request.scope), SCHEDULE_COST + len(str(asked.schedule)) / 200)
        time, zones = context.clock(), zones_at([asked.position])
        passed_over: list[str] = []
        try:
            found = read_schedules(asked.schedule, time, asked.timezone or None, zones, passed_over)
        except ScheduleError as error:
            raise InputError(str(error)) from None
        return SchedulePreview(
            next_events=events_in_words(found, zone_at(asked.position), time), passed_over=passed_over
        )

    @router.get("/status")
    def status(request: Request) -> PipelineStatus:
        """How fresh the FCC's records and the peers' are."""
        from tvws.portal.status import pipeline_status

        context.limiter.charge(address_of(request.scope), STATUS_COST)
        return pipeline_status(context.settings, context.clock())

    return router


def _described(found: FoundPlace) -> PlaceFound:
    position = found.position
    return PlaceFound(
        lat=position.lat,
        lon=position.lon,
        name=found.name,
        search_text=found.search_text,
        time_zone=zone_at(position),
    )


def _policy(map_tiles: str | None) -> str:
    """The page may reach no other host than the street map's."""
    host = " " + "/".join(map_tiles.replace("{s}", "*").split("/")[:3]) if map_tiles else ""
    nothing = "; ".join(f"{each} 'none'" for each in ("base-uri", "form-action", "frame-ancestors"))
    return f"default-src 'self'; img-src 'self' data:{host}; {nothing}"


def _map_routes(context: LookupContext) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @router.get("/")
    def page() -> Response:
        headers = {
            "Content-Security-Policy": _policy(context.settings.map_tiles),
            "Referrer-Policy": "no-referrer",
        }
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
        revision: str | None = None,
        fewest: int = 0,
        most: int | None = None,
    ) -> Response:
        """It is always of the grid in service, and may be kept only if it names the present `revision`."""
        from tvws.analysis.colours import MapTheme
        from tvws.analysis.selection import DeviceAndHours
        from tvws.analysis.tiles import MapTile, grid_tile
        from tvws.lookup.overlay import revision_of

        context.limiter.charge(address_of(request.scope), TILE_COST)
        current = context.grid_in_force()
        terms = DeviceAndHours.of(current.description, device, at or context.clock())
        theme = MapTheme.of(terms, channel, None if most is None else (fewest, most), None)
        lasting = revision == revision_of(current) and bool(at)
        return _picture(grid_tile(current.files, theme, MapTile(zoom, x, y)), lasting=lasting)

    @router.get("/view")
    def view(request: Request, bbox: str, device: str | None = None, at: str | None = None) -> MapView:
        """What to label in a view of the map; and with `device`, the scale of colours that suits it."""
        from tvws.portal.map_view import map_view

        context.limiter.charge(address_of(request.scope), VIEW_COST)
        return map_view(context.grid_in_force(), bbox, device, at or context.clock())

    @router.get("/outlines/{zoom}/{x}/{y}.png")
    def outlines(request: Request, zoom: int, x: int, y: int, names: bool = True) -> Response:
        context.limiter.charge(address_of(request.scope), TILE_COST)
        return _picture(_outlines(zoom, x, y, names), lasting=True)

    return router


@lru_cache(maxsize=1024)
def _outlines(zoom: int, x: int, y: int, names: bool) -> bytes:
    from tvws.analysis.tiles import MapTile, outline_tile

    with _ONE_PEN:
        return outline_tile(MapTile(zoom, x, y), names=names)


def _picture(png: bytes, *, lasting: bool) -> Response:
    return Response(
        png, media_type="image/png", headers={"Cache-Control": "max-age=86400"} if lasting else {}
    )
