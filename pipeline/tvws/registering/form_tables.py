"""The rows of a table as forms. A column is a field, or gives a place or height as in a file of sites."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from tvws.errors import InputError, RefusedError
from tvws.geo.coordinates import read_degrees
from tvws.records.registrations import RegistrationKind
from tvws.registering.forms import field_named, kind_named
from tvws.user_files.columns import Column, UnclearColumnError
from tvws.user_files.delimited import refuse_repeated
from tvws.user_files.headings import POWERS, Meaning, headings_of, plain_degrees_name
from tvws.user_files.site_columns import SiteColumns
from tvws.user_files.tables import UserRow, UserTable

_SITE_FIELDS = (None, "latitude", "longitude", "antenna_height_m")
# Passing over a second channel, or further dates, would leave them unprotected.
_MAY_BE_BOOKED = {"channel", "channels", "ch", "frequency", "frequencies", "mhz", "schedule", "schedules"}


class FormTable:
    def __init__(self, table: UserTable, meanings: Mapping[str, str]) -> None:
        refuse_repeated(table.columns, table.place)
        headings = headings_of(table.headings, meanings)
        self._fields: dict[int, str] = {}
        for number, (name, heading) in enumerate(zip(table.columns, headings, strict=True)):
            field = field_named(name) or field_named(plain_degrees_name(name))
            if field not in _SITE_FIELDS and not heading.is_told:
                self._fields[number] = str(field)
                headings[number] = replace(heading, meaning=Meaning.OTHER)
        refuse_repeated(list(self._fields.values()), table.place)
        self._site = SiteColumns(headings)
        used = {column.number for column in self._site.used if column.meaning not in {*POWERS, Meaning.GAIN}}
        self._unread = [
            Column(number, heading)
            for number, heading in enumerate(headings)
            if table.headings[number] and number not in used and number not in self._fields
        ]

    def form(self, row: UserRow) -> Mapping[object, object] | str:
        """Or why the row cannot be one."""
        if row.fault:
            return row.fault
        form: dict[object, object] = {field: row.cell(number) for number, field in self._fields.items()}
        for axis in ("latitude", "longitude"):
            with suppress(InputError):  # The form says what is wrong with it, beside its other faults.
                form[f"transmitter_{axis}"] = read_degrees(str(form.get(f"transmitter_{axis}", "")), axis)
        try:
            self._refuse_unread_bookings(row)
            return form | self._place(row) | self._height(row, form.get("kind"))
        except UnclearColumnError as error:
            return f"{error}{'.' * (not str(error).endswith('?'))} {error.flags}".removesuffix(".")
        except InputError as error:
            return str(error)

    def notes(self) -> Iterator[str]:
        """Once the rows are read."""
        if self._unread:
            yield f"these columns are not read: {', '.join(column.heading.text for column in self._unread)}"
        yield from self._site.assumptions

    def _place(self, row: UserRow) -> dict[object, object]:
        try:
            position = self._site.position(row)
        except InputError as error:
            if isinstance(error, UnclearColumnError) or [len(way.columns) for way in self._site.places] != [
                2
            ]:
                raise
            # The form says what is wrong with two plain cells, beside its other faults.
            latitude, longitude = self._site.places[0].columns
            return {"latitude": latitude.cell(row), "longitude": longitude.cell(row)}
        return {"latitude": position.lat, "longitude": position.lon} if position else {}

    def _height(self, row: UserRow, kind: object) -> dict[object, object]:
        """Only a device has one."""
        with suppress(RefusedError):  # The form says that the kind is unknown.
            if kind_named(kind) is not RegistrationKind.FIXED_DEVICE:
                return {}
        return {"antenna_height_m": self._site.height_m(row)}

    def _refuse_unread_bookings(self, row: UserRow) -> None:
        for column in self._unread:
            if column.heading.words & _MAY_BE_BOOKED and column.cell(row):
                question = f"{column.shown(row)} is not a field; does it belong in channels or schedule?"
                raise UnclearColumnError(question, [column], None)
