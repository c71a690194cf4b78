"""The service on a copy of a home, with its clock set within the grid's hours; and an empty one."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
from fastapi import FastAPI

from benchmarks.running import ROOT
from tvws.geo.places import Position
from tvws.grid.reader import Grid
from tvws.portal.app import create_app
from tvws.settings import Settings
from tvws.times import now, time_or_now
from tvws.web.server import serve

FCC_ID = "BENCH-1"
TVWS = [sys.executable, "-m", "tvws"]


def using(source: Path) -> dict[str, str]:
    """The environment in which a command runs that copy of the project."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (source / "pipeline", source)))}


@contextmanager
def equipped(home: Path, environment: Mapping[str, str] | None = None) -> Iterator[tuple[Path, str]]:
    """A copy with a certified model, and a device token. A generation's files never change, so are linked."""

    def copy(source: str, target: str) -> None:
        (os.link if "generations" in Path(source).parts else shutil.copy2)(source, target)

    with tempfile.TemporaryDirectory(dir=home.resolve().parent) as folder:
        made = shutil.copytree(home, Path(folder, "home"), symlinks=True, copy_function=copy)
        Path(folder, "devices.csv").write_text(f"fcc_id\n{FCC_ID}\n")
        run = partial(subprocess.run, check=True, capture_output=True, text=True, env=environment)
        run([*TVWS, "sync", "--from", f"{folder}/devices.csv", "--accept", "csv_devices", "--home", made])
        yield made, run([*TVWS, "admin", "issue", "bench", "--role", "device", "--home", made]).stdout.strip()


@contextmanager
def running(*arguments: object, environment: Mapping[str, str] | None = None) -> Iterator[tuple[str, int]]:
    """Given a home and a time, the lookup, and with a third argument the portal too; given nothing, the empty
    service. Yields its address and process."""
    command = [sys.executable, "-P", "-m", "benchmarks.service", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=environment or using(ROOT)
    ) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().strip(), server.pid
        finally:
            server.terminate()


def on_land(grid: Grid, count: int, seed: int) -> list[Position]:
    """Uniform by area, over the land in the grid's regions."""
    from tvws.geo.outline import us_land

    random, found = np.random.default_rng(seed), list[Position]()
    boxes = np.array([(e.south, e.north, e.west, e.east) for e in grid.description.regions.values()], float)
    boxes[:, :2] = np.sin(np.radians(boxes[:, :2]))
    areas = (boxes[:, 1] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 2])
    while len(found) < count:
        low, high, west, east = random.choice(boxes, count, p=areas / areas.sum()).T
        lats, lons = np.degrees(np.arcsin(random.uniform(low, high))), random.uniform(west, east)
        tried = list(map(Position, lats.round(6).tolist(), lons.round(6).tolist()))
        found += (each for each, held in zip(tried, us_land().holds(tried), strict=True) if held)
    return found[:count]


def _empty() -> FastAPI:
    app = FastAPI(openapi_url=None)

    @app.get("/")
    async def empty() -> None:
        return None

    return app


def _at(settings: Settings, time: datetime, portal: bool) -> FastAPI:
    behind = now() - time
    return create_app(settings, only_lookup=not portal, clock=lambda: now() - behind)


if __name__ == "__main__":
    given = Settings(home=sys.argv[1] if sys.argv[1:] else ".", rate_limit=1e6, rate_burst=1e6, trial=True)
    app = partial(_at, given, time_or_now(sys.argv[2]), bool(sys.argv[3:])) if sys.argv[1:] else _empty
    serve(app, given, "127.0.0.1", 0, partial(print, flush=True))
