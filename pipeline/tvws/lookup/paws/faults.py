"""The errors of section 5.17, and of JSON-RPC."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Any

_MESSAGE_OCTETS = 128


class ErrorCode(IntEnum):
    VERSION = -101
    UNSUPPORTED = -102
    UNIMPLEMENTED = -103
    OUTSIDE_COVERAGE = -104
    MISSING = -201
    INVALID_VALUE = -202
    UNAUTHORIZED = -301
    NOT_REGISTERED = -302
    PARSE = -32700
    INVALID_REQUEST = -32600
    NO_SUCH_METHOD = -32601
    INVALID_PARAMS = -32602
    INTERNAL = -32603


class PawsFault(Exception):
    def __init__(self, code: ErrorCode, message: str, data: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.data = data

    def reply(self, request_id: object) -> dict[str, Any]:
        error = {"code": self.code.value, "message": clipped(str(self))}
        return {
            "jsonrpc": "2.0",
            "error": error | ({"data": self.data} if self.data else {}),
            "id": request_id,
        }


def missing(names: Iterable[str]) -> PawsFault:
    listed = list(dict.fromkeys(names))[:100]
    return PawsFault(ErrorCode.MISSING, f"missing: {', '.join(listed)}", {"parameters": listed})


def invalid(message: str) -> PawsFault:
    return PawsFault(ErrorCode.INVALID_VALUE, message)


def clipped(text: str) -> str:
    data = text.encode(errors="replace")
    return (
        text if len(data) <= _MESSAGE_OCTETS else data[: _MESSAGE_OCTETS - 3].decode(errors="ignore") + "..."
    )
