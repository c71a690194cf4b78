"""The registry's tables as the newest migration leaves them."""

from sqlalchemy import JSON, Column, DateTime, ForeignKey, Integer, MetaData, String, Table, UniqueConstraint

REVISION = "0006"

metadata = MetaData()

# The database refuses to change or delete a row. A registration's highest version says how it stands.
registration_versions = Table(
    "registration_versions",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("registration_id", String, nullable=False),
    Column("version", Integer, nullable=False),
    Column("recorded_at", DateTime(timezone=True), nullable=False),
    Column("recorded_by", String, nullable=False),
    Column("body", JSON, nullable=False),
    # Each peer's ids are its own, so no file of one can name a record of ours or another's.
    Column("peer", String, nullable=False, server_default=""),
    Column("action", String, nullable=False, server_default="changed"),
    Column("reason", String, nullable=False, server_default=""),
    UniqueConstraint("peer", "registration_id", "version", name="uq_peer_registration_version"),
)

# What the checks found in a version. One that they have not seen has no row.
reviews = Table(
    "reviews",
    metadata,
    Column("version_id", Integer, ForeignKey("registration_versions.id"), primary_key=True),
    Column("flags", JSON, nullable=False),
)

# Rows are only added here too. An empty serial number means the whole model.
directives = Table(
    "directives",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("fcc_id", String, nullable=False, index=True),
    Column("serial", String, nullable=False),
    Column("action", String, nullable=False),
    Column("reference", String, nullable=False),
    Column("recorded_at", DateTime(timezone=True), nullable=False),
    Column("recorded_by", String, nullable=False),
)

# Rows are only added. The last for a name says how its correction stands.
corrections = Table(
    "corrections", metadata, Column("id", Integer, primary_key=True), Column("body", JSON, nullable=False)
)

# A row changes once, when its token is revoked.
tokens = Table(
    "tokens",
    metadata,
    Column("digest", String, primary_key=True),
    Column("holder", String, nullable=False),
    Column("role", String, nullable=False),
    Column("fcc_ids", JSON, nullable=False),
    Column("issued_at", DateTime(timezone=True), nullable=False),
    Column("issued_by", String, nullable=False),
    Column("revoked_at", DateTime(timezone=True)),
    Column("revoked_by", String),
    Column("call_signs", String),  # with spaces between
    Column("serial", String),
    Column("owner", String),
)

# Bookkeeping that must change in the same transaction as the records, such as how far each peer is read.
bookmarks = Table(
    "bookmarks",
    metadata,
    Column("name", String, primary_key=True),
    Column("value", JSON, nullable=False),
)

for _table in metadata.tables.values():
    _table.append_column(Column("checksum", String))  # See rows.py.
