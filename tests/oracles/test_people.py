"""Population, studies and maps against the Census Bureau's figures and the Berkeley group's results."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from benchmarks import berkeley
from tests.files import GRS80
from tvws.analysis.cities import CITIES
from tvws.analysis.points import points_in_areas
from tvws.geo.outline import census
from tvws.geo.places import Box
from tvws.jobs.inputs import current_snapshot, facilities_in_force
from tvws.propagation.contour import contour
from tvws.rules import rule_set
from tvws.rules.channels import adjacent_to
from tvws.storage.home import Home
from tvws.user_files.polygons import read_polygons
from tvws.user_files.population import read_population


@pytest.mark.parametrize(("year", "official"), [(2010, 308_745_538), (2020, 331_449_281)])
def test_the_states_and_the_counties_hold_everyone_once(shared, year, official):
    population = read_population(shared / f"census/CenPop{year}_Mean_BG.txt.gz")
    for areas in (census("state"), census("county")):
        found = list(zip(areas, points_in_areas(population, areas), strict=True))
        assert (
            sum(population.people[points].sum() for area, points in found if area.state != "PR") == official
        )
        assert {area.state for area, points in found if not len(points)} == {"AS", "GU", "MP", "VI"}


def test_each_city_is_near_a_large_place_of_its_name(shared):
    with zipfile.ZipFile(shared / "census/2010-places.zip") as archive:
        places = pd.read_csv(archive.open(archive.namelist()[0]), sep="\t", encoding="latin-1")
    places = places.rename(columns=str.strip).query("POP10 > 30000")
    # The Bureau's point is in the middle of a city's land and water, which for these is far from the centre.
    spread_out = {"San Francisco", "Anchorage", "Juneau", "Corpus Christi"}
    for name, lat, lon in CITIES:
        named = places[places.NAME.str.contains(name, regex=False)]
        metres = GRS80.inv([lon] * len(named), [lat] * len(named), named.INTPTLONG, named.INTPTLAT)[2]
        assert min(metres) < (60_000 if name in spread_out else 20_000), name


@pytest.mark.parametrize(
    ("name", "found"), [("areas-two-folders", ["North", "South"]), ("area-and-pin", ["North"])]
)
def test_every_polygon_of_a_kml_file_is_read(shared, name, found):
    assert [each.name for each in read_polygons(shared / f"cases/files/{name}.kml", None)] == found


def test_a_study_under_berkeleys_assumptions_is_circles_around_the_stations(shared, tmp_path):
    """At their points in the Midwest. `benchmarks.berkeley` compares the nation with their own counts."""
    stations = shared / "fcc/tvq/tvq_licensed_only_2011.txt"
    berkeley.study(tmp_path, stations, shared / "census/CenPop2010_Mean_BG.txt.gz", "-92,38,-88,41")
    points = berkeley.at_their_points(tmp_path, shared / "oracles/berkeley_channels_2011.csv.gz")
    free, near = np.ones((len(points), 70), bool), Box(-92, 38, -88, 41).padded(200)
    for each in facilities_in_force(current_snapshot(Home(tmp_path / "home")), []).stations:
        if near.contains(site := each.position):
            radius_km = contour(each, None, None, rule_set("fcc-2011")).radii_km[0]
            ends = [site.lon] * len(points), [site.lat] * len(points), points.longitude, points.latitude
            beyond_km = GRS80.inv(*map(np.array, ends))[2] / 1000 - radius_km
            free[beyond_km < 11.1, each.channel] = False
            free[np.ix_(beyond_km < 1.2, adjacent_to(each.channel))] = False
    spare = free[:, [n for n in range(2, 52) if n != 37]].sum(axis=1) - points.tvws_channel_count
    assert len(points) > 1000 and spare.min() == 0 and (spare == 0).mean() > 0.9
