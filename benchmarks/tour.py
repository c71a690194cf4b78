"""`tvws microphones` on a file of ten large cities, from starting the command to its sheet and files.

python -m benchmarks.tour HOME

HOME has the nation's records and terrain.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.running import against
from benchmarks.service import TVWS

CITIES = (
    *("Nashville,TN", "Atlanta,GA", "New York,NY", "Boston,MA", "Chicago,IL"),
    *("Denver,CO", "Los Angeles,CA", "San Diego,CA", "Seattle,WA", "Austin,TX"),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home")
    home = parser.parse_args().home
    with tempfile.TemporaryDirectory() as folder:
        (venues := Path(folder, "venues.csv")).write_text("\n".join(["city,state", *CITIES]))
        flags = "--tunes", "470-608,614-663", "--count", "24", "--out", f"{folder}/tour.xlsx", "--home", home
        began = time.monotonic()
        subprocess.run([*TVWS, "microphones", venues, *flags], check=True, stdout=subprocess.DEVNULL)
    return int(against("Ten venues, s", time.monotonic() - began, 15))


if __name__ == "__main__":
    sys.exit(main())
