"""Degenerate, crossed and thin areas are protected as the lines or areas that they are."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.files import GRS80
from tests.protection.world import FIXED, PORTABLE, World
from tvws.geo.places import Position
from tvws.protection.footprint import Footprint
from tvws.protection.zones import area_within
from tvws.records.registrations import MicrophoneUse

STREET = [(44.7953, -68.8047), (44.7933, -68.8067), (44.7931, -68.8069), (44.7955, -68.8045)]
AVENUE = [(44.829, -68.829), (44.812, -68.812), (44.788, -68.788), (44.795, -68.795)]


@st.composite
def odd_areas(draw):
    """Corners on a coarse lattice often lie on a line, cross or repeat; a nudge makes slivers of those."""
    lat, lon = draw(st.sampled_from([(44.7953, -68.8047), (18.2, -66.5), (70.31, -148.7), (51.9, 179.999)]))
    step, nudge = (
        draw(st.sampled_from([1e-6, 1e-4, 0.0017, 0.04])),
        draw(st.sampled_from([0, 1e-12, 1e-6, 2e-5])),
    )
    north, east = draw(st.sampled_from([(1, 1), (1, -1), (0, 1), (1, 0), (3, 1)]))
    corners = st.tuples(st.integers(-3, 3), st.sampled_from([0, 0, 0, 1, -2]), st.integers(-1, 1))
    return [
        (lat + (along * north + across) * step + off * nudge, (lon + along * east * step + 180) % 360 - 180)
        for along, across, off in draw(st.lists(corners, min_size=2, max_size=6))
    ]


@settings(max_examples=150)
@given(odd_areas(), st.sampled_from([0.4, 1.0]))
@example(STREET, 1.0)
@example(AVENUE, 0.4)
def test_every_corner_and_edge_is_closed_with_its_separation(corners, km):
    footprint = Footprint.area([Position(*each) for each in corners])
    zone, middle = area_within(footprint, km), footprint.origin.lon
    ring = np.array([(middle + (lon - middle + 180) % 360 - 180, lat) for lat, lon in [*corners, corners[0]]])
    lons, lats = np.vstack([np.linspace(*edge, 7) for edge in pairwise(ring)]).repeat(12, axis=0).T
    east, north, _ = GRS80.fwd(lons, lats, np.arange(len(lons)) * 30.0, np.full(len(lons), km * 1000))
    assert shapely.intersects_xy(zone, middle + (east - middle + 180) % 360 - 180, north).all()


@pytest.mark.parametrize("corners", [STREET, AVENUE])
def test_a_line_closes_no_more_than_its_separation(corners):
    place = [Position(*each) for each in corners]
    world = World(uses=[MicrophoneUse(name="M", channels=[30], places=[place])])
    onward = GRS80.inv(min(place).lon, min(place).lat, max(place).lon, max(place).lat)[0]
    assert all(30 not in world.channels(each, "portable_40mw") for each in place)
    for bearing in (onward, onward + 90):
        world.assert_edge(max(place), bearing, 1.0, [30], FIXED)
        world.assert_edge(max(place), bearing, 0.4, [30], PORTABLE)
