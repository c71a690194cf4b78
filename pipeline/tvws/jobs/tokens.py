"""Issuing and revoking tokens."""

import re
from collections.abc import Sequence
from datetime import datetime

from tvws.errors import InputError
from tvws.records.facilities import plain_fcc_id
from tvws.records.tokens import Role, Token, digest_of, new_secret
from tvws.registry.store import Registry

_ROLES = {role.value: role for role in Role} | {"maker": Role.DEVICE, "device_maker": Role.DEVICE}


def issue(
    registry: Registry, holder: str, role: str, by: str, time: datetime, fcc_ids: Sequence[str] = ()
) -> tuple[str, Token]:
    """Gives the secret, which is stored nowhere."""
    name, chosen = _plain(holder), _ROLES.get(role.strip().lower().replace("-", "_"))
    if not 0 < len(name) <= 64 or not name.isprintable():
        raise InputError("a holder's name has 1 to 64 printable characters")
    if chosen is None:
        raise InputError(f"there is no role {role!r}; choose from {', '.join(Role)}")
    if fcc_ids and chosen is not Role.DEVICE:
        raise InputError("--fcc-id is for the role device")
    beginnings = tuple(map(plain_fcc_id, fcc_ids))
    if bad := [each for each in beginnings if not re.fullmatch(r"[A-Z\d-]{3,19}", each)]:
        raise InputError(f"{bad[0]!r} is neither an FCC ID nor a grantee code")
    secret = new_secret()
    token = Token(digest_of(secret), name, chosen, beginnings, time, by)
    with registry.writing() as session:
        session.tokens.add(token)
    return secret, token


def revoke(registry: Registry, which: str, by: str, time: datetime) -> list[Token]:
    """By its id or its secret; or all of a holder's."""
    with registry.writing() as session:
        found = [
            each
            for each in session.tokens.issued()
            if not each.revoked_at
            and (_plain(which) in (each.id, each.holder) or digest_of(which) == each.digest)
        ]
        if not found:
            # What was given may be a mistyped secret, so it is not repeated.
            raise InputError("no token in force has that id or holder; `tvws admin tokens` lists them")
        for each in found:
            session.tokens.revoke(each, by, time)
    return found


def _plain(name: str) -> str:
    return " ".join(name.lower().split())
