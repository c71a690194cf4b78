"""Reading one generation: a cell, or all the cells that an area touches."""

import random
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property, lru_cache, partial, reduce
from itertools import product, starmap
from operator import and_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvws.errors import DamagedGridError
from tvws.geo.cell_polygons import CellPolygon
from tvws.geo.squares import Cell, Square, locate, region_of
from tvws.grid import chunks
from tvws.grid import format as fmt
from tvws.grid.checked_files import CheckedFiles, DecodedFiles
from tvws.grid.damage_notes import DamageNotes
from tvws.grid.format import CHUNK_CELLS, Coverage
from tvws.grid.run_files import remove_unused
from tvws.grid.runs import (
    BAND_CELLS,
    BAND_ROWS,
    BANDS_A_CHUNK,
    BANDS_A_SHARD,
    pack_runs,
    values_among,
    values_at,
)
from tvws.grid.shard_cache import ShardCache
from tvws.rules import rule_set
from tvws.rules.model import RuleSet
from tvws.storage.versioned import Files, InMemoryFiles

Taken = NDArray[np.uint64]  # by device class and hour

_COVERAGES = tuple(Coverage)


class CellValues(NamedTuple):
    """The values of one cell; or of several, with only the channels that all of them have."""

    coverage: Coverage  # NOT_SERVED only if none of them is
    static_masks: tuple[int, ...]  # by device class
    taken: Taken | None  # None: nothing is scheduled
    partly_served: bool = False
    warning: str | None = None

    def available(self, hours: int) -> NDArray[np.uint64]:
        static_masks = np.array(self.static_masks, np.uint64)[:, None]
        return static_masks.repeat(hours, axis=1) if self.taken is None else static_masks & ~self.taken

    def __and__(self, other: "CellValues") -> "CellValues":
        taken = [masks for masks in (self.taken, other.taken) if masks is not None]
        return CellValues(
            max(self.coverage, other.coverage),
            tuple(map(and_, self.static_masks, other.static_masks)),
            np.bitwise_or.reduce(taken) if taken else None,
            self.partly_served or other.partly_served or bool(self.coverage) != bool(other.coverage),
            self.warning or other.warning,
        )


class _Square(NamedTuple):
    region: str
    static_masks: DecodedFiles
    schedule_ids: DecodedFiles | None


