"""The lookup's routes together, behind the limits on requests."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from tvws.errors import TvwsError
from tvws.lookup.context import LookupContext
from tvws.lookup.health import health_routes
from tvws.lookup.housekeeping import housekeeping
from tvws.lookup.paws.rpc import paws_refusal, paws_routes
from tvws.lookup.rest import channel_routes
from tvws.version import __version__
from tvws.web.errors import first_fault, refusal
from tvws.web.http_protocol import PAWS_PATH
from tvws.web.request_limits import RequestLimits

_ABOUT = "TV white space availability under 47 CFR 15 Subpart H. **Not FCC-approved.**"
_WAY = "the lookup is GET /v1/channels?lat=&lon=&device=&at=, radios POST to /paws, and /docs has the rest"


def lookup_app(context: LookupContext) -> FastAPI:
    @asynccontextmanager
    async def running(_: FastAPI) -> AsyncIterator[None]:
        async with housekeeping(context):
            yield
        context.answer_log.close()

    async def refuse(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            message = f"{error.detail.lower()}; {_WAY}"
            return refusal(error.status_code, "no_such_route", message, error.headers)
        if isinstance(error, RequestValidationError):
            error = first_fault(error)
        assert isinstance(error, TvwsError | OSError)
        return context.refuse(error)

    app: FastAPI = FastAPIOffline(
        title="tvws",
        description=_ABOUT,
        version=__version__,
        redoc_url=None,
        lifespan=running,
        # Behind a proxy, a redirect could lead a token off TLS.
        redirect_slashes=False,
        # Swagger UI would otherwise send the document's address to its makers.
        swagger_ui_parameters={"validatorUrl": None},
    )
    for kind in (TvwsError, OSError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, refuse)
    for routes in (paws_routes, channel_routes, health_routes):
        app.include_router(routes(context))
    app.add_middleware(
        RequestLimits, limiter=context.limiter, metrics=context.metrics, refusals={PAWS_PATH: paws_refusal}
    )
    return app
