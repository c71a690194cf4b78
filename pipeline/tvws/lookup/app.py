"""The HTTP routes."""

import logging
import re
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field
from starlette.exceptions import HTTPException

from tvws.errors import (
    DamagedGridError,
    InputError,
    NoGridError,
    OutsideCoverageError,
    OutsideHoursError,
    RegistryError,
    StoreError,
    TvwsError,
)
from tvws.geo.places import Position
from tvws.grid.answer import Answer, answer, check_hours
from tvws.grid.store import GridStore
from tvws.home import Home
from tvws.lookup.denials import for_device
from tvws.settings import Settings
from tvws.times import now, time_or_now
from tvws.version import __version__

log = logging.getLogger("tvws.lookup")

_STATUS = {InputError: 400, OutsideCoverageError: 404, OutsideHoursError: 404}
# The full messages name the server's paths, which are the operator's business.
_PUBLIC = {
    NoGridError: "no grid has been published yet",
    DamagedGridError: "the grid cannot be read",
    StoreError: "the grid cannot be read",
    RegistryError: "the registry cannot be read",
}


class Question(BaseModel):
    # A misspelt `device` must not get the default class's channels.
    model_config = ConfigDict(extra="forbid")

    lat: float = Field(description="NAD83 degrees north")
    lon: float = Field(description="NAD83 degrees east")
    device: str | None = Field(None, max_length=100, description="A device class; fixed_30m by default")
    at: str | None = Field(
        None, max_length=100, description="ISO 8601, UTC without an offset; now by default"
    )
    fcc_id: str | None = Field(
        None, max_length=100, description="Of a device, which gets none if it is denied"
    )
    serial: str | None = Field(None, max_length=100, description="That device's serial number")


class Fault(BaseModel):
    code: str
    message: str


class Refusal(BaseModel):
    error: Fault


class Health(BaseModel):
    generation: str


def create_app(settings: Settings) -> FastAPI:
    store = GridStore(Home.of(settings), recheck_s=1)
    # FastAPI's own documentation pages would load scripts from the internet.
    app = FastAPI(title="tvws lookup", version=__version__, docs_url=None, redoc_url=None)
    app.add_exception_handler(TvwsError, _refuse)
    app.add_exception_handler(RequestValidationError, _refuse)
    app.add_exception_handler(HTTPException, _refuse)
    refusals: dict[int | str, dict[str, Any]] = {
        "4XX": {
            "model": Refusal,
            "description": "400: a bad question. 404: outside the grid's area or hours.",
        },
        503: {"model": Refusal, "description": "No grid is fit to answer."},
    }

    @app.get("/v1/channels", responses=refusals)
    def channels(question: Annotated[Question, Query()]) -> Answer:
        """The channels that a device may use at a place, now or at `at`, and for the 48 hours after."""
        position = Position(question.lat, question.lon)
        # An offset's unescaped plus sign arrives as a space.
        at = re.sub(r"(T[\d:.]+) (?=\d)", r"\1+", question.at) if question.at else None
        found = answer(store.current(), position, question.device or None, time_or_now(at))
        return for_device(found, settings, question.fcc_id, question.serial)

    @app.get("/healthz", responses={503: refusals[503]}, response_model=Health)
    def health() -> Health | JSONResponse:
        """Whether there is a grid that holds the present hour."""
        about = store.current().description
        try:
            check_hours(about.hours, now())
        except OutsideHoursError as error:
            return _refusal(503, error.code, str(error))
        return Health(generation=about.generation)

    return app


def _refuse(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        cause = "there is no such parameter" if fault["type"] == "extra_forbidden" else fault["msg"].lower()
        error = InputError(f"{fault['loc'][-1]}: {cause}")
    if isinstance(error, HTTPException):
        message = f"{error.detail.lower()}; the lookup is GET /v1/channels?lat=&lon=&device=&at="
        return _refusal(error.status_code, "no_such_route", message)
    assert isinstance(error, TvwsError)
    status = _STATUS.get(type(error), 503)
    # A grid that has run out is the service's fault, not the caller's.
    if isinstance(error, OutsideHoursError) and not request.query_params.get("at"):
        status = 503
    if status == 503:
        log.error("%s", error)
    return _refusal(status, error.code, _PUBLIC.get(type(error), str(error)))


def _refusal(status: int, code: str, message: str) -> JSONResponse:
    return JSONResponse(Refusal(error=Fault(code=code, message=message)).model_dump(), status)
