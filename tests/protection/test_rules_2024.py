"""The tables of 2024, read from the regulation's own text, and tried on both sides of each distance."""

import re

import pytest

from tests.files import moved
from tests.protection.world import HOURS, JUST_KM, World, radius_km, station
from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.records.facilities import BasLink, LandMobileSite, ReceiveSite
from tvws.records.registrations import MicrophoneUse
from tvws.records.schedule import Schedule
from tvws.rules import rule_set, with_every_case
from tvws.rules.fcc_2024 import EARLIER_PROFILES
from tvws.settings import DeviceSetting

HERE = Position(38.5, -98.5)
COLUMNS = [16, 20, 24, 28, 32, 36, 40, 42]
USUAL = rule_set("fcc-2024")
EVERY = rule_set(
    "fcc-2024",
    [
        *(DeviceSetting(kind="fixed", eirp_dbm=dbm, antenna_m=0, name=f"f{dbm}") for dbm in (*COLUMNS, 37)),
        *(DeviceSetting(kind="portable", eirp_dbm=dbm, name=f"p{dbm}") for dbm in (16, 17, 20)),
    ],
)
BY_WATTS = [["p16", "p20", "f16", "f36"], ["f37", "f40"], ["f42"]]


@pytest.fixture(scope="module")
def tables(shared):
    """Each as its rows, with the heading first."""
    text = (shared.parent / "reference/cfr-2024/47cfr15.712.txt").read_text()
    return [
        [
            [cell.strip() for cell in line.strip("|").split("|")]
            for line in block.splitlines()
            if "---" not in line
        ]
        for block in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE)
    ]


def by_column(table, row):
    return {int(name.split()[0]): float(km) for name, km in zip(table[0][1:], table[row][1:], strict=True)}


@pytest.mark.parametrize("row", range(1, 10))
def test_each_row_and_column_of_the_fixed_tables(tables, row):
    co_channel, adjacent = [each for each in tables if each[0][0].startswith("HAAT")][:2]
    *low, high = map(float, re.findall(r"\d+", co_channel[row][0]))
    record = station(HERE, erp_kw=0.001, haat_m=30)
    # A row begins at its lower end, and the last holds its upper end too.
    for haat_m in (low[0] if low else -200, high if high == 250 else high - 0.01):
        world = World(rules=EVERY, ground_haat_m=haat_m, stations=[record])
        for table, channels in ((co_channel, [25]), (adjacent, [24, 26])):
            for dbm, km in by_column(table, row).items():
                classes = [f"f{dbm}", *["f37"] * (dbm == 40)]
                world.assert_edge(HERE, 47, radius_km(record) + km, channels, classes)
        assert {24, 26} <= world.channels(HERE, "f16")


def classes(kind, prefix, powers, **fields):
    return [DeviceSetting(kind=kind, name=f"{prefix}{n}", **{"eirp_dbm": n} | fields) for n in powers]


HIGH = rule_set("fcc-2024", classes("coordinated", "c", [28, 32, 36, 37, 40, 42], antenna_m=0))


@pytest.mark.parametrize("row", range(10, 16))
def test_each_row_and_column_above_250_m(tables, row):
    """The last row is only for listing the stations to notify, and no class of a grid has it."""
    co_channel, adjacent = [each for each in tables if each[0][0].startswith("HAAT")][:2]
    low, high = map(float, re.findall(r"\d+", co_channel[row][0]))
    record = station(HERE, erp_kw=0.001, haat_m=30)
    for haat_m in (low + 0.01 * (low in (250, 500)), high if high >= 500 else high - 0.01):
        exact_only = World(rules=with_every_case("fcc-2024"), ground_haat_m=haat_m, stations=[record])
        world = World(rules=HIGH, ground_haat_m=haat_m, stations=[record])
        for table, channel in ((co_channel, 25), (adjacent, 26)):
            for dbm, km in by_column(table, row).items():
                sides = (moved(HERE, 47, radius_km(record) + km + step) for step in (-JUST_KM, JUST_KM))
                assert [channel in exact_only.exact(each, f"{dbm} dBm") for each in sides] == [False, True]
                if dbm >= 28 and high <= 500:
                    world.assert_edge(HERE, 47, radius_km(record) + km, [channel], [f"c{dbm}"])
        assert bool(world.channels(HERE, "c36")) is (high <= 500)


