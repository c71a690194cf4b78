"""Corrections hold edits from here on, which an earlier release must not try to read.

No row changes: `records/stored_corrections.py` reads the earlier ones as they are.
"""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    """Only the revision moves."""
