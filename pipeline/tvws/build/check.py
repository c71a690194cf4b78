"""The check before publishing: each square is read back like a lookup, and held to the exact answer."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np

from tvws.build.scanline import Masks, States
from tvws.errors import DamagedGridError
from tvws.geo.places import Position
from tvws.geo.squares import Cell, Square
from tvws.grid.format import CHUNK_CELLS, Coverage
from tvws.grid.reader import Grid
from tvws.propagation.terrain import Terrain
from tvws.protection import exact
from tvws.protection.model import Protection
from tvws.rules.channels import ChannelSet
from tvws.rules.model import RuleSet
from tvws.stores.shelf import Files
from tvws.times import HOUR, Hours, iso


@dataclass(frozen=True, slots=True)
class Probe:
    position: Position
    standing: tuple[int, ...] | None = None  # the static masks that the worker meant to write


@dataclass(frozen=True, slots=True)
class ReadBack:
    position: Position
    offered: Masks  # by device class and hour
    ground_haat_m: float


class Probing:
    """Picks a point in any served cell, and one in the same row where the channels change."""

    def __init__(self, square: Square, states: States) -> None:
        self._square, self._random = square, np.random.default_rng([square.south + 90, square.west + 180])
        self._row = int(self._random.choice(np.flatnonzero(states.max(axis=1))))
        self._served, self.probes = states[self._row] > 0, list[Probe]()

    def see(self, number: int, strip: Masks) -> None:
        """One row of chunks."""
        if number != self._row // CHUNK_CELLS:
            return
        masks = np.hstack(list(strip[:, :, self._row % CHUNK_CELLS]))
        changing = self._served & (masks != np.roll(masks, 1, axis=1)).any(axis=0)
        for cols in filter(len, (np.flatnonzero(self._served), np.flatnonzero(changing))):
            cell = Cell(self._square, self._row, int(self._random.choice(cols)))
            position = cell.position(*self._random.uniform(0.01, 0.99, 2).tolist())
            self.probes.append(Probe(position, tuple(masks[:, cell.col].tolist())))


def probe_bookings(booked: Sequence[Protection], squares: Container[Square], hours: Hours) -> list[Probe]:
    """In each square, a point of one booking, taken from its record and not from its zones."""
    found = {}
    for number in np.random.default_rng(int(hours.start.timestamp())).permutation(len(booked)):
        footprint = booked[number].footprint
        [(lon, lat)] = footprint.plane.unproject(footprint.points[:1]).tolist()
        position = Position(lat, (lon + 180) % 360 - 180)
        found[Cell.at(position).square] = Probe(position)
    return [probe for square, probe in found.items() if square in squares]


def read_back(files: Files, probes: Sequence[Probe], terrain: Terrain | None) -> list[ReadBack]:
    grid = Grid(files)
    found = []
    for probe in probes:
        # A booking's place is not surveyed, so that a refresh needs no terrain. Low ground allows most.
        cell, haat_m = grid.at(Cell.at(probe.position)), -math.inf
        if probe.standing:
            if cell.coverage is Coverage.NOT_SERVED or cell.standing != probe.standing:
                raise _failed(probe.position, "does not hold what was written to it")
            haat_m = exact.ground_haat_m(terrain, probe.position)
        found.append(ReadBack(probe.position, cell.available(grid.hours.count), haat_m))
    return found


def check(found: Sequence[ReadBack], protections: Sequence[Protection], rules: RuleSet, hours: Hours) -> None:
    hits = exact.hits(protections, [each.position for each in found])
    allowed = exact.available(hits, [each.ground_haat_m for each in found], rules, hours)
    unsafe = np.array([each.offered for each in found]) & ~allowed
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
