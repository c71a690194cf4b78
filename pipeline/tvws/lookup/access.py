"""A dependency for the routes that need a token."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from tvws.lookup.context import LookupContext
from tvws.records.tokens import Role, Token
from tvws.web.tokens import authenticated_token, secret_in

# It puts the scheme in the OpenAPI document; `secret_in` does the reading.
_BEARER = HTTPBearer(auto_error=False, description="A token from `tvws admin issue`")


def requires_role(context: LookupContext, role: Role) -> Callable[..., Coroutine[Any, Any, Token]]:
    async def caller(request: Request, _: Annotated[object, Depends(_BEARER)] = None) -> Token:
        state = await context.refresher.current()
        return authenticated_token(state.authorizations.tokens, [secret_in(request)], role)

    return caller
