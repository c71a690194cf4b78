"""What each version did and whose it is; reviews, the FCC's directives and bookmarks."""

from uuid import uuid4

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_REFUSAL = "the history of the registry cannot be changed"


def upgrade() -> None:
    with op.batch_alter_table("registration_versions") as table:
        table.add_column(sa.Column("peer", sa.String, nullable=False, server_default=""))
        table.add_column(sa.Column("action", sa.String, nullable=False, server_default="changed"))
        table.add_column(sa.Column("reason", sa.String, nullable=False, server_default=""))
        table.drop_constraint("uq_registration_version", type_="unique")
        table.create_unique_constraint("uq_peer_registration_version", ["peer", "registration_id", "version"])
    op.execute("UPDATE registration_versions SET action = 'added' WHERE version = 1")
    op.create_table(
        "reviews",
        sa.Column("version_id", sa.Integer, sa.ForeignKey("registration_versions.id"), primary_key=True),
        sa.Column("flags", sa.JSON, nullable=False),
    )
    op.create_table(
        "directives",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("fcc_id", sa.String, nullable=False, index=True),
        sa.Column("serial", sa.String, nullable=False),
        sa.Column("action", sa.String, nullable=False),
        sa.Column("reference", sa.String, nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("recorded_by", sa.String, nullable=False),
    )
    bookmarks = op.create_table(
        "bookmarks",
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("value", sa.JSON, nullable=False),
    )
    op.bulk_insert(bookmarks, [{"name": "identity", "value": uuid4().hex}])
    _keep_history(("registration_versions", "directives"))


def _keep_history(tables: tuple[str, ...]) -> None:
    if op.get_bind().dialect.name == "sqlite":
        for table in tables:
            for event in ("update", "delete"):
                op.execute(
                    f"CREATE TRIGGER {table}_no_{event} BEFORE {event} ON {table} "
                    f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
                )
        return
    op.execute(
        "CREATE FUNCTION keep_history() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$"
    )
    for table in tables:
        op.execute(
            f"CREATE TRIGGER {table}_kept BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "EXECUTE FUNCTION keep_history()"
        )
