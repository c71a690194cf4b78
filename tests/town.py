"""A corner of Kansas that is quick to build: a station, a daily microphone booking and a hill."""

import re
from datetime import UTC, datetime

import numpy as np

from tests.files import microphone_row, station_row, write_csv, write_tile
from tvws.geo.places import Position
from tvws.grid.answer import answer
from tvws.grid.generations import Generations
from tvws.jobs import status as status_job
from tvws.jobs.build import grid as build_job
from tvws.jobs.build.request import BuildRequest
from tvws.jobs.sync import records as sync_job
from tvws.report import Report
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import now, time_or_now

START = datetime(2014, 7, 10, tzinfo=UTC)
BBOX = "-98.6,38.4,-97.9,38.6"
HALL = Position(38.5, -98.5)
HILL = Position(38.45, -98.3)

# KAAA closes 24 to 26 at the hall; 36 and 38 are reserved. The booking takes 30 and 31 from 18:00 to 21:00.
FIXED_AT_HALL = [n for n in [2, *range(5, 52)] if n not in (24, 25, 26, 36, 37, 38)]
FIXED_TODAY = [n for n in range(2, 36) if n not in (24, 25, 26)]  # under fcc-2024
FIXED_WHILE_BOOKED = [n for n in FIXED_AT_HALL if n not in (30, 31)]


def sync(home, *paths, time=None, settings=None, **overrides):
    report, chosen = Report(), Settings(home=home.root, **settings or {})
    return sync_job.sync(chosen, paths, report, time or now(), sync_job.SyncOverrides(**overrides)), report


def status(home, **settings):
    return status_job.status(Settings(home=home.root, **settings), now())


def load(home, folder):
    stations = write_csv(folder / "stations.csv", [station_row()])
    bookings = write_csv(folder / "bookings.csv", [microphone_row(event_rrule="FREQ=DAILY")])
    sync(home, stations, bookings)
    return stations, bookings


def write_terrain(folder):
    def height(lat, lon):
        return 500 + 200 * np.exp(-((lat - HILL.lat) ** 2 + (lon - HILL.lon) ** 2) / 0.02**2)

    return write_tile(folder / "town.tif", -99, 38, -97, 39, height)


def build(home, scheduler, *, bbox=BBOX, start=START, time=None, full=False, report=None, **settings):
    chosen = Settings(home=home.root, scheduler=scheduler, bbox=bbox, **{"terrain": ("flat",)} | settings)
    request = BuildRequest.of(chosen, start, replace=True)
    return build_job.build(request, report or Report(), lambda: time or now(), full=full)


def at_hall(home, at="2014-07-10T12:00Z", **settings):
    grid = Generations(Home.of(Settings(home=home.root, **settings))).current()
    return answer(grid, HALL, None, time_or_now(at)).model_dump(mode="json")


def arrays(grid):
    """The checksum of every file but the groups' own, which name the generation."""
    return {
        name: each
        for name, each in grid.checksums.items()
        if not re.fullmatch(r"(overview_\d+/)?(\w+/)?zarr.json", name)
    }
