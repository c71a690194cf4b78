"""How failures reach an HTTP caller."""

from collections.abc import Mapping
from typing import Any

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field, ValidationError
from starlette.responses import Response

from tvws import errors
from tvws.errors import InputError, TvwsError
from tvws.web.json_output import to_json

_STATUS: dict[type, int] = {
    errors.UnauthorizedError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.GoneError: 410,
    errors.RefusedError: 422,
    errors.InputError: 400,
    errors.OutsideCoverageError: 404,
    errors.OutsideHoursError: 404,
}
# The full messages name the server's paths, which are the operator's business.
_PUBLIC: dict[type, str] = {
    errors.NoGridError: "no grid has been published yet",
    errors.DamagedGridError: "the grid cannot be read",
    errors.StoreError: "the grid cannot be read",
    errors.RegistryError: "the registry cannot be used just now",
    errors.DamagedRegistryError: "the registry cannot be used just now",
    errors.MissingTerrainError: "the terrain for that place has not been loaded",
}


class GridExpiredError(errors.OutsideHoursError):
    """The grid does not hold the present, which is no fault of the caller's."""


class Fault(BaseModel):
    code: str
    message: str
    faults: list[str] = Field([], description="Of a refused registration: all that is wrong with it")
    fields: list[str | None] = Field([], description="The field that each of those is about, if it has one")
    explanations: list[str] = Field([], description="Each of those in words to show beside its field")


class Refusal(BaseModel):
    error: Fault


REFUSALS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Refusal, "description": "Refused; `code` and `message` say why"},
    503: {"model": Refusal, "description": "The grid or the registry is not fit to answer"},
}


def as_json(content: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_json(content), status, headers, "application/json")


def refusal(status: int, code: str, message: str, headers: Mapping[str, str] | None = None) -> Response:
    return as_json({"error": {"code": code, "message": message}}, status, headers)


def status_of(error: Exception) -> int:
    return _STATUS.get(type(error), 503)


def public_words(error: Exception) -> str:
    if status_of(error) != 503 or isinstance(error, GridExpiredError | errors.BusyError):
        return str(error)
    return _PUBLIC.get(type(error), "the service cannot answer just now")


def refusal_of(error: TvwsError | OSError) -> Response:
    status = status_of(error)
    code = getattr(error, "code", "unavailable")
    if isinstance(error, errors.RefusedError):
        listed = {
            "faults": error.faults,
            "fields": [fault.field for fault in error.form_faults],
            "explanations": [fault.explanation for fault in error.form_faults],
        }
        return as_json({"error": {"code": code, "message": str(error), **listed}}, status)
    return refusal(
        status, code, public_words(error), {"WWW-Authenticate": "Bearer"} if status == 401 else None
    )


def first_fault(error: ValidationError | RequestValidationError) -> InputError:
    fault = error.errors()[0]
    place = fault["loc"][isinstance(error, RequestValidationError) :] or ("the body",)
    cause = "there is no such parameter" if fault["type"] == "extra_forbidden" else fault["msg"].lower()
    return InputError(f"{'.'.join(map(str, place))[:100]}: {fault.get('ctx', {}).get('error') or cause}")
