"""Who may call the service, and as what (§15.713(j))."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class Role(StrEnum):
    DEVICE = "device"
    REGISTRANT = "registrant"
    PEER = "peer"
    OPERATOR = "operator"


@dataclass(frozen=True, slots=True)
class Token:
    digest: str
    holder: str
    role: Role
    fcc_ids: tuple[str, ...]  # how those of a maker's devices begin; empty for any
    issued_at: datetime
    issued_by: str
    revoked_at: datetime | None = None
    revoked_by: str | None = None
    call_signs: tuple[str, ...] = ()  # under which a registrant may register; empty for any
    serial: str | None = None  # of the one device that it is for
    owner: str | None = None  # whose fixed devices it is for

    @property
    def id(self) -> str:
        return self.digest[:10]

    @property
    def actor(self) -> str:
        """Its name in the history. A record belongs to whoever entered its first version."""
        return f"token:{self.holder}"

    def acts_as(self, role: Role) -> bool:
        return self.role in (role, Role.OPERATOR)

    def covers(self, fcc_id: str) -> bool:
        if self.serial:
            return fcc_id in self.fcc_ids
        return not self.fcc_ids or fcc_id.startswith(self.fcc_ids)

    def is_for_serial(self, serial: str) -> bool:
        return not self.serial or self.serial == "".join(serial.upper().split())

    def is_for(self, owner: str) -> bool:
        return not self.owner or is_same_owner(self.owner, owner)


def is_same_owner(one: str, other: str) -> bool:
    """Letter case, spaces and punctuation make no other owner."""
    return len({"".join(filter(str.isalnum, each.casefold())) for each in (one, other)}) == 1


def new_secret() -> str:
    return f"tvws_{secrets.token_hex(24)}"


def digest_of(secret: str) -> str:
    """A secret is 192 random bits, so a slow hash or a salt would add nothing."""
    return hashlib.sha256(secret.strip().encode(errors="replace")).hexdigest()
