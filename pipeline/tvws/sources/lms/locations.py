"""Where a filing's transmitters are, by the two forms in which LMS gives a position."""

import struct
from contextlib import suppress
from dataclasses import dataclass

from tvws.geo.geodesy import distance_km
from tvws.geo.places import Position
from tvws.records.facilities import MOVED_KM
from tvws.report import Outcome
from tvws.sources import fields
from tvws.sources.lms import dump
from tvws.sources.lms.filings import code
from tvws.sources.rows import Row
from tvws.user_files.delimited import RowError


@dataclass(frozen=True, slots=True)
class Site:
    row: Row
    position: Position

    @property
    def id(self) -> str:
        return code(self.row, "aloc_loc_record_id").lower()


def sites_of(location: Row) -> list[Site]:
    """Two, if its position is in doubt and the other form differs. Raises `RowError` if it gives none."""
    point = _point(location)
    try:
        positions = [fields.dms_position(location, dump.LATITUDE, dump.LONGITUDE)]
    except RowError as error:
        if point is None:
            raise
        location.doubt(f"{error}; the position is taken from aloc_geo_coord")
        positions = [point]
    if point and distance_km(point, positions[0]) > MOVED_KM:
        differ = f"the site is filed as {positions[0]}, but aloc_geo_coord has {point}"
        if location.doubts:
            location.doubt(f"{differ}; both are protected")
            positions.append(point)
        else:  # The degrees are what the licensee filed, and what the FCC's own studies read.
            location.note(Outcome.NOTICE, f"{differ}, which is passed over")
    if code(location, "aloc_active_ind") == "N":
        location.doubt("the site is flagged as inactive, though its filing is not; it is protected")
    return [Site(location, each) for each in positions]


def _point(location: Row) -> Position | None:
    """PostGIS's extended well-known binary, in hexadecimal: a point ends with its longitude and latitude."""
    with suppress(ValueError, struct.error):
        data = bytes.fromhex(location.text("aloc_geo_coord"))
        if len(data) in (21, 25):
            lon, lat = struct.unpack("<2d" if data[0] else ">2d", data[-16:])
            return fields.checked_position(round(lat, 7), round(lon, 7))
    return None
