"""The options that `tvws run`, `build` and `refresh` share, read as a request for a build."""

from datetime import datetime
from typing import TYPE_CHECKING

from tvws.settings import load_settings
from tvws.times import time_or_now

if TYPE_CHECKING:
    from tvws.jobs.build import BuildRequest


def read_build_options(start: str | None, bbox: str | None, **flags: object) -> "BuildRequest":
    settings, time = load_settings(bbox=bbox, **flags), start_time(start)
    from tvws.jobs.build import BuildRequest

    return BuildRequest.of(settings, time)


def start_time(start: str | None) -> datetime | None:
    return None if start is None else time_or_now(start)
