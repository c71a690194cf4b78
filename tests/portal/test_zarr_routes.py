"""The grid at a web address."""

import hashlib
import json
import pickle
from datetime import timedelta

import pytest
import xarray as xr

import tvws
from tests import radios, town
from tests.commands import serving
from tests.plain_xarray import AT_THE_HALL, without_tvws
from tvws.errors import DownloadError, NoGridError
from tvws.jobs.build.generations import prune
from tvws.portal import zarr_routes
from tvws.times import HOUR, now
from tvws.web.rate_limiter import RateLimiter

BOOKINGS = "conus/schedule_id/c/0/0"
NO_BOOKINGS = "conus/schedule_id/c/0/1"  # all zeros, so it is not stored
TABLE = "conus/schedule_mask/c/0/0/0"


@pytest.fixture
def site(town_home):
    return radios.Site(town_home)


@pytest.fixture
def url(site):
    return site.web.get("/v1/grid").json()["zarr_url"]


def test_each_file_is_served_with_the_checksum_of_the_served_manifest(site, url):
    stored = json.loads((site.home.grid / "current/../manifest.json").read_text())["files"]
    served = site.web.get(url.replace("grid.zarr", "manifest.json")).json()["files"]
    assert [name for name in stored if stored[name] != served[name]] == ["zarr.json"]
    for name, checksum in served.items():
        response = site.web.get(f"{url}/{name}")
        assert hashlib.sha256(response.content).hexdigest() == checksum
        assert "immutable" in response.headers["Cache-Control"]


def test_the_root_names_none_of_the_operators_paths(site, url):
    stored = json.loads((site.home.grid / "current/zarr.json").read_text())
    assert stored["attributes"]["inputs"]["terrain"][0].startswith("/")
    stored["attributes"]["inputs"]["terrain"] = [".../town.tif"]
    assert site.web.get(f"{url}/zarr.json").json() == stored


@pytest.mark.parametrize(
    ("asked", "part"),
    [
        ("0-0", slice(1)),
        ("10-29", slice(10, 30)),
        ("10-", slice(10, None)),
        ("10-99999999", slice(10, None)),
        ("-404", slice(-404, None)),
        ("-99999999", slice(None)),
    ],
)
def test_a_range_gives_those_bytes(site, url, asked, part):
    stored = (site.home.grid / "current" / BOOKINGS).read_bytes()
    response = site.web.get(f"{url}/{BOOKINGS}", headers={"Range": f"bytes={asked}"})
    positions = range(len(stored))[part]
    assert (response.status_code, response.content) == (206, stored[part])
    assert response.headers["Content-Range"] == f"bytes {positions[0]}-{positions[-1]}/{len(stored)}"


@pytest.mark.parametrize(
    ("asked", "status"),
    [("bytes=99999999-", 416), ("bytes=-0", 416), ("bytes=0-1,5-6", 200), ("rows=1", 200)],
)
def test_another_range_is_refused_or_ignored(site, url, asked, status):
    assert site.web.get(f"{url}/{BOOKINGS}", headers={"Range": asked}).status_code == status


@pytest.mark.parametrize(
    "name",
    [
        NO_BOOKINGS,
        ".zgroup",
        "",
        "conus/schedule_id/c/0",
        f"{BOOKINGS}/0",
        "%2e%2e/%2e%2e/%2e%2e/service.json",
    ],
)
def test_only_what_the_generation_never_had_is_not_found(site, url, name):
    assert site.web.get(f"{url}/{name}").status_code == 404
    assert not site.home.damage_notes.exists()


@pytest.mark.parametrize("name", [BOOKINGS, TABLE, "conus/static_mask/c/0/0/0", "conus/time/c/0"])
@pytest.mark.parametrize("damage", ["lost", "emptied", "altered"])
def test_a_damaged_file_is_an_error_even_in_a_sound_range(site, url, name, damage):
    assert site.web.get(f"{url}/{name}").status_code == 200
    path = site.home.grid / "current" / name
    data = path.read_bytes()
    path.unlink()
    if damage != "lost":
        path.write_bytes(b"" if damage == "emptied" else data[:-1] + bytes([data[-1] ^ 1]))
    for headers in ({}, {"Range": "bytes=0-3"}):
        response = site.web.get(f"{url}/{name}", headers=headers)
        assert (response.status_code, response.headers["Cache-Control"]) == (503, "no-store")
        assert str(site.home.root) not in response.text


