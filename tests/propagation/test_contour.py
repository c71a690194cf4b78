"""§15.712(a)(1)"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.files import terrain_at, write_tile
from tests.protection.world import RULES, radius_km, station
from tvws.geo.places import Position
from tvws.propagation.antenna_height import antenna_height
from tvws.propagation.contour import contour
from tvws.propagation.curves import Curve, distance_km
from tvws.propagation.radius import greatest_radius_km
from tvws.records.facilities import Pattern
from tvws.rules.channels import Band
from tvws.terrain.haat import survey

SITE = Position(38.5, -98.5)


@pytest.fixture(scope="module")
def step(tmp_path_factory):
    """500 m in the west and at the site; 700 m from 2 km east of it."""
    path = tmp_path_factory.mktemp("step") / "t.tif"
    return terrain_at(write_tile(path, -99, 38, -98, 39, lambda lat, lon: np.where(lon > -98.48, 700, 500)))


def flat_km(**more):
    return radius_km(station(SITE, **more))


@pytest.mark.parametrize(
    ("channel", "band", "analog_dbu", "digital_dbu"),
    [
        (6, Band.LOW_VHF, 47, 28),
        (7, Band.HIGH_VHF, 56, 36),
        (13, Band.HIGH_VHF, 56, 36),
        (14, Band.UHF, 64, 41),
    ],
)
def test_each_band_and_service_has_its_level_and_curve(channel, band, analog_dbu, digital_dbu):
    power, height = np.array([1.0]), np.array([100.0])
    assert flat_km(channel=channel, digital=False) == pytest.approx(
        distance_km(Curve.F50_50, band, analog_dbu, power, height)[0]
    )
    assert flat_km(channel=channel) == pytest.approx(
        distance_km(Curve.F50_90, band, digital_dbu, power, height)[0]
    )


def test_each_radial_has_its_own_haat_with_a_floor_of_30_5_m(step):
    radii = contour(station(SITE, height_amsl_m=650), None, step, RULES).radii_km
    assert radii[[270, 90]] == pytest.approx([flat_km(haat_m=150), flat_km(haat_m=30.5)])


@pytest.mark.parametrize(
    ("filed", "western_haat_m"),
    [
        ({"height_amsl_m": 650, "haat_m": 100, "height_agl_m": 50}, 150),
        ({"haat_m": 300, "height_agl_m": 50}, 300 + 200 * 3 / 8),
        ({"haat_m": None, "height_agl_m": 50}, 50),
        ({"haat_m": None}, 610),
    ],
)
def test_height_is_above_sea_level_then_haat_then_mast_then_a_default(step, filed, western_haat_m):
    radius = contour(station(SITE, **filed), None, step, RULES).radii_km[270]
    assert radius == pytest.approx(flat_km(haat_m=western_haat_m))


def test_a_pattern_turns_clockwise_and_scales_power_by_its_square():
    pattern = Pattern(antenna_id="1", bearings_deg=(0, 90, 180, 270), relative_fields=(1, 0.5, 0.1, 0.3))
    radii = contour(station(SITE, rotation_deg=30), pattern, None, RULES).radii_km
    assert radii[[30, 75, 120, 300]] == pytest.approx(
        [flat_km(erp_kw=field**2) for field in (1, 0.75, 0.5, 0.3)]
    )


@given(
    channel=st.integers(2, 69), erp_kw=st.floats(1e-4, 5000), amsl_m=st.floats(0, 4000), digital=st.booleans()
)
def test_the_bound_that_picks_stations_in_reach_holds(step, channel, erp_kw, amsl_m, digital):
    record = station(SITE, channel, erp_kw=erp_kw, height_amsl_m=amsl_m, digital=digital)
    highest_m = antenna_height(record, survey(step, SITE)).highest_m
    for height_m in (highest_m, None):
        bound_km = greatest_radius_km(record, RULES, height_m, flat=False)
        assert contour(record, None, step, RULES).radii_km.max() <= bound_km


@pytest.mark.parametrize("curve", Curve)
@pytest.mark.parametrize("band", Band)
def test_radials_worked_out_together_are_as_each_alone(curve, band):
    """The search looks only where the field crosses the level, which needs it to fall with distance."""
    random = np.random.default_rng(0)
    erp_kw, haat_m = 10 ** random.uniform(-5, 3.7, 300), random.uniform(30, 1600, 300)
    alone = [distance_km(curve, band, 41, erp_kw[[n]], haat_m[[n]])[0] for n in range(300)]
    assert np.allclose(distance_km(curve, band, 41, erp_kw, haat_m), alone, rtol=0, atol=1e-9)
