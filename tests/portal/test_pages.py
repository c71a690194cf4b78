"""What the portal's pages read. `tests/system/test_browser.py` uses the pages themselves."""

import io
import math
import re

import pytest
from PIL import Image

from tests import radios, town
from tests.administrator import at, form
from tests.files import microphone_row, moved, write_csv
from tests.portal.test_registrations import PATH, caller
from tvws.geo.places import Position
from tvws.registry.history import History

HALL = {"lat": 38.5, "lon": -98.5}


@pytest.fixture
def web(town_home):
    return radios.Site(town_home).web


def test_explain_is_the_commands_answer_with_zones_and_follows_the_registry(web, town_home, tmp_path):
    found = web.get("/v1/explain", params=HALL).json()
    assert found["channels"] == town.FIXED_AT_HALL
    zones = {
        (each["properties"]["who"], *each["properties"]["channels"]) for each in found["zones"]["features"]
    }
    assert zones == {("KAAA", 25), ("KAAA", 24, 26), ("MIC1", 30, 31)}
    assert not web.get("/v1/status").json()["behind"]
    town.sync(town_home, write_csv(tmp_path / "new.csv", [microphone_row("NEW", "44")]))
    assert 44 not in web.get("/v1/explain", params=HALL | {"at": "2014-07-10T18:00Z"}).json()["channels"]
    assert web.get("/v1/status").json()["behind"]


def test_only_a_tile_of_a_named_hour_and_the_current_revision_may_be_kept(web):
    def keeping(**asked):
        return web.get("/tiles/9/115/196.png", params=asked).headers["Cache-Control"]

    named = {"revision": web.get("/v1/grid").json()["revision"], "at": "2014-07-10T18:00Z"}
    assert keeping(**named) == "max-age=86400"
    assert keeping(**named | {"revision": "old"}) == keeping(revision=named["revision"]) == "no-cache"


def test_a_tile_is_not_sent_again_until_something_is_accepted(web, town_home, tmp_path):
    address = "/tiles/9/115/196.png?at=2014-07-10T18:00Z"
    first = web.get(address)
    known = {"If-None-Match": first.headers["ETag"]}
    assert web.get(address, headers=known).status_code == 304 and web.get(address).content == first.content
    assert web.get(f"{address}&channel=30", headers=known).status_code == 200
    town.sync(town_home, write_csv(tmp_path / "new.csv", [microphone_row("NEW", "44")]))
    later = web.get(address, headers=known)
    assert later.status_code == 200 and later.content != first.content


def test_the_status_reads_the_registrations_only_when_they_have_changed(
    web, town_home, tmp_path, monkeypatch
):
    assert web.get("/v1/status").json()["registrations"] == 1
    with monkeypatch.context() as patch:
        patch.setattr(History, "latest", lambda *_, **__: pytest.fail("it read them all"))
        assert web.get("/v1/status").json()["registrations"] == 1
    town.sync(town_home, write_csv(tmp_path / "new.csv", [microphone_row("NEW", "44")]))
    assert web.get("/v1/status").json()["registrations"] == 2


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/tiles/3/8/0.png", 400),
        ("/tiles/99999999/0/0.png", 400),
        ("/tiles/3/1/3.png?channel=99", 400),
        ("/tiles/3/1/3.png?at=2020-01-01", 404),
        ("/outlines/-1/0/0.png", 400),
        ("/relief/3/1/3.png", 400),
        ("/v1/explain?lat=10&lon=10", 404),
        ("/v1/place?text=here", 400),
        ("/static/none.js", 404),
    ],
)
def test_refusals(web, path, status):
    assert web.get(path).status_code == status


def test_no_page_names_a_path_even_when_records_are_lost(web, town_home):
    for each in town_home.snapshots.glob("current/*.parquet"):
        each.unlink()
    answers = [web.get(each) for each in ("/v1/explain?lat=38.5&lon=-98.5", "/v1/status", "/v1/grid")]
    assert [each.status_code for each in answers] == [503, 200, 200]
    assert not any(str(town_home.root.parent.parent) in each.text for each in answers)


@pytest.mark.parametrize(
    ("kind", "changes", "fields"),
    [
        ("microphone", {"call_sign": "KZZZ", "phone": "12", "email": "x"}, ["email", "phone", "call_sign"]),
        ("microphone", {"channels": "37"}, ["channels"]),
        ("microphone", {"channels": "1", "schedule": None}, ["schedule", "channels"]),
        ("microphone", {"schedule": "Fridays 18:00-23:00 CT until 2030-01-01"}, ["schedule"]),
        ("microphone", {"points": "38.5 98.5"}, ["latitude"]),
        ("mvpd", {"station": "kzzz"}, ["station"]),
        ("mvpd", {"channel": 26}, ["channel"]),
        ("mvpd", at(moved(town.HALL, 0, 5)) | {"address": ""}, ["address", "latitude"]),
        ("receive_site", {"call_sign": "KAAA"}, ["call_sign"]),
        ("receive_site", {"call_sign": "KZZZ"}, ["call_sign"]),
    ],
)
def test_each_fault_names_its_field(ours, kind, changes, fields):
    error = caller(ours.settings, ours).post(PATH, json=form(kind, **changes)).json()["error"]
    assert error["fields"] == fields, error["faults"]
    assert not [words for words in error["explanations"] if re.search(r"snapshot|\dZ|\w_\w|^\w+:", words)]


def test_shaded_terrain_is_darker_south_east_of_a_hill_and_clear_where_there_is_none(web):
    def darkness(place, zoom=11):
        x = (place.lon + 180) / 360 * 2**zoom
        y = (1 - math.asinh(math.tan(math.radians(place.lat))) / math.pi) / 2 * 2**zoom
        picture = Image.open(io.BytesIO(web.get(f"/relief/{zoom}/{int(x)}/{int(y)}.png").content))
        return picture.getpixel((int(x % 1 * 256), int(y % 1 * 256)))[3]

    lit, level, shaded = map(darkness, (moved(town.HILL, 315, 1.4), town.HALL, moved(town.HILL, 135, 1.4)))
    assert level < lit < shaded and darkness(Position(40, -105)) == 0
