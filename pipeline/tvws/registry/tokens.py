"""The tokens that were issued. Only their digests are kept."""

from dataclasses import asdict, dataclass, replace
from datetime import datetime

from sqlalchemy import Connection, delete

from tvws.records.tokens import Role, Token
from tvws.registry.rows import in_utc, insert_rows, read_rows
from tvws.registry.schema import tokens


@dataclass(frozen=True, slots=True)
class Tokens:
    connection: Connection

    def issued(self) -> list[Token]:
        """Oldest first, revoked or not."""
        found = []
        for row in read_rows(self.connection, tokens):
            row |= {"role": Role(row["role"]), "fcc_ids": tuple(row["fcc_ids"])}
            row["call_signs"] = tuple((row["call_signs"] or "").split())
            found.append(Token(**row))
        return sorted(found, key=lambda each: (each.issued_at, each.digest))

    def add(self, token: Token) -> None:
        plain = {
            "role": token.role.value,
            "issued_at": in_utc(token.issued_at),
            "revoked_at": token.revoked_at and in_utc(token.revoked_at),
            "call_signs": " ".join(token.call_signs) or None,
        }
        insert_rows(self.connection, tokens, [asdict(token) | plain])

    def revoke(self, token: Token, by: str, time: datetime) -> None:
        self.connection.execute(delete(tokens).where(tokens.c.digest == token.digest))
        self.add(replace(token, revoked_at=time, revoked_by=by))
