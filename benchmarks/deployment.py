"""A real deployment's work: a cold build, a week's change, a roll.

python -m benchmarks.deployment RECORDS TERRAIN SRTM_TILE [--coarse] [--rules NAME] [--folder FOLDER]

The nation is built under fcc-2024, on tiles of 3 arc-seconds that are generated first and take 6 GB.
With --coarse it is built on TERRAIN itself. FOLDER keeps the tiles, and the home until the next run.
"""

import argparse
import csv
import random
import shutil
import statistics
import sys
import tempfile
from datetime import datetime
from functools import partial
from pathlib import Path

from benchmarks import fine_terrain
from benchmarks.running import ROOT, START, Run, against, cold_run, timed
from tvws.geo.places import Box
from tvws.times import HOUR, iso

CHANGED_SHARE = 0.01
ROLLS = 5
STATIONS = "tv_us.csv"


def a_week_later(records: Path, folder: Path) -> Path:
    """A copy, in which a seeded sample of the stations have half their power."""
    folder.mkdir()
    for each in records.glob("*.csv"):
        shutil.copyfile(each, folder / each.name)
    with (records / STATIONS).open(newline="") as file:
        rows = list(csv.DictReader(file))
    for row in random.Random(0).sample(rows, round(len(rows) * CHANGED_SHARE)):
        row["erp_watts"] = row["erp_watts"] and f"{float(row['erp_watts']) / 2:.3f}"
    with (folder / STATIONS).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return folder


def measure(home: Path, records: Path, later: Path, flags: list[str]) -> dict[str, Run]:
    shutil.rmtree(home, ignore_errors=True)
    hours = [iso(datetime.fromisoformat(START) + n * HOUR) for n in range(1, ROLLS + 2)]
    with tempfile.TemporaryDirectory() as compiled:
        cold = cold_run(home, [records], *flags, compiled=compiled)
        again = partial(timed, home, compiled=compiled, source=ROOT)
        week = again(["run", "--start", hours[0], "--from", later, *flags])
        rolls = {(run := again(["refresh", "--start", each])).seconds: run for each in hours[1:]}
    return {"cold": cold, "a week's change": week, "an hourly roll": rolls[statistics.median_high(rolls)]}


def show(runs: dict[str, Run]) -> None:
    for job, run in runs.items():
        print(f"{job}: {run.seconds:.1f} s, {run.peak_mb:,.0f} MB; the home then has {run.disk_mb:,.0f} MB")
        for stage, seconds in run.stages.items():
            print(f"  {stage}: {seconds:.1f} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("records", "terrain", "tile"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--coarse", action="store_true")
    parser.add_argument("--rules", default="fcc-2024")
    parser.add_argument("--bbox", help="W,S,E,N, for a trial")
    parser.add_argument("--folder", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, terrain = given.folder or Path(scratch), given.terrain
        if not given.coarse:
            box = Box.parse(given.bbox) if given.bbox else None
            terrain = fine_terrain.generate(folder / "tiles", terrain, given.tile, box)
        flags = [
            f"--terrain={terrain}",
            f"--rules={given.rules}",
            *[f"--bbox={given.bbox}"] * bool(given.bbox),
        ]
        later = a_week_later(given.records, Path(scratch, "later"))
        runs = measure(folder / "home", given.records, later, flags)
    show(runs)
    cold, week, roll = runs.values()
    missed = [against("an hourly roll, s", roll.seconds, 3)]
    if not given.coarse:
        missed += (
            against("the cold build, s", cold.seconds, 480),
            against("its peak memory, MB", cold.peak_mb, 4000),
            against("a week's change, over the cold build", week.seconds / cold.seconds, 1 / 3),
        )
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