def test_land_mobile_is_farther_off_above_250_m(tables):
    cities, waivers = [each for each in tables if "transmitter power" in each[0][0]]
    dallas = next(each for each in HIGH.land_mobile_cities.sites if "Dallas" in each.name).corners[0]
    base = LandMobileSite(name="WQ1", channel=16, position=HERE)
    world = World(rules=HIGH, ground_haat_m=250.01, land_mobile=[base])
    for origin, table in ((dallas, cities), (HERE, waivers)):
        for names, row in zip([["c28", "c36"], ["c37", "c40"], ["c42"]], table[1:], strict=True):
            world.assert_edge(origin, 290, float(row[2]), [16], names)
            world.assert_edge(origin, 290, float(row[4]), [15, 17], names)


def test_great_height_and_mobility_need_a_less_congested_band_at_any_power():
    world = World(rules=USUAL, stations=[station(HERE, each) for each in (7, 8, 9, 10)])
    assert {12, 13} <= world.channels(HERE, "fixed_100m")
    for name in ("coordinated_100m", "mobile_haat_100m"):
        assert world.channels(HERE, name) == set(range(2, 36)) - set(range(7, 14))


@pytest.mark.parametrize("ground_m", [-80, 0, 89.99, 90])
def test_a_mobile_class_has_its_highest_row_on_any_ground_and_nothing_above_it(ground_m):
    world = World(rules=USUAL, ground_haat_m=ground_m, stations=[record := station(HERE, erp_kw=0.001)])
    if ground_m < 90:
        world.assert_edge(HERE, 47, radius_km(record) + 21.1, [25], ["mobile_haat_100m"])
    else:
        assert not world.channels(HERE, "mobile_haat_100m")


def test_a_mode_2_master_of_mode_1_devices_keeps_twice_as_far_off(tables):
    co_channel, adjacent = [each for each in tables if each[1][0].startswith("Communicating")][:2]
    profiles = [DeviceSetting(kind="mode_1", eirp_dbm=16, master_dbm=n, name=f"m{n}") for n in (16, 20)]
    world = World(rules=rule_set("fcc-2024", profiles), stations=[record := station(HERE, erp_kw=0.001)])
    for table, channels in ((co_channel, [25]), (adjacent, [24, 26])):
        for dbm, km in by_column(table, 2).items():
            world.assert_edge(HERE, 200, radius_km(record) + km, channels, [f"m{dbm}"])
    assert world.channels(HERE, "m16") == set(range(14, 36)) - {25}


@pytest.mark.parametrize(("row", "haat_m"), list(enumerate([0, 3, 10, 30, 50, 75, 106], 1)))
@pytest.mark.parametrize(("client_dbm", "more_km"), [(16, (1.3, 0)), (20, (1.7, 0.1))])
def test_a_fixed_master_adds_to_its_own_separations(tables, row, haat_m, client_dbm, more_km):
    co_channel, adjacent = [each for each in tables if each[0][0].startswith("HAAT")][:2]
    profiles = [
        DeviceSetting(kind="mode_1", eirp_dbm=client_dbm, master_dbm=n, antenna_m=0, name=f"m{n}")
        for n in COLUMNS[1:]
    ]
    rules, record = rule_set("fcc-2024", profiles), station(HERE, erp_kw=0.001, haat_m=30)
    world = World(rules=rules, ground_haat_m=haat_m, stations=[record])
    for table, channels, km in zip((co_channel, adjacent), ([25], [24, 26]), more_km, strict=True):
        for dbm in COLUMNS[1:]:
            world.assert_edge(
                HERE, 47, radius_km(record) + by_column(table, row)[dbm] + km, channels, [f"m{dbm}"]
            )
    assert min(world.channels(HERE, "m36")) == 14
    assert not World(rules=rules, ground_haat_m=106.01).exact(HERE, "m36")


def test_the_portable_tables_hold_at_any_height(tables):
    co_channel, adjacent = [each for each in tables if each[1][0].startswith("Communicating")][:2]
    world = World(rules=EVERY, ground_haat_m=900, stations=[record := station(HERE, erp_kw=0.001)])
    for table, channels in ((co_channel, [25]), (adjacent, [24, 26])):
        for dbm, km in by_column(table, 1).items():
            world.assert_edge(
                HERE, 200, radius_km(record) + km, channels, [f"p{dbm}", *["p17"] * (dbm == 20)]
            )
    assert world.channels(HERE, "p16") == set(range(14, 36)) - {25}