def test_a_chunk_that_a_damaged_manifest_omits_is_not_taken_for_zeros(site, url):
    manifest = site.home.grid / "current/../manifest.json"
    manifest.write_text(manifest.read_text().replace(BOOKINGS, "conus/schedule_id/c/0/8"))
    assert site.web.get(f"{url}/{BOOKINGS}").status_code == 503


def test_an_address_keeps_its_generation_until_that_is_pruned_and_is_then_an_error(site, url, scheduler):
    hours = site.web.get(f"{url}/conus/time/c/0").content
    town.build(site.home, scheduler, start=town.START + HOUR)
    newer = site.web.get("/v1/grid").json()["zarr_url"]
    assert (
        site.web.get(f"{url}/conus/time/c/0").content
        == hours
        != site.web.get(f"{newer}/conus/time/c/0").content
    )
    prune(site.settings, now() + timedelta(days=400))
    for name in ("zarr.json", BOOKINGS, NO_BOOKINGS, ".zgroup"):
        assert site.web.get(f"{url}/{name}").status_code == 410
    assert site.web.get(f"{newer}/{BOOKINGS}").status_code == 200


@pytest.mark.parametrize("generation", ["current", "%2e%2e", "20140101T000000Z-000000"])
def test_a_name_that_is_no_generations_is_an_error_too(site, generation):
    assert site.web.get(f"/v1/generations/{generation}/grid.zarr/{BOOKINGS}").status_code == 410


def test_the_limit_on_rate_holds(town_home, url):
    web = radios.Site(town_home, rate_limit=0.01, rate_burst=4).web
    assert [web.get(f"{url}/{BOOKINGS}").status_code for _ in range(5)] == [200, 200, 200, 429, 429]


def test_a_long_read_is_slowed_to_the_rate_and_leaves_half_the_burst_for_radios():
    """64 connections, each asking again as soon as it is answered."""
    time_s = 0.0
    limiter = RateLimiter(100, 5000, lambda: time_s)
    free_at = [0.0] * 64
    for _ in range(20_000):
        time_s = min(free_at)
        assert limiter.wait_s("office") == 0
        free_at[free_at.index(time_s)] += limiter.bulk_delay_s("office")
    assert time_s == pytest.approx((20_000 - 2500) / 100, abs=1)
    assert not any(limiter.wait_s("office") for _ in range(2400))


def test_a_reader_of_more_than_a_burst_is_not_refused(town_home, url, monkeypatch):
    size = (town_home.grid / "current" / BOOKINGS).stat().st_size
    monkeypatch.setattr(zarr_routes, "BYTES_A_REQUEST", size / 150)
    web = radios.Site(town_home, rate_limit=1000, rate_burst=400).web
    assert [web.get(f"{url}/{BOOKINGS}").status_code for _ in range(10)] == [200] * 10


@pytest.mark.slow
def test_plain_xarray_gets_the_channels_and_fails_on_a_lost_schedule(town_home):
    with serving(town_home) as web:
        address = web.get("/v1/grid").json()["zarr_url"]
        assert without_tvws(AT_THE_HALL, address=address) == [town.FIXED_AT_HALL, town.FIXED_WHILE_BOOKED]
        (town_home.grid / "current" / BOOKINGS).unlink()
        with pytest.raises(AssertionError, match="ClientResponseError: 503"):
            without_tvws(AT_THE_HALL, address=address)


@pytest.mark.slow
def test_open_grid_takes_the_address_of_a_generation_or_of_the_service(town_home):
    hall = {"lat": slice(38.49, 38.51), "lon": slice(-98.51, -98.49), "time": "2014-07-10"}
    expected = tvws.open_grid(town_home.root).sel(hall).load()
    with serving(town_home) as web:
        about = web.get("/v1/grid").json()
        for address in (about["zarr_url"], f"{about['zarr_url']}/", str(web.base_url)):
            view = pickle.loads(pickle.dumps(tvws.open_grid(address)))
            xr.testing.assert_identical(view.sel(hall).load(), expected)
        assert (
            xr.open_dataset(about["zarr_url"], engine="tvws", overview=15).generation == about["generation"]
        )
        with pytest.raises(DownloadError, match="answered 410: that generation is not kept"):
            tvws.open_grid(str(web.base_url), generation="20140101T000000Z-000000")
        with pytest.raises(NoGridError, match="is not the address of"):
            tvws.open_grid(f"{web.base_url}/elsewhere")
    with pytest.raises(DownloadError, match="could not be reached"):
        view.served.sum().compute()
