"""Small named documents that change together with the records."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, insert, select

from tvws.registry.tables import bookmarks

IDENTITY = "identity"


@dataclass(frozen=True, slots=True)
class Bookmarks:
    connection: Connection

    def get(self, name: str) -> Any:
        return self.connection.scalar(select(bookmarks.c.value).where(bookmarks.c.name == name))

    def put(self, name: str, value: object) -> None:
        self.connection.execute(delete(bookmarks).where(bookmarks.c.name == name))
        self.connection.execute(insert(bookmarks), {"name": name, "value": value})
