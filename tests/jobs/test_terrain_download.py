import numpy as np
import pytest

from tests.files import terrain_at, write_tile
from tests.protection.world import RULES, radius_km, station
from tests.stand_in import PAGE, copernicus_path, serve_copernicus, tile_bytes
from tvws.build.area import squares_to_serve
from tvws.errors import DownloadError, InputError
from tvws.geo.outline import us_land
from tvws.geo.places import Box, Position
from tvws.propagation.contour import contour
from tvws.settings import Settings
from tvws.terrain.choice import TerrainChoice
from tvws.terrain.haat import survey

KANSAS, CORNER = Position(38.5, -98.5), Position(39, -98)
AROUND_CORNER = [(38, -99), (38, -98), (39, -99), (39, -98)]


@pytest.fixture
def under(server, tmp_path):
    def under(position, announce=lambda line: None, **settings):
        choice = TerrainChoice.of(Settings(home=tmp_path / "home", retries=1, **server.settings, **settings))
        return choice.covering([Box.at(position)], announce=announce)

    return under


def test_only_the_squares_needed_are_fetched_once_after_their_size_is_announced(server, under, tmp_path):
    serve_copernicus(server, tmp_path, [*AROUND_CORNER, (40, -98)])
    heard = []
    terrain = under(CORNER, lambda line: heard.append((line, {each.method for each in server.log})))
    assert survey(terrain, CORNER).radial_means_m == pytest.approx([500] * 8)
    [(line, methods)] = heard
    assert "4 tiles of Copernicus GLO-90 terrain, 0.2 MB" in line and methods == {"HEAD"}
    assert {each.path for each in server.log} == {copernicus_path(*each) for each in AROUND_CORNER}
    server.log.clear()
    assert under(CORNER).fingerprint == terrain.fingerprint and server.log == []


def test_an_absent_ocean_tile_is_sea_level_and_is_not_asked_for_again(server, under, tmp_path):
    serve_copernicus(server, tmp_path, [(26, -81), (25, -81)])
    beach = Position(26.02, -80.1)
    means_m = survey(under(beach), beach).radial_means_m
    assert means_m[6] == pytest.approx(500) and 100 < means_m[2] < 400
    assert server.statuses(copernicus_path(26, -80)) == [404]
    server.log.clear()
    assert under(beach) and server.log == []


def test_an_islet_that_the_model_lacks_is_not_served_and_stops_nothing(under):
    rose_atoll, notes = Position(-14.54, -168.15), []
    terrain = under(rose_atoll)
    with pytest.raises(InputError, match="no land to serve"):
        squares_to_serve(us_land(), Box.at(rose_atoll).padded(5), terrain, notes)
    assert [note.reason for note in notes] == [
        "square S15W169, of remote islets, has no terrain and is not served"
    ]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda tile: 404, "404, but the square has US land"),
        (lambda tile: 403, "answered 403"),
        (lambda tile: 503, "answered 503"),
        (lambda tile: PAGE, "not a whole GeoTIFF"),
        (lambda tile: tile(38, -99)[:-5000], "not a whole GeoTIFF"),
        (lambda tile: tile(39, -99), "some other place"),
    ],
    ids=["404", "403", "503", "page", "cut", "misplaced"],
)
def test_a_failed_land_tile_is_an_error_and_is_not_remembered(server, under, tmp_path, fault, words):
    serve_copernicus(server, tmp_path, [(38, -99)])
    server.always[copernicus_path(38, -99)] = fault(lambda *corner: tile_bytes(tmp_path, *corner))
    with pytest.raises(DownloadError, match=f"square N38W099: .*{words}"):
        under(KANSAS)
    server.always.clear()
    assert survey(under(KANSAS), KANSAS).ground_m == 500


