"""Files of registrations: JSON, YAML, CSV and XLSX."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import yaml

from tvws.errors import InputError
from tvws.records.registrations import Registration
from tvws.registering.form_tables import FormTable
from tvws.registering.forms import FIELDS
from tvws.report import Note, Outcome
from tvws.schedules.phrases import is_calendar
from tvws.sources.entity_csv import is_entity_csv, read_entity_csvs
from tvws.spreadsheets import as_text
from tvws.storage.input_files import InputFile
from tvws.user_files.geojson import is_json
from tvws.user_files.limits import FileLimits, ReadingBudget
from tvws.user_files.sites import check_columns_exist
from tvws.user_files.tables import text_table
from tvws.user_files.workbooks import is_workbook, workbook_tables

Format = Literal["json", "yaml", "csv"]

MAX_YAML_BYTES = 4 * 2**20

SEPARATORS = {"points": "; ", "channels": "; ", "quadrilaterals": " | ", "schedule": " | "}
_LIMITS = FileLimits(max_rows=200_000)
_NEXT = re.compile(r"[^\s\ufeff]")


@dataclass(frozen=True, slots=True)
class RegistrationEntry:
    """A form's fields, a whole registration, or why there is neither."""

    place: str
    content: Mapping[object, object] | Registration | str


def entries_in_file(
    path: Path, notes: list[Note], meanings: Mapping[str, str] | None = None
) -> list[RegistrationEntry]:
    """Of a file, of every sheet of a workbook, or of every file in an archive. `meanings` are by heading."""
    budget, meanings = ReadingBudget(path, _LIMITS), meanings or {}
    entries, tables = [], []
    if is_workbook(files := budget.files()):
        if not (tables := workbook_tables(files, _has_kind, "column kind", budget, notes)):
            raise InputError(f"no sheet of {path} has a header with a column kind")
        files = []
    # The format is told from the content.
    for file in files:
        if is_entity_csv(file):
            entries += _from_entities(file, notes)
        elif is_json(file) and file.place.suffix.lower() not in (".yaml", ".yml"):
            entries += _from_json(file, budget, notes)
        elif table := text_table(file, _has_kind, budget, notes):
            tables.append(table)
        else:
            entries += _from_yaml(file, budget, notes)
    check_columns_exist(meanings, tables, path)
    for table in tables:
        forms = FormTable(table, meanings)
        entries += (RegistrationEntry(row.place, forms.form(row)) for row in table.rows)
        notes += (Note(Outcome.NOTICE, reason, str(path)) for reason in forms.notes())
    return entries


def schedule_given(value: str) -> str:
    """On a command line, a schedule may be the name of a calendar's file."""
    if not value.strip().lower().endswith((".ics", ".ical")):
        return value
    if not (path := Path(value.strip()).expanduser()).is_file():
        raise InputError(f"there is no file {path}")
    files = ReadingBudget(path).files()
    if len(files) != 1 or not is_calendar(text := files[0].read_text(MAX_YAML_BYTES, [])):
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


def _from_json(file: InputFile, budget: ReadingBudget, notes: list[Note]) -> list[RegistrationEntry]:
    text = file.read_text(budget.max_bytes, notes)
    decoder = json.JSONDecoder(object_pairs_hook=_once_each)
    documents, at = [], 0
    try:
        # Several documents may follow one another, as in JSON Lines.
        while start := _NEXT.search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents += _listed(document, budget)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{file} line {error.lineno} is not valid JSON: {error.msg.lower()}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid JSON: {error}") from None
    return [_entry(f"{file} entry {number}", each) for number, each in enumerate(documents, 1)]


def _once_each(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    if len(found := dict(pairs)) < len(pairs):
        [(repeated, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"{repeated!r} is given twice")
    return found


def _listed(document: object, budget: ReadingBudget) -> list[object]:
    if isinstance(document, dict) and "registrations" in map(str.lower, map(str, document)):
        document = next(value for name, value in document.items() if str(name).lower() == "registrations")
    listed = document if isinstance(document, list) else [] if document is None else [document]
    for entry in listed:
        budget.count_row()
        _count_values(entry, budget)
    return listed


def _count_values(value: object, budget: ReadingBudget) -> None:
    """YAML's aliases repeat a value without writing it again."""
    budget.count_cells([value if isinstance(value, str) else ""])
    for part in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _count_values(part, budget)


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


def _from_yaml(file: InputFile, budget: ReadingBudget, notes: list[Note]) -> list[RegistrationEntry]:
    text = file.read_text(MAX_YAML_BYTES, notes)
    unknown = "is not JSON, YAML, or CSV with a column kind"
    try:
        documents = [each for found in yaml.load_all(text, _AsText) for each in _listed(found, budget)]
    except InputError:
        raise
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
