"""A published grid against the exact answer, for every device class and hour.

python -m benchmarks.grid_vs_exact HOME [--points N] [--unsafe-only]

A channel that the grid withholds and the exact answer allows must have a witness: a point within one cell
diagonal plus 50 m at which the exact answer forbids it, for the same class and hour. Under rules whose
separations follow the height, a cell takes its highest point's, so that it may have no witness: those are
counted, but are no fault. On fine terrain the search for witnesses is very slow, and --unsafe-only skips it.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.points import Points
from tvws.geo.geodesy import distance_km, travel
from tvws.geo.places import Box, Position
from tvws.geo.squares import Cell
from tvws.grid.format import Coverage
from tvws.grid.generations import Generations
from tvws.jobs.inputs import current_snapshot, load_inputs, with_terrain
from tvws.protection import exact
from tvws.protection.gather import gather
from tvws.rules import rule_set
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice

SPARE_M = 50
_BATCH = 1000


@dataclass
class Tally:
    points: int = 0
    identical: int = 0
    unsafe: list[Position] = field(default_factory=list)
    wasteful: list[Position] = field(default_factory=list)


class Comparison:
    def __init__(self, home: Home, unsafe_only: bool = False) -> None:
        self.unsafe_only = unsafe_only
        self.grid = Generations(home).current()
        about = self.grid.description
        self.rules, self.hours = rule_set(about.rules, about.profiles), about.hours
        self.by_height = len(self.rules.heights.steps_m) > 1
        settings = Settings(home=home.root, terrain=about.inputs.terrain, canopy_m=about.inputs.canopy_m)
        choice = TerrainChoice.of(settings)
        boxes = [Box(each.west, each.south, each.east, each.north) for each in about.regions.values()]
        if about.inputs.bbox:
            boxes = [box for _, box in Box(*about.inputs.bbox).split_at_antimeridian()]
        area = [box.padded(0.5) for box in boxes]
        inputs = with_terrain(
            load_inputs(settings, current_snapshot(home), choice.files, self.rules), choice, area
        )
        self.terrain, self.protections = inputs.terrain, gather(inputs, area, [])

    def run(self, count: int, seed: int = 0) -> Iterator[tuple[str, Tally]]:
        for sort, points in Points(self.grid, self.protections, seed).of_every_sort(count).items():
            yield sort, self.compare(points)

    def compare(self, points: Sequence[Position]) -> Tally:
        tally, ordered = Tally(len(points)), sorted(points, key=_chunk_of)
        for start in range(0, len(ordered), _BATCH):
            batch = ordered[start : start + _BATCH]
            cells = [self.grid.at(Cell.at(point)) for point in batch]
            offered = np.array([cell.available(self.grid.hours.count) for cell in cells])
            allowed = self._allowed(batch, [True] * len(batch))
            tally.identical += int((offered == allowed).all(axis=(1, 2)).sum())
            tally.unsafe += [batch[i] for i in np.flatnonzero((offered & ~allowed).any(axis=(1, 2)))]
            if self.unsafe_only:
                continue
            high = [self.by_height or cell.coverage is Coverage.TOO_HIGH_FOR_FIXED for cell in cells]
            tally.wasteful += self._without_witness(batch, allowed & ~offered, high)
        return tally

    def _without_witness(
        self, points: Sequence[Position], withheld: np.ndarray, high: Sequence[bool]
    ) -> list:
        for rings, at_once in ((1, _BATCH), (4, 100), (16, 10), (64, 1)):
            left = np.flatnonzero(withheld.any(axis=(1, 2)))
            for start in range(0, len(left), at_once):
                group = left[start : start + at_once]
                around = [_around(points[i], rings) for i in group]
                witnesses = [witness for each in around for witness in each]
                allowed = self._allowed(witnesses, np.repeat([high[i] for i in group], len(around[0])))
                withheld[group] &= np.bitwise_and.reduce(
                    allowed.reshape(len(group), -1, *allowed.shape[1:]), 1
                )
        return [points[i] for i in np.flatnonzero(withheld.any(axis=(1, 2)))]

    def _allowed(self, points: Sequence[Position], survey: Sequence[bool]) -> np.ndarray:
        """Where height only bars devices, leaving the ground unsurveyed can only lose a witness."""
        haats = [
            exact.ground_haat_m(self.terrain, p) if wanted else 0
            for p, wanted in zip(points, survey, strict=True)
        ]
        return exact.available(exact.hits(self.protections, points), haats, self.rules, self.hours)


def _around(point: Position, rings: int) -> list[Position]:
    """The corners of the point's cell, and rings out to the allowance."""
    cell = Cell.at(point)
    corners = [cell.position(north, east) for north in (0, 1) for east in (0, 1)]
    allowance_m = distance_km(corners[0], corners[3]) * 1000 + SPARE_M
    ring = np.repeat(np.arange(1, rings + 1), 6 * np.arange(1, rings + 1))
    bearings = np.concatenate([np.arange(6 * k) * 60 / k for k in range(1, rings + 1)])
    lats, lons = travel(point.lat, point.lon, bearings, allowance_m * ring / rings)
    return corners + [Position(lat, (lon + 180) % 360 - 180) for lat, lon in zip(lats, lons, strict=True)]


def _chunk_of(point: Position) -> tuple:
    cell = Cell.at(point)
    return cell.square, cell.row // 240, cell.col // 240


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--unsafe-only", action="store_true")
    given = parser.parse_args()
    faults = 0
    print(f"{'':42}{'points':>8}{'identical':>11}{'unsafe':>8}{'wasteful':>10}")
    comparison = Comparison(Home(given.home), given.unsafe_only)
    for sort, tally in comparison.run(given.points):
        unsafe, wasteful = len(tally.unsafe), "-" if given.unsafe_only else len(tally.wasteful)
        print(f"{sort:42}{tally.points:8}{tally.identical:11}{unsafe:8}{wasteful:>10}", flush=True)
        wrong = tally.unsafe + tally.wasteful * (not comparison.by_height)
        for point in wrong[:10]:
            print(f"    {point.lat!r} {point.lon!r}")
        faults += len(wrong)
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
