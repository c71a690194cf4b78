"""One ULS archive: a file for each record type, with fields known only by position."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import chain
from statistics import multimode

from dateutil import parser

from tvws.errors import InputError
from tvws.report import FileSummary, Note
from tvws.sources.rows import Row
from tvws.sources.separators import rejoin_fields
from tvws.storage.input_files import MAX_RECORD_CHARACTERS, InputFile

LATITUDE = ("lat_degrees", "lat_minutes", "lat_seconds", "lat_direction")
LONGITUDE = ("long_degrees", "long_minutes", "long_seconds", "long_direction")

# For each record type: the fewest fields that it has had, and those that are read. New ones are appended.
_TYPES = {
    "HD": (50, {}),  # Too many to make rows of.
    "LO": (
        51,
        {"type": 6, "class": 7, "location": 8, "fixed_location": 10}
        | {"county": 13, "state": 14, "radius_km": 15, "area_code": 16}
        | dict(zip(LATITUDE + LONGITUDE, range(19, 27), strict=True)),
    ),
    "FR": (29, {"location": 6, "antenna": 7, "frequency": 10, "upper_frequency": 11}),
    "PA": (22, {"transmitter": 7, "antenna": 8, "receiver": 9}),
    "EN": (27, {"type": 5, "name": 7}),
}
_LEADING_FIELDS = 8  # which say whose a record is, and a licence's status and service
# The address, city and county; the transmitter's make and model; the path's description.
_FREE_TEXT = {"LO": (11, 12, 13), "FR": (21, 22), "PA": (12,)}
_WIDTHS_TODAY = {"FR": 30, "PA": 24}
_LOCATION_SHAPES = {6: r"\w", 7: r"\w", 8: r"\d+", 10: r"\d+", 14: "[A-Z]{2}", 22: "[NS]", 26: "[EW]"}
_LOCATION_SHAPES |= dict.fromkeys((15, 18, 19, 20, 21, 23, 24, 25), r"-?[\d.]+")
_FIRST_RECORD = re.compile(r"\s*([A-Z][A-Z\d])\|\s*\d+\s*\|", re.IGNORECASE)
_CREATED = re.compile(r"File Creation Date:(.*)", re.IGNORECASE)
_COUNT = re.compile(r"(\d+)\s+\S*?(\w\w)\.dat", re.IGNORECASE)


def type_of(file: InputFile) -> str | None:
    """Its record type, or "counts"; None for another kind of file."""
    if _CREATED.match(file.head.lstrip()):
        return "counts"
    found = _FIRST_RECORD.match(file.head)
    return found[1].upper() if found else None


class Archive:
    """The ULS files of one zip archive or folder."""

    def __init__(self, files: Sequence[InputFile], notes: list[Note]) -> None:
        self.place, self._notes = files[0].place.parent, notes
        self.read: dict[str, FileSummary] = {}
        self.licences: dict[str, str] = {}  # the call signs of those in the TV bands' services, by system id
        self.active_ids: dict[str, str] = {}  # by call sign
        self.broken: dict[str, list[Row]] = defaultdict(list)  # by system id
        self._files: dict[str | None, InputFile] = {}
        for file in files:
            first = self._files.setdefault(kind := type_of(file), file)
            if kind in _TYPES and first is not file and first.sha256 != file.sha256:
                raise InputError(f"{first} and {file} both hold {kind} records; give each archive a folder")
        counts = self._files["counts"].head if "counts" in self._files else ""
        self._counts = {kind.upper(): int(count) for count, kind in _COUNT.findall(counts)}
        self.created = _created(counts)
        self.require("HD", *(kind for kind in _TYPES if self._counts.get(kind)))

    def require(self, *kinds: str) -> None:
        if absent := [f"{kind}.dat" for kind in dict.fromkeys(kinds) if kind not in self._files]:
            raise InputError(f"the ULS files in {self.place} lack {', '.join(absent)} in the FCC's own form")

    def by_licence(
        self, kind: str, keys: Container[str], wanted: Callable[[str, list[str]], bool] = lambda *_: True
    ) -> dict[str, list[Row]]:
        """A record whose system id no licence has goes by its call sign. A broken one is in `broken`."""
        found, usual_width = defaultdict(list), _usual_width(self._files[kind]) if kind in self._files else 0
        for line, fields in self.records(kind):
            if (key := fields[1].strip()) not in self.licences:
                key = next(
                    filter(None, (self.active_ids.get(each.strip().upper()) for each in fields[4:6])), key
                )
            if key not in keys:
                continue
            if (whole := _realigned(kind, fields, usual_width)) is None:
                why = f"its {kind} record has {len(fields)} fields, which do not fit the layout"
                self.broken[key].append(Row(str(self._files[kind]), line, {}, why, notes=self._notes))
            elif wanted(key, whole):
                found[key].append(self._row(kind, line, whole))
        self.count_used(kind, sum(map(len, found.values())))
        return dict(found)

    def count_used(self, kind: str, used: int) -> None:
        if kind in self.read:
            self.read[kind] = replace(self.read[kind], used=used)

    def _row(self, kind: str, line: int, fields: Sequence[str]) -> Row:
        cells = {name: fields[index].strip() for name, index in _TYPES[kind][1].items()}
        return Row(str(self._files[kind]), line, cells, notes=self._notes)

    def records(self, kind: str) -> Iterator[tuple[int, list[str]]]:
        """Each record's line and fields. A line that does not begin with the type continues the last."""
        if kind not in self._files:
            return
        file, width = self._files[kind], _TYPES[kind][0]
        starts, record = (f"{kind}|", f"{kind.lower()}|"), ""
        first = number = count = 0
        for number, text in enumerate(file.pieces("\n"), 1):
            # A line that is whole in itself has only lost its type.
            if not text.startswith(starts) and text.count("|") < width - 1:
                record += text
                if len(record) > MAX_RECORD_CHARACTERS:
                    raise InputError(f"{file} line {first}: the record that begins here has no end")
                continue
            if first:
                fields = record.split("|")
                yield first, fields + [""] * (_LEADING_FIELDS - len(fields))
            first, record, count = number, text, count + 1
        lines = number - (text == "")
        if len(fields := record.split("|")) < width or lines < self._counts.get(kind, 0):
            raise InputError(f"{file} ends at line {lines}, before its last record does; the file is cut off")
        yield first, fields
        self.read[kind] = FileSummary(str(file), file.sha256, count, 0)


