"""`POST /paws`: the JSON-RPC envelope, and the checks that all methods share.

Errors have HTTP status 200, since one real client discards the body of any other.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from tvws import errors
from tvws.errors import InputError, TvwsError
from tvws.grid.answer import Plain, records_of
from tvws.grid.reader import Grid
from tvws.lookup.authorizations import Authorizations
from tvws.lookup.context import WRITE_COST, LookupContext
from tvws.lookup.fitness import fitness_of
from tvws.lookup.paws import messages
from tvws.lookup.paws.call import PawsCall
from tvws.lookup.paws.faults import ErrorCode, PawsFault, invalid
from tvws.lookup.paws.methods import METHODS, Method, Raw
from tvws.lookup.rest import KM2_A_REQUEST, POINTS_A_REQUEST, check_present
from tvws.records.tokens import Role, Token
from tvws.web.errors import REFUSALS, as_json, public_words
from tvws.web.http_protocol import PAWS_PATH
from tvws.web.json_body import read_json
from tvws.web.rate_limiter import address_of
from tvws.web.tokens import authenticated_token, secret_in

VERSION = "1.0"

_CODES: dict[type, ErrorCode] = {
    errors.UnauthorizedError: ErrorCode.UNAUTHORIZED,
    errors.ForbiddenError: ErrorCode.UNAUTHORIZED,
    errors.OutsideCoverageError: ErrorCode.OUTSIDE_COVERAGE,
    errors.InputError: ErrorCode.INVALID_VALUE,
    errors.RefusedError: ErrorCode.INVALID_VALUE,
}
# Up to this size a request cannot hold enough work to be worth a thread, unless it names an area.
_SMALL_BYTES = 2048
_SMALL_M = 500


def example(fcc_id: str, lat: float, lon: float) -> Plain:
    device = {"serialNumber": "1", "fccId": fcc_id, "fccTvbdDeviceType": messages.MODE_2}
    location = {"point": {"center": {"latitude": lat, "longitude": lon}}}
    params = {"type": "AVAIL_SPECTRUM_REQ", "version": VERSION, "deviceDesc": device, "location": location}
    return {"jsonrpc": "2.0", "method": "spectrum.paws.getSpectrum", "id": "1", "params": params}


def paws_routes(context: LookupContext) -> APIRouter:
    router = APIRouter(tags=["PAWS"])
    schema = {
        "type": "object",
        "required": ["jsonrpc", "method", "params", "id"],
        "properties": {
            "jsonrpc": {"const": "2.0"},
            "method": {"enum": list(METHODS)},
            "params": {"type": "object"},
            "id": {"type": ["string", "number"]},
        },
    }
    content = {"application/json": {"schema": schema, "example": example("DEMO-PORTABLE", 44.8, -68.8)}}
    extra = {"requestBody": {"required": True, "content": content}, "security": [{"HTTPBearer": []}]}

    @router.post(
        PAWS_PATH, openapi_extra=extra, responses={"4XX": {"description": REFUSALS["4XX"]["description"]}}
    )
    async def paws(request: Request) -> Response:
        """All six methods of RFC 7545, with a device token. A PAWS error has status 200."""
        return as_json(await _RpcRequest(context, request).reply())

    return router


def paws_refusal(status: int, code: str, message: str, headers: Mapping[str, str] | None) -> Response:
    """The JSON-RPC error for a request that is past the service's limits."""
    return as_json(PawsFault(ErrorCode.INVALID_REQUEST, message).reply(None), status, headers)


