import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tvws
from tests import town
from tests.commands import serving
from tests.commands import tvws as command
from tvws.storage.home import Home
from tvws.times import now

HALL = "/v1/channels?lat=38.5&lon=-98.5"


@pytest.fixture(scope="module")
def client(built_town):
    with serving(built_town) as client:
        yield client


def test_the_service_gives_the_same_json_as_the_command(client, built_town):
    expected = tvws.channels(38.5, -98.5, device="fixed_10m", at="2014-07-10T19:00Z", home=built_town.root)
    assert expected["channels"] == town.FIXED_WHILE_BOOKED
    for at in ("2014-07-10T19:00Z", "2014-07-10T21:00%2B02:00", "2014-07-10T21:00+02:00"):
        assert client.get(f"{HALL}&device=fixed_10m&at={at}").json() == expected


@pytest.mark.parametrize(
    ("path", "status", "code", "words"),
    [
        ("/v1/channels?lat=38.5", 400, "invalid_input", "lon: field required"),
        ("/v1/channels?lat=nan&lon=-98.5", 400, "invalid_input", "latitude"),
        (f"{HALL}&devcie=portable_40mw", 400, "invalid_input", "devcie: there is no such parameter"),
        (f"{HALL}&device=<b>", 400, "invalid_input", "'<b>'"),
        (f"{HALL}&at=0001-01-01T00:00%2B14:00", 400, "invalid_input", "year"),
        ("/v1/channels?lat=48&lon=2&at=2014-07-10", 404, "outside_coverage", "48.00000"),
        (f"{HALL}&at=2014-07-14", 404, "outside_hours", "2014-07-14"),
        (HALL, 503, "outside_hours", "outside the grid's hours"),
        ("/healthz", 503, "outside_hours", "outside the grid's hours"),
        ("/channels", 404, "no_such_route", "/v1/channels"),
    ],
)
def test_a_refusal_has_a_cause_and_no_channels(client, path, status, code, words):
    response = client.get(path)
    assert (response.status_code, list(response.json())) == (status, ["error"])
    assert response.json()["error"]["code"] == code and words in response.json()["error"]["message"]


def test_each_new_grid_is_served_without_a_restart(tmp_path, scheduler):
    home = Home(tmp_path / "home")
    town.load(home, tmp_path)
    with serving(home) as client:
        assert (client.get(HALL).status_code, client.get(HALL).json()["error"]["code"]) == (503, "no_grid")
        for _ in range(2):
            grid = town.build(home, scheduler, start=now(), full=True).grid
            assert client.get(HALL).json()["generation"] == grid.description.generation
            assert client.get("/healthz").json()["generation"] == grid.description.generation
        shutil.rmtree(Path(grid.address) / "grid.zarr/conus/static_mask/c")
        response = client.get("/v1/channels?lat=38.5&lon=-97.95")
        assert response.status_code == 503 and str(tmp_path) not in response.text


def test_a_port_in_use_is_one_plain_line(client):
    run = command("serve", "--port", client.base_url.port)
    assert (run.returncode, run.stderr) == (
        1,
        f"tvws: port {client.base_url.port}: address already in use; give another --port\n",
    )


def test_answering_loads_no_geometry_or_dask(built_town):
    program = (
        "import sys, tvws, tvws.cli.main, tvws.web.server;"
        f"tvws.channels(38.5, -98.5, at='2014-07-10', home={str(built_town.root)!r});"
        "print(sorted({'dask', 'numba', 'pyproj', 'rasterio', 'shapely'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"
