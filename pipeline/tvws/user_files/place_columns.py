"""Where a row of a person's table is: from one column, from two, or from degrees, minutes and seconds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from tvws.errors import InputError
from tvws.geo.coordinates import read_degrees, read_position
from tvws.geo.places import Box, Position
from tvws.user_files.columns import Column, UnclearColumnError
from tvws.user_files.headings import DEGREES, DIRECTION, MINUTES, SECONDS, Meaning
from tvws.user_files.named_places import find_place
from tvws.user_files.tables import UserRow

_SAME_PLACE_KM = 0.1  # Two spellings of one place differ by their rounding.
_TOWN_COLUMNS = "zip", "zip_code", "city", "town", "city_state", "location", "place"  # the most exact first
_WELL_KNOWN_TEXT = re.compile(r"POINT ?Z? ?\( ?(\S+) (\S+)(?: \S+)? ?\)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class PlaceColumns:
    """One way in which a table gives places. With no `longitude`, the one other column holds both."""

    latitude: list[Column]
    longitude: list[Column]

    @property
    def columns(self) -> list[Column]:
        return [*self.latitude, *self.longitude]

    @property
    def is_a_guess(self) -> bool:
        return self.latitude[0].heading.is_a_guess_at_a_place

    def is_filled(self, row: UserRow) -> bool:
        return any(column.cell(row) for column in self.columns)

    def position(self, row: UserRow) -> Position:
        if self.longitude:
            return Position(
                _degrees(self.latitude, row, "latitude"), _degrees(self.longitude, row, "longitude")
            )
        text = self.latitude[0].cell(row)
        point = _WELL_KNOWN_TEXT.fullmatch(text)
        return read_position(f"{point[2]} {point[1]}" if point else text)


@dataclass(slots=True)
class TownColumns:
    """A town or a ZIP code, for what need not be placed exactly."""

    towns: list[int]
    state: int | None
    used: set[int] = field(default_factory=set)  # those that have placed a row

    @classmethod
    def of(cls, names: Sequence[str]) -> "TownColumns | None":
        towns = [names.index(name) for name in _TOWN_COLUMNS if name in names]
        state = next((names.index(name) for name in ("state", "st") if name in names), None)
        return cls(towns, state) if towns else None

    def position(self, row: UserRow) -> Position:
        if (column := next((column for column in self.towns if row.cell(column)), None)) is None:
            raise InputError("it has neither coordinates nor a town")
        town, state = row.cell(column), row.cell(self.state)
        self.used |= {column} if self.state is None else {column, self.state}
        has_state = state and "," not in town and not town[0].isdigit()
        return find_place(f"{town}, {state}" if has_state else town).position


def ways_to_place(columns: Sequence[Column]) -> list[PlaceColumns]:
    """The first latitude goes with the first longitude, and so on. Guesses, such as X and Y, come last."""
    ways: list[PlaceColumns] = []
    for guessed in (False, True):
        alike = [column for column in columns if column.heading.is_a_guess_at_a_place == guessed]
        latitudes, longitudes = (_angles(alike, axis) for axis in (Meaning.LATITUDE, Meaning.LONGITUDE))
        ways += map(PlaceColumns, latitudes, longitudes)
        ways += (PlaceColumns([column], []) for column in alike if column.meaning is Meaning.COORDINATES)
    return ways


def unpaired(column: Column) -> Column:
    """A latitude with no longitude, say."""
    meaning = Meaning.TEXT if column.heading.is_a_guess_at_a_place else Meaning.UNCLEAR
    return Column(column.number, replace(column.heading, meaning=meaning))


def place_of(row: UserRow, ways: Sequence[PlaceColumns]) -> Position | None:
    """All the ways that the row fills in must agree. A guess that holds something else is passed over."""
    found = list(_positions(row, ways))
    for way, position in found[1:]:
        if not Box.at(found[0][1]).padded(_SAME_PLACE_KM).contains(position):
            question = f"which is the site, {found[0][1]} or {position} in {way.columns[0].heading.text}?"
            raise UnclearColumnError(f"{question} Give each site its own row", way.columns, None)
    return found[0][1] if found else None


def _positions(row: UserRow, ways: Sequence[PlaceColumns]) -> Iterator[tuple[PlaceColumns, Position]]:
    for way in (way for way in ways if way.is_filled(row)):
        try:
            yield way, way.position(row)
        except InputError:
            if not way.is_a_guess:
                raise


def _angles(columns: Sequence[Column], axis: Meaning) -> list[list[Column]]:
    """Each column of degrees, with the minutes, seconds and hemisphere that follow it."""
    angles: list[list[Column]] = []
    for column in (column for column in columns if column.meaning is axis):
        words = column.heading.words
        if words & DEGREES or not words & (MINUTES | SECONDS | DIRECTION):
            angles.append([column])
        elif angles:
            angles[-1].append(column)
    return angles


def _degrees(parts: Sequence[Column], row: UserRow, axis: str) -> float:
    text = parts[0].cell(row)
    if text and parts[1:]:
        in_order = sorted(
            parts[1:], key=lambda part: (not part.heading.words & MINUTES, not part.heading.words & SECONDS)
        )
        # Empty minutes must not move the seconds into their place.
        cells = (part.cell(row) or "0" * bool(part.heading.words & MINUTES) for part in in_order)
        text = " ".join([text, *cells]).rstrip()
    degrees = read_degrees(text, axis)
    return -abs(degrees) if parts[0].heading.words & {"w", "west", "south"} else degrees
