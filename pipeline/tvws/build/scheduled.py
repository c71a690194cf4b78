"""What holds in some hours only: `schedule_id`, and each region's `schedule_mask`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count

import numpy as np
import shapely

from tvws.build import zone_pieces
from tvws.build.bookings import BookingLayout, lay_out
from tvws.build.cache import key_of
from tvws.build.chunk_runs import Masks
from tvws.build.context import BuildContext
from tvws.build.reach import identity
from tvws.build.static_arrays import StaticArrays
from tvws.build.workers import Stage
from tvws.build.zone_pieces import Pieces, ZonePiece
from tvws.geo.outline import polygons
from tvws.geo.squares import Square, region_of
from tvws.grid import chunks, overviews
from tvws.grid.format import COVERAGE, SCHEDULE_ID, regions_of, shard_name
from tvws.protection.exact import hour_flags
from tvws.protection.model import Protection
from tvws.rules.model import RuleSet
from tvws.times import Hours

Booking = tuple[Protection, frozenset[int]]  # with the hours that it takes
# By area: the channels taken, by device class and hour. A last row is for the test of congestion.
Taken = dict[bytes, Masks]


class ScheduleTable:
    """Tables of taken channels. A new one gets the lowest number that is free, and number 0 takes nothing."""

    def __init__(self, classes: int, hours: int) -> None:
        self._nothing = np.zeros((classes, hours), np.uint64)
        self._tables = {0: self._nothing}
        self._ids = {self._nothing.tobytes(): 0}
        self._free = count(1)

    @property
    def rows(self) -> list[Masks]:
        return [self._tables.get(number, self._nothing) for number in range(max(self._tables) + 1)]

    def id_of(self, table: Masks) -> int:
        if (number := self._ids.get(key := table.tobytes())) is None:
            number = self._ids[key] = next(
                candidate for candidate in self._free if candidate not in self._tables
            )
            self._tables[number] = table
        return number

    def claim(self, ids: Sequence[int], tables: Sequence[Masks]) -> bool:
        """Gives the tables those numbers, unless one of the numbers is needed for two different tables."""
        claimed: dict[int, Masks] = {}
        for number, table in zip(ids, tables, strict=True):
            if not np.array_equal(claimed.setdefault(number, self._tables.get(number, table)), table):
                return False
        self._tables |= claimed
        for number, table in claimed.items():
            self._ids.setdefault(table.tobytes(), number)
        return True


def fill(
    context: BuildContext, static: StaticArrays, bookings: Sequence[Booking], hours: Hours
) -> dict[str, Masks]:
    """Writes `schedule_id`, and returns each region's table."""
    regions = regions_of(static.squares)
    served = {square for square, checksums in static.squares.items() if checksums[COVERAGE]}
    taken = _taken(context, bookings, served, hours)
    keys = {
        square: key_of(
            "layout",
            square,
            static.squares[square][COVERAGE],
            static.closed_to_test[square],
            *sorted(taken[square]),
        )
        for square in sorted(taken)
    }
    layouts: dict[bytes, BookingLayout] = context.cache.get("layout", keys.values())
    uncached = [square for square, key in keys.items() if key not in layouts]
    calls = (
        (
            square,
            sorted(taken[square]),
            context.draft.read(shard_name(regions, COVERAGE, square)),
            static.closed_to_test[square],
        )
        for square in uncached
    )
    for number, layout in context.workers.each(
        Stage("bookings", len(uncached), 0.05, hourly=True), _lay_out, calls
    ):
        layouts[keys[uncached[number]]] = layout
        context.cache.put("layout", keys[uncached[number]], layout)

    tables = {region: ScheduleTable(len(context.rules.devices), hours.count) for region in regions}
    # Where generations share objects, a square keeps its last numbers if it can, and so its shard.
    last_keys = {
        square: key_of("last ids", key) for square, key in keys.items() if context.keeps_schedule_ids
    }
    last_ids = context.cache.get("last ids", last_keys.values())
    kept_ids = {
        square: last_ids[key]
        for square, key in last_keys.items()
        if key in last_ids
        and tables[str(region_of(square))].claim(
            last_ids[key], _label_tables(layouts[keys[square]], taken[square], context.rules)
        )
    }
    wanted, samples = {}, {}
    for square, key in keys.items():
        ids = kept_ids.get(square) or label_ids(
            layouts[key], taken[square], tables[str(region_of(square))], context.rules
        )
        if square in last_keys and square not in kept_ids:
            context.cache.put_once_checked("last ids", last_keys[square], ids)
        wanted[shard_name(regions, SCHEDULE_ID, square)] = key_of("ids", key, ids), layouts[key], ids
        samples[square] = layouts[key].sample(ids)
    _write_ids(context, wanted)
    context.draft.write(dict(overviews.files(regions, SCHEDULE_ID, samples)))
    return {region: np.array(table.rows) for region, table in tables.items()}


