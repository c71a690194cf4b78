"""What an analyst waits for on a national grid: a map, the table by state, a point, and the portal's tiles.

python -m benchmarks.analysis HOME
"""

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import requests

import tvws
from benchmarks.running import against
from benchmarks.service import TVWS, on_land, running
from tvws.grid.generations import Generations
from tvws.storage.home import Home
from tvws.times import iso


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main(home: Path) -> int:
    grid = Generations(Home(home)).current()
    places = [each for each in on_land(grid, 60, 0) if each.lat < 49 and -125 < each.lon < -67]
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
        drawing, tabling = (
            [*TVWS, *each, "--home", home.resolve()] for each in (["map"], ["export", "summary"])
        )
        run(drawing)  # The first time, matplotlib lists the fonts.
        missed = [
            against("a national map, s", seconds(partial(run, drawing)), 10),
            against("the table by state, s", seconds(partial(run, tabling)), 60),
        ]
    available = tvws.open_grid(home, region="conus").available
    points = [seconds(available.sel(lat=p.lat, lon=p.lon, method="nearest").compute) for p in places]
    missed.append(against("a point's classes, hours and channels: the slowest, ms", 1000 * max(points), 1000))

    with running(home, iso(grid.hours.start), "portal") as (address, _), requests.Session() as web:
        web.trust_env = False
        while not web.get(f"{address}/healthz").json()["in_memory"]:
            time.sleep(2)

        def tile(zoom: int, lat: float, lon: float) -> None:
            x, y = (lon + 180) / 360, (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2
            web.get(f"{address}/tiles/{zoom}/{int(x * 2**zoom)}/{int(y * 2**zoom)}.png").raise_for_status()

        tile(3, 40, -100)
        for zoom in range(3, 14):
            times = [1000 * seconds(partial(tile, zoom, each.lat, each.lon)) for each in places]
            missed.append(
                against(f"a tile at zoom {zoom}: the 95th percentile, ms", np.percentile(times, 95), 100)
            )
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
