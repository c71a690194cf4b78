"""Rows that carry a checksum, so that a flipped bit gives an error and never another record."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any

from sqlalchemy import (
    JSON,
    ColumnElement,
    Connection,
    DateTime,
    Table,
    Text,
    cast,
    insert,
    select,
    type_coerce,
)

from tvws.errors import DamagedRegistryError

CHECKSUM = "checksum"

Row = dict[str, Any]


def insert_rows(connection: Connection, table: Table, rows: Iterable[Mapping[str, Any]]) -> None:
    if summed := [{**row, CHECKSUM: checksum_for(table, row)} for row in rows]:
        connection.execute(insert(table), summed)


def read_rows(connection: Connection, table: Table, *wanted: ColumnElement[bool]) -> Iterator[Row]:
    """In the order of the primary key."""
    return (checked(table, each) for each in stored_rows(connection, table, *wanted))


def stored_rows(
    connection: Connection, table: Table, *wanted: ColumnElement[bool]
) -> Iterable[Sequence[Any]]:
    return connection.execute(select(*as_stored(table)).where(*wanted).order_by(*table.primary_key))


def as_stored(table: Table) -> list[ColumnElement[Any]]:
    """The columns undecoded, so that they can be checked first."""
    return [
        (cast if isinstance(each.type, JSON) else type_coerce)(each, Text).label(f"{table.name}_{each.name}")
        for each in table.c
    ]


def checked(table: Table, stored: Sequence[Any]) -> Row:
    """The row, decoded and without its checksum."""
    names, documents, times = _layout(table)
    row = dict(zip(names, stored, strict=True))
    if not is_sound(table, stored):
        raise DamagedRegistryError(name_of(table, stored))
    del row[CHECKSUM]
    return row | {n: json.loads(row[n]) for n in documents} | {n: in_utc(row[n]) for n in times if row[n]}


def is_sound(table: Table, stored: Sequence[Any]) -> bool:
    row = dict(zip(_layout(table)[0], stored, strict=True))
    try:
        return bool(row[CHECKSUM] == checksum_of_stored(table, row))
    except (ValueError, TypeError, AttributeError, OverflowError):
        return False


def name_of(table: Table, stored: Sequence[Any]) -> str:
    row = dict(zip(_layout(table)[0], stored, strict=True))
    about = next(
        (f" ({str(row[n])[:30]!r})" for n in ("registration_id", "fcc_id", "holder") if n in row), ""
    )
    return f"row {str(stored[0])[:20]} of {table.name}{about}"


def checksum_for(table: Table, row: Mapping[str, Any]) -> str:
    return checksum_of_stored(table, {**row, **{name: json.dumps(row[name]) for name in _layout(table)[1]}})


def checksum_of_stored(table: Table, row: Mapping[str, Any]) -> str:
    """It is part of the registry's format. Nulls do not count, so a column can be added."""
    names, _, times = _layout(table)
    values = [
        (name, in_utc(value).isoformat() if name in times else value)
        for name in sorted(names)
        if name != CHECKSUM and (value := row.get(name)) is not None
    ]
    return hashlib.blake2b(ascii([str(table.name), values]).encode(), digest_size=8).hexdigest()


def in_utc(stored: datetime | str) -> datetime:
    """SQLite keeps text with no offset, and PostgreSQL answers in the server's own zone."""
    time = datetime.fromisoformat(stored) if isinstance(stored, str) else stored
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


@cache
def _layout(table: Table) -> tuple[list[str], list[str], list[str]]:
    """The names of all its columns, of those that hold JSON, and of those that hold times."""
    documents, times = (
        [str(c.name) for c in table.c if isinstance(c.type, kind)] for kind in (JSON, DateTime)
    )
    return [str(each.name) for each in table.c], documents, times
