"""How a build's time and memory grow with workers, stations, bookings and finer terrain.

python -m benchmarks.scaling RECORDS TERRAIN SRTM_TILE [--bbox W,S,E,N] [--only PART]

Each pair of builds differs in one thing. The kernels are compiled beforehand. The box must be all land.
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
import rasterio
from rasterio.transform import from_origin

from benchmarks.running import Run, against, cold_run
from tvws.geo.places import Box
from tvws.geo.squares import Square
from tvws.terrain.files import files_at
from tvws.terrain.surface import Terrain

TIMES = 10
NATIONAL_SQUARES = 1408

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

    def fine_terrain(self) -> bool:
        whole = Box.parse(self.given.bbox)
        half = Box(whole.west, whole.south, (whole.west + whole.east) // 2, whole.north)
        tiles, costs = self.fine_tiles(whole.padded(450)), []
        self.run(
            "compiling", terrain=tiles, bbox=f"{whole.west},{whole.south},{whole.west + 1},{whole.south + 1}"
        )
        for box in (half, whole):
            squares, bbox = (box.east - box.west) * (box.north - box.south), ",".join(map(str, box.bounds))
            coarse = self.run(f"{squares:.0f} squares at 30 arc-seconds", bbox=bbox)
            fine = self.run(f"{squares:.0f} squares at 3 arc-seconds", bbox=bbox, terrain=tiles)
            costs.append((fine.seconds - coarse.seconds) / squares)
        extra = costs[-1]
        print(f"3 arc-seconds add {extra:.2f} s a square: {extra * NATIONAL_SQUARES:.0f} s for the nation")
        return against("peak memory at 3 arc-seconds, MB", fine.peak_mb, 3000)

    def fine_tiles(self, box: Box) -> Path:
        """The coarse terrain, with the real tile's own detail on every square."""
        with rasterio.open(self.given.tile) as file:
            real = file.read(1)[:1200, :1200].astype(np.float32)
        detail = real - real.reshape(120, 10, 120, 10).mean(axis=(1, 3)).repeat(10, 0).repeat(10, 1)
        (folder := self.folder / "fine").mkdir()
        coarse, steps = Terrain.of(files_at(self.given.terrain)), np.arange(1200) / 1200
        layout = {
            "count": 1,
            "dtype": "float32",
            "crs": "EPSG:4326",
            "tiled": True,
            "compress": "deflate",
            "zlevel": 1,
        }
        for square in Square.covering(box):
            heights = (
                coarse.patch(square.box).at(square.south + 1 - steps[:, None], square.west + steps) + detail
            )
            corner = from_origin(square.west - 0.5 / 1200, square.south + 1 + 0.5 / 1200, 1 / 1200, 1 / 1200)
            with rasterio.open(
                folder / f"{square}.tif", "w", height=1200, width=1200, transform=corner, **layout
            ) as file:
                file.write(heights.astype(np.float32), 1)
        return folder


def main() -> int:
    parts = {
        "workers": Scaling.workers,
        "records": Scaling.records_times_ten,
        "terrain": Scaling.fine_terrain,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("records", "terrain", "tile"):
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
