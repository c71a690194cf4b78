import pytest

from tvws.errors import InputError
from tvws.geo.coordinates import read_degrees, read_position


@pytest.mark.parametrize(
    "text",
    [
        "39.74, -104.99",
        "39.74 \N{MINUS SIGN}104.99",
        "(39.74,-104.99)",
        "39,74; -104,99",
        "39,74 -104,99",
        "39.74N 104.99W",
        "n39.74 w104.99",
        "104.99 West, 39.74 North",
        "39\xb044'24\"N 104\xb059'24\"W",
        "39\xb0 44\u2032 24.0\u2033 N, 104\xb0 59\u2032 24.0\u2033 W",
        "39 44 24 -104 59 24",
        "39:44:24, -104:59:24",
        "39-44-24 N 104-59-24 W",
        "N 39 44.4 W 104 59.4",
    ],
)
def test_one_place_however_it_is_written(text):
    found = read_position(text)
    assert (found.lat, found.lon) == pytest.approx((39.74, -104.99), abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "39.74",
        "Denver",
        "39 61 N 104 W",
        "39 N 104 N",
        "-39 N 104 W",
        "39.5 30 N 104 W",
        "1 2 3",
        "1.2.3",
        "1, 2, 3",
        "-104.99, 39.74",
        "1e5, 2",
        "1" * 200,
        "N",
        "N W",
        ",",
    ],
)
def test_what_is_doubtful_is_refused(text):
    with pytest.raises(InputError):
        read_position(text)


def test_one_coordinate():
    assert [read_degrees(each, "longitude") for each in ("-0 30", "0,5 W", "W0 30", "-5E-01")] == [-0.5] * 4
    with pytest.raises(InputError, match="latitude '98 W'"):
        read_degrees("98 W", "latitude")
