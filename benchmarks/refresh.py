"""From starting `tvws refresh` to a changed answer from the running lookup, on a copy of a national home.

python -m benchmarks.refresh HOME

HOME is one that this release built, such as the one that benchmarks.national_build leaves.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import requests

from tvws.grid.store import GridStore
from tvws.home import Home
from tvws.times import HOUR, iso

TARGET_S = 15
ROUNDS = 5
TVWS = [sys.executable, "-m", "tvws"]

Answer = dict[str, Any]


class Bench:
    def __init__(self, home: Path, address: str) -> None:
        self.home, self.address, self.web = home, address, requests.Session()
        self.web.trust_env = False

    def ask(self, lat: float, at: datetime) -> Answer:
        found: Answer = self.web.get(self.address, params={"lat": lat, "lon": -100.5, "at": iso(at)}).json()
        return found

    def load(self, **row: object) -> None:
        path = self.home / "row.csv"
        path.write_text(f"{','.join(row)}\n{','.join(map(str, row.values()))}\n")
        subprocess.run([*TVWS, "sync", "--from", path, "--home", self.home], check=True, capture_output=True)

    def refresh(self, start: datetime, changed: Callable[[], bool]) -> float:
        if changed():
            sys.exit("the answer was as expected before the refresh")
        command = [*TVWS, "refresh", "--home", str(self.home), "--start", iso(start)]
        began = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
            while (running := run.poll() is None) and not changed():
                time.sleep(0.1)
            seconds = time.monotonic() - began
            if not running and not changed():
                sys.exit(f"the answer did not change: {run.communicate()[1]}")
        return seconds

    def roll(self, start: datetime, count: int) -> float:
        return self.refresh(start, lambda: "channels" in self.ask(44, start + (count - 1) * HOUR))

    def book(self, start: datetime, lat: float) -> float:
        channel, times = self.ask(lat, start)["channels"][-1], (start, start + timedelta(hours=3))
        self.load(
            **{"uid": f"BENCH{lat}", "entity_type": "LP_AUX", "channel": channel},
            **{"location_type": "MULTI_POINT", "geometry": f"{lat} -100.5", "event_rrule": ""},
            **dict(zip(("event_start", "event_end"), map(iso, times), strict=True)),
        )
        return self.refresh(start, lambda: channel not in self.ask(lat, start)["channels"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    times: dict[str, list[float]] = {"hourly roll": [], "new booking": []}
    with tempfile.TemporaryDirectory() as folder:
        home = shutil.copytree(parser.parse_args().home, Path(folder, "home"), symlinks=True)
        hours = GridStore(Home(home)).current().description.hours
        command = [*TVWS, "serve", "--port", "0", "--home", str(home)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                bench = Bench(home, server.stdout.readline().split()[1].partition("?")[0])
                for number in range(1, ROUNDS + 1):
                    times["hourly roll"].append(bench.roll(hours.start + number * HOUR, hours.count))
                    times["new booking"].append(bench.book(hours.start + number * HOUR, 40.5 + number))
            finally:
                server.terminate()
    for name, each in times.items():
        print(
            f"{name}: {min(each):.1f} to {max(each):.1f} s, at worst {max(each) / TARGET_S:.2f} of the target"
        )
    return int(max(map(max, times.values())) > TARGET_S)


if __name__ == "__main__":
    sys.exit(main())
