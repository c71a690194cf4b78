"""JSON as callers send it, within limits."""

import json
from typing import Any

from pydantic_core import from_json

from tvws.errors import InputError

MAX_BYTES = 2**20
MAX_DEPTH = 32


def read_json(body: bytes) -> Any:
    try:
        document = from_json(body.decode(json.detect_encoding(body)), allow_inf_nan=False)
    except UnicodeDecodeError as error:
        raise InputError(f"the body is not UTF-8, at byte {error.start}") from None
    except ValueError as error:
        raise (
            _too_deep() if "recursion" in str(error) else InputError(f"the body is not JSON: {error}")
        ) from None
    if body.count(b"[") + body.count(b"{") > MAX_DEPTH:
        level = [document]
        for _ in range(MAX_DEPTH):
            level = [
                inner
                for outer in level
                if isinstance(outer, dict | list)
                for inner in (outer.values() if isinstance(outer, dict) else outer)
                if isinstance(inner, dict | list)
            ]
        if level:
            raise _too_deep()
    return document


def _too_deep() -> InputError:
    return InputError(f"the body is nested more than {MAX_DEPTH} deep")
