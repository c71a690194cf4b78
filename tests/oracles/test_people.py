"""Population, studies and maps against the Census Bureau's figures and the Berkeley group's results."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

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
from tvws.user_files.urban_blocks import URBAN_PEOPLE, read_urban_blocks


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


@pytest.fixture(scope="module")
def rural(shared, tmp_path_factory):
    """The Bureau's counties, its centres of population, and a stand-in for its list of urban blocks.

    The stand-in gives each county's real urban people to its block groups in turn, in two blocks each.
    """
    counties = pd.read_csv(shared / "census/county_rural_2020.csv", index_col="geoid")
    centres = pd.read_csv(shared / "census/CenPop2020_Mean_BG.txt.gz")
    centres["county"] = centres.STATEFP * 1000 + centres.COUNTYFP
    people_before = centres.groupby("county").POPULATION.cumsum() - centres.POPULATION
    urban = (centres.county.map(counties.urban_population) - people_before).clip(0, centres.POPULATION)
    centres["rural"] = centres.POPULATION - urban
    first_block = (centres.county * 10**6 + centres.TRACTCE) * 10**4 + centres.BLKGRPCE * 1000
    blocks = pd.DataFrame(
        {"GEOID": [*first_block, *(first_block + 999)], "2020_POP": [*(urban // 2), *(urban - urban // 2)]}
    )
    path = tmp_path_factory.mktemp("census") / "2020_UA_BLOCKS.txt"
    blocks[blocks["2020_POP"] > 0].sample(frac=1, random_state=0).to_csv(path, sep="|", index=False)
    return counties, centres, path


def test_each_county_has_the_census_bureaus_rural_people(shared, rural):
    counties, _, blocks = rural
    population = read_population(shared / "census/CenPop2020_Mean_BG.txt.gz")
    population = population.with_rural_people(read_urban_blocks(blocks))
    areas = census("county")
    points = points_in_areas(population, areas)
    ours = pd.Series(
        {
            int(area.geoid): population.rural[own].sum()
            for area, own in zip(areas, points, strict=True)
            if len(own)
        }
    )
    differing = ours[ours != counties.rural_population.reindex(ours.index)]
    assert len(ours) == 3220 and list(differing.index) == [2261]  # Valdez-Cordova has since been split.
    assert ours[ours.index < 57000].sum() == 66_300_254
    by_state = counties.groupby(counties.index // 1000).urban_population.sum()
    assert by_state.drop([60, 66, 69, 78]).to_dict() == URBAN_PEOPLE


def test_rural_people_with_three_uhf_channels_in_a_row_equal_a_count_in_stock_xarray(shared, rural, tvws_in):
    _, centres, blocks = rural
    records = "--from", shared / "post-repack-2017", "--from", shared / "national-2014/antenna_patterns.csv"
    assert tvws_in("run", *records, "--terrain", shared / "terrain", "--bbox", "-97,35,-95,37")[0] == 0
    people = "--population", shared / "census/CenPop2020_Mean_BG.txt.gz", "--urban-blocks", blocks
    assert tvws_in("export", "summary", "--by", "county", *people, "--out", "counties.parquet")[0] == 0
    table = pd.read_parquet("counties.parquet").set_index("geoid")
    tulsa = table.loc["40143"]
    assert (tulsa.share_of_people_with_block_of_3, tulsa.uhf_share_of_people_with_block_of_3) == (1, 0)

    grid = xr.open_zarr("tvws-data/grid/current", group="conus").sel(device_class="fixed_30m")
    inside = centres[centres.LATITUDE.between(35, 37) & centres.LONGITUDE.between(-97, -95)]
    # A point on an edge belongs to the cell to its north or east.
    places = {"lat": xr.DataArray(inside.LATITUDE + 1e-9), "lon": xr.DataArray(inside.LONGITUDE + 1e-9)}
    masks = grid.static_mask.load().sel(places, method="nearest").values.tolist()
    has_block = [any(mask >> first & 7 == 7 for first in range(14, 50)) for mask in masks]
    expected = (inside.rural * has_block).groupby(inside.county).sum()
    assert 0.1 < expected.sum() / inside.rural.sum() < 0.9
    assert (
        table.uhf_rural_people_with_block_of_3[[f"{code:05}" for code in expected.index]].tolist()
        == expected.tolist()
    )
