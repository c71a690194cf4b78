"""The position in a link to a map: Google's, Apple's, Bing's, OpenStreetMap's, a `geo:` link, or our own."""

import re
from urllib.parse import unquote_plus

from tvws.errors import InputError
from tvws.geo.places import Position

_LAT, _LON = (rf"(?P<{name}>[+-]?\d{{1,3}}(?:\.\d+)?)(?![\d.])" for name in ("lat", "lon"))
_PAIR = rf"{_LAT}\s*,\s*{_LON}"
# The likeliest first, since a link often has both a pin and the middle of the view.
_PINS = (
    rf".*!3d{_LAT}!4d{_LON}",
    rf"[?&](?:q|query|coordinate|destination|daddr)=(?:loc:)?\s*{_PAIR}",
    rf"/(?:place|search)/{_PAIR}",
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


def is_link(text: str) -> bool:
    return bool(re.match(r"(https?://|geo:|www\.|maps\.)", text.strip(), re.IGNORECASE))


def read_link(link: str) -> tuple[Position, bool]:
    """Also whether that is a pin, and not just the middle of the view. The link is never fetched."""
    text = unquote_plus(link.strip())
    for pattern in (*_PINS, *_VIEWS):
        if (found := re.search(pattern, text, re.IGNORECASE)) and (
            float(found["lat"]) or float(found["lon"])
        ):
            return Position(float(found["lat"]), float(found["lon"])), pattern in _PINS
    raise InputError("that link holds no coordinates; open it, and copy the long address or the coordinates")
