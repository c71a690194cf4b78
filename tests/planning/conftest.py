import json

import pytest

from tests import town
from tests.files import moved, write_csv
from tests.protection.world import radius_km, station
from tvws.storage.home import Home


@pytest.fixture
def home(tmp_path):
    """The town's records, with no grid."""
    town.load(home := Home(tmp_path / "tvws-data"), tmp_path)
    return home


@pytest.fixture
def beyond():
    """Gives the place that is so many kilometres outside KAAA's contour, on flat terrain."""
    return lambda km, bearing_deg=90: moved(town.HALL, bearing_deg, radius_km(station(town.HALL)) + km)


@pytest.fixture
def ask(tvws_in, home):
    def ask(command, *arguments, rules="fcc-2024", terrain="flat", code=0, text=False):
        flags = ["--rules", rules, "--terrain", terrain, *["--json"] * (not text)]
        flags += ["--at", "2014-07-10T12:00Z"] * (command != "signal" and "--at" not in arguments)
        status, out, errors = tvws_in(command, *arguments, *flags)
        assert status == code, errors
        return out + errors if text or not out else json.loads(out)

    return ask


@pytest.fixture
def sites_file(tmp_path):
    def sites_file(*sites):
        rows = [
            {"name": name, "lat": place.lat, "lon": place.lon, "height_m": height}
            for name, place, height in sites
        ]
        return write_csv(tmp_path / "sites.csv", rows)

    return sites_file
