"""Under today's rules, no record, booking or withheld channel ever adds a channel to any answer.

Each power is a class, so a class that gains nothing gains no decibel either.
"""

import numpy as np
import pytest

from tests.files import moved
from tests.protection.world import HOURS, World, station
from tvws.geo.places import Box, Position
from tvws.grid.format import Coverage
from tvws.grid.reader import CellValues
from tvws.lookup.pending.closures import closures_of, closures_of_facility
from tvws.lookup.pending.overlay import Overlay
from tvws.protection import exact
from tvws.protection.gather import gather
from tvws.records.facilities import BasLink, LandMobileSite, ReceiveSite, Station
from tvws.records.registrations import MicrophoneUse
from tvws.records.schedule import Schedule
from tvws.rules import rule_set, with_every_case
from tvws.rules.channels import ChannelSet
from tvws.rules.variants import RuleChanges, with_changes

pytestmark = pytest.mark.slow

HERE = Position(38.5, -98.5)
USUAL = rule_set("fcc-2024")


class Town:
    """It has about as many stations as make each band congested."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        bands = (range(2, 7), 2), (range(7, 14), 3), (range(14, 36), 9)
        taken = (n for band, count in bands for n in self.random.choice(band, count, replace=False).tolist())
        self.records = [station(self.near(8), n, erp_kw=10 ** self.random.uniform(-2, 2)) for n in taken]
        self.records.append(self.booking())
        self.points = [self.near(km) for km in (1.5, 6, 30) for _ in range(25)]
        self.haats_m = self.random.choice([-20, 0, 60, 230, 300], len(self.points)).tolist()

    def near(self, km):
        return moved(HERE, self.random.uniform(0, 360), km * self.random.uniform())

    def channel(self):
        return int(self.random.integers(2, 36))

    def hours(self):
        return Schedule(start=f"2014-07-10T0{self.random.integers(3)}:00", duration_s=7200)

    def booking(self):
        channels = sorted({self.channel() for _ in range(4)})
        return MicrophoneUse(name="M", channels=channels, places=[[self.near(1)]], schedule=self.hours())

    def one_of_each_kind(self):
        def placed(km):
            return {"name": "X", "channel": self.channel(), "position": self.near(km)}

        yield station(self.near(20), self.channel(), call_sign="KNEW", erp_kw=0.01)
        yield self.booking()
        yield BasLink(**placed(10), station_position=self.near(40), schedule=self.hours())
        yield ReceiveSite(**placed(10), kind="mvpd", station_position=self.near(300))
        yield LandMobileSite(**placed(60), radius_km=10)

    def world(self, rules):
        stations, bases = (
            [r for r in self.records if isinstance(r, kind)] for kind in (Station, LandMobileSite)
        )
        uses = [record for record in self.records if record not in (*stations, *bases)]
        return World(uses, rules, stations=stations, land_mobile=bases)

    def allowed(self, rules):
        hits = exact.hits(gather(self.world(rules).inputs, [Box.at(HERE).padded(31)], []), self.points)
        return exact.available(hits, self.haats_m, rules, HOURS)


@pytest.mark.parametrize("rules", [USUAL, with_every_case("fcc-2024")], ids=["usual", "every power"])
@pytest.mark.parametrize("seed", range(4))
def test_no_record_or_booking_adds_a_channel(seed, rules):
    town = Town(seed)
    first = before = town.allowed(rules)
    for record in town.one_of_each_kind():
        town.records.append(record)
        after = town.allowed(rules)
        assert not (after & ~before).any(), record
        before = after
    assert (first & ~before).any()


@pytest.mark.parametrize("seed", range(8))
def test_no_withheld_channel_adds_another(seed):
    town = Town(seed)
    before, first = town.allowed(USUAL), town.channel()
    for count in (1, 4, 12):
        withheld = ChannelSet.of(range(first, min(first + count, 36)))
        after = town.allowed(with_changes(USUAL, RuleChanges(withheld_channels=withheld)))
        assert after.any() and not (after & ~before).any() and not (after & np.uint64(withheld.mask)).any()
        before = after


@pytest.mark.parametrize("seed", range(4))
def test_before_the_next_build_a_record_closes_all_that_it_will_close_after(seed):
    town = Town(seed)
    before = town.allowed(USUAL)
    for record in town.one_of_each_kind():
        town.records.append(record)
        closures = list(
            closures_of_facility(record, USUAL, flat_terrain=True)
            if isinstance(record, Station | LandMobileSite)
            else closures_of([record], USUAL, HOURS)
        )
        overlay, after = Overlay(USUAL, closures), town.allowed(USUAL)
        for point, was, now in zip(town.points, before, after, strict=True):
            unbooked = np.bitwise_or.reduce(was, axis=1)
            values = CellValues(Coverage.SERVED, tuple(unbooked.tolist()), unbooked[:, None] & ~was)
            closed = overlay.closed_over(closures, np.array([point.lon]), np.array([point.lat]), values, 24)
            assert not (was & ~closed & ~now).any(), record
        before = after


@pytest.mark.parametrize("seed", range(2))
def test_the_grid_offers_no_more_than_the_exact_answer(seed):
    town = Town(seed)
    town.records += town.one_of_each_kind()
    world = town.world(USUAL)
    for point in town.points[:30]:
        for name in ("fixed_30m", "fixed_30m_42dbm", "mobile_haat_100m"):
            assert all(world.grid(point, name, hour) <= world.exact(point, name, hour) for hour in (1, 2, 9))
