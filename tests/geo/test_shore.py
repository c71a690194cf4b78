import csv
import json

import pytest
import shapely
from shapely.ops import nearest_points

from tests import town
from tests.files import moved
from tvws import channels
from tvws.errors import OutsideCoverageError
from tvws.geo.outline import us_land
from tvws.geo.places import Box, Position
from tvws.geo.shore import is_on_shore
from tvws.storage.home import Home

PIER = Position(34.0083, -118.4987)


@pytest.mark.parametrize(
    ("lat", "lon", "served"),
    [
        pytest.param(41.4822, -82.6835, True, id="Cedar Point"),
        pytest.param(37.8267, -122.4230, True, id="Alcatraz"),
        pytest.param(PIER.lat, PIER.lon, True, id="Santa Monica pier"),
        pytest.param(32.55, -117.14, True, id="off Imperial Beach"),
        pytest.param(32.525, -117.135, False, id="off Tijuana"),
        pytest.param(31.745, -106.485, False, id="Juarez"),
        pytest.param(42.317, -83.037, False, id="Windsor"),
        pytest.param(42.3225, -83.032, False, id="Canada's half of the Detroit River"),
        pytest.param(49.008, -123.115, False, id="Canadian water off Point Roberts"),
        pytest.param(49.005, -110.0, False, id="Saskatchewan"),
        pytest.param(18.386, -64.725, False, id="Great Thatch, British Virgin Islands"),
        pytest.param(33.9, -118.7, False, id="open sea"),
    ],
)
def test_us_water_near_land_is_served_and_no_other_countrys(lat, lon, served):
    assert is_on_shore(Position(lat, lon)) is served


@pytest.mark.parametrize(
    "place", [(34.0, -118.7), (70.5, -148.0), (51.9, 179.99), (-14.4, -170.7), (44.0, -87.0)]
)
def test_the_shore_reaches_2_km_from_land_on_every_side(place):
    point = shapely.Point(place[::-1])
    coast = nearest_points(us_land().within(Box.at(Position(*place)).padded(90)), point)[0]
    start = Position(coast.y, (coast.x + 180) % 360 - 180)
    assert all(is_on_shore(moved(start, bearing, 2)) for bearing in range(0, 360, 20))


def test_the_grid_and_explain_answer_on_a_pier_and_summaries_count_only_land(tmp_path, scheduler, tvws_in):
    home, box = Home(tmp_path / "home"), Box(-118.6, 33.95, -118.45, 34.05)
    town.load(home, tmp_path)
    town.build(home, scheduler, bbox=",".join(map(str, box.bounds)))
    offshore = moved(PIER, 225, 1.5)
    assert not us_land().near(offshore, 1)
    for place in (PIER, offshore):
        exact = json.loads(
            tvws_in("explain", place.lat, place.lon, "--at", "2014-07-10", "--json", "--home", home.root)[1]
        )
        assert (
            channels(place.lat, place.lon, at=town.START, home=home.root)["channels"]
            == exact["channels"]
            != []
        )
    with pytest.raises(OutsideCoverageError):
        channels(33.96, -118.59, at=town.START, home=home.root)
    (tmp_path / "box.geojson").write_text(shapely.to_geojson(shapely.box(*box.bounds)))
    land_km2 = us_land().within(box).area * 110.9 * 92.4
    for by in ("state", tmp_path / "box.geojson"):
        [row] = csv.DictReader(tvws_in("export", "summary", "--by", by, "--home", home.root)[1].splitlines())
        assert float(row["served_km2"]) == pytest.approx(land_km2, rel=0.03)
