import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import Polygon

from tvws.geo.geodesy import polar
from tvws.geo.places import Position
from tvws.geo.rings import area_of
from tvws.protection.footprint import Footprint
from tvws.protection.growth import Growing


@pytest.mark.parametrize("star_shaped", [True, False])
@given(
    seed=st.integers(0, 10**6),
    metres=st.sampled_from([100, 740, 6000, 14400, 42500]),
    roughness=st.floats(0, 0.1),
)
def test_a_jagged_contour_grows_by_no_less_and_little_more(star_shaped, seed, metres, roughness):
    random = np.random.default_rng(seed)
    count = 360 if star_shaped else 40
    radii = random.uniform(2e3, 1e5) * np.exp(random.normal(0, roughness, count).cumsum().clip(-1, 0.5))
    shape = Polygon(polar(np.arange(count) * 360 / count, radii))
    rings = Growing(Footprint.of(Position(40, -100), shape, star_shaped=star_shaped)).by(metres)
    grown = Polygon(rings[:-1]) if star_shaped else area_of(rings)
    assert grown.is_valid and grown.contains(shape)
    assert grown.boundary.distance(shape) >= metres - 1e-6
    assert shapely.distance(shapely.points(shapely.get_coordinates(grown)), shape).max() <= metres + 10
