"""Small named documents that change together with the records."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete

from tvws.registry.rows import insert_rows, read_rows
from tvws.registry.schema import bookmarks

IDENTITY = "identity"


@dataclass(frozen=True, slots=True)
class Bookmarks:
    connection: Connection

    def get(self, name: str) -> Any:
        found = list(read_rows(self.connection, bookmarks, bookmarks.c.name == name))
        return found[0]["value"] if found else None

    def put(self, name: str, value: object) -> None:
        self.connection.execute(delete(bookmarks).where(bookmarks.c.name == name))
        insert_rows(self.connection, bookmarks, [{"name": name, "value": value}])
