import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import Polygon

from tests.files import GRS80
from tvws.geo.geodesy import LocalProjection, polar
from tvws.geo.outline import polygons
from tvws.geo.places import Position
from tvws.geo.rings import area_of
from tvws.protection.footprint import Footprint
from tvws.protection.growth import FootprintBuffer
from tvws.protection.minkowski import Ring
from tvws.protection.unprojection import TOLERANCE_M, FastUnprojection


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
    shape = Polygon(corners := polar(np.arange(count) * 360 / count, radii))
    rings = FootprintBuffer(Footprint.of(Position(40, -100), corners if star_shaped else shape)).grown_by(
        metres
    )
    grown = Polygon(rings[:-1]) if star_shaped else area_of(rings)
    assert grown.is_valid and grown.contains(shape)
    assert grown.boundary.distance(shape) >= metres - 1e-6
    assert shapely.distance(shapely.points(shapely.get_coordinates(grown)), shape).max() <= metres + 10


@pytest.mark.parametrize("fault", [False, True], ids=["whole", "a piece is lost"])
@given(seed=st.integers(0, 10**6), metres=st.sampled_from([1, 100, 6000]))
def test_islands_and_lakes_grow_likewise(fault, seed, metres):
    corners = np.random.default_rng(seed).uniform(-3e4, 3e4, (12, 2))
    shape = polygons(shapely.make_valid(Polygon(corners)))
    with pytest.MonkeyPatch.context() as patch:
        if fault:
            real = Ring.pieces
            patch.setattr(Ring, "pieces", lambda *given: real(*given)[1:])
        grown = area_of(FootprintBuffer(Footprint.of(Position(40, -100), shape)).grown_by(metres))
    assert grown.contains(shape) and grown.boundary.distance(shape) >= metres - 1e-6
    assert fault or shape.buffer(metres * 1.002 + 10, quad_segs=64).contains(grown)


@pytest.mark.parametrize("lat", [-14, 18, 45, 71])
@pytest.mark.parametrize("reach_m", [400, 3e4, 3e5, 1.5e6])
def test_unfolding_follows_the_geodesics(lat, reach_m):
    bearings, metres = np.random.default_rng(0).uniform([0, 0], [360, reach_m], (200, 2)).T
    unfolding = FastUnprojection(LocalProjection(Position(lat, 179.9)), reach_m)
    lons, lats = np.array([unfolding.in_degrees(each[None])[0] for each in polar(bearings, metres)]).T
    expected = GRS80.fwd(*np.broadcast_arrays(179.9, lat, bearings, metres))[:2]
    assert GRS80.inv(lons, lats, *expected)[2].max() < TOLERANCE_M
