"""Protected contours as GeoJSON."""

from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from shapely.geometry import Polygon

from tvws.analysis.zones import feature
from tvws.errors import InputError
from tvws.geo.geodesy import travel
from tvws.geo.places import Box
from tvws.jobs.answers.loaded_records import exact_warnings
from tvws.jobs.answers.zones import write_features
from tvws.jobs.inputs import current_snapshot, load_inputs, records_in_force
from tvws.progress import Announce, Progress, no_announcements, no_progress
from tvws.propagation.contour import Contour, contour
from tvws.propagation.radius import BEARINGS_DEG
from tvws.records.facilities import Station, stations_called
from tvws.records.summary import records_line
from tvws.rules import rule_set
from tvws.settings import Settings
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.times import now
from tvws.user_files.endings import GEOJSON, ending_of

_PROPERTIES = {"call_sign", "channel", "service", "country", "facility_id", "erp_kw"}


def write_contours(
    settings: Settings,
    call_sign: str | None,
    out: Path,
    progress: Progress = no_progress,
    announce: Announce = no_announcements,
) -> int:
    """Write the contours, and return how many were written."""
    ending_of(out, GEOJSON)
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out {out} must name a file in a folder that exists")
    home = Home.of(settings)
    choice = TerrainChoice.of(settings)
    inputs = load_inputs(
        settings, current_snapshot(home), choice.files, rule_set(settings.rules, settings.devices)
    )
    stations = inputs.facilities.stations
    transmitters = inputs.transmitters(stations if call_sign is None else _called(call_sign, stations))
    sites = [Box.at(station.position) for station, _ in transmitters]
    terrain = choice.covering(sites, progress, announce)
    features = []
    for station, pattern in transmitters:
        features.append(_feature(contour(station, pattern, terrain, inputs.rules), made_up=home.made_up))
        progress("contours", len(features), len(transmitters))
    warnings = exact_warnings(home, replace(inputs, terrain=terrain), sites, now())
    records = records_in_force(settings)
    for line in (*warnings, records_line(records)):
        announce(line)
    return write_features(out, features, warnings, choice.credits, records)


def _called(call_sign: str, stations: tuple[Station, ...]) -> list[Station]:
    matches = stations_called(call_sign, stations)
    if not matches:
        near = get_close_matches(call_sign.strip().upper(), {station.call_sign for station in stations})
        hint = f"; the nearest are {', '.join(near)}" if near else ""
        raise InputError(f"the snapshot has no station {call_sign!r}{hint}")
    return matches


def _feature(traced: Contour, *, made_up: bool) -> dict[str, Any]:
    site = traced.station.position
    lat, lon = travel(site.lat, site.lon, BEARINGS_DEG, traced.radii_km * 1000)
    properties = traced.station.model_dump(include=_PROPERTIES) | {"made_up": made_up}
    properties |= {"doubt": traced.doubt, "correction": traced.station.correction}
    return feature(Polygon(np.column_stack([lon, lat])), properties)
