"""A place as people give it: coordinates, a link to a map, a town or a ZIP code."""

import re
from collections import Counter
from dataclasses import dataclass

from tvws.errors import InputError
from tvws.geo.coordinates import read_position
from tvws.geo.places import Position
from tvws.user_files.map_links import link_in, read_link

MAX_PLACE_CHARACTERS = 2000  # Links are long.

_CHOICES_LISTED = 12
_COUNTRY = re.compile(r"(?<=.)[, ]+(?:United States(?: of America)?|U\.? ?S\.?(?: ?A\.?)?)$", re.IGNORECASE)
_ZIP_CODE = re.compile(r"(?:^|[ ,])(?P<zip>\d{5})(?:[ \u2013-]?\d{4})?$")
# A house's number before a word, at the start or after a venue's name; or a kind of road.
_STREET = re.compile(
    r"(?:^|, )[NSEW]?\d[\w/-]* \w|\bp\.? ?o\.? box"
    r"|\w (?:street|st|avenue|ave|road|rd|boulevard|blvd|drive|dr|way|lane|circle)\.?,",
    re.IGNORECASE,
)
_OF_COORDINATES = re.compile(r"north|south|east|west|degrees|deg|[nsew\xba]")


@dataclass(frozen=True, slots=True)
class FoundPlace:
    position: Position
    name: str | None = None  # None: the user gave this very point. Otherwise it is the middle of something.
    search_text: str | None = None  # that finds it alone

    @property
    def is_exact(self) -> bool:
        return self.name is None


def find_places(text: str) -> list[FoundPlace]:
    """One, or the choices that a name leaves."""
    if len(text) > MAX_PLACE_CHARACTERS:
        raise InputError(f"a place has at most {MAX_PLACE_CHARACTERS:,} characters")
    if link := link_in(text):
        position, is_pin = read_link(link)
        return [FoundPlace(position) if is_pin else FoundPlace(position, "the linked map", link)]
    plain = _COUNTRY.sub("", re.sub(r" \(near .*\)$", "", " ".join(text.split())))
    code = _ZIP_CODE.search(plain)
    if code and code.start() and not re.search(r"[^\W\d_]", plain):  # Such as 39,74123 -104,99123
        code = None
    has_words = re.search(r"[^\W\d_]", _OF_COORDINATES.sub("", plain.lower()))
    if not code and not has_words and (re.search(r"\d", plain) or not plain):
        return [FoundPlace(read_position(plain))]
    # Not at the top, since the list of towns takes a second to load.
    from tvws.geo import towns

    name = (plain[: code.start()].rstrip(" ,") if code else plain)[:200]
    if _STREET.search(name) and not towns.is_a_town(name):
        raise InputError(_not_an_address(name, code["zip"] if code else None))
    if code:
        town = towns.town_with_zip_code(code["zip"])
        if (state := towns.state_ending(name)) and state != town.state:
            raise InputError(f"the ZIP code {town.zip_code} is in {town.label}, not in {state}")
        return [FoundPlace(town.position, f"ZIP code {town.zip_code} ({town.label})", town.zip_code)]
    found = towns.towns_called(name)
    repeats = Counter(town.label for town in found)
    labels = (town.label + f" {town.zip_code}" * (repeats[town.label] > 1) for town in found)
    return [
        FoundPlace(town.position, label + f" (near {town.post_town})" * bool(town.post_town), label)
        for town, label in zip(found, labels, strict=True)
    ]


def _not_an_address(address: str, zip_code: str | None) -> str:
    from tvws.geo import towns

    words = address.replace(",", " ").split()
    endings = (" ".join(words[first:]) for first in range(max(len(words) - 6, 1), len(words)))
    town = next((towns.towns_called(ending) for ending in endings if towns.is_a_town(ending)), [])
    labels = (
        [f"{towns.town_with_zip_code(zip_code).label} {zip_code}"] if zip_code else [t.label for t in town]
    )
    offer = f", or its town: {' or '.join(list(dict.fromkeys(labels))[:3])}" if labels else ""
    return f"a street address cannot be looked up; give its coordinates or a link with a pin{offer}"


def find_place(text: str) -> FoundPlace:
    if len(found := find_places(text)) == 1:
        return found[0]
    more = f"; and {len(found) - _CHOICES_LISTED} more" * (len(found) > _CHOICES_LISTED)
    choices = "; ".join(str(each.name) for each in found[:_CHOICES_LISTED])
    raise InputError(f"{len(found)} places are called {text.strip()!r}; choose one: {choices}{more}")


def exact_position(text: str) -> Position:
    """For a booking, whose protection reaches only a few hundred metres."""
    if not (found := find_places(text)[0]).is_exact:
        raise InputError(
            f"{found.name} is not one spot; give the venue's own coordinates, or a link with a pin"
        )
    return found.position
