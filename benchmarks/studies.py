"""The national grid: a study of one station, and the table by county with people.

python -m benchmarks.studies HOME POPULATION [CALL_SIGN]

HOME is that of benchmarks.national_build. Each is run once beforehand, so that no compiling is timed.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.running import against
from benchmarks.service import TVWS

ROUNDS = 3


def median_s(command: list[object], folder: str) -> float:
    times = []
    for _ in range(1 + ROUNDS):
        shutil.rmtree(Path(folder, "dark"), ignore_errors=True)
        began = time.monotonic()
        subprocess.run([*TVWS, *map(str, command)], check=True, capture_output=True, cwd=folder)
        times.append(time.monotonic() - began)
    return statistics.median(times[1:])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("population", type=Path)
    parser.add_argument("call_sign", nargs="?", default="KUSA")
    given = parser.parse_args()
    common = "--home", given.home.resolve(), "--population", given.population.resolve()
    with TemporaryDirectory() as folder:
        Path(folder, "dark.toml").write_text(f'records.remove = [{{call_sign = "{given.call_sign}"}}]')
        study = median_s(["study", "dark.toml", "--out", "dark", *common], folder)
        counties = median_s(["export", "summary", "--by", "county", *common], folder)
    return max(against("one station's study, s", study, 20), against("the nation by county, s", counties, 30))


if __name__ == "__main__":
    sys.exit(main())
