"""The options that `tvws run`, `build` and `refresh` share, read as a request for a build."""

from datetime import datetime
from typing import TYPE_CHECKING

from tvws.cli import options as opt
from tvws.errors import InputError
from tvws.geo.places import Box, Position
from tvws.settings import load_settings
from tvws.times import time_or_now

if TYPE_CHECKING:
    from tvws.jobs.build.request import BuildRequest

USUAL_RADIUS_KM = 50
MAX_RADIUS_KM = 1500


def read_build_options(start: str | None, *, replace: bool, **flags: object) -> "BuildRequest":
    settings, time = load_settings(**flags), start_time(start)
    from tvws.jobs.build.request import BuildRequest

    return BuildRequest.of(settings, time, replace=replace)


def read_area(
    near: str | None, radius_km: float | None, bbox: str | None
) -> tuple[Position | None, str | None]:
    """The place that --near names, and the box to serve."""
    if near is None:
        if radius_km is not None:
            raise InputError("--radius goes with --near PLACE")
        return None, bbox
    if bbox:
        raise InputError("give --near or --bbox, not both")
    radius_km = USUAL_RADIUS_KM if radius_km is None else radius_km
    if not 0 < radius_km <= MAX_RADIUS_KM:
        raise InputError(f"--radius {radius_km:g} is not above 0 and up to {MAX_RADIUS_KM:,} km")
    place = opt.position(near)
    from tvws.geo.outline import us_land
    from tvws.geo.squares import sign_hint

    if not us_land().near(place, radius_km):
        raise InputError(f"--near {place} has no US land within {radius_km:g} km{sign_hint(place)}")
    return place, Box.at(place).padded(radius_km).rounded_out(3).text


def start_time(start: str | None) -> datetime | None:
    return None if start is None else time_or_now(start)
