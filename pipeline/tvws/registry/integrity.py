"""Checking the whole registry, since damage can also hide a row from the queries that would check it."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, Table

from tvws.errors import DamagedRegistryError
from tvws.records.registrations import Registration
from tvws.records.schedule import STORED
from tvws.registry.bookmarks import IDENTITY
from tvws.registry.history import Action
from tvws.registry.rows import checked, insert_rows, is_sound, name_of, stored_rows
from tvws.registry.schema import bookmarks, metadata, registration_versions, reviews


def verify(connection: Connection) -> None:
    for table in metadata.sorted_tables:
        for stored in stored_rows(connection, table):
            if not is_sound(table, stored):
                raise DamagedRegistryError(name_of(table, stored))
    if connection.dialect.name == "sqlite":
        found = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar()
        if found != "ok":
            raise DamagedRegistryError(f"a page or an index ({' '.join(str(found).split())[-100:]})")


def copy_sound_rows(source: Connection, target: Connection) -> list[str]:
    """Into an empty registry. Gives the names of the rows that are left behind."""
    lost: list[str] = []
    versions: set[int] = set()
    for table in metadata.sorted_tables:
        rows = list(_sound(source, table, lost))
        if table is registration_versions:
            versions = {row["id"] for row in rows}
        if table is reviews:
            rows = [row for row in rows if row["version_id"] in versions]
        insert_rows(target, table, (row for row in rows if table is not bookmarks or row["name"] != IDENTITY))
    return lost


def _sound(connection: Connection, table: Table, lost: list[str]) -> Iterator[dict[str, Any]]:
    for stored in stored_rows(connection, table):
        try:
            row = checked(table, stored)
            if table is registration_versions:
                Action(row["action"])
                Registration.model_validate(row["body"], context=STORED)
        except (DamagedRegistryError, ValueError):
            lost.append(name_of(table, stored))
        else:
            yield row
