"""What links add to a plan, on 3 arc-second terrain in the foothills of the Sierra Nevada.

python -m benchmarks.links COMMIT [--data DATA]

The small network is also planned by the release at COMMIT, which knows nothing of links.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.running import ROOT, START, against, cost_of, released_source
from tests.files import write_csv
from tvws.geo.geodesy import travel
from tvws.geo.places import Position

MIDDLE = Position(37.45, -120.15)
_REPEATS = 3


def write_network(path: Path, towers: int, customers: int, radius_km: float) -> Path:
    random = np.random.default_rng(0)
    rows = []
    for role, count, heights_m in (("tower", towers, (25, 45)), ("customer", customers, (4, 10))):
        for number in range(1, count + 1):
            metres = 1000 * radius_km * np.sqrt(random.uniform())
            lat, lon = travel(MIDDLE.lat, MIDDLE.lon, random.uniform(0, 360), metres)
            height_m = round(random.uniform(*heights_m))
            rows.append(
                {"name": f"{role} {number}", "role": role, "lat": lat, "lon": lon, "height_m": height_m}
            )
    return write_csv(path, rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        released = released_source(folder / "released", given.commit)
        # Each has its own home, since a release cannot open the registry of a later one.
        homes = {released: folder / "earlier", ROOT: folder / "home"}
        for source, home in homes.items():
            cost_of(source, "-m", "tvws", "sync", "--from", given.data / "national-2014", "--home", home)
        terrain = "--terrain", given.data / "terrain-3s-california", "--terrain", given.data / "terrain"
        plan = "-m", "tvws", "plan", *terrain, "--rules", "fcc-2024", "--at", START
        small = write_network(folder / "small.csv", 3, 40, radius_km=12)
        pairs = [
            [cost_of(source, *plan, small, "--home", home) for source, home in homes.items()]
            for _ in range(_REPEATS)
        ]
        large = write_network(folder / "large.csv", 10, 400, radius_km=30)
        cost = cost_of(ROOT, *plan, large, "--home", homes[ROOT], "--out", folder / "report.html")
    print(
        f"3 towers and 40 customers: {median(now.processor_seconds for _, now in pairs):.1f} s of processor"
    )
    print(f"10 towers and 400 customers, with the report: {cost.processor_seconds:.0f} s of processor")
    ratio = median(now.processor_seconds / before.processor_seconds for before, now in pairs)
    missed = against("3 and 40, as a multiple of the release's processor time", ratio, 1.5)
    missed += against("10 and 400, s", cost.seconds, 120) + against("10 and 400, MB", cost.peak_mb, 1000)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
