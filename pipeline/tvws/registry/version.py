"""The one way to tell whether a registry has changed.

Rows are only added, but their numbers alone do not tell one state from another: a registry that is restored
from a backup, and then written to, uses the same numbers again. So the last rows are known by their
checksums.
"""

from typing import NamedTuple

_LAST = "(SELECT checksum FROM {} ORDER BY id DESC LIMIT 1)".format

# Its one row is a `RegistryVersion`. A token is only ever added or revoked.
VERSION_QUERY = (
    f"SELECT {_LAST('registration_versions')}, {_LAST('corrections')}, {_LAST('directives')}, "
    "count(*), count(revoked_at), "
    "(SELECT checksum FROM tokens ORDER BY issued_at DESC, digest LIMIT 1), "
    "(SELECT checksum FROM tokens WHERE revoked_at IS NOT NULL ORDER BY revoked_at DESC, digest LIMIT 1) "
    "FROM tokens"
)


class RegistryVersion(NamedTuple):
    """Each checksum is None while there is no such row."""

    last_registration: str | None
    last_correction: str | None
    last_directive: str | None
    tokens: int
    revoked_tokens: int
    last_issued_token: str | None
    last_revoked_token: str | None

    @property
    def of_records(self) -> tuple[str | None, str | None]:
        """The part that decides what is protected."""
        return self.last_registration, self.last_correction
