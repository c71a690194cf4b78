"""From starting `tvws refresh` to a changed answer from the running lookup, on a copy of a national home.

python -m benchmarks.refresh HOME [--store s3://BUCKET/NEW_FOLDER [--rolls N]]

HOME is one that this release built, such as the one that benchmarks.national_build leaves. With
--store, the copy is first built again in that store, which the TVWS_S3_ variables say how to reach. Its
generations share their objects, and what a week of hourly rolls writes is counted.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import requests

from benchmarks.running import against
from benchmarks.service import TVWS
from tvws.grid.format import Description
from tvws.grid.generations import Generations
from tvws.lookup.pending.overlay import WARNING as PENDING
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.times import HOUR, iso

ROLL_TARGET_S, BOOKING_TARGET_S = 3, 15
HOURS_A_WEEK = 168
SHOWN_WITHIN_S = 2  # of the refresh's end; the lookup asks a store for the current generation once a second
ROUNDS = 5

Answer = dict[str, Any]


class Bench:
    def __init__(self, home: Path, address: str) -> None:
        self.home, self.address, self.web = home, address, requests.Session()
        self.web.trust_env = False

    def ask(self, lat: float, at: datetime) -> Answer:
        found: Answer = self.web.get(self.address, params={"lat": lat, "lon": -100.5, "at": iso(at)}).json()
        return found

    def refresh(self, start: datetime, changed: Callable[[], bool]) -> float:
        if changed():
            sys.exit("the answer was as expected before the refresh")
        command = [*TVWS, "refresh", "--home", str(self.home), "--start", iso(start)]
        began = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
            last_running = began
            while not changed():
                if run.poll() is None:
                    last_running = time.monotonic()
                elif time.monotonic() - last_running > SHOWN_WITHIN_S:
                    sys.exit(f"the answer did not change: {run.communicate()[1]}")
                time.sleep(0.1)
            return time.monotonic() - began

    def roll(self, start: datetime, count: int) -> float:
        return self.refresh(start, lambda: "channels" in self.ask(44, start + (count - 1) * HOUR))

    def book(self, start: datetime, lat: float) -> float:
        load_booking(self.home, start, lat, channel := self.ask(lat, start)["channels"][-1])
        if channel in self.ask(lat, start)["channels"]:
            sys.exit("the booking was not protected at once")
        return self.refresh(start, lambda: PENDING not in self.ask(lat, start)["warnings"])


def load_booking(home: Path, start: datetime, lat: float, channel: int) -> None:
    (path := home / "booking.csv").write_text(
        "uid,entity_type,channel,location_type,geometry,event_start,event_end,event_rrule\n"
        f"BENCH{lat},LP_AUX,{channel},MULTI_POINT,{lat} -100.5,{iso(start)},{iso(start + 3 * HOUR)},\n"
    )
    subprocess.run([*TVWS, "sync", "--from", path, "--home", home], check=True, capture_output=True)


def move(home: Path, about: Description, store: str) -> None:
    """The first sync into a store carries the snapshot over."""
    os.environ.update(TVWS_STORE=store, TVWS_STORE_SHARING="true")
    load_booking(home, about.hours.start, 39.5, 21)
    flags = [f"--terrain={each}" for each in about.inputs.terrain]
    command = [*TVWS, "build", *flags, "--start", iso(about.hours.start), "--home", str(home)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def count_objects(home: Path, start: datetime, rolls: int) -> list[bool]:
    """Gives whether each target is missed."""
    bucket = Home.of(Settings(home=home)).bucket
    assert bucket
    sizes, written = {each.name: each.size for each in bucket.below("grid").objects()}, []
    for number in range(1, rolls + 1):
        command = [*TVWS, "refresh", "--home", str(home), "--start", iso(start + number * HOUR)]
        subprocess.run(command, check=True, capture_output=True)
        before, sizes = sizes, {each.name: each.size for each in bucket.below("grid").objects()}
        written.append(len(sizes.keys() - before.keys()))
        print(
            f"roll {number}: {written[-1]} objects; the store has {sum(sizes.values()) / 1e6:.0f} MB",
            flush=True,
        )
    return [
        against("objects that a roll writes, the median", statistics.median(written), 100),
        against("objects that a roll writes, the most", max(written), 100),
        against(f"the store after {rolls} more rolls, MB", sum(sizes.values()) / 1e6, 3000),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--store")
    parser.add_argument("--rolls", type=int, default=HOURS_A_WEEK)
    given = parser.parse_args()
    times: dict[str, list[float]] = {"hourly roll": [], "new booking": []}
    with tempfile.TemporaryDirectory() as folder:
        home = shutil.copytree(given.home, Path(folder, "home"), symlinks=True)
        about = Generations(Home(home)).current().description
        hours = about.hours
        if given.store:
            move(home, about, given.store)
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
        missed = [
            against("an hourly roll, the median s", statistics.median(times["hourly roll"]), ROLL_TARGET_S),
            against("a new booking, the slowest s", max(times["new booking"]), BOOKING_TARGET_S),
        ]
        if given.store:
            missed += count_objects(home, hours.start + ROUNDS * HOUR, given.rolls)
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
