"""A place as people give it: coordinates, a link to a map, a town or a ZIP code."""

import re
from collections import Counter
from dataclasses import dataclass

from tvws.errors import InputError
from tvws.geo.coordinates import read_position
from tvws.geo.map_links import is_link, read_link
from tvws.geo.places import Position

MAX_PLACE_CHARACTERS = 2000  # Links are long.

_CHOICES_LISTED = 12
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
    if is_link(text):
        position, is_pin = read_link(text)
        return [FoundPlace(position) if is_pin else FoundPlace(position, "the linked map", text.strip())]
    code = re.fullmatch(r"(?:.*[^\W\d_].*[\s,])?(\d{5})(?:-\d{4})?(?:,? USA?)?", text.strip(), re.IGNORECASE)
    has_words = re.search(r"[^\W\d_]", _OF_COORDINATES.sub("", text.lower()))
    if not code and not has_words and (re.search(r"\d", text) or not text.strip()):
        return [FoundPlace(read_position(text))]
    # Not at the top, since the list of towns takes a second to load.
    from tvws.geo import towns

    if code:
        town = towns.town_with_zip_code(code[1])
        return [FoundPlace(town.position, f"ZIP code {code[1]} ({town.label})", code[1])]
    found = towns.towns_called(text[:200])
    repeats = Counter(each.label for each in found)
    labels = (each.label + f" {each.zip_code}" * (repeats[each.label] > 1) for each in found)
    return [FoundPlace(each.position, label, label) for each, label in zip(found, labels, strict=True)]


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
