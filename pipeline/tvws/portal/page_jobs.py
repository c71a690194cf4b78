"""The work behind the pages and the map. It runs in a lane, and imports what it needs there."""

from datetime import datetime

from tvws.geo.time_zones import zone_at
from tvws.lookup.pending.overlay import revision_of
from tvws.portal.page_models import PlaceFound, PlacesFound, SchedulePreview, ScheduleQuery
from tvws.portal.workbench import Reply, Workbench
from tvws.user_files.named_places import FoundPlace, find_place, find_places

TileAddress = tuple[int, int, int]  # zoom, x and y


def place(_: Workbench, text: str) -> Reply:
    return Reply.json(_described(find_place(text)))


def places(_: Workbench, text: str) -> Reply:
    return Reply.json(PlacesFound(places=list(map(_described, find_places(text)))))


def schedule(_: Workbench, asked: ScheduleQuery, time: datetime) -> Reply:
    from tvws.jobs.registry.registration_list import preview_schedule

    next_events, passed_over = preview_schedule(asked.schedule, asked.position, asked.timezone or None, time)
    return Reply.json(SchedulePreview(next_events=next_events, passed_over=passed_over))


def status(bench: Workbench, time: datetime) -> Reply:
    return Reply.json(bench.status_reader.read(time))


def registrations(bench: Workbench, after: int, limit: int) -> Reply:
    from tvws.jobs.registry.registration_list import public_page

    return Reply.json(public_page(bench.settings, after, limit))


def tile(
    bench: Workbench,
    address: TileAddress,
    device: str | None,
    at: str | datetime,
    channel: int | None,
    scale: tuple[int, int] | None,
) -> Reply:
    from tvws.analysis.colours import MapTheme
    from tvws.analysis.selection import Selection
    from tvws.analysis.tiles import MapTile, grid_tile

    grid = bench.grid
    theme = MapTheme.of(Selection.of(grid.description, device, at), channel, scale, None)
    return Reply(grid_tile(grid.files, theme, MapTile(*address)), "image/png", revision=revision_of(grid))


def outlines(_: Workbench, address: TileAddress, names: bool) -> Reply:
    from tvws.analysis.tiles import MapTile, outline_tile

    return Reply(outline_tile(MapTile(*address), names=names), "image/png")


def relief(bench: Workbench, address: TileAddress) -> Reply:
    from tvws.analysis.tiles import MapTile
    from tvws.portal.relief import relief_tile

    generation = bench.grid.description.generation
    return Reply(relief_tile(bench.terrain(), MapTile(*address)), "image/png", revision=generation)


def view(bench: Workbench, bbox: str, device: str | None, at: str | datetime) -> Reply:
    from tvws.portal.map_view import map_view

    return Reply.json(map_view(bench.grid, bbox, device, at))


def _described(found: FoundPlace) -> PlaceFound:
    position = found.position
    return PlaceFound(
        lat=position.lat,
        lon=position.lon,
        name=found.name,
        search_text=found.search_text,
        time_zone=zone_at(position),
    )
