"""Prints, as JSON, what programs may rely on in whichever tvws is on the path."""

import inspect
import json
import sys
from pathlib import Path

import typer

import tvws
from tvws.cli.main import app
from tvws.settings import Settings

SCHEMAS = Path(tvws.__file__).parents[2] / "schemas"


def commands(command, name="tvws"):
    flags = {
        spelling: {"flag": each.is_flag, "repeats": each.multiple}
        for each in command.params
        if each.param_type_name == "option"
        for spelling in each.opts
    }
    required = [each.opts[0] for each in command.params if each.param_type_name == "option" and each.required]
    arguments = [each.nargs for each in command.params if each.param_type_name == "argument"]
    yield name, {"flags": flags, "required": required, "arguments": arguments}
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {word}")


def keys(schema, document, path="", within=()):
    """The path of every member that a JSON Schema describes, whatever its definitions are called."""
    if reference := schema.get("$ref"):
        if reference not in within:
            target = document
            for step in reference.split("/")[1:]:
                target = target.get(step, {})
            yield from keys(target, document, path, (*within, reference))
        return
    for name, member in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from keys(member, document, f"{path}.{name}", within)
    alternatives = [
        each for word in ("anyOf", "oneOf", "allOf", "prefixItems") for each in schema.get(word, [])
    ]
    for each in (*alternatives, schema.get("items"), schema.get("additionalProperties")):
        if isinstance(each, dict):
            yield from keys(each, document, path, within)


def routes(openapi):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            found = [f"?{each['name']}" for each in operation.get("parameters", [])]
            for part, body in {"request": operation.get("requestBody", {}), **operation["responses"]}.items():
                for content in body.get("content", {}).values():
                    found += keys(content.get("schema", {}), openapi, part)
            yield f"{method.upper()} {path}", dict.fromkeys(found)


def signature(function):
    return {
        name: [each.kind.name, number if each.kind is not each.KEYWORD_ONLY else None, repr(each.default)]
        for number, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def interface():
    documents = {path.name: json.loads(path.read_text()) for path in SCHEMAS.glob("*.schema.json")}
    settings, public = Settings.model_json_schema(), {name: getattr(tvws, name) for name in tvws.__all__}
    return {
        "commands": dict(commands(typer.main.get_command(app))),
        "settings": dict.fromkeys(keys(settings, settings)),
        "routes": dict(routes(json.loads((SCHEMAS / "openapi.json").read_text()))),
        "json": {name: dict.fromkeys(keys(each, each)) for name, each in documents.items()},
        "python": {
            name: signature(each) if inspect.isfunction(each) else type(each).__name__
            for name, each in public.items()
        },
    }


if __name__ == "__main__":
    json.dump(interface(), sys.stdout)