def test_land_mobile_keeps_high_power_farther_off(tables):
    cities, waivers = [each for each in tables if "transmitter power" in each[0][0]]
    dallas = next(each for each in EVERY.land_mobile_cities.sites if "Dallas" in each.name).corners[0]
    world = World(rules=EVERY, land_mobile=[LandMobileSite(name="WQ1", channel=16, position=HERE)])
    for origin, table in ((dallas, cities), (HERE, waivers)):
        for classes, (_, co_channel, _, adjacent, _) in zip(BY_WATTS, table[1:], strict=True):
            world.assert_edge(origin, 290, float(co_channel), [16], classes)
            world.assert_edge(origin, 290, float(adjacent), [15, 17], classes)


@pytest.mark.parametrize("kind", ["receive_sites", "bas_links"])
def test_receivers_keep_high_power_farther_off_outside_their_wedge(kind):
    fields = {"name": "R", "channel": 25, "position": HERE, "station_position": moved(HERE, 0, 200)}
    record = BasLink(**fields) if kind == "bas_links" else ReceiveSite(kind="mvpd", **fields)
    world = World(rules=EVERY, **{kind: [record]})
    for classes, (co_channel, adjacent) in zip(BY_WATTS, [(8, 2), (10.2, 2.5), (16.6, 3.5)], strict=True):
        world.assert_edge(HERE, 150, co_channel, [25], classes)
        world.assert_edge(HERE, 150, adjacent, [24, 26], classes)
        world.assert_edge(HERE, 25, 80, [25], classes)
        world.assert_edge(HERE, 25, 20, [24, 26], classes)


def test_microphones_keep_16_watts_1_3_km_off():
    hours = Schedule(start=HOURS.start.replace(tzinfo=None), duration_s=3600, timezone="UTC")
    world = World([MicrophoneUse(name="M", channels=[30], places=[[HERE]], schedule=hours)], EVERY)
    for classes, km in ((["p16", "p20"], 0.4), (["f16", "f36", "f40"], 1), (["f42"], 1.3)):
        world.assert_edge(HERE, 80, km, [30], classes)
    assert 30 in world.channels(HERE, "f42", hour=1)


def test_nothing_is_reserved_and_the_listed_places_are_those_of_2024():
    world = World(rules=USUAL)
    assert world.channels(HERE, "fixed_30m_42dbm") == set(range(2, 36))
    assert world.channels(HERE, "portable_40mw") == set(range(14, 36))
    assert 17 not in world.channels(Position(19.6, -155.3), "fixed_3m")
    world.assert_edge(
        Position(40 + 8 / 60 + 2 / 3600, -105 - 14 / 60 - 40 / 3600), 80, 2.4, [21], world.names
    )


@pytest.mark.parametrize(
    ("taken", "one_more", "band"),
    [([2, 3], 5, range(2, 7)), ([7, 8, 9], 10, range(7, 14)), (list(range(14, 24)), 24, range(14, 36))],
)
def test_power_above_36_dbm_needs_half_of_its_own_band_free(taken, one_more, band):
    """The station that tips the balance counts for 2.4 km, as for 40 mW at 3 m."""
    records = [station(HERE, each, erp_kw=1) for each in taken]
    last = station(HERE, one_more, erp_kw=0.0001, haat_m=30)
    world = World(rules=EVERY, stations=[*records, last])
    world.assert_edge(
        HERE, 10, radius_km(last) + 2.4, [band[-1]] * (band[-1] > one_more + 1) or [6], ["f37", "f42"]
    )
    for name in ("f37", "f42"):
        assert world.channels(HERE, name) == world.channels(HERE, "f36") - set(band)


@pytest.mark.parametrize(("haat_m", "allowed"), [(220, 4), (220.01, 2), (240.01, 1), (247, 1), (247.01, 0)])
def test_no_antenna_is_above_250_m_haat(haat_m, allowed):
    world = World(rules=rule_set("fcc-2024", EARLIER_PROFILES), ground_haat_m=haat_m)
    assert [each for each in world.names if world.channels(HERE, each)] == [
        *["fixed_3m", "fixed_10m", "fixed_30m", "fixed_30m_42dbm"][:allowed],
        "portable_100mw",
        "portable_40mw",
    ]


