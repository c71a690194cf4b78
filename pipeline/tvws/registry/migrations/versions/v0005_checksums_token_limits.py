"""A checksum on every row, and tokens that are kept to call signs, a device or an owner."""

import sqlalchemy as sa
from alembic import op

from tvws.registry.rows import CHECKSUM, checksum_of_stored, stored_rows

revision = "0005"
down_revision = "0004"

_HISTORY = ("registration_versions", "directives", "corrections")


def upgrade() -> None:
    for column in ("call_signs", "serial", "owner"):
        op.add_column("tokens", sa.Column(column, sa.String))
    embedded = op.get_bind().dialect.name == "sqlite"
    for name in _HISTORY:
        op.execute(
            f"DROP TRIGGER IF EXISTS {name}_no_update"
            if embedded
            else f"ALTER TABLE {name} DISABLE TRIGGER {name}_kept"
        )
    for name in (*_HISTORY, "reviews", "tokens", "bookmarks"):
        op.add_column(name, sa.Column(CHECKSUM, sa.String))
        _fill(sa.Table(name, sa.MetaData(), autoload_with=op.get_bind()))
    for name in _HISTORY:
        op.execute(
            f"CREATE TRIGGER {name}_no_update BEFORE update ON {name} "
            "BEGIN SELECT RAISE(ABORT, 'the history of the registry cannot be changed'); END"
            if embedded
            else f"ALTER TABLE {name} ENABLE TRIGGER {name}_kept"
        )


def _fill(table: sa.Table) -> None:
    [key], sums = table.primary_key, []
    for stored in stored_rows(op.get_bind(), table):
        row = dict(zip(table.c.keys(), stored, strict=True))
        try:
            sums.append({"row_key": row[key.name], "sum": checksum_of_stored(table, row)})
        except (ValueError, TypeError, AttributeError):
            continue  # It is damaged already, and with no checksum is reported so.
    if sums:
        change = sa.update(table).where(key == sa.bindparam("row_key")).values(checksum=sa.bindparam("sum"))
        op.get_bind().execute(change, sums)
