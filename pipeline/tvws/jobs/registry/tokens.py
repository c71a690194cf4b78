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
    """Issue a token, and return it with its secret, which is stored nowhere."""
    name = _plain(holder)
    chosen = _ROLES.get(role.strip().lower().replace("-", "_"))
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
    signs = tuple(sign for listed in call_signs for sign in listed.upper().replace(",", " ").split() or [""])
    if odd := [sign for sign in signs if not re.fullmatch(r"[A-Z\d-]{3,20}", sign)]:
        raise InputError(f"{odd[0]!r} is not a call sign")
    beginnings = tuple(map(plain_fcc_id, fcc_ids))
    if bad := [beginning for beginning in beginnings if not re.fullmatch(r"[A-Z\d-]{3,19}", beginning)]:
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
    """Revoke a token by its id or its secret, or all the tokens of a holder."""
    with registry.write_session() as session:
        matches = [
            token
            for token in session.tokens.issued()
            if not token.revoked_at
            and (_plain(which) in (token.id, token.holder) or digest_of(which) == token.digest)
        ]
        if not matches:
            # What was given may be a mistyped secret, so it is not repeated.
            raise InputError("no token in force has that id or holder; `tvws admin tokens` lists them")
        for token in matches:
            session.tokens.revoke(token, by, time)
    return matches


def _plain(name: str) -> str:
    return " ".join(name.lower().split())