@pytest.mark.parametrize(
    ("profiles", "words"),
    [
        ([{"kind": "fixed", "eirp_dbm": 43, "antenna_m": 3}], "at most 42 dBm"),
        ([{"kind": "portable", "eirp_dbm": 21}], "at most 20 dBm"),
        ([{"kind": "fixed", "eirp_dbm": 16, "antenna_m": 11}], "at most 10 m high"),
        ([{"kind": "Portable", "eirp_dbm": 20}] * 2, "portable_100mw: it is listed twice"),
        ([{"kind": "mode_1", "eirp_dbm": 20, "master_dbm": 16}], "no more than its master"),
        ([{"kind": "mode_1", "eirp_dbm": 20, "master_dbm": 36}], "a portable device has at most 20 dBm"),
        ([{"kind": "mobile", "eirp_dbm": 36, "antenna_m": 3, "haat_m": 251}], "under 250 m HAAT"),
        ([{"kind": "coordinated", "eirp_dbm": 24, "antenna_m": 3}], "at least 28 dBm"),
        (
            [{"kind": "fixed", "eirp_dbm": 36, "antenna_m": n + n / 100} for n in range(32)],
            "too many antenna",
        ),
    ],
)
def test_a_profile_that_the_rules_forbid_is_refused(profiles, words):
    with pytest.raises(InputError, match=words):
        rule_set("fcc-2024", [DeviceSetting(**each) for each in profiles])


NOON_TO_ONE = Schedule(start="2014-07-10T12:00", duration_s=3600)
NEED_LESS_CONGESTED = ["fixed_30m_42dbm", "coordinated_100m", "mobile_haat_100m"]


@pytest.mark.parametrize(("stations", "booked", "tips"), [(10, 7, True), (10, 1, True), (9, 1, False)])
def test_a_booking_that_leaves_under_12_uhf_channels_makes_the_band_congested(stations, booked, tips):
    """§15.703. Of the 22 channels that count, 12 must be free. The test keeps 1 km from microphones."""
    records = [station(HERE, channel, erp_kw=1000) for channel in range(14, 14 + stations)]
    use = MicrophoneUse(name="M", channels=range(28, 28 + booked), places=[[HERE]], schedule=NOON_TO_ONE)
    world = World([use], USUAL, stations=records)
    for name in NEED_LESS_CONGESTED:
        assert {2, 35} <= world.channels(HERE, name, hour=11) == world.channels(HERE, name, hour=13)
        assert ({2, 35} & world.channels(HERE, name, hour=12)) == ({2} if tips else {2, 35})
    assert 35 in world.channels(HERE, "fixed_30m", hour=12)
    if tips:
        world.assert_edge(HERE, 70, 1.0, [35], NEED_LESS_CONGESTED, hour=12)


def test_a_booking_tips_a_band_only_on_the_side_of_an_edge_that_has_too_few_channels():
    """The tenth station counts for 2.4 km beyond its contour, and the booking lies across that edge."""
    last = station(HERE, 23, erp_kw=0.0001, haat_m=30)
    records = [*(station(HERE, channel, erp_kw=1000) for channel in range(14, 23)), last]
    edge_km = radius_km(last) + 2.4
    use = MicrophoneUse(name="M", channels=[30], places=[[moved(HERE, 0, edge_km)]], schedule=NOON_TO_ONE)
    World([use], USUAL, stations=records).assert_edge(HERE, 0, edge_km, [35], NEED_LESS_CONGESTED, hour=12)


def test_a_booking_of_a_channel_that_was_not_free_tips_nothing():
    records = [station(HERE, channel, erp_kw=1000) for channel in range(14, 24)]
    use = MicrophoneUse(name="M", channels=[14], places=[[HERE]], schedule=NOON_TO_ONE)
    assert 35 in World([use], USUAL, stations=records).channels(HERE, "fixed_30m_42dbm", hour=12)


def test_land_mobile_is_kept_54_km_from_its_whole_area_of_operation():
    """§15.712(d)(2)"""
    area = LandMobileSite(name="L", channel=19, position=HERE, radius_km=30)
    world = World(rules=USUAL, land_mobile=[area])
    world.assert_edge(HERE, 80, 30 + 54, [19], ["fixed_30m", "portable_40mw"])
    world.assert_edge(HERE, 80, 30 + 51, [20], ["fixed_30m"])
