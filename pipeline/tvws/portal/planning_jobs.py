"""The work behind exact answers and plans. It runs in a lane, and imports what it needs there."""

from datetime import datetime
from functools import partial

from tvws.errors import InputError
from tvws.geo.places import Position
from tvws.grid.answer import served
from tvws.lookup.rest import device_and_time
from tvws.planning.exclusion_files import exclusion_file
from tvws.planning.microphone_user import MicrophoneUser
from tvws.portal.page_models import (
    ExplainQuery,
    MicrophoneQuery,
    PathQuery,
    PlanRequest,
    PlanWithZones,
    SignalQuery,
)
from tvws.portal.workbench import Reply, Workbench
from tvws.rules import with_every_case
from tvws.times import time_or_now

SITE_COST, PATH_COST = 30, 1  # in requests

MEDIA_TYPES = {
    "csv": "text/csv",
    "fxl": "application/xml",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "geojson": "application/geo+json",
    "html": "text/html",
    "kml": "application/vnd.google-earth.kml+xml",
}


def explain(bench: Workbench, asked: ExplainQuery, time: datetime) -> Reply:
    from tvws.planning.antennas import antenna_asked_for

    served(grid := bench.grid, asked.position)
    device, at = device_and_time(grid, asked, time)
    rules = bench.exact_answers.rules_at(at)
    if antenna := antenna_asked_for(asked.device, asked.height, asked.eirp, asked.coordinated):
        antenna.check(with_every_case(rules.name))
    else:
        device = rules.device(device).name
    return Reply.json(bench.exact_answers.explain(asked.position, antenna or device, at))


def signal(bench: Workbench, asked: SignalQuery, time: datetime) -> Reply:
    served(bench.grid, asked.position)
    return Reply.json(bench.exact_answers.signals(asked.position, asked.height, time))


def microphones(bench: Workbench, asked: MicrophoneQuery, time: datetime) -> Reply:
    from tvws.jobs.answers.microphones import days_asked_for

    served(bench.grid, asked.position)
    at = time_or_now(asked.at or time)
    user = MicrophoneUser.of(asked.licensed, asked.tunes, asked.indoors, asked.count)
    days = days_asked_for(asked.dates, asked.position, at)
    found = bench.exact_answers.microphones(asked.position, user, at, days)
    if asked.format == "json":
        return Reply.json(found)
    content = exclusion_file(found, f".{asked.format}", with_booked=asked.exclude_booked)
    return _download("exclusions", asked.format, content)


def plan(bench: Workbench, asked: PlanRequest, time: datetime) -> Reply:
    from tvws.jobs.answers.plan import limiting_zones
    from tvws.jobs.answers.plan_inputs import PlanInputs, PlanOptions, within
    from tvws.portal.exact_answers import plan_as_file, uploaded_sites

    at = time_or_now(asked.at or time)
    sites = within(uploaded_sites(asked), partial(served, bench.grid))
    options = PlanOptions(
        height_m=asked.height,
        customer_height_m=asked.customer_height,
        eirp_dbm=asked.eirp,
        coordinated=asked.coordinated,
        channels=asked.channels,
        radio=asked.radio,
    )
    inputs = PlanInputs(sites, options, bench.exact_answers.rules_at(at).name)
    result = bench.exact_answers.network(inputs, at)
    if asked.format == "json":
        zones = {"type": "FeatureCollection", "features": limiting_zones(result.sites)}
        reply = Reply.json(PlanWithZones(**dict(result.plan), zones=zones))
    else:
        reply = _download("plan", asked.format, plan_as_file(result, asked.format))
    return reply._replace(cost=SITE_COST * len(sites.rows) + PATH_COST * inputs.path_count)


def path(bench: Workbench, asked: PathQuery, time: datetime) -> Reply:
    from tvws.propagation.radio_paths import LONGEST_PATH_KM, PathEnd, RadioPath

    tower = PathEnd(Position(asked.tower_lat, asked.tower_lon), asked.tower_height)
    customer = PathEnd(Position(asked.customer_lat, asked.customer_lon), asked.customer_height)
    for end in (tower, customer):
        served(bench.grid, end.position)
    radio_path = RadioPath(tower, customer)
    if radio_path.length_km > LONGEST_PATH_KM:
        raise InputError(f"a path is at most {LONGEST_PATH_KM} km long, not {radio_path.length_km:.0f} km")
    return Reply.json(bench.exact_answers.profile(radio_path, asked.channel, time))


def _download(name: str, ending: str, content: bytes) -> Reply:
    headers = {"Content-Disposition": f'attachment; filename="{name}.{ending}"'}
    return Reply(content, MEDIA_TYPES[ending], headers=headers)
