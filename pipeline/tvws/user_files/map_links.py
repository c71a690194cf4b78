"""The position in a link to a map: Google's, Apple's, Bing's, OpenStreetMap's, a `geo:` link, or our own."""

import re
from urllib.parse import unquote_plus

from tvws.errors import InputError
from tvws.geo.coordinates import read_position
from tvws.geo.places import Position

_LINK = re.compile(
    r"(?<![\w.-])(https?://|geo:|www\.|maps\.(?=\w)|[a-z\d.-]+\.[a-z]{2,6}/).*", re.IGNORECASE | re.DOTALL
)
_LAT, _LON = (rf"(?P<{name}>[+-]?\d{{1,3}}(?:\.\d+)?)(?![\d.])" for name in ("lat", "lon"))
_PAIR = rf"{_LAT}\s*,\s*{_LON}"
# The likeliest first, since a link often has both a pin and the middle of the view.
_PINS = (
    rf"^.*!3d{_LAT}!4d{_LON}",
    rf"[?&](?:q|query|coordinate)=(?:loc:)?\s*{_PAIR}",
    rf"/(?:place|search)/{_PAIR}",
    rf"^(?=.*maps\.apple\.)(?=.*[?&](?:q|address)=).*[?&]ll={_PAIR}",  # There, q only labels the pin.
    rf"[?&]m?lat={_LAT}.*&m?lon={_LON}",
    rf"[?&]m?lon={_LON}.*&m?lat={_LAT}",
    rf"[?&]sp=point\.{_LAT}_{_LON}",
    rf"^geo:{_PAIR}",
)
_VIEWS = (
    rf"/@{_PAIR}",
    rf"[?&](?:ll|center|view)={_PAIR}",
    rf"[#&]map=[\d.]+/{_LAT}/{_LON}",
    rf"[?&]cp={_LAT}~{_LON}",
)
_DIRECTIONS = re.compile(r"/dir/|/directions|[?&](?:[sd]addr|destination|rtp|route)=", re.IGNORECASE)
# Each takes the last stop, and only if it is given as coordinates.
_DESTINATIONS = (
    rf"[?&](?:destination|daddr|to)=(?:[^&]*to:)?\s*(?:ll\.)?{_PAIR}(?![^&]*to:)",
    rf"[?&]route=[^&]*;{_PAIR}(?:[&#]|$)",
    rf"[?&]rtp=[^&]*~pos\.{_LAT}_{_LON}(?![^&]*~)",
)


def link_in(text: str) -> str | None:
    """A phone puts the venue's name before the link that it shares."""
    found = _LINK.search(text)
    return found[0].strip() if found else None


def read_link(link: str) -> tuple[Position, bool]:
    """Also whether that is a pin, and not just the middle of the view. The link is never fetched."""
    if _DIRECTIONS.search(link):
        if destination := _first_match(link, _DESTINATIONS) or _last_stop(link):
            return destination, True
        raise InputError(
            "those directions do not give their destination's coordinates; link to the place itself"
        )
    if position := (pin := _first_match(link, _PINS)) or _first_match(link, _VIEWS):
        return position, pin is not None
    raise InputError("that link holds no coordinates; open it, and copy the long address or the coordinates")


def _first_match(link: str, patterns: tuple[str, ...]) -> Position | None:
    for pattern in patterns:
        found = re.search(pattern, unquote_plus(link), re.IGNORECASE)
        if found and (float(found["lat"]) or float(found["lon"])):
            return Position(float(found["lat"]), float(found["lon"]))
    return None


def _last_stop(link: str) -> Position | None:
    """Of Google's /dir/STOP/STOP/@VIEW/data=..., whose data places the stops that are named, in order."""
    path = re.search(r"/dir/(.+?)/?(?:/@|/data=|\?|$)", link)
    if not path or re.search(r"/dir/.+?//(?:@|data=)", link):  # The destination was left empty.
        return None
    stops = [unquote_plus(stop).strip("' ") for stop in path[1].split("/")]
    if len(stops) < 2:
        return None
    if re.fullmatch(_PAIR, stops[-1]):
        return read_position(stops[-1])
    named = [stop for stop in stops if stop and not re.fullmatch(_PAIR, stop)]
    placed = list(re.finditer(rf"!2m2!1d{_LON}!2d{_LAT}", link))
    if not stops[-1] or len(placed) != len(named):
        return None
    return Position(float(placed[-1]["lat"]), float(placed[-1]["lon"]))
