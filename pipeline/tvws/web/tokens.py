"""Finding a caller's token, and holding it to a role."""

from base64 import b64decode
from collections.abc import Iterable, Mapping
from contextlib import suppress

from fastapi import Request

from tvws.errors import ForbiddenError, UnauthorizedError
from tvws.records.tokens import Role, Token, digest_of


def secret_in(request: Request) -> str:
    """As a bearer token or, for clients that know no better, as the password of any user."""
    header = next((value for name, value in request.scope["headers"] if name == b"authorization"), b"")
    scheme, _, given = header.decode("latin-1").strip().partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(given).decode("latin-1").partition(":")[2]
    return given if scheme.lower() == "bearer" else ""


def authenticated_token(tokens: Mapping[str, Token], secrets: Iterable[object], role: Role) -> Token:
    """`tokens` is by digest. A client may carry another service's key beside ours, so any one will do."""
    given = [each for each in secrets if each and isinstance(each, str)]
    known = [token for each in given if (token := tokens.get(digest_of(each)))]
    if not known:
        missing = f"this needs a {role} token, as in Authorization: Bearer TOKEN"
        raise UnauthorizedError("the token is unknown or revoked" if given else missing)
    if not (fitting := [each for each in known if each.acts_as(role)]):
        raise ForbiddenError(f"this needs the role {role}, and the token has the role {known[0].role}")
    return fitting[0]
