"""The pins of a map file, gathered into a table with a row for each."""

from collections.abc import Sequence

from tvws.report import Note, Outcome
from tvws.storage.input_files import InputFile
from tvws.user_files.delimited import column_name, is_blank
from tvws.user_files.headings import FIGURES, Heading
from tvws.user_files.limits import ReadingBudget
from tvws.user_files.tables import ColumnKey, UserRow, UserTable, column_keys

Fields = Sequence[tuple[str, str]]  # each one's name and text

_PLACE = ("latitude", "longitude")


class Pins:
    def __init__(self, file: InputFile, budget: ReadingBudget) -> None:
        self._file = file
        self._budget = budget
        self._columns: dict[ColumnKey, None] = {}
        self._pins: list[tuple[UserRow, dict[ColumnKey, str]]] = []  # each one's coordinates, and its fields
        self._shapes = 0
        self.folders: tuple[str, ...] = ()  # those that hold the next pin, from the innermost out

    def add(self, place: str, fields: Fields, lat: str = "", lon: str = "", fault: str | None = None) -> None:
        """The pin is where it is drawn, even if it has been moved since its fields were filled in."""
        self._budget.count_row([name + text for name, text in fields])
        kept = [(name, text) for name, text in fields if column_name(name) not in _PLACE]
        cells = dict(zip(column_keys(name for name, _ in kept), (text for _, text in kept), strict=True))
        self._columns |= dict.fromkeys(cells)
        self._budget.check_width(len(self._columns) + len(_PLACE))
        self._pins.append((UserRow(place, [lat, lon], fault, self.folders), cells))

    def add_without_point(self, place: str, fields: Fields, *, is_shape: bool) -> None:
        """A line or an area is passed over, unless it has an antenna. Any other is a site with no place."""
        self._budget.check_width(len(fields))
        if is_shape and not any(Heading.of(n).meaning in FIGURES and not is_blank(t) for n, t in fields):
            self._shapes += 1
        else:
            self.add(place, fields, fault="it has no point; put a pin where its antenna is")

    def table(self, notes: list[Note]) -> UserTable:
        if self._shapes:
            shapes = "1 line or area" if self._shapes == 1 else f"{self._shapes:,} lines or areas"
            reason = f"passed over {shapes}"
            notes.append(Note(Outcome.NOTICE, reason, str(self._file)))
        rows = [
            UserRow(
                pin.place, [*(cells.get(key, "") for key in self._columns), *pin.cells], pin.fault, pin.groups
            )
            for pin, cells in self._pins
        ]
        return UserTable(str(self._file), [*(name for name, _ in self._columns), *_PLACE], rows, of_pins=True)
