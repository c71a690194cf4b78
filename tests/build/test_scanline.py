import numpy as np
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.features import rasterize
from rasterio.transform import Affine

from tvws.build import scanline
from tvws.geo.outline import repaired
from tvws.geo.rings import rings_of
from tvws.geo.squares import Square

SQUARE = Square(-15, -171)


def burn(areas, masks, square):
    return scanline.rasterise(list(map(rings_of, areas)), masks, square)


def tangle(random, size):
    """Self-crossing lines make areas with holes, spikes and several parts, some outside the square."""
    centre = random.uniform(0, 1, 2)
    corners = np.array([SQUARE.west, SQUARE.south]) + centre + random.uniform(-size, size, (12, 2))
    return repaired(shapely.make_valid(shapely.Polygon(corners)).buffer(0))


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6), size=st.sampled_from([0.0002, 0.003, 0.05, 0.8]))
def test_a_cell_is_set_exactly_where_an_area_touches_it(seed, size):
    random = np.random.default_rng(seed)
    areas = [tangle(random, size) for _ in range(3)]
    masks = np.array([[1, 0], [1, 1 << 63], [6, 1]], np.uint64)
    expected = np.zeros((2, 1200, 1200), np.uint64)
    transform = Affine(1 / 1200, 0, SQUARE.west, 0, 1 / 1200, SQUARE.south)
    for area, mask in zip(areas, masks, strict=True):
        touched = rasterize([area], (1200, 1200), transform=transform, all_touched=True).astype(bool)
        # GDAL is loose along the edge, so GEOS decides there.
        rim = rasterize([area.boundary.buffer(2 / 1200)], (1200, 1200), transform=transform, all_touched=True)
        rows, cols = np.nonzero(rim)
        west, south = SQUARE.west + cols / 1200, SQUARE.south + rows / 1200
        shapely.prepare(area)
        touched[rows, cols] = shapely.intersects(
            area, shapely.box(west, south, west + 1 / 1200, south + 1 / 1200)
        )
        expected[:, touched] |= mask[:, None]
    assert np.array_equal(burn(areas, masks, SQUARE), expected)


def test_a_hole_stays_clear_whichever_way_its_rings_run():
    ring = shapely.box(-170.9, -14.9, -170.1, -14.1).difference(shapely.box(-170.6, -14.6, -170.4, -14.4))
    for area in (ring, ring.reverse()):
        assert burn([area], [[1]], SQUARE)[0, 600, [50, 300, 600, 900, 1150]].tolist() == [0, 1, 0, 1, 0]


def test_the_whole_square_and_nothing():
    assert burn([shapely.box(*SQUARE.box.bounds)], [[5]], SQUARE).min() == 5
    assert not burn([shapely.Polygon()], [[5]], SQUARE).any()
