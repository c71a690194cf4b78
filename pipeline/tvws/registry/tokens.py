"""The tokens that were issued. Only their digests are kept."""

from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from sqlalchemy import Connection, insert, select, update

from tvws.records.tokens import Role, Token
from tvws.registry.database import in_utc
from tvws.registry.tables import tokens


@dataclass(frozen=True, slots=True)
class Tokens:
    connection: Connection

    def issued(self) -> list[Token]:
        """Oldest first, revoked or not."""
        return [
            Token(
                digest=row.digest,
                holder=row.holder,
                role=Role(row.role),
                fcc_ids=tuple(row.fcc_ids),
                issued_at=in_utc(row.issued_at),
                issued_by=row.issued_by,
                revoked_at=row.revoked_at and in_utc(row.revoked_at),
                revoked_by=row.revoked_by,
            )
            for row in self.connection.execute(select(tokens).order_by(tokens.c.issued_at, tokens.c.digest))
        ]

    def add(self, token: Token) -> None:
        plain = {"role": token.role.value, "issued_at": token.issued_at.astimezone(UTC)}
        self.connection.execute(insert(tokens), asdict(token) | plain)

    def revoke(self, token: Token, by: str, time: datetime) -> None:
        change = update(tokens).values(revoked_at=time.astimezone(UTC), revoked_by=by)
        self.connection.execute(change.where(tokens.c.digest == token.digest))
