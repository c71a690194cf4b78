"""The Berkeley group's channels of 2011, beside a study under their assumptions.

python -m benchmarks.berkeley NEW_FOLDER TV_QUERY_FILE THEIR_RESULTS POPULATION

Why the counts differ at most points: their contours appear larger than the FCC's curves give for stations
with a filed HAAT, and smaller for the four in five that have none, for which we take the mast's height. At an
eighth of the points, adding 14 km to the former and giving the latter 0.6 of their radius at 30 m brought 70%
of the counts within one. That is a fit, and their method was not seen.
"""

import argparse
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

import tvws
from benchmarks.service import TVWS


def study(folder: Path, stations: Path, population: Path, bbox: str = "-125,24,-66,50") -> dict:
    run = [
        "run",
        "--from",
        stations,
        "--terrain",
        "flat",
        f"--bbox={bbox}",
        "--start",
        "2011-06-01",
        "--hours",
        1,
    ]
    subprocess.run([*TVWS, *map(str, run), "--home", folder / "home"], check=True, capture_output=True)
    return tvws.study(
        Path(__file__).with_suffix(".toml"), folder / "study", population=population, home=folder / "home"
    )


def at_their_points(folder: Path, theirs: Path) -> pd.DataFrame:
    points = tvws.channels_at(pd.read_csv(theirs), home=folder / "study")
    return points[points.tvws_served].assign(area=lambda each: np.cos(np.radians(each.latitude)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("folder", "stations", "theirs", "population"):
        parser.add_argument(name, type=Path)
    given = parser.parse_args()
    totals = study(given.folder, given.stations, given.population)["totals"]
    by_land, by_person = totals["mean_channels_after"], totals["mean_channels_by_person_after"]
    print(f"The study: {by_land:.2f} by land, {by_person:.2f} by person")
    points = at_their_points(given.folder, given.theirs)
    for whose, counts in (("Theirs", points.channels), ("Ours", points.tvws_channel_count)):
        by_land, by_person = (np.average(counts, weights=points[each]) for each in ("area", "population"))
        print(f"{whose} at their {len(points):,} points: {by_land:.2f} by land, {by_person:.2f} by person")
    apart = (points.tvws_channel_count - points.channels).abs()
    print(f"The same at {(apart == 0).mean():.1%}, within one at {(apart <= 1).mean():.1%}")


if __name__ == "__main__":
    main()