def test_3dep_tiles_are_named_by_their_north_west_corner_and_alaska_may_be_coarser(server, under, tmp_path):
    server.files["/usgs/1/TIFF/current/n39w099/USGS_1_n39w099.tif"] = tile_bytes(tmp_path, 38, -99, 510)
    server.files["/usgs/2/TIFF/current/n65w151/USGS_2_n65w151.tif"] = tile_bytes(tmp_path, 64, -151, 220)
    for site, height_m in ((KANSAS, 510), (Position(64.5, -150.5), 220)):
        assert survey(under(site, terrain="3DEP"), site).ground_m == height_m


def test_an_operators_own_tile_may_fill_a_models_gap(server, under, tmp_path):
    serve_copernicus(server, tmp_path, AROUND_CORNER[1:])
    (tmp_path / "own.tif").write_bytes(tile_bytes(tmp_path, 38, -99))
    terrain = under(CORNER, terrain=("copernicus", str(tmp_path / "own.tif")))
    assert survey(terrain, CORNER).radial_means_m == pytest.approx([500] * 8)


def test_tiles_are_fetched_on_both_sides_of_180(server, under, tmp_path):
    serve_copernicus(server, tmp_path, [(51, 179), (51, -180)], height=40)
    site = Position(51.5, 179.99)
    assert survey(under(site), site).radial_means_m == pytest.approx([40] * 8)


def test_a_partly_empty_alaskan_tile_is_filled_from_the_coarser_one(server, under, tmp_path):
    def western_half(lat, lon):
        return np.where(lon < -150.5, 300, -999999)

    partial = write_tile(tmp_path / "half.tif", -151, 64, -150, 65, western_half, 240, nodata=-999999)
    server.files["/usgs/1/TIFF/current/n65w151/USGS_1_n65w151.tif"] = partial.read_bytes()
    server.files["/usgs/2/TIFF/current/n65w151/USGS_2_n65w151.tif"] = tile_bytes(tmp_path, 64, -151, 220)
    terrain = under(Position(64.5, -150.5), terrain="3dep")
    assert [survey(terrain, Position(64.5, lon)).ground_m for lon in (-150.55, -150.45)] == [300, 220]
    server.log.clear()
    assert under(Position(64.5, -150.5), terrain="3dep").fingerprint == terrain.fingerprint and not server.log


def test_trees_in_the_default_model_shrink_no_contour_and_hide_no_high_ground(server, under, tmp_path):
    """The ground is at 500 m, under a canopy of 13 m."""
    serve_copernicus(server, tmp_path, [(38, -99)], height=513)
    record = station(KANSAS, height_amsl_m=600, haat_m=None)
    wooded = contour(record, None, under(KANSAS), RULES)
    assert wooded.radii_km == pytest.approx([radius_km(station(KANSAS, haat_m=100))] * 360)
    assert wooded.least_radii_km == pytest.approx([radius_km(station(KANSAS, haat_m=87))] * 360)
    assert survey(under(KANSAS), KANSAS).ground_haat_m == pytest.approx(13)
    assert survey(under(KANSAS, canopy_m=0), KANSAS).ground_haat_m == pytest.approx(0)


@pytest.mark.parametrize(("name", "canopy_m"), [("Copernicus_DSM_COG_30_N38_00_W099_00_DEM", 13), ("own", 0)])
def test_an_operators_own_copy_of_a_model_has_its_allowance_and_credit(tmp_path, name, canopy_m):
    (path := tmp_path / f"{name}.tif").write_bytes(tile_bytes(tmp_path, 38, -99))
    choice = TerrainChoice.of(Settings(terrain=(str(path),)))
    assert survey(choice.files, KANSAS).canopy_m == canopy_m
    assert ["Copernicus WorldDEM-90" in each for each in choice.credits] == [True] * bool(canopy_m)


def test_terrain_is_coarse_only_where_no_fine_tile_lies_over_it(tmp_path):
    write_tile(tmp_path / "coarse.tif", -99, 38, -98, 39, lambda *_: 500)
    write_tile(tmp_path / "fine.tif", -98.6, 38.4, -98.4, 38.6, lambda *_: 500, 1200)
    assert [terrain_at(tmp_path).is_coarse(Box.at(KANSAS).padded(km)) for km in (5, 20)] == [False, True]
