"""`tvws map`, and the portal's tiles."""

import io
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import tvws
from tests import town
from tvws.analysis.colours import CLOSED_RGB, NONE_RGB, NOT_SERVED, OPEN_RGB, MapTheme
from tvws.analysis.panels import Panel
from tvws.analysis.paths import files_at
from tvws.analysis.selection import AreaOfInterest, Selection
from tvws.analysis.tiles import MapTile, grid_tile, outline_tile
from tvws.geo.places import Position


def test_a_map_says_what_it_shows(ask, tmp_path):
    ask("map", "--out", "a.svg", "--state", "ks", "--channel", 30, "--device", "portable_40mw", "--hours", 3)
    words = " ".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    for each in (
        "Channel 30 (566\N{EN DASH}572 MHz): Part of Kansas",
        "portable_40mw (16 dBm)",
        "2014-07-10 00:00 to 03:00 UTC",
    ):
        assert each in words
    assert all(
        each in words for each in ("available", "closed", "not served", "Not FCC-approved", "fcc-2011")
    )


def test_a_booking_shows_in_its_hours(ask, tmp_path):
    def closed_pixels(hour):
        asked = "--bbox", "-98.53,38.48,-98.47,38.52", "--channel", 30, "--at", f"2014-07-10T{hour}:00Z"
        assert ask("map", *asked, "--width", 600)[0] == 0
        return (np.array(Image.open(tmp_path / "map.png"))[..., :3] == CLOSED_RGB).all(axis=2).sum()

    assert closed_pixels(17) < 500 < 20_000 < closed_pixels(18)


def test_each_pixel_is_the_cell_under_it(built_town):
    files, random = files_at(built_town.root), np.random.default_rng(2)
    panel = Panel.of(AreaOfInterest.of(None, "-98.7,38.35,-98.1,38.65"))
    codes, step = panel.codes(files, MapTheme(Selection.of(files.description, None, None)), 900)
    west, south, east, north = panel.bounds_m
    rows, cols = random.integers(codes.shape, size=(300, 2)).T
    x, y = (
        west + (cols + 0.5) / codes.shape[1] * (east - west),
        north - (rows + 0.5) / len(codes) * (north - south),
    )
    count = tvws.open_grid(built_town.root).channel_count[2, 0].load().fillna(NOT_SERVED)
    expected = [
        count.sel(lat=lat, lon=lon, method="nearest")
        for lon, lat in zip(*panel.projection(x, y, True), strict=True)
    ]
    assert step == 1 and list(codes[rows, cols]) == expected and len(set(codes[rows, cols])) >= 3


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        (["--out", "a.jpg"], "must end in .png"),
        (["--width", 10], "600 to 8000"),
        (["--channel", 3], "channel 3"),
    ],
)
def test_mistakes_are_named(ask, words, fault):
    assert fault in ask("map", *words)[2]


def pixel_at(draw, zoom, place):
    x = (place.lon + 180) / 360 * 2**zoom
    y = (1 - math.log(math.tan(math.pi / 4 + math.radians(place.lat) / 2)) / math.pi) / 2 * 2**zoom
    picture = Image.open(io.BytesIO(draw(MapTile(zoom, int(x), int(y))))).convert("RGBA")
    return picture.getpixel((int(x % 1 * picture.width), int(y % 1 * picture.width)))


@pytest.mark.parametrize("zoom", [8, 9, 13])
def test_tiles_are_web_mercator(built_town, zoom):
    files = files_at(built_town.root)

    def colour(place, at, channel=None):
        theme = MapTheme(Selection.of(files.description, None, at), channel)
        return pixel_at(lambda tile: grid_tile(files, theme, tile), zoom, place)

    hall = Position(38.503, -98.503)
    assert [colour(hall, f"2014-07-10T{hour}:00Z", 30)[:3] for hour in (17, 18)] == [OPEN_RGB, CLOSED_RGB]
    assert colour(town.HILL, None)[:3] == NONE_RGB and colour(Position(38.7, -98.5), None)[3] == 0


def test_outlines_are_where_the_borders_are():
    four_corners, inland = Position(36.999, -109.0452), Position(37.5, -108)
    assert pixel_at(outline_tile, 6, four_corners)[3] > 0 == pixel_at(outline_tile, 6, inland)[3]


def test_a_map_takes_a_title_and_names_the_cities(ask, tmp_path):
    ask("map", "--state", "KS", "--title", "From $5 to $6 <b>", "--scale", "0,30", "--out", "a.svg")
    ask("map", "--state", "KS", "--no-cities", "--out", "b.svg", "--width", 600)
    one, other = ((tmp_path / e).read_text() for e in ("a.svg", "b.svg"))
    assert "From $5 to $6 &lt;b&gt;" in one and "Wichita" in one and "Boston" not in one and ">45<" not in one
    assert "Wichita" not in other and ">45<" in other
    for flags in (
        ("--scale", "30,0"),
        ("--scale", "low"),
        ("--colours", "sunny"),
        ("--channel", 21, "--scale", "0,1"),
    ):
        assert ask("map", *flags)[0] == 1
