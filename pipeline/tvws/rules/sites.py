"""Places that the regulation lists by their coordinates."""

from tvws.geo.places import Position
from tvws.geo.squares import REGIONS
from tvws.rules.channels import ALL_CHANNELS
from tvws.rules.model import ListedSite


def _at(north: str, west: str) -> Position:
    """A position from degrees, minutes and seconds as the regulation prints them."""
    lat, lon = (sum(float(part) / 60**i for i, part in enumerate(text.split())) for text in (north, west))
    return Position(lat, -lon)


# §90.303(b), as printed. Cleveland and Detroit are listed though land mobile may not use them yet.
LAND_MOBILE_CITIES = tuple(
    ListedSite(name, (_at(north, west),), channels)
    for name, north, west, channels in (
        ("Boston", "42 21 24.4", "71 03 23.2", (14, 16)),
        ("Chicago", "41 52 28.1", "87 38 22.2", (14, 15)),
        ("Cleveland", "41 29 51.2", "81 49 49.5", (14, 15)),
        ("Dallas/Fort Worth", "32 47 09.5", "96 47 38.0", (16,)),
        ("Detroit", "42 19 48.1", "83 02 56.7", (15, 16)),
        ("Houston", "29 45 26.8", "95 21 37.8", (17,)),
        ("Los Angeles", "34 03 15.0", "118 14 31.3", (14, 16, 20)),
        ("Miami", "25 46 38.4", "80 11 31.2", (14,)),
        ("New York", "40 45 06.4", "73 59 37.5", (14, 15, 16)),
        ("Philadelphia", "39 56 58.4", "75 09 19.6", (19, 20)),
        ("Pittsburgh", "40 26 19.2", "79 59 59.2", (14, 18)),
        ("San Francisco/Oakland", "37 46 38.7", "122 24 43.9", (16, 17)),
        ("Washington", "38 53 51.4", "77 00 31.9", (17, 18)),
    )
)


def _offshore(channel: int, *northern_line: tuple[str, str]) -> ListedSite:
    line = [_at(*corner) for corner in northern_line]
    # The rule gives no southern edge. No US land between these meridians lies south of 25 N.
    corners = (*line, Position(20, line[-1].lon), Position(20, line[0].lon))
    return ListedSite(f"Gulf of Mexico, channel {channel} zone", corners, (channel,))


# §74.709(e)
OFFSHORE_ZONES = (
    _offshore(15, ("30 30", "92"), ("30 30", "96"), ("28", "98 30")),
    _offshore(16, ("31", "86 40"), ("31", "95"), ("29 30", "96 30")),
    _offshore(17, ("31", "86 30"), ("31 30", "94"), ("29 30", "96")),
    _offshore(18, ("31", "87"), ("31", "95")),
)

# §15.712(h): the position printed in 2011, then that of later editions where it differs.
# The 2011 text names Sugar Grove without a position.
_OBSERVATORIES = {
    "Sugar Grove": [("38 30 58", "79 16 48")],
    "Table Mountain": [("40 07 50", "105 15 40"), ("40 08 02", "105 14 40")],
    "Allen Telescope Array": [("40 49 04", "121 28 24")],
    "Arecibo": [("18 20 46", "66 45 11"), ("18 20 37", "66 45 11")],
    "Green Bank": [("38 25 59", "79 50 24"), ("38 25 59", "79 50 23")],
    "VLBA Pie Town": [("34 18 04", "108 07 07"), ("34 18 04", "108 07 09")],
    "VLBA Kitt Peak": [("31 57 22", "111 36 42"), ("31 57 23", "111 36 45")],
    "VLBA Los Alamos": [("35 46 30", "106 14 42"), ("35 46 30", "106 14 44")],
    "VLBA Fort Davis": [("30 38 06", "103 56 39"), ("30 38 06", "103 56 41")],
    "VLBA North Liberty": [("41 46 17", "91 34 26"), ("41 46 17", "91 34 27")],
    "VLBA Brewster": [("48 07 53", "119 40 55"), ("48 07 52", "119 41 00")],
    "VLBA Owens Valley": [("37 13 54", "118 16 34"), ("37 13 54", "118 16 37")],
    "VLBA St. Croix": [("17 45 31", "64 35 03"), ("17 45 24", "64 35 01")],
    "VLBA Hancock": [("42 56 01", "71 59 12")],
    "VLBA Mauna Kea": [("19 48 16", "155 27 29"), ("19 48 05", "155 27 20")],
}
_VERY_LARGE_ARRAY = (
    _at("33 58 22", "107 24 40"),
    _at("34 14 56", "107 24 40"),
    _at("34 14 56", "107 48 22"),
    _at("33 58 22", "107 48 22"),
)
RADIO_ASTRONOMY = (
    *(
        ListedSite(name, (_at(*position),), tuple(ALL_CHANNELS))
        for name, positions in _OBSERVATORIES.items()
        for position in positions
    ),
    ListedSite("Very Large Array", _VERY_LARGE_ARRAY, tuple(ALL_CHANNELS)),
)

# The 2024 text has only the later positions, and neither array.
RADIO_ASTRONOMY_2024 = tuple(
    ListedSite(name, (_at(*positions[-1]),), tuple(ALL_CHANNELS))
    for name, positions in _OBSERVATORIES.items()
    if name != "Allen Telescope Array"
)

# §73.603: 488-494 MHz is not a broadcast channel in Hawaii.
_WEST, _SOUTH, _EAST, _NORTH = REGIONS["hawaii"].bounds
HAWAII_CHANNEL_17 = ListedSite(
    "Hawaii",
    (Position(_SOUTH, _WEST), Position(_SOUTH, _EAST), Position(_NORTH, _EAST), Position(_NORTH, _WEST)),
    (17,),
)