def label_ids(layout: BookingLayout, taken: Taken, table: ScheduleTable, rules: RuleSet) -> list[int]:
    """Returns the row of the region's table for each label."""
    return list(map(table.id_of, _label_tables(layout, taken, rules)))


def _label_tables(layout: BookingLayout, taken: Taken, rules: RuleSet) -> list[Masks]:
    """Returns each label's table of taken channels. The layout's areas are numbered in sorted order."""
    by_area = np.array([taken[area] for area in sorted(taken)])
    by_label = np.array([np.bitwise_or.reduce(by_area[list(members)]) for members in layout.members])
    tables, booked = by_label[:, :-1], by_label[:, -1]
    if rule := rules.congestion:
        # A band that is congested at all times is already gone from `static_mask`.
        always = np.array(layout.closed_to_test, np.uint64)[:, None]
        tipped = rule.congested(always | booked) & ~rule.congested(always)
        losable = [device.channels.mask * rule.restricts(device) for device in rules.devices]
        tables |= tipped[:, None] & np.array(losable, np.uint64)[:, None]
    return list(tables)


def take(taken: Taken, piece: ZonePiece, booked: frozenset[int], rules: RuleSet, hours: Hours) -> None:
    if piece.area not in taken:
        taken[piece.area] = np.zeros((len(rules.devices) + 1, hours.count), np.uint64)
    masks = [
        piece.channels & device.channels.mask * (piece.devices >> bit & 1)
        for bit, device in enumerate(rules.devices)
    ]
    masks.append(piece.channels * piece.bears_on_test)
    taken[piece.area] |= np.array(masks, np.uint64)[:, None] * hour_flags(booked, hours)


def _taken(
    context: BuildContext, bookings: Sequence[Booking], squares: set[Square], hours: Hours
) -> dict[Square, Taken]:
    squares_key = key_of(sorted(squares))
    keys = [key_of("booked", identity(protection, context.rules), squares_key) for protection, _ in bookings]
    pieces_by_key: dict[bytes, Pieces] = context.cache.get("booked", set(keys))
    uncached = {
        key: protection
        for key, (protection, _) in zip(keys, bookings, strict=True)
        if key not in pieces_by_key
    }
    for key, pieces in zone_pieces.cut_on_workers(context, uncached, squares):
        pieces_by_key[key] = pieces
        context.cache.put("booked", key, pieces)
    taken: dict[Square, Taken] = defaultdict(dict)
    for key, (_, booked) in zip(keys, bookings, strict=True):
        for square, square_pieces in pieces_by_key[key].items():
            for piece in square_pieces:
                take(taken[square], piece, booked, context.rules, hours)
    return taken


def _write_ids(context: BuildContext, wanted: Mapping[str, tuple[bytes, BookingLayout, list[int]]]) -> None:
    cached = context.cache.get("ids", [key for key, _, _ in wanted.values()])
    shareable = {
        name: cached[key]
        for name, (key, _, _) in wanted.items()
        if key in cached and context.draft.can_share(cached[key])
    }
    context.draft.share(shareable)
    names = [name for name in wanted if name not in shareable]
    stage = Stage("schedules", len(names), 0.03, hourly=True)
    shards = {
        names[number]: data
        for number, data in context.workers.each(stage, _encode, (wanted[name][1:] for name in names))
    }
    for name, checksum in context.draft.write(shards).items():
        context.cache.put_once_checked("ids", wanted[name][0], checksum)


def _lay_out(square: Square, areas: Sequence[bytes], coverage: bytes, closed_to_test: bytes) -> BookingLayout:
    served = chunks.square(coverage, "u1")[0] > 0
    return lay_out([polygons(shapely.from_wkb(area)) for area in areas], square, served, closed_to_test)


def _encode(layout: BookingLayout, ids: Sequence[int]) -> bytes | None:
    return chunks.shard_of(layout.layer(ids))
