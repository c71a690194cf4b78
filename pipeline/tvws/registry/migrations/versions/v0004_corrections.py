"""The operator's corrections to the FCC's records."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "corrections",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("body", sa.JSON, nullable=False),
    )
    if op.get_bind().dialect.name != "sqlite":
        op.execute(
            "CREATE TRIGGER corrections_kept BEFORE UPDATE OR DELETE OR TRUNCATE ON corrections "
            "EXECUTE FUNCTION keep_history()"
        )
        return
    for event in ("update", "delete"):
        op.execute(
            f"CREATE TRIGGER corrections_no_{event} BEFORE {event} ON corrections "
            "BEGIN SELECT RAISE(ABORT, 'the history of the registry cannot be changed'); END"
        )
