"""The cells that an area touches, against pyproj's geodesics and shapely."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from tvws.geo.cell_polygons import CellPolygon
from tvws.geo.places import Box, Position

GEOD = Geod(ellps="GRS80")
CENTRES = st.sampled_from(
    [(38.5, -98.5), (39.0001, -105.0), (70.9, -156.3), (51.9, 179.9995), (-14.3, -170.7)]
)
SIZES_M = st.sampled_from([0.5, 30, 400, 6000, 70_000])


def cells(patch, near_lon):
    found = []
    for corner, touched in patch.tiles(240):
        west = (corner.square.west - near_lon + 180) % 360 - 180 + near_lon
        found.append(
            np.argwhere(touched)
            + np.array([corner.square.south * 1200 + corner.row, round(west) * 1200 + corner.col])
        )
    return np.concatenate(found)


def check(patch, lons, lats, near_lon):
    """No cell is missed, and none is more than 0.3 of a cell away."""
    lons = (np.asarray(lons) - near_lon + 180) % 360 - 180 + near_lon
    points = np.column_stack([np.asarray(lats) * 1200, lons * 1200])
    shape, found = shapely.make_valid(shapely.Polygon(points)), cells(patch, near_lon)
    random, (low, high) = np.random.default_rng(1), np.reshape(shape.bounds, (2, 2))
    shapely.prepare(shape)
    inside = random.uniform(low, high, (3000, 2))
    wanted = np.floor(np.concatenate([points, inside[shapely.contains_xy(shape, *inside.T)]])).astype(int)
    assert np.isin(wanted @ [10**6, 1], found @ [10**6, 1]).all()
    some = random.choice(found, 300)
    slack = 0.3 + np.ptp(points, axis=0).max() / 2000
    assert shapely.dwithin(shape, shapely.box(*some.T, *(some + 1).T), slack).all()


@given(CENTRES, SIZES_M, st.floats(0.01, 1), st.floats(-360, 360))
def test_an_ellipse(centre, major_m, share, bearing):
    angles = np.linspace(0, 2 * np.pi, 4000)
    along, across = major_m * np.cos(angles), major_m * share * np.sin(angles)
    ways = bearing + np.degrees(np.arctan2(across, along))
    lons, lats, _ = GEOD.fwd([centre[1]] * 4000, [centre[0]] * 4000, ways, np.hypot(along, across))
    check(CellPolygon.ellipse(Position(*centre), major_m, major_m * share, bearing), lons, lats, centre[1])


@given(CENTRES, SIZES_M, st.integers(0, 10**6))
def test_a_polygon_of_either_order_with_dents(centre, size_m, seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(3, 12))
    ways = np.sort(random.uniform(0, 360, count))[:: random.choice([1, -1])]
    lons, lats, _ = GEOD.fwd(
        [centre[1]] * count, [centre[0]] * count, ways, random.uniform(0.1, 1, count) * size_m
    )
    corners = list(zip(lons, lats, strict=True))
    edges = zip(corners, [*corners[1:], corners[0]], strict=True)
    ring = [each for start, end in edges for each in (start, *GEOD.npts(*start, *end, 500))]
    check(
        CellPolygon.polygon([Position(lat, lon) for lon, lat in corners]), *zip(*ring, strict=True), centre[1]
    )


@pytest.mark.parametrize("text", ["-98.5004,38.9991,-98.4979,39.0012", "179.9991,51.9004,-179.9988,51.9021"])
def test_a_box_has_exactly_its_cells(text):
    box = Box.parse(text)
    rows, cols = (
        range(int(a * 1200 // 1), int(b * 1200 // 1) + 1)
        for a, b in ((box.south, box.north), (box.west, box.east))
    )
    assert sorted(map(tuple, cells(CellPolygon.box(box), box.west))) == [
        (row, col) for row in rows for col in cols
    ]
