"""A visitor makes the service download nothing. The build has fetched what the area's answers need."""

import base64
import shutil
from itertools import product

import pytest

from tests import radios, town
from tests.stand_in import copernicus_path, serve_copernicus
from tvws.storage.home import Home

HALL = {"lat": 38.5, "lon": -98.5}
OMAHA = {"lat": 41.26, "lon": -95.94}


@pytest.fixture
def site(server, tmp_path, scheduler):
    serve_copernicus(server, tmp_path, product(range(34, 43), range(-104, -93)), per_degree=20)
    home, settings = Home(tmp_path / "home"), {"terrain": ("copernicus",), **server.settings}
    town.load(home, tmp_path)
    town.build(home, scheduler, bbox="-98.52,38.48,-98.48,38.52", **settings)
    return radios.Site(home, **settings)


def plan(site, *places):
    rows = "".join(f"{place['lat']},{place['lon']}\n" for place in places)
    return site.web.post("/v1/plan", json={"content": base64.b64encode(f"lat,lon\n{rows}".encode()).decode()})


def test_no_request_downloads_and_places_outside_the_grid_are_refused(site, server):
    assert server.statuses(copernicus_path(40, -99))  # It bears on signals, and not on the grid.
    server.log.clear()
    for route in ("/v1/signal", "/v1/explain", "/v1/microphones"):
        assert site.web.get(route, params=HALL).status_code == 200
        assert site.web.get(route, params=OMAHA).json()["error"]["code"] == "outside_coverage"
    inside, outside = plan(site, HALL, OMAHA).json()["sites"]
    assert not inside["error"] and "outside the area" in outside["error"]
    content = base64.b64encode(b"role,lat,lon\ntower,38.5,-98.5\ncustomer,38.51,-98.51\n").decode()
    assert "<svg" in site.web.post("/v1/plan", json={"content": content, "format": "html"}).text
    tower = {"tower_lat": 38.5, "tower_lon": -98.5, "tower_height": 30, "customer_height": 6}
    for customer, is_served in ((HALL, True), (OMAHA, False)):
        ends = tower | {f"customer_{name}": degrees for name, degrees in customer.items()}
        assert site.web.get("/v1/path", params=ends).is_success == is_served
    assert server.log == []


def test_terrain_that_was_deleted_gives_an_error_and_no_download(site, server):
    shutil.rmtree(site.home.root / "terrain")
    server.log.clear()
    assert not site.web.get("/v1/explain", params=HALL).is_success
    assert server.log == []
