"""Which squares a build covers."""

from tvws.errors import InputError, MissingTerrainError
from tvws.geo.outline import Outline, us_land
from tvws.geo.places import Box, Position
from tvws.geo.shore import SHORE_KM, shore_of, touches_shore
from tvws.geo.squares import Square, region_of, sign_hint
from tvws.report import Note, Outcome
from tvws.terrain.haat import RADIAL_END_KM
from tvws.terrain.islets import is_remote
from tvws.terrain.surface import Terrain

# Land that only runs along a square's edge is its neighbour's.
_HAIR_KM = 1e-6


def squares_to_serve(
    outline: Outline, bbox: Box | None, terrain: Terrain | None, notes: list[Note]
) -> dict[Square, Box]:
    """Each square to serve, and the part of it, in whole cells, that was asked for."""
    asked = [box for _, box in (bbox or Box(-180, -90, 180, 90)).split_at_antimeridian()]
    with_shore = outline is us_land()
    extents = (Box(*part.bounds).padded(SHORE_KM * with_shore) for part in outline.parts)
    near = {
        square
        for each in extents
        for _, turned in each.split_at_antimeridian()
        for square in Square.covering(turned)
    }
    found: dict[Square, Box] = {}
    for square in sorted(near):
        for box in filter(None, (square.box.overlap(each) for each in asked)):
            box = square.snapped(box)
            if outline.touches(inner := box.padded(-_HAIR_KM)):
                served = _can_serve(square, terrain, notes)
            else:
                served = (
                    with_shore and touches_shore(square, inner) and _has_terrain_ashore(square, box, terrain)
                )
            if served:
                found[square] = box
    if not found:
        hint = sign_hint(Position(bbox.south, bbox.west)) if bbox else ""
        raise InputError(f"the area asked for holds no land to serve; --bbox is W,S,E,N{hint}")
    return found


def _can_serve(square: Square, terrain: Terrain | None, notes: list[Note]) -> bool:
    if region_of(square) is None:
        raise InputError(f"the outline reaches square {square}, which is in no region of the United States")
    if terrain and is_remote(square):
        try:
            terrain.patch(square.box)
        except MissingTerrainError:
            reason = f"square {square}, of remote islets, has no terrain and is not served"
            notes.append(Note(Outcome.NOTICE, reason))
            return False
    return True


def _has_terrain_ashore(square: Square, box: Box, terrain: Terrain | None) -> bool:
    """Water is not served without the terrain of the land beside it, which may be an islet that is not."""
    water = box.overlap(Box(*shore_of(square).bounds))
    try:
        if terrain and water:
            terrain.patch(water.padded(RADIAL_END_KM + 1))
    except MissingTerrainError:
        return False
    return True
