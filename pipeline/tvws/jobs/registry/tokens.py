"""Issuing and revoking tokens."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from tvws.errors import InputError
from tvws.records.facilities import plain_fcc_id
from tvws.records.tokens import Role, Token, digest_of, new_secret
from tvws.registry.directives import plain_serial
from tvws.registry.registry import Registry

_ROLES = {role.value: role for role in Role} | {"maker": Role.DEVICE, "device_maker": Role.DEVICE}


def issue(
    registry: Registry,
    holder: str,
    role: str,
    by: str,
    time: datetime,
    fcc_ids: Sequence[str] = (),
    *,
    call_signs: Sequence[str] = (),
    serial: str | None = None,
    owner: str | None = None,
) -> tuple[str, Token]:
    """Gives the secret, which is stored nowhere."""
    name, chosen = _plain(holder), _ROLES.get(role.strip().lower().replace("-", "_"))
    if not 0 < len(name) <= 64 or not name.isprintable():
        raise InputError("a holder's name has 1 to 64 printable characters")
    if chosen is None:
        raise InputError(f"there is no role {role!r}; choose from {', '.join(Role)}")
    if (fcc_ids or serial is not None or owner is not None) and chosen is not Role.DEVICE:
        raise InputError("--fcc-id, --serial and --owner are for the role device")
    if call_signs and chosen is not Role.REGISTRANT:
        raise InputError("--call-sign is for the role registrant")
    if serial is not None and (len(fcc_ids) != 1 or not plain_serial(serial)):
        raise InputError("--serial needs a number, and one whole --fcc-id")
    if owner is not None and not any(map(str.isalnum, owner)):
        raise InputError("--owner needs a name")
    signs = tuple(sign for each in call_signs for sign in each.upper().replace(",", " ").split() or [""])
    if odd := [each for each in signs if not re.fullmatch(r"[A-Z\d-]{3,20}", each)]:
        raise InputError(f"{odd[0]!r} is not a call sign")
    beginnings = tuple(map(plain_fcc_id, fcc_ids))
    if bad := [each for each in beginnings if not re.fullmatch(r"[A-Z\d-]{3,19}", each)]:
        raise InputError(f"{bad[0]!r} is neither an FCC ID nor a grantee code")
    secret = new_secret()
    token = Token(digest_of(secret), name, chosen, beginnings, time, by)
    token = replace(
        token, call_signs=signs, serial=serial and plain_serial(serial), owner=owner and owner.strip()
    )
    with registry.write_session() as session:
        session.tokens.add(token)
    return secret, token


def revoke(registry: Registry, which: str, by: str, time: datetime) -> list[Token]:
    """By its id or its secret; or all of a holder's."""
    with registry.write_session() as session:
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
