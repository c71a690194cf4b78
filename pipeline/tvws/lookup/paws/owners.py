"""A DeviceOwner's jCards (RFC 7095), as the contact details of §15.713(f)(3)."""

from contextlib import suppress
from typing import Any

from tvws.errors import InputError
from tvws.lookup.paws.faults import invalid, missing
from tvws.web.json_body import read_json

_OF_THE_OPERATOR = {"contact": "fn", "address": "adr", "phone": "tel", "email": "email"}


def registrant(raw: Any, name: str) -> dict[str, str]:
    """The registrant's contact details. An owner who is also the operator may send one card."""
    if not isinstance(raw := _parsed(raw), dict):
        raise invalid(f"{name} is not an object")
    if not raw.get("owner"):
        raise missing([f"{name}.owner"])
    owner = _card(raw["owner"], f"{name}.owner")
    operator = _card(raw["operator"], f"{name}.operator") if raw.get("operator") else owner
    if not (organisation := owner.get("fn") or owner.get("org")):
        raise invalid(f"{name}.owner has no fn")
    if absent := [key for key in _OF_THE_OPERATOR.values() if not operator.get(key)]:
        if operator is owner:
            raise missing([f"{name}.operator"])
        raise invalid(f"{name}.operator has no {', '.join(absent)}")
    return {"organisation": organisation} | {field: operator[key] for field, key in _OF_THE_OPERATOR.items()}


def _parsed(value: Any) -> Any:
    if isinstance(value, str):
        with suppress(InputError):
            return read_json(value.encode())
    return value


def _card(raw: Any, name: str) -> dict[str, str]:
    match _parsed(raw):
        case ["vcard", list(properties), *_]:
            card: dict[str, str] = {}
            for card_property in properties:
                match card_property:
                    case [str(key), parameters, _, value, *_]:
                        label = parameters.get("label") if isinstance(parameters, dict) else None
                        card[key.lower()] = card.get(key.lower()) or _text(value) or _text(label)
            return card
    raise invalid(f'{name} is not a jCard such as ["vcard", [["fn", {{}}, "text", "Name"]]]')


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(filter(None, map(_text, value)))
    text = str(value).strip() if isinstance(value, str | int) else ""
    return text.removeprefix("tel:").removeprefix("mailto:")
