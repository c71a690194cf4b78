"""What was gained and lost between two generations, where, and because of whom."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from pydantic import BaseModel, Field
from rasterio.features import shapes
from shapely.geometry import shape

from tvws.analysis.cell_changes import GenerationPair
from tvws.analysis.cells import ONE_RASTER, cells_of, each_square, transform_of
from tvws.analysis.points import PointCells
from tvws.analysis.zones import Feature, feature
from tvws.geo.outline import census, polygons
from tvws.geo.places import Box
from tvws.geo.squares import CELLS_PER_DEGREE, Square
from tvws.grid.answer import channels_in
from tvws.grid.region_arrays import Floats, Indices, Masks, cell_km2
from tvws.progress import Progress
from tvws.protection.model import Reason
from tvws.protection.zones import Zone
from tvws.records.summary import RecordsSummary
from tvws.user_files.population import Population

Way = Literal["gained", "lost"]
WAYS: tuple[Way, Way] = ("gained", "lost")
# The zones of the parties that came, went or changed: those of the old generation for what was gained.
Suspects = Mapping[Square, Sequence[tuple[Way, Reason, Zone]]]

GROUND = Reason("the terrain or the area served", "coverage", "")
UNKNOWN = Reason("no changed record", "unexplained", "")


class OtherCauses(NamedTuple):
    """To what a change is put down where no changed record reaches."""

    of_coverage: Reason = GROUND  # where the cell's coverage changed
    of_the_rest: Reason = UNKNOWN


class ChangeCause(BaseModel):
    change: Way
    who: str
    kind: str
    channels: list[int] = Field(description="With any reserved channel that it moved")
    km2: float
    people: float | None = Field(None, description="Who live there; null if no population was loaded")
    states: list[str]
    bbox: tuple[float, float, float, float]


class Total(BaseModel):
    km2: float = Field(description="Where at least one channel was")
    km2_by_channel: dict[int, float]
    people: float | None = Field(None, description="Who live there; null if no population was loaded")


class Difference(BaseModel):
    """A channel counts if it changed in any of the hours. Where causes overlap, each is named."""

    old: str
    new: str
    device: str
    selection: str = Field(description="The channels that were compared")
    start: datetime
    hours: int = Field(description="With none, the two share no hour, and bookings are left out")
    gained: Total
    lost: Total
    causes: list[ChangeCause] = Field(description="Largest first")
    records: RecordsSummary | None = Field(None, description="Of the new one")
    warnings: list[str]
    credits: list[str] = []


@dataclass(slots=True)
class RunningTotal:
    km2: float = 0
    people: float = 0
    by_channel: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    boxes: list[Box] = field(default_factory=list)
    states: set[str] = field(default_factory=set)

    def add(self, other: "RunningTotal") -> None:
        self.km2 += other.km2
        self.people += other.people
        self.boxes += other.boxes
        self.states |= other.states
        for channel, km2 in other.by_channel.items():
            self.by_channel[channel] += km2


Sums = dict[tuple[Way, Reason | None], RunningTotal]  # None: whatever the cause


def compare(
    pair: GenerationPair,
    squares: Sequence[Square],
    suspects: Suspects,
    others: OtherCauses,
    population: Population | None,
    progress: Progress,
    *,
    drawn: bool,
) -> tuple[Difference, list[Feature]]:
    totals: Sums = defaultdict(RunningTotal)
    features: list[Feature] = []
    states = shapely.STRtree([each.area for each in census("state")])
    lat, lon, people = (population.lat, population.lon, population.people) if population else np.zeros((3, 0))
    cells = PointCells(lat, lon)

    def work(square: Square) -> tuple[Sums, list[Feature]]:
        found: Sums = defaultdict(RunningTotal)
        outlines: list[Feature] = []
        if changed := pair.changed(square):
            near = (census("state")[n] for n in states.query(shapely.box(*square.box.bounds), "intersects"))
            points = cells.within(square)
            land = _ChangedLand(
                square,
                {each.code: cells_of(each.area, square, touched=False) for each in near},
                (cells.rows[points], cells.cols[points]),
                people[points],
            )
            for way, masks in zip(WAYS, (changed.gained, changed.lost), strict=True):
                zones = [(reason, zone) for each, reason, zone in suspects.get(square, ()) if each == way]
                for reason, bits in _attributed(square, masks, changed.ground, zones, others):
                    found[way, reason].add(land.sum(bits))
                    outlines += _outlines(square, bits, way, reason) if drawn and reason else ()
        return found, outlines

    for found, outlines in each_square(work, squares, progress):
        features += outlines
        for key, each in found.items():
            totals[key].add(each)
    gained, lost = (_total(totals.pop((way, None), RunningTotal())) for way in WAYS)
    causes = [_cause(way, reason, each) for (way, reason), each in totals.items() if reason]
    results: list[Total | ChangeCause] = [gained, lost, *causes]
    for result in () if population else results:
        result.people = None
    names = {"old": pair.old.description.generation, "new": pair.new.description.generation}
    return Difference(
        **names,
        device=pair.device,
        selection=pair.choice.name,
        start=pair.hours.start,
        hours=pair.hours.count,
        gained=gained,
        lost=lost,
        causes=sorted(causes, key=lambda each: (-each.km2, each.who, each.change)),
        warnings=[],
    ), features


def _attributed(
    square: Square,
    masks: Masks,
    ground: NDArray[np.bool_],
    zones: Sequence[tuple[Reason, Zone]],
    others: OtherCauses,
) -> Iterator[tuple[Reason | None, Masks]]:
    if not masks.any():
        return
    yield None, masks
    reached = defaultdict(list)
    rest = masks * ~ground
    for reason, zone in zones:
        window, inside = cells_of(zone.area, square, touched=True)
        reached[reason].append((zone, window, inside))
        rest[window][inside] &= ~np.uint64(zone.channels.mask)
    unknown = rest.copy()
    for reason, found in reached.items():
        bits = np.zeros_like(masks)
        for zone, window, inside in found:
            bits[window][inside] |= masks[window][inside] & np.uint64(zone.channels.mask)
            if zone.occupies:  # No changed zone closes these, so they are reserved channels that it moved.
                bits[window][inside] |= rest[window][inside]
        unknown &= ~bits
        if bits.any():
            yield reason, bits
    unexplained = {others.of_coverage: masks * ground}
    unexplained[others.of_the_rest] = unexplained.get(others.of_the_rest, np.uint64(0)) | unknown
    yield from ((reason, bits) for reason, bits in unexplained.items() if bits.any())


class _ChangedLand:
    def __init__(
        self,
        square: Square,
        states: Mapping[str, tuple[tuple[slice, slice], NDArray[np.bool_]]],
        point_cells: tuple[Indices, Indices],
        people: Floats,
    ) -> None:
        self._point_cells, self._people = point_cells, people
        self._square, self._states = square, states
        self._row_km2 = cell_km2(square.south + (np.arange(CELLS_PER_DEGREE) + 0.5) / CELLS_PER_DEGREE)

    def sum(self, bits: Masks) -> RunningTotal:
        some = bits > 0
        rows, cols = (np.flatnonzero(some.any(axis=axis))[[0, -1]] + (0, 1) for axis in (1, 0))
        (south, north), (west, east) = (
            rows / CELLS_PER_DEGREE + self._square.south,
            cols / CELLS_PER_DEGREE + self._square.west,
        )
        found = RunningTotal(float(some.sum(axis=1) @ self._row_km2), boxes=[Box(west, south, east, north)])
        found.people = float(self._people[some[self._point_cells]].sum())
        part, km2 = bits[slice(*rows), slice(*cols)], self._row_km2[slice(*rows)]
        for channel in channels_in(int(np.bitwise_or.reduce(part, axis=None))):
            found.by_channel[channel] = float(np.count_nonzero(part & np.uint64(1 << channel), axis=1) @ km2)
        found.states = {
            code for code, (window, inside) in self._states.items() if (some[window] & inside).any()
        }
        return found


def _outlines(square: Square, bits: Masks, way: Way, reason: Reason) -> Iterator[Feature]:
    some = bits > 0
    distinct, which = np.unique(bits[some], return_inverse=True)
    labels = np.zeros(bits.shape, np.int32)
    labels[some] = which
    with ONE_RASTER:
        outlines = list(shapes(labels, some, transform=transform_of(square)))
    for outline, label in outlines:
        channels = channels_in(int(distinct[int(label)]))
        about = {"change": way, "who": reason.who, "kind": reason.kind, "channels": channels}
        yield feature(polygons(shape(outline)), about)


def _total(found: RunningTotal) -> Total:
    by_channel = {channel: round(km2, 3) for channel, km2 in sorted(found.by_channel.items())}
    return Total(km2=round(found.km2, 3), km2_by_channel=by_channel, people=round(found.people, 3))


def _cause(way: Way, reason: Reason, found: RunningTotal) -> ChangeCause:
    bounds = np.round([each.bounds for each in found.boxes], 4)
    return ChangeCause(
        change=way,
        who=reason.who,
        kind=reason.kind,
        channels=sorted(found.by_channel),
        km2=round(found.km2, 3),
        people=round(found.people, 3),
        states=sorted(found.states),
        bbox=(*bounds[:, :2].min(axis=0), *bounds[:, 2:].max(axis=0)),
    )
