"""A summary by county, and the channels of scattered points, on a national grid: today, and as released.

python -m benchmarks.analysts HOME CENTRES_OF_POPULATION [--points N] [--rounds N]
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.running import ROOT, against, cost_of, released_source
from benchmarks.service import on_land
from tvws.grid.generations import Generations
from tvws.storage.home import Home

RELEASED = "639f887"
IN_PYTHON = """
import sys, pandas, tvws
tvws.channels_at(pandas.read_csv(sys.argv[1]), home=sys.argv[2]).to_pickle(sys.argv[3])
"""


def rows_that_differ(old_file: Path, new_file: Path) -> int:
    """In any figure that both have. A centre on a county's very edge may fall to either side of it."""
    old, new = (
        pd.read_csv(file) if file.suffix == ".csv" else pd.read_pickle(file) for file in (old_file, new_file)
    )
    is_same = np.ones(len(old), bool)
    # The release wrote a county's code after an apostrophe. Its geoid is compared.
    for column in old.columns.difference(["code", "warnings", "credit", "tvws_warnings", "tvws_credit"]):
        if column == "served_km2":
            is_same &= (old[column] - new[column]).abs().to_numpy() < 0.01  # one cell
        else:
            is_same &= (old[column].map(str) == new[column].map(str)).to_numpy()
    return int((~is_same).sum())


def main(home: Path, centres: Path, points: int, rounds: int) -> int:
    missed = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sources = {"released": released_source(folder / "released", RELEASED), "today": ROOT}
        places = on_land(Generations(Home(home)).current(), points, 0)
        sites = folder / "sites.csv"
        pd.DataFrame([(place.lat, place.lon) for place in places], columns=["lat", "lon"]).round(6).to_csv(
            sites
        )
        export = ["-m", "tvws", "export"]
        jobs = {
            "the nation by county": (
                [*export, "summary", "--by", "county", "--population", centres, "--home", home, "--out"],
                ".csv",
                1 / 4,
            ),
            "export sites": ([*export, "sites", sites, "--home", home, "--out"], ".csv", 1 / 3),
            "channels_at": (["-c", IN_PYTHON, sites, home], ".pickle", 1 / 3),
        }
        for job, (arguments, ending, target) in jobs.items():
            outputs = [folder / f"{name}{ending}" for name in sources]
            costs = [
                [
                    cost_of(source, *arguments, out)
                    for source, out in zip(sources.values(), outputs, strict=True)
                ]
                for _ in range(rounds)
            ]
            released, today = map(min, zip(*costs, strict=True))
            for name, cost in zip(sources, (released, today), strict=True):
                times = f"{cost.seconds:.1f} s, {cost.processor_seconds:.1f} s of CPU"
                print(f"{job}, {name}: {times}, {cost.peak_mb:.0f} MB")
            missed.append(
                against("  time, as a share of the released", today.seconds / released.seconds, target)
            )
            missed.append(against("  memory, MB", today.peak_mb, 2000))
            missed.append(against("  rows that differ", rows_that_differ(*outputs), 0))
    return int(any(missed))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path, help="A national home that both releases can open.")
    parser.add_argument("centres", type=Path, help="The Census Bureau's centres of population.")
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=2, help="The quickest of them counts.")
    sys.exit(main(**vars(parser.parse_args())))
