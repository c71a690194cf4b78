"""Protection zones, as a GeoJSON file."""

import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import shapely
from shapely.affinity import translate
from shapely.geometry import shape

from tvws.analysis.selection import EVERY_CHANNEL, AreaOfInterest, Selection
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
    selection: str = EVERY_CHANNEL.name,
) -> int:
    """Write the features as GeoJSON, one to a line, and return how many there were."""
    ending_of(out, GEOJSON)
    count = 0
    with durable.atomic_output(out) as temporary, temporary.open("w", encoding="utf-8") as file:
        notices = f'"warnings":{json.dumps(list(warnings))},"credits":{json.dumps(list(credits))}'
        notices += f',"records":{records.model_dump_json() if records else "null"}'
        notices += f',"selection":{json.dumps(selection)}'
        file.write(f'{{"type":"FeatureCollection",{notices},"features":[')
        for count, item in enumerate(features, 1):
            file.write("," * (count > 1) + "\n" + json.dumps(item, separators=(",", ":")))
        file.write("\n]}\n")
    return count


def zones(
    settings: Settings,
    where: AreaOfInterest | None,
    terms: Sequence[Selection],
    progress: Progress,
    announce: Announce,
) -> Iterator[Feature]:
    """The zones of the records loaded now that reach the area. They are not clipped to it."""
    description = terms[0].about
    settings = settings_of(settings, description)
    rules = rule_set(settings.rules, settings.devices)
    choice = TerrainChoice.of(settings)
    area = [box for _, box in where.box.split_at_antimeridian()] if where else _extents(description)
    inputs = load_inputs(settings, current_snapshot(Home.of(settings)), choice.files, rules)
    protections = gather(with_terrain(inputs, choice, area, progress, announce), area, [])
    frames = [shapely.box(*box.bounds) for box in area]
    wanted = shapely.union_all([*frames] if not where or not where.name else _unturned(where))
    shapely.prepare(wanted)
    devices = [rules.device(term.device) for term in terms]
    channels = list(terms[0].choice.channels or ())
    for done, protection in enumerate(protections, 1):
        for outline, properties in zone_features(protection, rules, devices, terms[0].period, channels):
            zone_feature = feature(outline, properties | {"made_up": description.made_up})
            if wanted.intersects(outline) or wanted.intersects(shape(zone_feature["geometry"])):
                yield zone_feature
        progress("zones", done, len(protections))


def _unturned(where: AreaOfInterest) -> list[shapely.Geometry]:
    return [translate(where.area, turn) for turn, _ in where.box.split_at_antimeridian()]


def _extents(about: Description) -> list[Box]:
    if about.inputs.bbox:
        return [box for _, box in Box(*about.inputs.bbox).split_at_antimeridian()]
    return [Box(extent.west, extent.south, extent.east, extent.north) for extent in about.regions.values()]
