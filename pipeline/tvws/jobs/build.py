"""Build a grid from what is in force, check it, and put it in service."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self

from tvws import storage
from tvws.build.area import squares_to_serve
from tvws.build.cluster import workers
from tvws.build.generation import build_generation
from tvws.errors import DamagedGridError, NoGridError
from tvws.geo.outline import Outline, read_outline
from tvws.geo.places import Box
from tvws.geo.squares import Square, region_of
from tvws.grid.format import BuiltFrom, Description, Extent
from tvws.grid.reader import Grid
from tvws.grid.store import GridStore
from tvws.home import Home
from tvws.jobs.inputs import current_snapshot, load_inputs
from tvws.jobs.terrain import TerrainChoice
from tvws.progress import Announce, Progress, silent, unheard
from tvws.protection.gather import Inputs
from tvws.registry.store import digest_of
from tvws.report import Report
from tvws.rules import rule_set
from tvws.rules.channels import LOW_EDGE_MHZ, WIDTH_MHZ, ChannelSet
from tvws.rules.model import RuleSet
from tvws.settings import Settings
from tvws.times import Hours, iso
from tvws.version import __version__


@dataclass(frozen=True, slots=True)
class Order:
    """What to build. Making one tries the settings, so a run can fail before it has loaded anything."""

    settings: Settings
    rules: RuleSet
    terrain: TerrainChoice
    outline: Outline
    bbox: Box | None
    hours: Hours

    @classmethod
    def of(cls, settings: Settings, start: datetime, bbox: Box | None = None) -> Self:
        rules, terrain = rule_set(settings.rules), TerrainChoice.of(settings)
        hours = Hours.beginning(start, settings.hours)
        return cls(settings, rules, terrain, read_outline(settings.outline), bbox, hours)


@dataclass(frozen=True, slots=True)
class Built:
    grid: Grid
    new: bool


def build(
    order: Order,
    report: Report,
    time: datetime,
    *,
    full: bool = False,
    progress: Progress = silent,
    announce: Announce = unheard,
) -> Built:
    settings, home = order.settings, Home(order.settings.home)
    store = GridStore(home)
    current_snapshot(home)
    # The inputs are read under the lock, so that an older state is never published over a newer one.
    with store.drafting(time) as draft:
        snapshot = current_snapshot(home)
        inputs = load_inputs(settings, snapshot, order.terrain.files, order.rules)
        if order.terrain.caches:
            area = squares_to_serve(order.outline, order.bbox, None, [])
            inputs = order.terrain.completed(inputs, list(area.values()), progress, announce)
        built_from = _built_from(order, snapshot.manifest.id, inputs)
        if not full and (grid := _already_built(store, built_from)):
            return Built(grid, new=False)
        squares = squares_to_serve(order.outline, order.bbox, inputs.terrain, report.notes)
        description = _describe(order, draft, time, squares, built_from, made_up=home.made_up)
        with workers(settings.scheduler, settings.workers, progress) as pool:
            build_generation(draft, description, inputs, squares, pool, report.notes)
        return Built(store.publish(draft, time, timedelta(days=settings.keep_days)), new=True)


def _built_from(order: Order, snapshot: str, inputs: Inputs) -> BuiltFrom:
    outline = order.settings.outline
    contents = {
        "software": __version__,
        "terrain": inputs.terrain and inputs.terrain.fingerprint,
        "outline": outline and storage.checksum(outline),
        "rules": order.rules.name,
        "hours": [iso(order.hours.start), order.hours.count],
    }
    return BuiltFrom(
        snapshot=snapshot,
        registry=digest_of(inputs.registrations),
        terrain=order.terrain.names,
        outline=str(outline.resolve()) if outline else None,
        bbox=order.bbox.bounds if order.bbox else None,
        fingerprint=storage.digest(contents),
    )


def _already_built(store: GridStore, built_from: BuiltFrom) -> Grid | None:
    try:
        grid = store.current()
        if grid.description.inputs != built_from:
            return None
        grid.verify()
    except (NoGridError, DamagedGridError):
        return None
    return grid


def _describe(
    order: Order, draft: Path, time: datetime, squares: Iterable[Square], inputs: BuiltFrom, *, made_up: bool
) -> Description:
    by_region = defaultdict(list)
    for square in squares:
        by_region[str(region_of(square))].append(square)
    devices = order.rules.devices
    channels = ChannelSet.of(*(device.channels for device in devices))
    return Description(
        generation=draft.name,
        created=time,
        software=f"tvws {__version__}",
        made_up=made_up,
        rules=order.rules.name,
        start=order.hours.start,
        hour_count=order.hours.count,
        device_classes=[device.name for device in devices],
        default_device=order.rules.default_device.name,
        max_eirp_dbm={device.name: device.eirp_dbm for device in devices},
        channel_edges_mhz={n: (LOW_EDGE_MHZ[n], LOW_EDGE_MHZ[n] + WIDTH_MHZ) for n in channels},
        regions={name: Extent.around(by_region[name]) for name in sorted(by_region)},
        inputs=inputs,
    )
