"""Registrations as a command is given them: in files, or as one option for each field."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tvws.errors import InputError
from tvws.jobs.registry.registration_list import registration_details
from tvws.progress import abridged
from tvws.registering.files import SEPARATORS, RegistrationEntry, entries_in_file, schedule_given
from tvws.registering.form_conversion import as_forms, with_changes
from tvws.registering.forms import FORMS, field_named, is_kind
from tvws.report import Note
from tvws.settings import Settings
from tvws.terminal import say
from tvws.user_files.headings import read_meanings


def entries_given(
    arguments: Sequence[str], settings: Settings, column_flags: Sequence[str]
) -> list[RegistrationEntry]:
    words = [each for each in arguments[:1] if each] + list(arguments[1:])
    if not words:
        raise InputError(f"name a file, or a kind: {', '.join(FORMS)}; see --help")
    if not words[0].startswith("--") and not is_kind(words[0]):
        if not all(Path(each).is_file() for each in words):
            raise InputError(f"{words[0]!r} is neither a file on its own nor a kind: {', '.join(FORMS)}")
        return entries_in([Path(each) for each in words], column_flags)
    fields: dict[Any, Any] = _fields(words if words[0].startswith("--") else ["--kind", *words])
    return [RegistrationEntry("", _changed(settings, fields) if "id" in fields else fields)]


def entries_in(paths: Sequence[Path], column_flags: Sequence[str] = ()) -> list[RegistrationEntry]:
    if absent := [path for path in paths if not path.is_file()]:
        raise InputError(f"there is no file {absent[0]}")
    notes: list[Note] = []
    entries = [entry for path in paths for entry in entries_in_file(path, notes, read_meanings(column_flags))]
    say(*abridged([f"Note: {note}" for note in notes]), aside=True)
    if not entries:
        raise InputError(f"there is no registration in {', '.join(map(str, paths))}")
    return entries


def _fields(words: list[str]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    while words:
        option, equals, value = words.pop(0).partition("=")
        name = field_named(option) if option.startswith("--") else None
        if name is None:
            raise InputError(f"{option!r} is not a field; quote a value with spaces, and see --help")
        if not equals and words and not words[0].startswith("--"):
            value = words.pop(0)
        elif not equals and name == "certified":
            value = "true"
        elif not equals:
            raise InputError(f"{option} needs a value")
        if name in fields and name not in SEPARATORS:
            raise InputError(f"{option} is given twice")
        if name == "schedule":
            fields[name] = [*fields.get(name, []), schedule_given(value)]
            continue
        fields[name] = fields[name] + SEPARATORS[name] + value if name in fields else value
    return fields


def _changed(settings: Settings, given: dict[str, Any]) -> dict[Any, Any]:
    forms = as_forms(registration_details(settings, given["id"]).registration)
    if len(forms) != 1:
        raise InputError(f"{given['id']} does not fit one form; replace it whole with `import`")
    return with_changes(forms[0], given)