class _RpcRequest:
    def __init__(self, context: LookupContext, request: Request) -> None:
        self._context = context
        self._request = request
        self._time = context.clock()
        self._address = address_of(request.scope)
        self._id = None
        self._entry: Plain = {"route": PAWS_PATH, "client": self._address, "generation": None, "method": None}

    async def reply(self) -> Plain:
        context = self._context
        entry = self._entry
        try:
            response, entry["code"] = {"jsonrpc": "2.0", "result": await self._result(), "id": self._id}, 0
        except (PawsFault, TvwsError, OSError) as error:
            fault = self._as_fault(error)
            response, entry["code"] = fault.reply(self._id), fault.code.value
            entry.pop("channels", None)
        context.metrics.paws_answer(entry["method"] or "other", entry["code"])
        context.log_answer(self._time, entry)
        return response

    def _as_fault(self, error: Exception) -> PawsFault:
        if isinstance(error, PawsFault):
            return error
        if type(error) not in _CODES:
            self._context.record_failure(error)
        message = "; ".join(error.faults) if isinstance(error, errors.RefusedError) else public_words(error)
        return PawsFault(_CODES.get(type(error), ErrorCode.INTERNAL), message)

    async def _result(self) -> Plain:
        context = self._context
        body = await self._request.body()
        method, raw = self._parse_envelope(body)
        authorizations = (state := await context.refresher.current()).authorizations
        query = self._request.query_params
        secrets = (
            secret_in(self._request),
            query.get("token"),
            query.get("key"),
            raw.get("key"),
            raw.get("apiKey"),
        )
        token = authenticated_token(authorizations.tokens, secrets, Role.DEVICE)
        self._entry["token"] = token.id
        slow = len(body) > _SMALL_BYTES or _is_wide(raw)
        reading = partial(self._read, method, raw, token, authorizations, self._time, grid := state.grid)
        call = await run_in_threadpool(reading) if slow else reading()
        try:
            if call.is_fixed and (
                form := await context.run(grid, partial(method.form, replace(call)), slow=slow)
            ):
                context.limiter.charge(self._address, WRITE_COST)
                await run_in_threadpool(context.register_device, token, form, self._time)
                call.authorizations = (await context.refresher.current()).authorizations
                self._entry["registered"] = True
            answer = await context.run(grid, partial(method.answer, call), slow=slow)
            if call.checked_in and call.rules.registration.silent_months:
                await context.check_in(call.authorizations.registered(*call.names), self._time)
        finally:
            if cost := call.km2 / KM2_A_REQUEST + len(call.params.locations or ()) / POINTS_A_REQUEST:
                context.limiter.charge(self._address, cost)
        return {
            "type": method.response,
            "version": VERSION,
            **answer,
            "tvws_generation": self._entry["generation"],
            "tvws_rules": call.rules.name,
            "tvws_records": records_of(call.grid),
        }

    def _parse_envelope(self, body: bytes) -> tuple[Method, Raw]:
        try:
            sent = read_json(body)
        except InputError as error:
            raise PawsFault(ErrorCode.PARSE, str(error)) from None
        if not isinstance(sent, dict):
            raise PawsFault(
                ErrorCode.INVALID_REQUEST,
                "the body is one JSON-RPC request; for many places use getSpectrumBatch",
            )
        if isinstance(sent.get("id"), str | int | float) and not isinstance(sent["id"], bool):
            self._id = sent["id"]
        if (
            sent.get("jsonrpc") != "2.0"
            or self._id is None
            or not isinstance(name := sent.get("method"), str)
        ):
            raise PawsFault(
                ErrorCode.INVALID_REQUEST, 'a request has "jsonrpc": "2.0", a method, params and an id'
            )
        if name not in METHODS:
            raise PawsFault(
                ErrorCode.NO_SUCH_METHOD,
                "the methods are those of RFC 7545, such as spectrum.paws.getSpectrum",
            )
        self._entry["method"] = name.removeprefix("spectrum.paws.")
        if not isinstance(raw := sent.get("params"), dict):
            raise PawsFault(ErrorCode.INVALID_PARAMS, "params is not an object")
        return METHODS[name], raw

    def _read(
        self,
        method: Method,
        sent: Raw,
        token: Token,
        authorizations: Authorizations,
        time: datetime,
        grid: Grid,
    ) -> PawsCall:
        rules = grid.rules
        entry = self._entry
        entry["generation"] = grid.description.generation
        known_members = "type", "version", *method.members
        raw = {name: value for name, value in sent.items() if value is not None and name in known_members}
        if str(raw.get("version", VERSION)) != VERSION:
            raise PawsFault(ErrorCode.VERSION, f"this database speaks version {VERSION}")
        ruleset_ids = messages.member(raw, "deviceDesc.rulesetIds")
        if ruleset_ids and isinstance(ruleset_ids, list) and rules.access.paws_id not in ruleset_ids:
            raise PawsFault(
                ErrorCode.UNSUPPORTED, f"this database has only the ruleset {rules.access.paws_id}"
            )
        params = messages.read(raw, ["type", "version", *method.required(raw)])
        if raw["type"] != method.request:
            raise invalid(f"type: this method takes {method.request}")
        entry |= params.model_dump(include=_LOGGED, exclude_none=True, by_alias=True)
        call = PawsCall(raw, params, token, authorizations, grid, rules, time, entry)
        call.check_covered()
        for device in (params.device_desc, params.master_device_desc):
            if device and device.fcc_id:
                call.check_certified(device)
        check_present(grid, time)
        if (fitness := fitness_of(grid.description, self._context.home, time)).refuses_radios:
            message = f"the grid is not fit for radios: {'; '.join(fitness.reasons)}"
            raise PawsFault(ErrorCode.INTERNAL, message, {"tvws_reasons": fitness.reasons})
        call.warnings = fitness.lines()
        return call


# Only what was understood is logged, so no token or owner can be.
_LOGGED = {"device_desc", "location", "locations", "antenna", "master_device_desc", "master_device_location"}


def _is_wide(raw: Raw) -> bool:
    for place in (raw.get("location"), raw.get("masterDeviceLocation")):
        if isinstance(place, dict) and "region" in place:
            return True
        if isinstance(place, dict) and isinstance(point := place.get("point"), dict):
            for axis in (point.get("semiMajorAxis"), point.get("semiMinorAxis")):
                if axis and not (isinstance(axis, int | float) and axis < _SMALL_M):
                    return True
    return "locations" in raw
