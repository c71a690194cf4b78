"""Batches and areas."""

import pytest

from tests import town
from tests.files import moved

EVENING = "2014-07-10T19:00Z"


def place(position):
    return {"lat": position.lat, "lon": position.lon}


def test_a_batch_is_its_points_in_order_with_an_error_for_each_that_has_no_answer(site):
    points = [place(town.HALL), {"lat": 48, "lon": 2}, {"lat": -98.5, "lon": 38.5}, place(town.HILL)]
    terms = {"device": "FIXED_3M", "at": EVENING}
    found = site.web.post("/v1/channels/batch", json={"points": points} | terms).json()["answers"]
    alone = [site.web.get("/v1/channels", params=each | terms).json() for each in points]
    assert found == [point | each for point, each in zip(points, alone, strict=True)]
    assert [each.get("channels") for each in found] == [town.FIXED_WHILE_BOOKED, None, None, []]


def test_an_area_has_what_is_free_in_every_cell(site):
    def channels(**shape):
        return site.web.post("/v1/channels/area", json=shape | {"at": EVENING}).json()["channels"]

    east = moved(town.HALL, 90, 2)
    assert channels(circle=place(east) | {"radius_m": 800}) == town.FIXED_AT_HALL
    assert channels(circle=place(east) | {"radius_m": 1010}) == town.FIXED_WHILE_BOOKED
    assert channels(bbox=[-98.55, 38.47, -98.45, 38.53]) == town.FIXED_WHILE_BOOKED
    assert (
        channels(polygon=[place(moved(town.HALL, each, 5)) for each in (0, 120, 240)])
        == town.FIXED_WHILE_BOOKED
    )
    assert channels(bbox=[-98.4, 38.42, -98.2, 38.5]) == []  # the hill
    assert channels(bbox=[-98.7, 38.47, -98.45, 38.53]) == []  # partly beyond the grid


@pytest.mark.parametrize(
    ("route", "body", "status", "words"),
    [
        ("batch", {"points": [place(town.HALL)] * 1001}, 400, "points: list should have at most 1000"),
        ("batch", {"points": [place(town.HALL), {"lat": 1}]}, 400, "points.1.lon: field required"),
        ("batch", {"points": [place(town.HALL)], "devcie": "x"}, 400, "devcie: there is no such"),
        ("batch", {"points": [place(town.HALL)], "at": "2015-01-01"}, 404, "outside the grid's hours"),
        ("area", {}, 400, "give one of bbox, circle and polygon"),
        ("area", {"bbox": [-100, 38, -97, 39]}, 400, "at most 150 km"),
        ("area", {"bbox": [-98, 39, -97, 38]}, 400, "south below north"),
        ("area", {"bbox": [2, 48, 2.1, 48.1]}, 404, "outside"),
        ("area", {"polygon": [place(town.HALL)] * 3}, 400, "distinct corners"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(site, route, body, status, words):
    response = site.web.post(f"/v1/channels/{route}", json=body)
    assert response.status_code == status and words in response.json()["error"]["message"]


def test_json_is_taken_however_it_is_labelled_or_encoded(site):
    text = '{"points": [{"lat": 38.5, "lon": -98.5}]}'
    as_form = {"Content-Type": "application/x-www-form-urlencoded"}
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        response = site.web.post("/v1/channels/batch", content=text.encode(encoding), headers=as_form)
        assert response.json()["answers"][0]["channels"] == town.FIXED_AT_HALL
