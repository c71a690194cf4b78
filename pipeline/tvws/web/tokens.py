"""Finding a caller's token, and checking its role."""

from base64 import b64decode
from collections.abc import Iterable, Mapping
from contextlib import suppress

from fastapi import Request

from tvws.errors import ForbiddenError, UnauthorizedError
from tvws.records.tokens import Role, Token, digest_of


def secret_in(request: Request) -> str:
    """The request's bearer token or, for clients that know no better, any user's Basic password."""
    header = next((value for name, value in request.scope["headers"] if name == b"authorization"), b"")
    scheme, _, given = header.decode("latin-1").strip().partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(given).decode("latin-1").partition(":")[2]
    return given if scheme.lower() == "bearer" else ""


def authenticated_token(tokens: Mapping[str, Token], secrets: Iterable[object], role: Role) -> Token:
    """The caller's token for that role, from `tokens`, which is keyed by digest.

    A client may carry another service's key beside ours, so any one of the secrets will do.
    """
    given = [secret for secret in secrets if secret and isinstance(secret, str)]
    known = [token for secret in given if (token := tokens.get(digest_of(secret)))]
    if not known:
        missing = f"this needs a {role} token, as in Authorization: Bearer TOKEN"
        raise UnauthorizedError("the token is unknown or revoked" if given else missing)
    if not (fitting := [token for token in known if token.acts_as(role)]):
        raise ForbiddenError(f"this needs the role {role}, and the token has the role {known[0].role}")
    return fitting[0]
