"""A cold national build by stage, and a seeded sample of its squares beside GDAL and the floor.

python -m benchmarks.national_build RECORDS TERRAIN [NEW_HOME] [--squares N]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks import squares
from benchmarks.running import against, cold_run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records")
    parser.add_argument("terrain")
    parser.add_argument("home", type=Path, nargs="?", help="to keep the grid")
    parser.add_argument("--squares", type=int, default=squares.COUNT)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        run = cold_run(
            home := given.home or Path(folder, "home"), [given.records], "--terrain", given.terrain
        )
        for name, seconds in run.stages.items():
            print(f"{name:58}{seconds:9.1f} s")
        missed = [
            against("the whole build, s", run.seconds, 120),
            against("peak memory of all processes, MB", run.peak_mb, 3000),
            against("the home on disk, MB", run.disk_mb, 500),
            squares.report(home, given.squares),
        ]
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
