"""Holding a fixed device to its registration (§15.713(f))."""

import math
from typing import TYPE_CHECKING

from tvws.geo.places import Position
from tvws.lookup.paws.faults import ErrorCode, PawsFault, invalid
from tvws.lookup.paws.messages import Antenna, Location, given

if TYPE_CHECKING:
    from tvws.records.registrations import FixedDevice

# Clients hold heights in single precision, or in whole decimetres.
SAME_HEIGHT_M = 0.1

_M_PER_DEGREE = 111_200


def height_m(antenna: Antenna) -> float:
    if antenna.height_type == "AMSL":
        raise invalid("antenna.heightType: give the height above ground (AGL); AMSL is not converted")
    if (height := given(antenna.height)) < 0:
        raise invalid("antenna.height: it is below the ground")
    return height


def registration_at(
    registered: "list[FixedDevice]", location: Location, height: float | None, within_m: float
) -> "FixedDevice":
    """The device's registration at that place and height; with no height, the tallest one there."""
    if not registered:
        raise PawsFault(ErrorCode.NOT_REGISTERED, "this fixed device is not registered")
    at_place = [device for device in registered if _is_at(device.position, location, within_m)]
    if not at_place:
        raise PawsFault(
            ErrorCode.NOT_REGISTERED,
            f"the device is registered over {within_m:g} m from there; register it anew",
        )
    if at_height := [device for device in at_place if _is_as_high(device, height)]:
        return max(at_height, key=lambda device: device.antenna_height_m or 0)
    raise PawsFault(
        ErrorCode.NOT_REGISTERED, "the device is registered with another antenna height; register it anew"
    )


def fits(device: "FixedDevice", location: Location, height: float, within_m: float) -> bool:
    return _is_at(device.position, location, within_m) and _is_as_high(device, height)


def _is_as_high(device: "FixedDevice", height: float | None) -> bool:
    registered_m = device.antenna_height_m
    return registered_m is not None and (height is None or abs(registered_m - height) <= SAME_HEIGHT_M)


def _is_at(position: Position, location: Location, within_m: float) -> bool:
    """A region need only have the place within its bounds, since the place's own cell is counted too."""
    points = [location.point.center] if location.point else given(location.region).exterior
    north = [point.latitude - position.lat for point in points]
    east = [(point.longitude - position.lon + 180) % 360 - 180 for point in points]
    north_deg, east_deg = (max(min(offsets), -max(offsets), 0) for offsets in (north, east))
    return math.hypot(north_deg, east_deg * math.cos(math.radians(position.lat))) * _M_PER_DEGREE <= within_m
