"""Files of registrations: JSON, YAML, CSV and XLSX."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import yaml

from tvws.errors import InputError
from tvws.geo.coordinates import read_degrees
from tvws.records.registrations import Registration
from tvws.registering.forms import FIELDS, field_named
from tvws.registering.phrases import is_calendar
from tvws.report import Note, Outcome
from tvws.sources.delimited import decode_text, refuse_repeated
from tvws.sources.entity_csv import is_entity_csv, read_entity_csvs
from tvws.sources.files import InputFile, files_in
from tvws.sources.site_columns import SiteColumns, plain_degrees_name
from tvws.sources.tables import UserRow, UserTable, is_workbook, text_table, workbook_tables
from tvws.spreadsheets import as_text

Format = Literal["json", "yaml", "csv"]

MAX_FILE_BYTES = 64 * 2**20
MAX_YAML_BYTES = 4 * 2**20

SEPARATORS = {"points": "; ", "channels": "; ", "quadrilaterals": " | ", "schedule": " | "}
_PLACE_FIELDS = ("latitude", "longitude", "points", "quadrilaterals")
_NEXT = re.compile(r"[^\s\ufeff]")


@dataclass(frozen=True, slots=True)
class RegistrationEntry:
    """A form's fields, a whole registration, or why there is neither."""

    place: str
    content: Mapping[object, object] | Registration | str


def entries_in_file(path: Path, notes: list[Note]) -> list[RegistrationEntry]:
    """Of a file, of every sheet of a workbook, or of every file in an archive."""
    if not is_workbook(files := files_in(path)):
        return [entry for file in files for entry in read_entries(file, notes)]
    tables, others = workbook_tables(files, _has_kind)
    if not tables:
        raise InputError(f"no sheet of {path} has a header with a column kind")
    notes += (
        Note(Outcome.NOTICE, f"the sheet {e!r} has no column kind, and is not read", str(path))
        for e in others
    )
    return [entry for table in tables for entry in _from_table(table, str(path), notes)]


def read_entries(file: InputFile, notes: list[Note]) -> list[RegistrationEntry]:
    """The format is told from the content."""
    file.refuse_over(MAX_FILE_BYTES)
    if is_entity_csv(file):
        return _from_entities(file, notes)
    if file.head.lstrip().startswith(("[", "{")) and file.place.suffix.lower() not in (".yaml", ".yml"):
        return _from_json(file, notes)
    table = text_table(file, _has_kind, notes)
    return _from_table(table, str(file), notes) if table else _from_yaml(file, notes)


def schedule_given(value: str) -> str:
    """On a command line, a schedule may be the name of a calendar's file."""
    if not value.strip().lower().endswith((".ics", ".ical")):
        return value
    if not (path := Path(value.strip()).expanduser()).is_file():
        raise InputError(f"there is no file {path}")
    file = files_in(path)[0]
    file.refuse_over(MAX_YAML_BYTES)
    if not is_calendar(text := decode_text(file, [])):
        raise InputError(f"{path} is not an iCalendar file: it does not begin with BEGIN:VCALENDAR")
    return text


def format_named(name: str) -> Format:
    named: dict[str, Format] = {"json": "json", "yaml": "yaml", "yml": "yaml", "csv": "csv"}
    if (key := name.lower().lstrip(".")) not in named:
        raise InputError(f"{name!r} is not a format; give --format json, yaml or csv")
    return named[key]


def forms_as_file(forms: Sequence[Mapping[str, Any]], kind: Format) -> bytes:
    if kind == "json":
        return (json.dumps(forms, indent=1, ensure_ascii=False) + "\n").encode()
    if kind == "yaml":
        return yaml.safe_dump(forms, sort_keys=False, allow_unicode=True, width=1000).encode()
    text = io.StringIO()
    used = {"kind", "id", *(name for form in forms for name in form)}
    writer = csv.DictWriter(text, [name for name in FIELDS if name in used])
    writer.writeheader()
    writer.writerows({name: _cell(name, value) for name, value in form.items()} for form in forms)
    return text.getvalue().encode("utf-8-sig")  # Excel takes a file without the mark for a legacy one.


def _cell(name: str, value: object) -> object:
    if isinstance(value, dict):
        value = "; ".join(f"{key}={each}" for key, each in value.items())
    if isinstance(value, list):
        value = SEPARATORS[name].join(map(str, value))
    return as_text(value)


def _has_kind(columns: Sequence[str]) -> bool:
    return "kind" in columns or "type" in columns