class Grid:
    def __init__(
        self, files: Files, memory: ShardCache | None = None, damage: DamageNotes | None = None
    ) -> None:
        self.address = files.address
        self._shard_cache = memory or ShardCache()
        self.files = CheckedFiles(files, damage, self._shard_cache.folder)
        self.description = self.files.description
        self.checksums = self.files.checksums
        self.hours = self.description.hours
        self._class_count = len(self.description.device_classes)
        self._not_served = CellValues(Coverage.NOT_SERVED, (0,) * self._class_count, None)
        self._squares: dict[tuple[int, int], _Square | None] = {}
        self._tables: dict[tuple[str, int], DecodedFiles] = {}

    @cached_property
    def rules(self) -> RuleSet:
        """The rules that the grid was built under."""
        return rule_set(self.description.rules, self.description.profiles)

    def at(self, cell: Cell) -> CellValues:
        return self._value(cell.square.south, cell.square.west, cell.row, cell.col)

    def at_point(self, lat: float, lon: float) -> CellValues:
        """The same as `at`, without the cost of making a `Cell`."""
        return self._value(*locate(lat, lon))

    def over(self, patch: CellPolygon) -> CellValues:
        return reduce(and_, (values for tile in patch.tiles(CHUNK_CELLS) for values in self._among(*tile)))

    def preload(self) -> Iterator[DamagedGridError | None]:
        """Verify and decode every file that an answer may read.

        The generator yields after each layer of files: its error, or None if it had none.
        """
        status = self.files.preload
        has_all = True
        status.is_running = True
        try:
            for layer in self._every_layer():
                try:
                    has_all &= layer.preload()
                    yield None
                except DamagedGridError as error:
                    has_all = False
                    yield error
            status.has_all_at_hand = has_all
        finally:
            status.is_running = False

    def _every_layer(self) -> Iterator[DecodedFiles]:
        for region, array, *place in (name.split("/") for name in self.checksums if "/c/" in name):
            if array == fmt.SCHEDULE_MASK:
                yield self._schedule_table(region, int(place[1]))
        squares = list(self._every_square())
        # Each worker starts somewhere else, and then finds the others' run files.
        start = random.randrange(len(squares))
        for square in filter(None, starmap(self._square, squares[start:] + squares[:start])):
            yield from filter(None, (square.static_masks, square.schedule_ids))

    def remove_unused_run_files(self) -> None:
        if self._shard_cache.folder:
            # The shards of a square's coverage and its masks differ only in these parts of their names.
            coverages = (name for name in self.checksums if name.split("/")[1:3] == [fmt.COVERAGE, "c"])
            pairs = (
                (name, name.replace(f"/{fmt.COVERAGE}/c/", f"/{fmt.STATIC_MASK}/c/0/")) for name in coverages
            )
            remove_unused(self._shard_cache.folder, (tuple(map(self.checksums.get, pair)) for pair in pairs))

    def _every_square(self) -> Iterator[tuple[int, int]]:
        for extent in self.description.regions.values():
            yield from product(range(extent.south, extent.north), range(extent.west, extent.east))

    def damaged(self) -> list[str]:
        """The files that are missing or altered."""
        return self.files.damaged()

    def verify(self) -> None:
        if damaged := self.damaged():
            raise self.files.fault(f"{fmt.ZARR}/{damaged[0]}")

    def excerpt(self, squares: Collection[Square]) -> InMemoryFiles:
        """Copy into memory all the files that are needed to read those squares."""
        source = self.files.source
        regions = self.description.regions
        arrays = fmt.COVERAGE, fmt.STATIC_MASK, fmt.SCHEDULE_ID
        tables = tuple({f"{region_of(square)}/{fmt.SCHEDULE_MASK}/c/" for square in squares})
        names = [fmt.shard_name(regions, array, square) for square in squares for array in arrays]
        names += [name for name in self.checksums if name.startswith(tables)]
        paths = [fmt.MANIFEST, fmt.STUDY_MANIFEST, *(f"{fmt.ZARR}/{name}" for name in ("zarr.json", *names))]
        return InMemoryFiles(self.address, dict(zip(paths, source.each(source.read, paths), strict=True)))

    def _value(self, south: int, west: int, row: int, col: int) -> CellValues:
        if (square := self._square(south, west)) is None:
            return self._not_served
        chunk, cell = chunks.chunk_holding(row, col)
        band = square.static_masks.part(chunk * BANDS_A_CHUNK + cell // BAND_CELLS)
        coverage, *masks = values_at(band, cell % BAND_CELLS)
        ids = square.schedule_ids and values_at(square.schedule_ids.part(chunk), cell)
        return CellValues(
            _COVERAGES[coverage], tuple(masks), self._taken(square.region, ids) if ids else None
        )

    def _among(self, corner: Cell, cells: NDArray[np.bool_]) -> Iterator[CellValues]:
        if (square := self._square(corner.square.south, corner.square.west)) is None:
            yield self._not_served
            return
        chunk, _ = chunks.chunk_holding(corner.row, corner.col)
        taken = None
        if square.schedule_ids:
            taken = self._taken(square.region, *values_among(square.schedule_ids.part(chunk), cells))
        for number, marked in enumerate(cells.reshape(-1, BAND_ROWS, CHUNK_CELLS), chunk * BANDS_A_CHUNK):
            if marked.any():
                coverages, *masks = values_among(square.static_masks.part(number), marked)
                for coverage in coverages:
                    yield CellValues(
                        _COVERAGES[coverage], tuple(reduce(and_, class_masks) for class_masks in masks), taken
                    )
                    taken = None

    def _taken(self, region: str, ids: Iterable[int]) -> Taken | None:
        taken = None
        for block, row in (divmod(schedule_id, fmt.CHUNK_SCHEDULES) for schedule_id in ids if schedule_id):
            row_masks = self._schedule_table(region, block).part(0)[row]
            taken = row_masks if taken is None else taken | row_masks
        return taken

    def _schedule_table(self, region: str, block: int) -> DecodedFiles:
        if (region, block) not in self._tables:
            name = f"{region}/{fmt.SCHEDULE_MASK}/c/{block}/0/0"
            decode = partial(_table, self._class_count)
            self._tables[region, block] = DecodedFiles(self.files, self._shard_cache, [name], decode, 1)
        return self._tables[region, block]

    def _square(self, south: int, west: int) -> _Square | None:
        try:
            return self._squares[south, west]
        except KeyError:
            pass
        square = Square(south, west)
        regions = self.description.regions
        layers = None
        if (region := region_of(square)) in regions and regions[region].holds(square):
            coverage_name, masks_name, ids_name = (
                fmt.shard_name(regions, array, square)
                for array in (fmt.COVERAGE, fmt.STATIC_MASK, fmt.SCHEDULE_ID)
            )
            # The layers do not refer back to the grid, so the grid is freed as soon as it is out of service.
            static_masks = DecodedFiles(
                self.files,
                self._shard_cache,
                [coverage_name, masks_name],
                partial(_static_masks, self._class_count),
                BANDS_A_SHARD,
            )
            scheduled = DecodedFiles(
                self.files, self._shard_cache, [ids_name], _schedule_ids, chunks.IN_A_SHARD
            )
            layers = (
                None
                if static_masks.blank
                else _Square(region, static_masks, None if scheduled.blank else scheduled)
            )
        self._squares[south, west] = layers
        return layers


def _static_masks(
    classes: int, number: int, coverage: bytes | None, masks: bytes | None
) -> tuple[bytes, int]:
    chunk, band = divmod(number, BANDS_A_CHUNK)
    cells = slice(band * BAND_CELLS, (band + 1) * BAND_CELLS)
    packed = pack_runs(*(layer[:, cells] for layer in _decoded_chunk(classes, chunk, coverage, masks)))
    return packed, len(packed)


@lru_cache(maxsize=3)  # A thread mostly wants its bands one after another.
def _decoded_chunk(
    classes: int, number: int, coverage: bytes | None, masks: bytes | None
) -> tuple[NDArray[np.uint8], NDArray[np.uint64]]:
    return chunks.planes(coverage, number, "u1"), chunks.planes(masks, number, "<u8", classes)


def _schedule_ids(number: int, shard: bytes | None) -> tuple[bytes, int]:
    packed = pack_runs(chunks.planes(shard, number, "<u4"))
    return packed, len(packed)


def _table(classes: int, number: int, data: bytes) -> tuple[NDArray[np.uint64], int]:
    rows = chunks.decode(data, "<u8").reshape(fmt.CHUNK_SCHEDULES, classes, -1)
    return rows, rows.nbytes
