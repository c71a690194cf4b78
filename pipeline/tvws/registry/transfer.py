"""The whole registry as lines of JSON, for the FCC or a successor."""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from sqlalchemy import Connection, DateTime, Table, delete, func, select

from tvws.records.corrections import Correction
from tvws.records.registrations import Registration
from tvws.records.schedule import STORED
from tvws.records.tokens import Role
from tvws.registry.bookmarks import IDENTITY
from tvws.registry.history import Action
from tvws.registry.rows import CHECKSUM, checked, in_utc, insert_rows, stored_rows
from tvws.registry.schema import bookmarks, corrections, directives, registration_versions, reviews, tokens

REQUIRED = (registration_versions, reviews, directives, bookmarks)
TABLES = (*REQUIRED, tokens, corrections)
HISTORY = (registration_versions, directives, corrections)

_ROWS_AN_INSERT = 2000
_SINCE_FORMAT_2 = ("call_signs", "serial", "owner")


def dump(connection: Connection, table: Table) -> Iterator[bytes]:
    """The same on SQLite and PostgreSQL. A registry's identity stays behind."""
    rows: Iterable[Any] = (checked(table, each) for each in stored_rows(connection, table))
    if table is bookmarks:
        rows = sorted((row for row in rows if row["name"] != IDENTITY), key=lambda row: row["name"])
    for row in rows:
        yield json.dumps(row, default=datetime.isoformat).encode() + b"\n"


def is_empty(connection: Connection) -> bool:
    return not any(connection.scalar(select(func.count()).select_from(table)) for table in HISTORY)


def restore(connection: Connection, table: Table, lines: Iterable[bytes]) -> None:
    """Raises `ValueError` for a line that is not a row of the table."""
    if table is bookmarks:
        connection.execute(delete(table).where(table.c.name != IDENTITY))
    rows = (_row(table, line) for line in lines)
    if table is tokens:
        held = set(connection.scalars(select(tokens.c.digest)))
        rows = (row for row in rows if row["digest"] not in held)
    while batch := list(islice(rows, _ROWS_AN_INSERT)):
        insert_rows(connection, table, batch)


def _row(table: Table, line: bytes) -> dict[str, Any]:
    row = json.loads(line)
    if isinstance(row, dict) and table is tokens:
        row = dict.fromkeys(_SINCE_FORMAT_2) | row
    if not isinstance(row, dict) or row.keys() != set(table.c.keys()) - {CHECKSUM}:
        raise ValueError("a line does not have the table's columns")
    if table is registration_versions:
        Action(row["action"])
        Registration.model_validate(row["body"], context=STORED)
    if table is corrections:
        Correction.model_validate(row["body"])
    if table is tokens:
        Role(row["role"])
    times = (c.name for c in table.c if isinstance(c.type, DateTime) and (row[c.name] or not c.nullable))
    return row | {name: in_utc(datetime.fromisoformat(str(row[name]))) for name in times}
