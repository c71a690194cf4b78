"""A seeded sample of a home's squares, step by step in one process, beside two references.

python -m benchmarks.squares HOME [--squares N]

The baseline burns the same zones with GDAL, channel by channel, and packs the same masks. It is handed the
zones as GeoJSON, and burns each distinct list of them once. The floor only compresses and writes the finished
chunks. Where GDAL and the kernel differ, GEOS says which is right.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine

from benchmarks.running import against
from tvws.analysis.cells import served_squares
from tvws.build import square_arrays, square_task
from tvws.build.chunk_runs import Masks
from tvws.build.scanline import States
from tvws.geo.squares import CELLS_PER_DEGREE, Cell, Square
from tvws.grid import chunks
from tvws.grid.generations import Generations
from tvws.jobs.inputs import current_snapshot, load_inputs
from tvws.jobs.saved_settings import settings_of
from tvws.protection.gather import Inputs, gather
from tvws.protection.zones import Zone, zones_of
from tvws.rules import rule_set
from tvws.rules.channels import ChannelSet
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice

COUNT = 24
SHAPE = CELLS_PER_DEGREE, CELLS_PER_DEGREE


class Sample:
    def __init__(self, inputs: Inputs, folder: Path) -> None:
        self.inputs, self.rules, self.file = inputs, inputs.rules, folder / "shard"
        self.seconds, self.cells = Counter[str](), Counter[str]()

    @contextmanager
    def timing(self, step: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.seconds[step] += time.perf_counter() - began

    def measure(self, square: Square) -> None:
        rules = self.rules
        protections = [each for each in gather(self.inputs, [square.box], []) if not each.schedule]
        with self.timing("land and site limit"):
            states = square_task.states_of(
                square_task.SquareRequest(
                    square, square_task.SquareGround(square.box, None, self.inputs.terrain), []
                ),
                rules,
            )
        with self.timing("growing zones, none shared with a neighbour"):
            zones = [zone for each in protections for zone in zones_of(each, rules)]
        with self.timing("reserved channels"):
            zones = square_arrays.with_reserved(square, zones, rules)

        def filled() -> Iterator[Masks]:
            return (chunk.cells() for chunk in square_arrays.static_masks(square, states, zones, rules))

        with self.timing("filling"):
            for _ in filled():
                pass
        with self.timing("filling and writing"):
            self.write(filled())
        finished = list(filled())
        with self.timing("the floor"):
            self.write(finished)
        shapes = [zone.area.__geo_interface__ for zone in zones]
        with self.timing("the GDAL baseline"):
            theirs = with_gdal(square, states, zones, shapes, rules)
        self.compare(square, chunks.square(self.file.read_bytes(), "<u8", len(rules.devices)), theirs, zones)

    def write(self, found: Iterable[Masks]) -> None:
        self.file.write_bytes(chunks.shard(list(map(chunks.encode_unless_blank, found))) or b"")

    def compare(self, square: Square, ours: Masks, theirs: Masks, zones: Sequence[Zone]) -> None:
        self.cells["compared"] += ours[0].size
        area = cache(lambda number: zones[number].area)
        for row, col in np.argwhere((ours != theirs).any(axis=0)).tolist():
            box, wrong = shapely.box(*Cell(square, row, col).box.bounds), False
            for device, own, other in zip(
                self.rules.devices, ours[:, row, col], theirs[:, row, col], strict=True
            ):
                for channel in ChannelSet(int(own ^ other)):
                    areas = list(map(area, closing(zones, device.name, channel)))
                    # A zone that ends on a cell's edge may go either way.
                    offered = channel in ChannelSet(int(own))
                    touched = shapely.intersects(areas, box.buffer(-1e-9 if offered else 1e-9)).any()
                    wrong |= touched == offered
            self.cells["in which the kernel is wrong" if wrong else "in which GDAL is wrong, or neither"] += 1


def closing(zones: Sequence[Zone], case: str, channel: int) -> tuple[int, ...]:
    return tuple(n for n, zone in enumerate(zones) if channel in zone.channels and case in zone.cases)


def with_gdal(
    square: Square, states: States, zones: Sequence[Zone], shapes: Sequence[object], rules: RuleSet
) -> Masks:
    """For rules whose cases are their classes."""
    transform = Affine(1 / CELLS_PER_DEGREE, 0, square.west, 0, 1 / CELLS_PER_DEGREE, square.south)

    @cache
    def burnt(numbers: tuple[int, ...]) -> np.ndarray:
        chosen = [shapes[n] for n in numbers]
        return rasterize(chosen, SHAPE, transform=transform, all_touched=True, dtype="uint8").view(bool)

    masks = np.zeros((len(rules.devices), *SHAPE), np.uint64)
    for mask, device in zip(masks, rules.devices, strict=True):
        mask[states == 1 if device.site_limit else states > 0] = device.channels.mask
        for channel in device.channels:
            if found := closing(zones, device.name, channel):
                np.bitwise_and(mask, ~np.uint64(1 << channel), out=mask, where=burnt(found))
    return masks


def report(home: Path, count: int) -> bool:
    """Gives whether a target is missed."""
    settings = settings_of(Settings(home=home), Generations(Home(home)).current().description)
    served = sorted(served_squares(Generations(Home(home)).current().files))
    chosen = [served[n] for n in np.random.default_rng(0).permutation(len(served))[: count + 1]]
    inputs = load_inputs(
        settings, current_snapshot(Home(home)), TerrainChoice.of(settings).files, rule_set("fcc-2011")
    )
    with tempfile.TemporaryDirectory() as folder:
        # The first is for loading the compiled code and the outline.
        Sample(inputs, Path(folder)).measure(Square(39, -106) if Square(39, -106) in served else chosen[0])
        sample = Sample(inputs, Path(folder))
        for square in chosen[1:]:
            sample.measure(square)
    took = sample.seconds
    print(f"\nOne square, the mean of {len(chosen) - 1}:")
    for step, seconds in took.items():
        print(f"{step:58}{seconds / (len(chosen) - 1) * 1000:9.1f} ms")
    for name, cells in sample.cells.items():
        print(f"{f'cells {name}':58}{cells:9}")
    return any(
        [
            against(
                "the baseline over filling", took["the GDAL baseline"] / took["filling"], 10, at_least=True
            ),
            against("filling and writing over the floor", took["filling and writing"] / took["the floor"], 2),
            against("cells in which the kernel is wrong", sample.cells["in which the kernel is wrong"], 0),
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--squares", type=int, default=COUNT)
    given = parser.parse_args()
    sys.exit(report(given.home, given.squares))
