"""The check before publishing: each square is read back like a lookup and compared with the exact answer."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tvws.build.chunk_runs import Masks
from tvws.build.scanline import States
from tvws.errors import DamagedGridError
from tvws.geo.places import Position
from tvws.geo.squares import Cell, Square
from tvws.grid.chunks import ACROSS, cells_of
from tvws.grid.format import CHUNK_CELLS, Coverage
from tvws.grid.reader import Grid
from tvws.grid.runs import BAND_CELLS, BAND_ROWS, unpack
from tvws.protection import exact
from tvws.protection.model import Protection
from tvws.records.facilities import BasLink, ReceiveSite
from tvws.records.registrations import MicrophoneUse, Use
from tvws.rules.channels import ChannelSet
from tvws.rules.model import RuleSet
from tvws.storage.versioned import Files
from tvws.terrain.surface import Terrain
from tvws.times import HOUR, Hours, iso


@dataclass(frozen=True, slots=True)
class Probe:
    position: Position
    static_masks: tuple[int, ...] | None = None  # the static masks that the worker meant to write
    ground_haat_m: float | None = None  # the exact one, if the worker had the terrain at hand

    def surveyed(self, terrain: Terrain | None) -> "Probe":
        return replace(self, ground_haat_m=exact.ground_haat_m(terrain, self.position))


@dataclass(frozen=True, slots=True)
class ReadBack:
    position: Position
    offered: Masks  # by device class and hour
    ground_haat_m: float


class ProbePicker:
    """Picks a point in any served cell, and one in the same row where the channels change."""

    def __init__(self, square: Square, states: States) -> None:
        self._square = square
        self._random = np.random.default_rng([square.south + 90, square.west + 180])
        self._row = int(self._random.choice(np.flatnonzero(states.max(axis=1))))
        self._served = states[self._row] > 0
        self._masks = list[Masks]()

    def see(self, number: int, chunk: Masks) -> None:
        if number // ACROSS == self._row // CHUNK_CELLS:
            self._masks.append(chunk[:, self._row % CHUNK_CELLS].copy())

    def probes(self) -> list[Probe]:
        """Returns the probes. `see` must first have been called with every chunk."""
        masks = np.hstack(self._masks)
        probes = []
        changing = self._served & (masks != np.roll(masks, 1, axis=1)).any(axis=0)
        for cols in filter(len, (np.flatnonzero(self._served), np.flatnonzero(changing))):
            cell = Cell(self._square, self._row, int(self._random.choice(cols)))
            position = cell.position(*self._random.uniform(0.01, 0.99, 2).tolist())
            probes.append(Probe(position, tuple(masks[:, cell.col].tolist())))
        return probes


def registered_points(use: Use) -> list[Position]:
    """Returns a use's own points and corners, and the middle of each edge.

    They come from the record, and not from our footprint.
    """
    if isinstance(use, ReceiveSite | BasLink):
        return [use.position]
    points: list[Position] = []
    for place in use.places if isinstance(use, MicrophoneUse) else ():
        for start, end in pairwise([*place, place[0]]):
            lon = start.lon + ((end.lon - start.lon + 180) % 360 - 180) / 2
            points += (
                start,
                Position((start.lat + end.lat) / 2, (lon + 180) % 360 - 180) if end != start else start,
            )
    return list(dict.fromkeys(points))


def check_registered(found: Sequence[ReadBack], uses: Sequence[Use], hours: Hours) -> None:
    """Raises if a registration's channel is offered at its own points, in an hour that its events touch."""
    offered = {reading.position: np.bitwise_or.reduce(reading.offered) for reading in found}
    begins = np.array([(hours.start + hour * HOUR).timestamp() for hour in range(hours.count)])
    for use in uses:
        if not isinstance(use, MicrophoneUse | ReceiveSite | BasLink):
            continue
        schedule = None if isinstance(use, ReceiveSite) else use.schedule
        in_use = np.full(hours.count, schedule is None)
        for start, end in schedule.events(hours.start, hours.end) if schedule else ():
            in_use |= (begins < end.timestamp()) & (begins + HOUR.total_seconds() > start.timestamp())
            if in_use.all():
                break
        registered = np.uint64(
            ChannelSet.of(use.channels if isinstance(use, MicrophoneUse) else [use.channel]).mask
        )
        for point in registered_points(use):
            if point in offered and (unsafe := (offered[point] & registered) * in_use).any():
                hour = int(np.flatnonzero(unsafe)[0])
                channel = min(ChannelSet(int(unsafe[hour])))
                when = iso(hours.start + hour * HOUR)
                raise _failed(point, f"offers channel {channel}, which {use.name} has registered, at {when}")


def check_runs(
    square: Square, number: int, bands: Sequence[bytes], coverage: NDArray[np.uint8], masks: Masks
) -> None:
    """Raises unless every cell of the bands unpacks to what the shards hold, since the lookup reads these."""
    coverages = coverage.reshape(-1, BAND_CELLS)
    planes = masks.reshape(len(masks), -1, BAND_CELLS)
    for index, band in enumerate(bands):
        with suppress(ValueError, IndexError, KeyError, TypeError):
            cells = unpack(band, BAND_CELLS)
            if np.array_equal(cells[0], coverages[index]) and np.array_equal(cells[1:], planes[:, index]):
                continue
        rows, cols = cells_of(number)
        place = Cell(square, rows.start + index * BAND_ROWS, cols.start).position(0.5, 0.5)
        raise _failed(place, "is packed for the lookup otherwise than it is stored")


def check_staged(grid: Grid, probes: Sequence[Probe]) -> None:
    """Raises unless the probes read back as written. `grid` reads the staged run files, like the lookup."""
    for probe in probes:
        if grid.at_point(probe.position.lat, probe.position.lon).static_masks != probe.static_masks:
            raise _failed(probe.position, "would be served otherwise than it was written")


def read_back(files: Files, probes: Sequence[Probe], terrain: Terrain | None) -> list[ReadBack]:
    grid = Grid(files)
    readings = []
    for probe in probes:
        # A booking's place is not surveyed, so that a refresh needs no terrain. Low ground allows most.
        cell = grid.at(Cell.at(probe.position))
        haat_m = -math.inf
        if probe.static_masks:
            if cell.coverage is Coverage.NOT_SERVED or cell.static_masks != probe.static_masks:
                raise _failed(probe.position, "does not hold what was written to it")
            known_m = probe.ground_haat_m
            haat_m = exact.ground_haat_m(terrain, probe.position) if known_m is None else known_m
        readings.append(ReadBack(probe.position, cell.available(grid.hours.count), haat_m))
    return readings


def check(found: Sequence[ReadBack], protections: Sequence[Protection], rules: RuleSet, hours: Hours) -> None:
    hits = exact.hits(protections, [reading.position for reading in found])
    allowed = exact.available(hits, [reading.ground_haat_m for reading in found], rules, hours)
    unsafe = np.array([reading.offered for reading in found]) & ~allowed
    if unsafe.any():
        point, device, hour = np.argwhere(unsafe)[0].tolist()
        channel = min(ChannelSet(int(unsafe[point, device, hour])))
        when = iso(hours.start + hour * HOUR)
        raise _failed(
            found[point].position,
            f"offers the protected channel {channel} to {rules.devices[device].name} at {when}",
        )


def _failed(position: Position, fault: str) -> DamagedGridError:
    return DamagedGridError(
        f"the new grid {fault} in square {Cell.at(position).square}, at {position}; it was not published"
    )
