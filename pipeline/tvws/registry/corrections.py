"""The history of corrections to the FCC's records."""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select

from tvws.records.corrections import Correction, in_force
from tvws.registry.rows import insert_rows, read_rows
from tvws.registry.schema import corrections


@dataclass(frozen=True, slots=True)
class Corrections:
    connection: Connection

    def last_number(self) -> int:
        """Rows are only added, so this tells one state from another. 0 if there are none."""
        return self.connection.scalar(select(func.max(corrections.c.id))) or 0

    def history(self) -> list[Correction]:
        return [Correction.model_validate(row["body"]) for row in read_rows(self.connection, corrections)]

    def in_force(self, up_to: int | None = None) -> list[Correction]:
        return in_force(each for each in self.history() if up_to is None or each.number <= up_to)

    def add(self, correction: Correction) -> None:
        row = {"id": correction.number, "body": correction.model_dump(mode="json")}
        insert_rows(self.connection, corrections, [row])
