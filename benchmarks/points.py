"""Seeded points at which a grid is most likely to be wrong."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import shapely
import zarr

from tvws.geo.places import Position
from tvws.geo.squares import CELLS_PER_DEGREE, Cell, Square
from tvws.grid.reader import Grid
from tvws.protection.distance import gap_km
from tvws.protection.model import Protection

EDGE_KM = 0.3
_CORNER = 1e-4
_LAST = CELLS_PER_DEGREE - 1


class Points:
    def __init__(self, grid: Grid, protections: Sequence[Protection], seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._root = zarr.open_consolidated(Path(grid.address) / "grid.zarr", mode="r")
        self._by_kind = defaultdict(list)
        for protection in protections:
            self._by_kind[protection.reason.kind].append(protection)
        self._served: dict[Square, np.ndarray] = {}
        self._windows = {}
        for region, extent in grid.description.regions.items():
            for file in sorted((Path(grid.address) / "grid.zarr" / region / "coverage").glob("c/*/*")):
                square = Square(extent.south + int(file.parent.name), extent.west + int(file.name))
                self._windows[square] = region, extent.window(square)
                self._served[square] = np.packbits(self._read("coverage", square) > 0, axis=1)

    def of_every_sort(self, count: int) -> dict[str, list[Position]]:
        """Half anywhere; half within 300 m of an edge or in a cell's corner."""
        on_edges = (self._in_corner(Cell.at(point)) for point in self._near_edges())
        sorts = {
            "anywhere": (0.5, self._anywhere()),
            "near a zone's edge": (0.25, self._near_edges()),
            "in a corner, near a zone's edge": (0.15, on_edges),
            "in a corner, where the site limit begins": (0.05, self._in_cells(self._at_site_limit, count)),
            "in a corner, where an edge meets a seam": (0.05, self._in_cells(self._at_seams, count)),
        }
        return {name: list(islice(points, round(share * count))) for name, (share, points) in sorts.items()}

    def _anywhere(self) -> Iterator[Position]:
        squares = list(self._served)
        weights = np.array([np.bitwise_count(self._served[square]).sum() for square in squares], float)
        for index in self._forever(
            lambda: self._random.choice(len(squares), 1000, p=weights / weights.sum())
        ):
            served = self._served[squares[index]]
            rows = np.flatnonzero(served.any(axis=1))
            row = int(self._random.choice(rows))
            col = int(self._random.choice(np.flatnonzero(np.unpackbits(served[row]))))
            yield Cell(squares[index], row, col).position(
                *self._random.uniform(_CORNER, 1 - _CORNER, 2).tolist()
            )

    def _near_edges(self) -> Iterator[Position]:
        """Every kind of protection alike. Half the points are just inside, where an error is unsafe."""
        misses = 0
        while misses < 4000:
            protection = self._pick(self._pick(list(self._by_kind.values())))
            clearance_m = self._pick(protection.limits).clearance_km * 1000
            beyond_m = self._pick([self._random.uniform(-300, 300), -self._random.exponential(5)])
            point = self._at_distance(protection, clearance_m + beyond_m)
            misses += 1
            if (
                self._is_served(point)
                and abs(gap_km(protection.footprint, point) - clearance_m / 1000) < EDGE_KM
            ):
                misses = 0
                yield point

    def _at_distance(self, protection: Protection, metres: float) -> Position:
        shape = protection.footprint.shape
        edge = shape.boundary if shape.area else shape
        start = edge.interpolate(self._random.random(), normalized=True) if edge.length else edge
        angle = self._random.uniform(0, 2 * np.pi)
        point = shapely.get_coordinates(start)[0] + max(abs(metres), 1) * np.array(
            [np.cos(angle), np.sin(angle)]
        )
        nearest = shapely.get_coordinates(shapely.shortest_line(shapely.Point(point), edge))[1]
        point = nearest + (point - nearest) * abs(metres) / max(np.hypot(*(point - nearest)), 1e-9)
        lon, lat = protection.footprint.plane.unproject(point[None])[0].tolist()
        return Position(lat, (lon + 180) % 360 - 180)

    def _at_site_limit(self, square: Square) -> np.ndarray:
        return self._beside_a_change(self._read("coverage", square) == 2)

    def _at_seams(self, square: Square) -> np.ndarray:
        changes = self._beside_a_change(self._read("static_mask", square)[2])
        changes[1:_LAST, 1:_LAST] = False
        return changes

    def _in_cells(self, find: Callable[[Square], np.ndarray], count: int) -> Iterator[Position]:
        squares = list(self._served)
        each = max(count // min(len(squares), 200) // 4, 1)
        for index in self._random.permutation(len(squares)):
            square = squares[index]
            cells = np.argwhere(find(square) & np.unpackbits(self._served[square], axis=1).astype(bool))
            for row, col in self._random.permutation(cells)[:each].tolist():
                yield self._in_corner(Cell(square, row, col))

    def _in_corner(self, cell: Cell) -> Position:
        return cell.position(*self._random.choice([_CORNER, 1 - _CORNER], 2).tolist())

    def _is_served(self, point: Position) -> bool:
        cell = Cell.at(point)
        return cell.square in self._served and bool(
            np.unpackbits(self._served[cell.square][cell.row])[cell.col]
        )

    def _read(self, name: str, square: Square) -> np.ndarray:
        region, window = self._windows[square]
        return self._root[f"{region}/{name}"][(..., *window)]

    def _pick(self, items: Sequence):
        return items[self._random.integers(len(items))]

    @staticmethod
    def _forever(draw: Callable[[], np.ndarray]) -> Iterator[int]:
        while True:
            yield from draw().tolist()

    @staticmethod
    def _beside_a_change(values: np.ndarray) -> np.ndarray:
        found = np.zeros(values.shape, bool)
        for cells, flags in ((values, found), (values.T, found.T)):
            differs = cells[1:] != cells[:-1]
            flags[1:] |= differs
            flags[:-1] |= differs
        return found