def _from_table(table: UserTable, file: str, notes: list[Note]) -> list[RegistrationEntry]:
    refuse_repeated(table.columns, table.place)
    # A column that names a field is that field. Of the others, some give a place or a height in another way.
    names = [each if field_named(each) else plain_degrees_name(each) for each in table.columns]
    site = SiteColumns.of([e if field_named(e) in (None, "antenna_height_m") else "" for e in table.headings])
    special = {site.coordinates, *(each.column for each in site.heights)}
    fields = {n: name for n, name in enumerate(names) if field_named(name) and n not in special}
    refuse_repeated(list(fields.values()), table.place)
    if unknown := [name for n, name in enumerate(table.columns) if name and n not in {*fields, *special}]:
        notes.append(Note(Outcome.NOTICE, f"these columns are not read: {', '.join(unknown)}", file))
    return [RegistrationEntry(row.place, row.fault or _form(row, fields, site)) for row in table.rows]


def _form(row: UserRow, fields: Mapping[int, str], site: SiteColumns) -> Mapping[object, object] | str:
    form: dict[object, object] = {name: row.cell(column) for column, name in fields.items()}
    for name, text in form.items():
        if (axis := str(field_named(name)).rpartition("_")[2]) in ("latitude", "longitude"):
            with suppress(InputError):  # The form says what is wrong with it, beside its other faults.
                form[name] = read_degrees(str(text), axis)
    has_place = any(text for name, text in form.items() if field_named(name) in _PLACE_FIELDS)
    try:
        if row.cell(site.coordinates) and not has_place:
            position = site.position(row)
            form |= {"latitude": position.lat, "longitude": position.lon}
        return form | {"antenna_height_m": site.height_m(row)}
    except InputError as error:
        return str(error)


def _from_entities(file: InputFile, notes: list[Note]) -> list[RegistrationEntry]:
    found: list[Note] = []
    entities = read_entity_csvs([file], found)
    if entities.batches:
        raise InputError(f"{file} holds the FCC's own records; load it with `tvws sync --from`")
    notes += (note for note in found if note.outcome is not Outcome.UNUSABLE)
    faults = [
        RegistrationEntry(f"{file} line {each.line}", each.reason)
        for each in found
        if each.outcome is Outcome.UNUSABLE
    ]
    return [*faults, *(RegistrationEntry(f"{file} uid {each.id}", each) for each in entities.registrations)]


def _from_json(file: InputFile, notes: list[Note]) -> list[RegistrationEntry]:
    text, decoder = decode_text(file, notes), json.JSONDecoder(object_pairs_hook=_once_each)
    documents, at = [], 0
    try:
        # Several documents may follow one another, as in JSON Lines.
        while start := _NEXT.search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents += _listed(document)
    except json.JSONDecodeError as error:
        raise InputError(f"{file} line {error.lineno} is not valid JSON: {error.msg.lower()}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON: {error}") from None
    return [_entry(f"{file} entry {number}", each) for number, each in enumerate(documents, 1)]


def _once_each(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    if len(found := dict(pairs)) < len(pairs):
        names = [name for name, _ in pairs]
        raise ValueError(f"{next(name for name in found if names.count(name) > 1)!r} is given twice")
    return found


def _listed(document: object) -> list[object]:
    if isinstance(document, dict) and "registrations" in map(str.lower, map(str, document)):
        document = next(value for name, value in document.items() if str(name).lower() == "registrations")
    return document if isinstance(document, list) else [] if document is None else [document]


def _entry(place: str, document: object) -> RegistrationEntry:
    return RegistrationEntry(
        place, document if isinstance(document, dict) else "it is not a set of named fields"
    )


class _Fields(dict[object, object]):
    line = 0


class _AsText(yaml.SafeLoader):
    """YAML would read the serial number 0012 as ten and the channel list 21:8 as 1268."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def fields(self, node: yaml.MappingNode) -> Iterator[_Fields]:
        fields = _Fields()
        fields.line = node.start_mark.line + 1
        yield fields
        fields.update(self.construct_mapping(node))

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        try:
            _once_each([(key.value, None) for key, _ in node.value if isinstance(key, yaml.ScalarNode)])
        except ValueError as error:
            raise yaml.MarkedYAMLError(problem=str(error), problem_mark=node.start_mark) from None
        return node

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        # Merges of merges multiply.
        super().flatten_mapping(node)
        if len(node.value) > 10 * len(FIELDS):
            raise yaml.MarkedYAMLError(problem="there are too many fields", problem_mark=node.start_mark)


_AsText.add_constructor("tag:yaml.org,2002:map", _AsText.fields)


def _from_yaml(file: InputFile, notes: list[Note]) -> list[RegistrationEntry]:
    file.refuse_over(MAX_YAML_BYTES)
    unknown = "is not JSON, YAML, or CSV with a column kind"
    try:
        documents = [
            each for found in yaml.load_all(decode_text(file, notes), _AsText) for each in _listed(found)
        ]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{file} {unknown}; as YAML, line {line}: {error.problem}") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise InputError(f"{file} {unknown}") from None
    if documents and not any(isinstance(each, dict) for each in documents):
        raise InputError(f"{file} {unknown}")
    return [
        _entry(f"{file} line {each.line}" if isinstance(each, _Fields) else f"{file} entry {number}", each)
        for number, each in enumerate(documents, 1)
    ]
