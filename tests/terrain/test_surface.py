import zipfile

import numpy as np
import pytest

from tests.files import terrain_at, write_tile
from tvws.errors import InputError, MissingTerrainError
from tvws.geo.places import Box, Position
from tvws.settings import Settings
from tvws.terrain.choice import TerrainChoice
from tvws.terrain.haat import survey


def slope(lat, lon):
    return 500 + 300 * (lat - 38) + 100 * (lon + 99)


def height(terrain, lat, lon):
    return float(terrain.patch(Box.at(Position(lat, lon))).at(np.array([lat]), np.array([lon]))[0])


def test_heights_are_interpolated_across_the_seam_between_tiles(tmp_path):
    write_tile(tmp_path / "west.tif", -99, 38, -98, 39, slope)
    write_tile(tmp_path / "EAST.TIF", -98, 38, -97, 39, slope, per_degree=360)
    for lon in (-98.4321, -98.0001, -98, -97.9999, -97.4321):
        assert height(terrain_at(tmp_path), 38.1234, lon) == pytest.approx(slope(38.1234, lon), abs=0.01)


def test_the_finest_tile_wins_and_a_coarser_one_fills_its_voids(tmp_path):
    write_tile(tmp_path / "a.tif", -99, 38, -98, 39, lambda lat, lon: 100)
    write_tile(
        tmp_path / "b.tif",
        -98.6,
        38.4,
        -98.4,
        38.6,
        lambda lat, lon: np.where(lat > 38.5, -9999, 200),
        1200,
        -9999,
    )
    assert [height(terrain_at(tmp_path), lat, -98.5) for lat in (38.2, 38.45, 38.55)] == [100, 200, 100]


@pytest.mark.parametrize("zipped", [False, True])
def test_an_srtm_tile_is_read_and_its_small_voids_filled(tmp_path, zipped):
    values = np.full((1201, 1201), 700, ">i2")
    values[:600] = 900
    values[895:905, 595:605] = -32768
    path = tmp_path / "N38W099.hgt"
    values.tofile(path)
    if zipped:
        with zipfile.ZipFile(tmp_path / "N38W099.hgt.zip", "w") as archive:
            archive.write(path, path.name)
        path.unlink()
    assert [height(terrain_at(tmp_path), lat, -98.5) for lat in (38.75, 38.25)] == pytest.approx([900, 700])


def test_terrain_missing_over_land_names_the_square(tmp_path):
    def holed(lat, lon):
        return np.where((np.abs(lat - 38.5) < 0.2) & (np.abs(lon + 98.5) < 0.2), np.nan, 500)

    terrain = terrain_at(write_tile(tmp_path / "t.tif", -99, 38, -98, 39, holed))
    for lat, square in ((38.5, "N38W099"), (40.5, "N40W099")):
        with pytest.raises(MissingTerrainError, match=square):
            height(terrain, lat, -98.5)
    assert height(terrain, 35, -70) == 0


def test_radial_means_run_from_3_2_to_16_1_km(tmp_path):
    terrain = terrain_at(
        write_tile(tmp_path / "t.tif", -99, 38, -98, 39, lambda lat, lon: 1110.06 * (lat - 38))
    )
    around = survey(terrain, Position(38.5, -98.5))
    # The ground rises 10 m a kilometre northward, and the middle of a radial is 9.65 km out.
    expected = 96.5 * np.cos(np.radians(np.arange(8) * 45))
    assert around.radial_means_m - around.ground_m == pytest.approx(expected, abs=0.1)


def test_radials_cross_180_degrees(tmp_path):
    write_tile(tmp_path / "w.tif", 179, 51, 180, 53, lambda lat, lon: 40)
    write_tile(tmp_path / "e.tif", -180, 51, -179, 53, lambda lat, lon: 40)
    assert survey(terrain_at(tmp_path), Position(52, 179.99)).radial_means_m == pytest.approx([40] * 8)


def test_bad_terrain_is_refused_by_name(tmp_path):
    (tmp_path / "page.tif").write_text("<html>")
    (tmp_path / "empty").mkdir()
    for choice, words in (
        (["none"], "does not exist"),
        (["empty"], "holds no"),
        (["page.tif"], "page.tif is not"),
        (["flat", "empty"], "combined"),
    ):
        with pytest.raises(InputError, match=words):
            assert TerrainChoice.of(Settings(terrain=choice)).files
