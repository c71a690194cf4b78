"""A form that is given as options, one for each field."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tvws.cli.registrations import entries_in
from tvws.errors import InputError
from tvws.jobs.listing import shown
from tvws.registering.files import SEPARATORS, Entry, schedule_given
from tvws.registering.filing import as_forms, with_changes
from tvws.registering.forms import FORMS, field_named, is_kind
from tvws.settings import Settings


def entries_given(arguments: Sequence[str], settings: Settings) -> list[Entry]:
    words = [each for each in arguments[:1] if each] + list(arguments[1:])
    if not words:
        raise InputError(f"name a file, or a kind: {', '.join(FORMS)}; see --help")
    if not words[0].startswith("--") and not is_kind(words[0]):
        if not all(Path(each).is_file() for each in words):
            raise InputError(f"{words[0]!r} is neither a file on its own nor a kind: {', '.join(FORMS)}")
        return entries_in([Path(each) for each in words])
    fields: dict[Any, Any] = _fields(words if words[0].startswith("--") else ["--kind", *words])
    return [Entry("", _changed(settings, fields) if "id" in fields else fields)]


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
    forms = as_forms(shown(settings, given["id"]).registration)
    if len(forms) != 1:
        raise InputError(f"{given['id']} does not fit one form; replace it whole with `import`")
    return with_changes(forms[0], given)