def _usual_width(file: InputFile) -> int:
    return min(multimode(line.count("|") + 1 for line in file.head.splitlines() if line))


def _realigned(kind: str, fields: list[str], usual_width: int) -> list[str] | None:
    """New fields are appended, so a long record is at fault only if a stray bar has moved the rest."""
    width = _TYPES[kind][0]
    if len(fields) <= width:
        return fields if len(fields) == width else None
    if kind == "LO" and not _fits_location(fields):
        # It may have both stray bars and new fields.
        mended = (
            rejoin_fields(fields, n, _FREE_TEXT[kind], _fits_location) for n in range(width, len(fields))
        )
        return next(chain.from_iterable(mended), None)
    # These hold only numbers, which fit each other's places, so a fault shows only in the length.
    if kind in _WIDTHS_TODAY and len(fields) > usual_width and len(fields) != _WIDTHS_TODAY[kind]:
        return next(rejoin_fields(fields, usual_width, _FREE_TEXT[kind], lambda _: True), None)
    return fields


def _fits_location(fields: Sequence[str]) -> bool:
    # A state in the county's place shows that the fields were moved too far.
    misplaced = len(fields[13].strip()) == 2 and not fields[14].strip()
    shapes = _LOCATION_SHAPES.items()
    return not misplaced and all(re.fullmatch(f"({shape})?", fields[n].strip(), re.I) for n, shape in shapes)


def _created(counts: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        if found := _CREATED.search(counts):
            return parser.parse(found[1], ignoretz=True)
    return None
