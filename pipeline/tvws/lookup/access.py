"""Finding a caller's token, and holding it to a role."""

from base64 import b64decode
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from tvws.errors import ForbiddenError, UnauthorizedError
from tvws.lookup.authorizations import Authorizations
from tvws.lookup.context import LookupContext
from tvws.records.tokens import Role, Token, digest_of

# It puts the scheme in the OpenAPI document; `secret_in` does the reading.
_BEARER = HTTPBearer(auto_error=False, description="A token from `tvws admin issue`")


def secret_in(request: Request) -> str:
    """As a bearer token or, for clients that know no better, as the password of any user."""
    header = next((value for name, value in request.scope["headers"] if name == b"authorization"), b"")
    scheme, _, given = header.decode("latin-1").strip().partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(given).decode("latin-1").partition(":")[2]
    return given if scheme.lower() == "bearer" else ""


def authenticated_token(authorizations: Authorizations, secrets: Iterable[object], role: Role) -> Token:
    """A client may carry another service's key beside ours, so any one will do."""
    given = [each for each in secrets if each and isinstance(each, str)]
    known = [token for each in given if (token := authorizations.tokens.get(digest_of(each)))]
    if not known:
        missing = f"this needs a {role} token, as in Authorization: Bearer TOKEN"
        raise UnauthorizedError("the token is unknown or revoked" if given else missing)
    if not (fitting := [each for each in known if each.acts_as(role)]):
        raise ForbiddenError(f"this needs the role {role}, and the token has the role {known[0].role}")
    return fitting[0]


def requires_role(context: LookupContext, role: Role) -> Callable[..., Coroutine[Any, Any, Token]]:
    async def caller(request: Request, _: Annotated[object, Depends(_BEARER)] = None) -> Token:
        return authenticated_token(
            (await context.refresher.current()).authorizations, [secret_in(request)], role
        )

    return caller
