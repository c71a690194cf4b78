"""The devices and models to which the FCC has denied channels (§15.715(k))."""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import Connection, func, select

from tvws.records.facilities import plain_fcc_id
from tvws.registry.rows import insert_rows, read_rows
from tvws.registry.schema import directives


@dataclass(frozen=True, slots=True)
class Directive:
    fcc_id: str
    serial: str  # empty: every device of the model
    denied: bool
    reference: str
    time: datetime
    by: str

    @property
    def subject(self) -> str:
        return f"{self.fcc_id} with serial {self.serial}" if self.serial else f"every {self.fcc_id}"


@dataclass(frozen=True, slots=True)
class Directives:
    connection: Connection

    def given(self, fcc_id: str | None = None) -> list[Directive]:
        """Oldest first."""
        rows = list(read_rows(self.connection, directives))
        return [
            Directive(
                r["fcc_id"],
                r["serial"],
                r["action"] == "deny",
                r["reference"],
                r["recorded_at"],
                r["recorded_by"],
            )
            for r in rows
            if fcc_id is None or r["fcc_id"] == plain_fcc_id(fcc_id)
        ]

    def denials(self, fcc_id: str | None = None) -> list[Directive]:
        """Those that stand."""
        last = {(each.fcc_id, each.serial): each for each in self.given(fcc_id)}
        return [each for each in last.values() if each.denied]

    def give(self, directive: Directive) -> None:
        row = {
            "id": (self.connection.scalar(select(func.max(directives.c.id))) or 0) + 1,
            "fcc_id": directive.fcc_id,
            "serial": directive.serial,
            "action": "deny" if directive.denied else "allow",
            "reference": directive.reference,
            "recorded_at": directive.time.astimezone(UTC),
            "recorded_by": directive.by,
        }
        insert_rows(self.connection, directives, [row])


def plain_serial(text: str) -> str:
    return "".join(text.upper().split())


def denial_of(denials: list[Directive], fcc_id: str, serial: str | None) -> Directive | None:
    """A device that does not give its serial number may be any of its model."""
    model, number = plain_fcc_id(fcc_id), plain_serial(serial or "")
    fitting = (
        each for each in denials if each.fcc_id == model and (not number or each.serial in ("", number))
    )
    return next(fitting, None)
