"""Protection zones, as a GeoJSON file."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import shapely
from shapely.affinity import translate
from shapely.geometry import shape

from tvws.analysis.selection import AreaOfInterest, DeviceAndHours
from tvws.analysis.zones import Feature, feature, zone_features
from tvws.geo.places import Box
from tvws.grid.format import Description
from tvws.jobs.inputs import current_snapshot, load_inputs, with_terrain
from tvws.jobs.saved_settings import settings_of
from tvws.progress import Announce, Progress
from tvws.protection.gather import gather
from tvws.records.summary import RecordsSummary
from tvws.rules import rule_set
from tvws.settings import Settings
from tvws.storage import durable
from tvws.storage.home import Home
from tvws.terrain.choice import TerrainChoice
from tvws.user_files.endings import GEOJSON, ending_of


def write_features(
    out: Path,
    features: Iterable[Feature],
    warnings: Sequence[str],
    credits: Sequence[str],
    records: RecordsSummary | None,
) -> int:
    """As GeoJSON, one to a line. Gives their number."""
    ending_of(out, GEOJSON)
    count = 0
    with durable.atomic_output(out) as pending, pending.open("w", encoding="utf-8") as file:
        notices = f'"warnings":{json.dumps(list(warnings))},"credits":{json.dumps(list(credits))}'
        notices += f',"records":{records.model_dump_json() if records else "null"}'
        file.write(f'{{"type":"FeatureCollection",{notices},"features":[')
        for count, each in enumerate(features, 1):
            file.write("," * (count > 1) + "\n" + json.dumps(each, separators=(",", ":")))
        file.write("\n]}\n")
    return count


def zones(
    settings: Settings,
    where: AreaOfInterest | None,
    terms: Sequence[DeviceAndHours],
    channels: Sequence[int],
    progress: Progress,
    announce: Announce,
) -> Iterator[Feature]:
    """Those of the records loaded now that reach the area, whole."""
    about = terms[0].about
    settings = settings_of(settings, about)
    rules, choice = rule_set(settings.rules, settings.devices), TerrainChoice.of(settings)
    area = [box for _, box in where.box.split_at_antimeridian()] if where else _extents(about)
    inputs = load_inputs(settings, current_snapshot(Home.of(settings)), choice.files, rules)
    protections = gather(with_terrain(inputs, choice, area, progress, announce), area, [])
    frames = [shapely.box(*each.bounds) for each in area]
    wanted = shapely.union_all([*frames] if not where or not where.name else _unturned(where))
    shapely.prepare(wanted)
    devices = [rules.device(each.device) for each in terms]
    for done, each in enumerate(protections, 1):
        for outline, properties in zone_features(each, rules, devices, terms[0].period, channels):
            found = feature(outline, properties | {"made_up": about.made_up})
            if wanted.intersects(outline) or wanted.intersects(shape(found["geometry"])):
                yield found
        progress("zones", done, len(protections))


def _unturned(where: AreaOfInterest) -> list[shapely.Geometry]:
    return [translate(where.area, turn) for turn, _ in where.box.split_at_antimeridian()]


def _extents(about: Description) -> list[Box]:
    if about.inputs.bbox:
        return [box for _, box in Box(*about.inputs.bbox).split_at_antimeridian()]
    return [Box(each.west, each.south, each.east, each.north) for each in about.regions.values()]
