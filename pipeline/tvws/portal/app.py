"""All that `tvws serve` serves."""

from collections.abc import Mapping
from datetime import datetime
from functools import partial

from fastapi import APIRouter, FastAPI

from tvws.lookup.app import lookup_app
from tvws.lookup.context import Clock, LookupContext
from tvws.portal.metrics import metric_routes
from tvws.records.tokens import Token
from tvws.settings import Settings
from tvws.times import now


def create_app(settings: Settings, *, only_lookup: bool = False, clock: Clock = now) -> FastAPI:
    # No request may spend the operator's disk and bandwidth. A build downloads what the answers need.
    settings = settings.model_copy(update={"download_terrain": False})
    context = LookupContext(settings, partial(_register_device, settings), clock)
    app = lookup_app(context)
    app.include_router(metric_routes(context))
    if not only_lookup:
        _add_portal(app, context)
    return app


def _add_portal(app: FastAPI, context: LookupContext) -> None:
    from tvws.portal.lanes import Lanes
    from tvws.portal.pages import add_pages
    from tvws.portal.peers import peer_routes
    from tvws.portal.registrations import registration_routes
    from tvws.portal.zarr_routes import zarr_routes

    lanes = Lanes(context)
    app.include_router(APIRouter(lifespan=lanes.running))
    app.include_router(registration_routes(context, lanes.pages))
    app.include_router(peer_routes(context))
    app.include_router(zarr_routes(context, lanes.files))
    add_pages(app, context, lanes)


def _register_device(settings: Settings, token: Token, form: Mapping[object, object], time: datetime) -> None:
    # Not before a device registers, so that the lookup starts quickly.
    from tvws.jobs.registry.registrant_api import RegistrantApi

    RegistrantApi(settings, token, time).add(form)
