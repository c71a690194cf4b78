"""SHA-256 of files, bytes and JSON-like values."""

import hashlib
import json
from pathlib import Path


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def digest(value: object) -> str:
    """A checksum of JSON-like data that ignores the order of keys."""
    return checksum_of(json.dumps(value, sort_keys=True).encode())
