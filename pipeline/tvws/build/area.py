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
    """Returns each square to serve, with the part of it that was asked for, in whole cells."""
    asked = [box for _, box in (bbox or Box(-180, -90, 180, 90)).split_at_antimeridian()]
    with_shore = outline is us_land()
    extents = (Box(*part.bounds).padded(SHORE_KM * with_shore) for part in outline.parts)
    near = {
        square
        for extent in extents
        for _, turned in extent.split_at_antimeridian()
        for square in Square.covering(turned)
    }
    boxes: dict[Square, Box] = {}
    for square in sorted(near):
        for box in filter(None, (square.box.overlap(asked_box) for asked_box in asked)):
            box = square.snapped(box)
            if outline.touches(inner := box.padded(-_HAIR_KM)):
                served = _can_serve(square, terrain, notes)
            else:
                served = (
                    with_shore and touches_shore(square, inner) and _has_terrain_ashore(square, box, terrain)
                )
            if served:
                boxes[square] = box
    if not boxes:
        hint = sign_hint(Position(bbox.south, bbox.west)) if bbox else ""
        raise InputError(f"the area asked for holds no land to serve; --bbox is W,S,E,N{hint}")
    return boxes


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
    """Whether there is terrain for the land beside the square's water, without which it is not served.

    That land may be an islet that is itself not served.
    """
    water = box.overlap(Box(*shore_of(square).bounds))
    try:
        if terrain and water:
            terrain.patch(water.padded(RADIAL_END_KM + 1))
    except MissingTerrainError:
        return False
    return True
