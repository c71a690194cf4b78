"""How a build's time and memory grow with workers, stations and bookings.

python -m benchmarks.scaling RECORDS TERRAIN SRTM_TILE [--bbox W,S,E,N] [--only PART]

Each pair of builds differs in one thing. The kernels are compiled beforehand.
"""

import argparse
import csv
import re
import sys
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.running import Run, against, cold_run

TIMES = 10

Row = dict[str, str]


class Scaling:
    def __init__(self, given: argparse.Namespace, folder: Path) -> None:
        self.given, self.folder, self.numbers = given, folder, count()
        self.records = sorted(given.records.glob("*.csv"))
        self.run("compiling", bbox="-106,39,-105,40")

    def run(self, name: str, records: list[Path] | None = None, workers: int = 2, **flags: object) -> Run:
        chosen = {"terrain": self.given.terrain, "bbox": self.given.bbox} | flags
        options = [f"--{flag}={value}" for flag, value in chosen.items() if value]
        home = self.folder / f"home{next(self.numbers)}"
        run = cold_run(
            home, records or self.records, *options, workers=workers, compiled=str(self.folder / "code")
        )
        stages = ", ".join(f"{each:.0f}" for each in run.stages.values())
        memory = f"{run.peak_mb:7.0f} MB, {run.client_mb:.0f} in the client, {run.worker_mb:.0f} in a worker"
        print(f"{name:32}{run.seconds:6.0f} s ({stages}){memory}", flush=True)
        return run

    def workers(self) -> bool:
        one, two = (self.run(f"the nation, {n} worker(s)", workers=n, bbox=None) for n in (1, 2))
        return against("one worker's time over two's", one.seconds / two.seconds, 1.7, at_least=True)

    def records_times_ten(self) -> bool:
        def station(row: Row, north: float, east: float) -> Row:
            return {
                "latitude": f"{float(row['latitude']) + north:.6f}",
                "longitude": f"{float(row['longitude']) + east:.6f}",
            }

        def booking(row: Row, north: float, east: float) -> Row:
            def moved(place: re.Match[str]) -> str:
                return f"{float(place[1]) + north:.6f} {float(place[2]) + east:.6f}"

            return {"geometry": re.sub(r"(-?[\d.]+) (-?[\d.]+)", moved, row["geometry"])}

        usual, missed = self.run("the box"), False
        for name, file, move in (("stations", "tv_us.csv", station), ("bookings", "lp_aux.csv", booking)):
            more = self.run(f"{TIMES} times the {name}", self.multiplied(file, move))
            missed |= against(
                f"time with {TIMES} times the {name}, over that without", more.seconds / usual.seconds, TIMES
            )
        return missed

    def multiplied(self, name: str, move: Callable[[Row, float, float], Row]) -> list[Path]:
        """Each copy of a record lies up to half a degree from it."""
        with (self.given.records / name).open(newline="") as file:
            rows = list(csv.DictReader(file))
        shifts = np.random.default_rng(0).uniform(-0.5, 0.5, (TIMES - 1, 2)).tolist()
        with (self.folder / name).open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
            for copy, shift in enumerate(shifts):
                writer.writerows(row | {"uid": f"{row['uid']}{copy}X"} | move(row, *shift) for row in rows)
        return [self.folder / name if each.name == name else each for each in self.records]


def main() -> int:
    parts = {
        "workers": Scaling.workers,
        "records": Scaling.records_times_ten,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("records", "terrain"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--bbox", default="-108,36,-96,42")
    parser.add_argument("--only", choices=parts, action="append")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scaling = Scaling(given, Path(folder))
        missed = [parts[name](scaling) for name in given.only or parts]
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
