"""The km² of channel that one grid withholds and another offers, in the cells that both serve.

python -m benchmarks.lost_channels OLD_HOME NEW_HOME

A km² on which two channels are lost counts twice. Bookings are left out.
"""

import argparse
from pathlib import Path

import numpy as np

from tvws.analysis.cells import each_square, served_squares, square_in
from tvws.grid.format import COVERAGE, STATIC_MASK
from tvws.grid.generations import Generations
from tvws.progress import no_progress
from tvws.storage.home import Home


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("homes", type=Path, nargs=2)
    grids = [Generations(Home(each)).current().files for each in parser.parse_args().homes]
    classes = grids[0].description.device_classes

    def compare(square):
        windows = [square_in(each, square) for each in grids]
        served = np.logical_and(*(arrays.read(COVERAGE, rows, cols)[0] > 0 for arrays, rows, cols in windows))
        old, new = (
            arrays.read(STATIC_MASK, rows, cols, range(len(classes))) for arrays, rows, cols in windows
        )
        row_km2 = windows[0][0].cell_km2[windows[0][1]]
        return [
            (np.bitwise_count(each) * served).sum(axis=2) @ row_km2 for each in (old, old & ~new, new & ~old)
        ]

    squares = sorted(set(served_squares(grids[0])) & set(served_squares(grids[1])))
    offered, lost, gained = np.sum(list(each_square(compare, squares, no_progress)), axis=0)
    print(f"{'':16}{'offered before':>16}{'lost':>12}{'share':>8}{'gained':>10}")
    for name, before, less, more in zip(classes, offered, lost, gained, strict=True):
        print(f"{name:16}{before:16,.0f}{less:12,.0f}{less / before:8.3%}{more:10,.0f}")


if __name__ == "__main__":
    main()
