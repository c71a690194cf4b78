"""A few records on flat ground, asked both ways: by exact geometry and through the grid's kernel."""

from datetime import UTC, datetime
from functools import cache, partial

import numpy as np
import shapely

from tests.files import moved
from tvws.build import scheduled, zone_pieces
from tvws.build.bookings import lay_out
from tvws.build.square_task import fill_square
from tvws.geo.outline import polygons
from tvws.geo.squares import Cell
from tvws.grid import chunks
from tvws.propagation.contour import contour
from tvws.protection import exact
from tvws.protection.gather import Inputs, gather
from tvws.protection.zones import zones_of
from tvws.records.facilities import Facilities, Station
from tvws.rules import rule_set
from tvws.rules.channels import ChannelSet
from tvws.times import Hours

RULES = rule_set("fcc-2011")
HOURS = Hours(datetime(2014, 7, 10, tzinfo=UTC), 24)
FIXED = ["fixed_3m", "fixed_10m", "fixed_30m"]
PORTABLE = ["portable_100mw", "portable_40mw"]
ALL = FIXED + PORTABLE

JUST_KM = 0.005
ALLOWANCE_KM = 0.18


def station(position, channel=25, **more):
    return Station(
        **{"call_sign": "KAAA", "erp_kw": 1, "haat_m": 100} | more, channel=channel, position=position
    )


def radius_km(record):
    return float(contour(record, None, None, RULES).radii_km[0])


class World:
    def __init__(self, uses=(), rules=RULES, ground_haat_m=0, **facilities):
        self.inputs = Inputs(Facilities(**facilities), list(uses), None, rules)
        self.rules, self.haat_m, self.names = rules, ground_haat_m, [each.name for each in rules.devices]
        self._tiles, self._near = {}, cache(lambda square: gather(self.inputs, [square.box], []))

    def exact(self, point, device, hour=0):
        hits = exact.hits(self._near(Cell.at(point).square), [point])
        allowed = exact.available(hits, [self.haat_m], self.rules, HOURS)
        return set(ChannelSet(int(allowed[0, self.names.index(device), hour])))

    def grid(self, point, device, hour=0):
        cell, index = Cell.at(point), self.names.index(device)
        static, ids, table = self._tile(cell.square)
        chunk, place = chunks.chunk_holding(cell.row, cell.col)
        mask = static(chunk)[index, place] & ~table[ids[cell.row, cell.col]][index, hour]
        return set(ChannelSet(int(mask)))

    def channels(self, point, device, hour=0):
        """At a point that is far from every edge."""
        assert self.grid(point, device, hour) == self.exact(point, device, hour)
        return self.exact(point, device, hour)

    def assert_edge(self, origin, bearing_deg, km, channels, devices=ALL, hour=0):
        """The channels are closed up to that distance from the origin, and open past it."""
        inside, outside, clear = (
            moved(origin, bearing_deg, km + step) for step in (-JUST_KM, JUST_KM, ALLOWANCE_KM)
        )
        for device in devices:
            assert not set(channels) & self.exact(inside, device, hour), device
            assert not set(channels) & self.grid(inside, device, hour), device
            assert set(channels) <= self.exact(outside, device, hour), device
            assert set(channels) <= self.grid(clear, device, hour), device

    def _tile(self, square):
        if square not in self._tiles:
            zones, taken, served = [], {}, np.ones((1200, 1200), bool)
            for each in self._near(square):
                if each.schedule is None:
                    zones += zones_of(each, self.rules)
                else:
                    for piece in zone_pieces.cut_to_squares([each], {square}, self.rules)[0].get(square, []):
                        scheduled.take(taken, piece, each.schedule.booked(HOURS), self.rules, HOURS)
            states = np.full(served.shape, 1 + self.rules.heights.level_of(self.haat_m), np.uint8)
            filled = fill_square(square, states, zones, self.rules)
            areas = [polygons(shapely.from_wkb(each)) for each in sorted(taken)]
            layout = lay_out(areas, square, served, filled.closed_to_test)
            table = scheduled.ScheduleTable(len(self.names), HOURS.count)
            ids = layout.layer(scheduled.label_ids(layout, taken, table, self.rules) if taken else [0])
            static = cache(
                partial(chunks.planes, filled.shards["static_mask"], dtype="<u8", count=len(self.names))
            )
            self._tiles[square] = static, ids, table.rows
        return self._tiles[square]
