"""Records held to the terrain and to themselves, and wedges that no stand-in may shorten."""

import pytest

from tests.files import moved, terrain_at, write_tile
from tests.protection.world import HOURS, RULES, World, radius_km, station
from tvws.geo.places import Box, Position
from tvws.propagation.contour import contour
from tvws.protection.explanation import explain
from tvws.protection.gather import Inputs, gather
from tvws.records.facilities import Facilities, ReceiveSite
from tvws.report import Outcome

HERE = Position(38.5, -98.5)


@pytest.fixture(scope="module")
def mesa(tmp_path_factory):
    """600 m above a plain at 500 m, and narrower than the radials' first 3.2 km."""

    def height(lat, lon):
        return 500 + 600 * ((abs(lat - HERE.lat) < 0.012) & (abs(lon - HERE.lon) < 0.012))

    return terrain_at(write_tile(tmp_path_factory.mktemp("mesa") / "t.tif", -99, 38, -98, 39, height))


@pytest.mark.parametrize(
    ("filed", "haat_m", "words"),
    [
        ({"height_amsl_m": 1130, "height_agl_m": 30}, 630, None),
        ({"height_amsl_m": 1090, "height_agl_m": 30}, 590, None),
        ({"height_amsl_m": 1130, "height_agl_m": 1130}, 630, None),
        ({"height_amsl_m": 550, "height_agl_m": 30}, 630, "underground; protected at 1130 m, by its mast"),
        ({"height_amsl_m": 30, "height_agl_m": 30}, 630, "underground"),
        ({"height_amsl_m": 550}, 1210, "by a tall mast"),
        ({"height_amsl_m": 1110, "haat_m": 800}, 800, "by its height above average terrain"),
        ({"height_amsl_m": 1110, "height_agl_m": 200}, 800, "below its other heights"),
        ({"haat_m": 30, "height_agl_m": 30}, 630, "underground"),
        ({"height_amsl_m": 3700}, 3200, "not credible"),
    ],
    ids=str,
)
def test_the_highest_reading_of_a_height_in_doubt_is_protected(mesa, filed, haat_m, words):
    traced = contour(station(HERE, **{"haat_m": None} | filed), None, mesa, RULES)
    assert traced.radii_km == pytest.approx([radius_km(station(HERE, haat_m=haat_m))] * 360, abs=0.01)
    assert (words in traced.doubt) if words else traced.doubt is None


def test_a_station_that_only_its_true_height_brings_within_reach_is_found_and_explained(mesa):
    record = station(HERE, height_amsl_m=30, height_agl_m=30, haat_m=None)
    place, notes = moved(HERE, 0, radius_km(station(HERE, haat_m=630)) + 14), []
    found = gather(Inputs(Facilities(stations=(record,)), [], mesa, RULES), [Box.at(place)], notes)
    closed = explain(found, place, 0, RULES.device(None), HOURS.start, RULES).closed
    [cause] = next(each.causes for each in closed if each.channel == 25)
    assert "KAAA is filed at 30 m above sea level, on ground of 1100 m" in cause.doubt
    assert [note.outcome for note in notes] == [Outcome.ADJUSTED]


def receiving(km, **more):
    fields = {"kind": "translator", "name": "K30AA", "channel": 25, "station_call_sign": "KAAA"}
    return ReceiveSite(position=moved(HERE, 0, km), station_position=HERE, **fields | more)


@pytest.mark.parametrize("presumed", [False, True])
@pytest.mark.parametrize(
    "stand_in", [{"erp_kw": None}, {"antenna_id": "lost"}, {"has_stand_in": True}, {"haat_m": None}], ids=str
)
def test_a_wedge_is_not_cut_at_a_contour_that_rests_on_a_stand_in(stand_in, presumed):
    """The site is just inside the contour. Within one, a 40 mW device may use the channels beside it."""
    record = station(HERE, **stand_in)
    site = receiving(km := radius_km(record) - 1, presumed=presumed)
    place = moved(HERE, 0, km - 15)
    assert 26 in World(stations=[record]).channels(place, "portable_40mw")
    assert 26 not in World(stations=[record], receive_sites=[site]).channels(place, "portable_40mw")


def test_a_wedge_is_still_cut_at_a_contour_that_is_certain():
    record = station(HERE)
    world = World(stations=[record], receive_sites=[receiving(radius_km(record) + 10)])
    assert 26 in world.channels(moved(HERE, 0, radius_km(record) - 5), "portable_40mw")


def test_a_site_follows_its_station_to_another_channel():
    site = receiving(100)
    free = World(stations=[station(HERE, 30)], receive_sites=[site]).channels(site.position, "fixed_30m")
    assert not {25, 30} & free and 33 in free


def test_a_foreign_station_that_stands_in_the_us_is_protected_whole():
    assert 25 not in World(stations=[station(HERE, country="CA")]).channels(HERE, "fixed_30m")


@pytest.mark.parametrize(
    ("filed", "credible"),
    [
        ({"erp_kw": 1000}, True),
        ({"erp_kw": 5000}, False),
        ({"erp_kw": 0.005}, False),
        ({"erp_kw": 0.005, "service": "DTS"}, True),
        ({"erp_kw": 0.005, "country": "CA"}, True),
        ({"erp_kw": 300, "service": "LPD", "full_power": False}, False),
        ({"erp_kw": 300, "service": "DCA", "full_power": False}, True),
    ],
    ids=str,
)
def test_a_power_is_held_to_its_class(filed, credible):
    assert (contour(station(HERE, **filed), None, None, RULES).doubt is None) is credible
