"""The nation under each rule set from the same records: the builds' times, maps, and a table by state.

python -m benchmarks.rule_sets NEW_FOLDER TERRAIN RECORDS...

The folder is left with both homes, the table, and the pictures that docs/rules-2024.md shows.
"""

import argparse
import csv
import subprocess
import sys
from pathlib import Path

from benchmarks.running import START, against, cold_run
from benchmarks.service import TVWS

RULES = "fcc-2011", "fcc-2024"
CLASSES = "fixed_30m", "portable_100mw"


def mean_channels(home: Path) -> dict[tuple[str, str], float]:
    command = [*TVWS, "export", "summary", "--device", ",".join(CLASSES), "--home", str(home)]
    rows = csv.DictReader(subprocess.check_output(command, text=True).splitlines())
    return {(row["name"], row["device"]): float(row["mean_channels"]) for row in rows}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("terrain")
    parser.add_argument("records", nargs="+")
    given = parser.parse_args()
    runs = [
        cold_run(given.folder / each, given.records, "--terrain", given.terrain, "--rules", each)
        for each in RULES
    ]
    for name, run in zip(RULES, runs, strict=True):
        print(f"{name}: {run.seconds:.0f} s, {run.peak_mb:.0f} MB of memory, {run.disk_mb:.0f} MB on disk")
        picture = ["--at", START, "--width", "1400", "--out", str(given.folder / f"{name}.png")]
        subprocess.run([*TVWS, "map", *picture, "--home", str(given.folder / name)], check=True)
    old, new = (mean_channels(given.folder / each) for each in RULES)
    with (given.folder / "states.md").open("w") as table:
        for state in dict.fromkeys(state for state, _ in old):
            cells = (
                f"{old[state, c]:.1f} | {new[state, c]:.1f} | {new[state, c] - old[state, c]:+.1f}"
                for c in CLASSES
            )
            print(f"| {state} | {' | '.join(cells)} |", file=table)
    return against("the time under fcc-2024 over that under fcc-2011", runs[1].seconds / runs[0].seconds, 4)


if __name__ == "__main__":
    sys.exit(main())
