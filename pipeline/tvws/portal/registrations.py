"""The registration API."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from fastapi import APIRouter, Body, Depends, Path, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, model_validator

from tvws.jobs.registry.registration_models import (
    OwnRegistration,
    OwnRegistrations,
    RegistrationCheck,
    RegistrationPage,
)
from tvws.lookup.access import requires_role
from tvws.lookup.context import WRITE_COST, LookupContext
from tvws.lookup.rest import POINTS_A_REQUEST
from tvws.portal import page_jobs
from tvws.portal.lanes import Lane
from tvws.records.tokens import Role, Token
from tvws.registering.form_values import Phrases, Text
from tvws.registering.forms import FORMS
from tvws.web.errors import REFUSALS
from tvws.web.rate_limiter import address_of

if TYPE_CHECKING:
    from tvws.jobs.registry.registrant_api import RegistrantApi
    from tvws.registry.history import RegistrationVersion

PATH = "/v1/registrations"

_EXAMPLE = {
    "kind": "microphone",
    "call_sign": "DEMO-MICROPHONES",
    "channels": [21, 22],
    "points": [[44.8, -68.8]],
    "schedule": "Fridays 18:00-23:00 America/New_York",
    "organisation": "Made-up Sound",
    "address": "1 Main Street, Bangor, ME 04401",
    "phone": "207-555-0142",
}
# The forms are read as files of them are, aliases and all, so their models only describe them here.
_FORM = {"oneOf": [each.model_json_schema() for each in FORMS.values()]}

Id = Annotated[str, Path(max_length=100, pattern=r"^[^\x00-\x1f]+$", examples=["261221TVWS0000001"])]
Form = Annotated[dict[str, Any], Body(examples=[_EXAMPLE], json_schema_extra=_FORM)]
Changes = Annotated[dict[str, Any], Body(examples=[{"channels": [21, 23]}])]


class Renewal(BaseModel):
    """With neither member, for a full term."""

    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{}]})

    until: Text | None = Field(None, description="The last day")
    schedule: Phrases = Field((), description="New hours in place of the old")

    @model_validator(mode="after")
    def _not_both(self) -> Self:
        if self.until and self.schedule:
            raise ValueError("give until or schedule, not both")
        return self


def registration_routes(context: LookupContext, lane: Lane) -> APIRouter:
    router, settings = APIRouter(prefix=PATH, tags=["registrations"], responses=REFUSALS), context.settings

    async def charged(
        request: Request, token: Annotated[Token, Depends(requires_role(context, Role.REGISTRANT))]
    ) -> Token:
        context.limiter.charge(address_of(request.scope), WRITE_COST * (request.method != "GET"))
        if request.method != "GET":
            entry = {"route": PATH, "client": address_of(request.scope), "generation": None}
            context.log_answer(context.clock(), {**entry, "method": request.method, "token": token.id})
        return token

    async def charged_for_a_check(
        request: Request, token: Annotated[Token, Depends(requires_role(context, Role.REGISTRANT))]
    ) -> Token:
        """A check costs what a change does. It is not logged, since it changes nothing."""
        context.limiter.charge(address_of(request.scope), WRITE_COST)
        return token

    def api(token: Token) -> "RegistrantApi":
        # Not before a registrant calls, so that the service starts quickly.
        from tvws.jobs.registry.registrant_api import RegistrantApi

        return RegistrantApi(settings, token, context.clock())

    def shown(version: "RegistrationVersion") -> OwnRegistration:
        return OwnRegistration.whole(version, settings.registrar, context.clock())

    caller = Depends(charged)
    checker = Depends(charged_for_a_check)

    @router.get("", response_model=RegistrationPage)
    async def public(
        request: Request,
        after: Annotated[int, Query(ge=0, lt=2**31)] = 0,
        limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    ) -> Response:
        """Every registration in force, ours and the peers', without contact details. It needs no token."""
        context.limiter.charge(address_of(request.scope), 10 + limit / POINTS_A_REQUEST)
        return await lane.answer(request, page_jobs.registrations, after, limit)

    @router.post(
        "",
        status_code=201,
        responses={200: {"model": OwnRegistration, "description": "It was there already"}},
    )
    def create(form: Form, response: Response, token: Token = caller) -> OwnRegistration:
        """Register one thing. It is protected from the moment that this answers."""
        version, new = api(token).add(form)
        response.status_code, response.headers["Location"] = 201 if new else 200, f"{PATH}/{version.id}"
        return shown(version)

    @router.post("/check")
    def check_new(form: Form, token: Token = checker) -> RegistrationCheck:
        """A dry run: what that form would register, or why it would be refused. Nothing is changed."""
        return api(token).check_new(form)

    @router.post("/{id}/check")
    def check_change(id: Id, changes: Changes, token: Token = checker) -> RegistrationCheck:
        """A dry run of PATCH."""
        return api(token).check_change(id, changes)

    @router.post("/{id}/renew/check")
    def check_renewal(id: Id, renewal: Renewal | None = None, token: Token = checker) -> RegistrationCheck:
        """A dry run of a renewal."""
        asked = renewal or Renewal()
        return api(token).check_renewal(id, asked.until, list(asked.schedule))

    @router.get("/mine")
    def mine(token: Token = caller) -> OwnRegistrations:
        """Those of the token's holder, in force or not."""
        return OwnRegistrations(registrations=[shown(each) for each in api(token).list_own()])

    @router.get("/{id}")
    def show(id: Id, token: Token = caller) -> OwnRegistration:
        """One's own registration, whole."""
        return shown(api(token).get(id))

    @router.put("/{id}")
    def replace(id: Id, form: Form, token: Token = caller) -> OwnRegistration:
        """Replace it with a whole form."""
        return shown(api(token).replace(id, form, in_part=False))

    @router.patch("/{id}")
    def change(id: Id, changes: Changes, token: Token = caller) -> OwnRegistration:
        """Change the fields that are given; null clears one."""
        return shown(api(token).replace(id, changes, in_part=True))

    @router.post("/{id}/renew")
    def renew(id: Id, renewal: Renewal | None = None, token: Token = caller) -> OwnRegistration:
        """Carry a booking on: microphones for a year from now, a link for 720 hours."""
        asked = renewal or Renewal()
        return shown(api(token).renew(id, asked.until, list(asked.schedule)))

    @router.delete("/{id}")
    def withdraw(id: Id, reason: Annotated[Text, Query()] = "", token: Token = caller) -> OwnRegistration:
        """Withdraw it. Its history stays."""
        return shown(api(token).withdraw(id, reason))

    return router
