"""Values that rows of several formats hold."""

from collections.abc import Sequence

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.geo.squares import Cell, in_border_zone, region_of, sign_hint
from tvws.rules.channels import ALL_CHANNELS
from tvws.sources.rows import Row
from tvws.user_files.delimited import RowError, parse_number


def channel(text: str, row: Row) -> int:
    if not text:
        raise RowError("channel is empty")
    value = parse_number(text, "channel", row.decimal_comma)
    if value not in ALL_CHANNELS:
        raise RowError(f"channel {text} is not a TV channel from {ALL_CHANNELS[0]} to {ALL_CHANNELS[-1]}")
    return int(value)


def channel_or_none(text: str) -> int | None:
    """For a field that may well hold no TV channel."""
    return int(text) if text.isdecimal() and int(text) in ALL_CHANNELS else None


def checked_position(lat: float, lon: float) -> Position:
    try:
        position = Position(lat, lon)
    except InputError as error:
        raise RowError(str(error)) from None
    if not in_border_zone(position):
        raise RowError(f"the position {position} is outside the US and its border zone{sign_hint(position)}")
    return position


def position(row: Row, prefix: str = "") -> Position:
    return checked_position(row.required(f"{prefix}latitude"), row.required(f"{prefix}longitude"))


def recovered_position(row: Row, lat: float, lon: float) -> Position:
    """For a record whose author is not at hand: with a wrong sign mended, if that brings it into the US."""
    signs = [(lat, lon), (lat, -lon), (-lat, lon), (-lat, -lon)]
    readings = [Position(*each) for each in signs if abs(lat) <= 90 and abs(lon) <= 180]
    found = next((each for each in readings if region_of(Cell.at(each).square)), None)
    found = found or next(filter(in_border_zone, readings), None) or checked_position(lat, lon)
    if found != readings[0]:
        row.doubt(f"the position {readings[0]} is far from the US; {found} is protected in its place")
    return found


def dms_position(row: Row, latitude: Sequence[str], longitude: Sequence[str]) -> Position:
    """From the columns of unsigned degrees, minutes, seconds and direction."""
    return recovered_position(row, _degrees(row, latitude, "NS", "N"), _degrees(row, longitude, "EW", "W"))


def _degrees(row: Row, columns: Sequence[str], directions: str, usual: str) -> float:
    degrees, minutes, seconds = row.required(columns[0]), row.required(columns[1]), row.number(columns[2])
    if not (degrees.is_integer() and minutes.is_integer() and abs(minutes) < 60 and abs(seconds or 0) <= 60):
        raise RowError(f"{degrees:g} {minutes:g} {seconds or 0:g} are not degrees, minutes and seconds")
    if seconds is None:
        row.doubt(f"{columns[2]} is empty, and is read as 0")
    if (direction := row.text(columns[3]).upper()) not in tuple(directions):
        row.doubt(f"{columns[3]} {direction!r} is not {' or '.join(directions)}, and is read as {usual}")
        direction = usual
    unsigned = round(abs(degrees) + abs(minutes) / 60 + abs(seconds or 0) / 3600, 7)
    return unsigned if direction == directions[0] else -unsigned


def direction(row: Row) -> dict[str, Position | float]:
    """Where a keyhole points: at its transmitter's position or, failing that, along the filed azimuth."""
    try:
        station = position(row, "parent_")
        if station == position(row):
            raise RowError("it is the receiver's own")
        return {"station_position": station}
    except RowError as error:
        fault = f"the transmitter's position is unusable ({error})"
    try:
        bearing_deg = row.required("azimuth")
    except RowError:
        row.doubt(f"{fault}, as is the azimuth; the wedge is protected in every direction")
        return {}
    row.doubt(f"{fault}; the wedge follows the azimuth")
    return {"bearing_deg": bearing_deg}
